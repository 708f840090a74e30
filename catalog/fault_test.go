package catalog

import (
	"fmt"
	"log/slog"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"syscall"
	"testing"

	"oagsrv/catalog/commitlog"
	"oagsrv/internal/pgerr"
)

func init() { slog.SetDefault(slog.New(slog.DiscardHandler)) }

// step is a commit, and what it does to the model: the sorted numbers in table t.
type step struct {
	run   func(*Store) error
	model func([]int64) []int64
}

func faultSteps(t *testing.T, oid uint32) []step {
	same := func(ns []int64) []int64 { return ns }
	loading := func(from, to, memory int64) step {
		return step{
			func(s *Store) error {
				return inTxn(s, func(tx *Txn) error { return load(t, tx, "t", memory, numbers(from, to)) })
			},
			func(ns []int64) []int64 { return slices.Concat(ns, sequence(from, to)) },
		}
	}
	odd := func(n int64) bool { return n%2 == 1 }
	return []step{
		loading(0, 3, ample),
		loading(3, 1000, ample),
		// This is enough rows for lists and an index, in too little memory to sort it.
		loading(1000, 12000, 300<<10),
		{
			func(s *Store) error { return inTxn(s, func(tx *Txn) error { return deleteWhere(tx, "t", odd) }) },
			func(ns []int64) []int64 { return slices.DeleteFunc(slices.Clone(ns), odd) },
		},
		{func(s *Store) error { return s.Merge(t.Context(), oid) }, same},
		{(*Store).rewriteManifest, same},
		loading(12000, 12002, ample),
		{
			func(s *Store) error {
				return inTxn(s, func(tx *Txn) error {
					check(t, tx.Truncate(oid))
					return load(t, tx, "t", ample, numbers(17000, 18000))
				})
			},
			func([]int64) []int64 { return sequence(17000, 18000) },
		},
		loading(18000, 18001, ample),
	}
}

// wantRecovered cuts the power in several ways, and checks that each leaves one of the allowed contents and no litter.
func wantRecovered(t *testing.T, disk *faultyFS, r *rand.Rand, allowed [][]int64) {
	t.Helper()
	for _, chance := range []float64{0, 0.5, 1} {
		after := disk.afterPowerCut(r, chance)
		s, err := Open("/data", Options{FS: after, ManualMerge: true})
		check(t, err)
		table := latest(t, s, "t")
		got, err := firstColumn(table)
		check(t, err)
		for _, stored := range table.Segments {
			check(t, stored.file.verify(t.Context()))
		}
		if !slices.ContainsFunc(allowed, func(want []int64) bool { return slices.Equal(got, want) }) {
			t.Fatalf("with %v of unsynced data kept, %d rows came back, want %d", chance, len(got), len(allowed[0]))
		}
		listed := slices.DeleteFunc(slices.Clone(table.Segments), func(s *Segment) bool { return s.file.inline != nil })
		if names := must(after.List(s.dir.segmentsPath())); len(names) != len(listed) {
			t.Fatalf("%d segments left the files %q", len(listed), names)
		}
		insert(t, s, "t", numbers(19000, 19001))
		check(t, s.Close())
	}
}

// runWithFault fails some operations in a row, and reports whether the work got as far as the first.
func runWithFault(t *testing.T, first, count int, failure syscall.Errno, code pgerr.Code) bool {
	disk := newFaultyFS()
	s := must(Open("/data", Options{FS: disk, ManualMerge: true}))
	steps := faultSteps(t, createTable(t, s, numbersTable("t")).OID)
	disk.operations, disk.failFrom, disk.failTo, disk.failure = 0, first, first+count, failure
	r := rand.New(rand.NewPCG(uint64(first), uint64(count)))
	// The first is what was acknowledged. Another is allowed only where an error said that the outcome is in doubt.
	allowed := [][]int64{nil}
	for _, step := range steps {
		before, appended := disk.operations, s.manifest.End()
		err := step.run(s)
		switch outcome := step.model(allowed[0]); {
		case err == nil && s.manifest.End() == appended:
			allowed[0] = outcome
		case err == nil:
			allowed = [][]int64{outcome}
		case strings.Contains(pgerr.From(err).Detail, "may turn out"):
			allowed = append(allowed, outcome)
		}
		if err != nil {
			wantCode(t, err, code)
		}
		if before <= first && first < disk.operations {
			wantNumbers(t, latest(t, s, "t"), allowed[0])
			wantRecovered(t, disk, r, allowed)
		} else if err != nil && before >= first+count {
			t.Fatalf("the disk works again, but: %v", err)
		}
	}
	wantRecovered(t, disk, r, allowed)
	_ = s.Close() // It may be the one to fail.
	wantRecovered(t, disk, r, allowed)
	return first < disk.operations
}

func TestEachOperationFailsInTurn(t *testing.T) {
	for _, mode := range []struct {
		name    string
		count   int
		failure syscall.Errno
		code    pgerr.Code
	}{
		{"once, for lack of space", 1, syscall.ENOSPC, pgerr.DiskFull},
		{"with the next three", 4, syscall.EIO, pgerr.IOError},
		{"with all that follow", math.MaxInt32, syscall.EIO, pgerr.IOError},
	} {
		t.Run(mode.name, func(t *testing.T) {
			first := 0
			defer func() { t.Log("operations tried:", first) }()
			for runWithFault(t, first, mode.count, mode.failure, mode.code) {
				first++
			}
		})
	}
}

func TestAFailedFirstStartCanBeRepeated(t *testing.T) {
	for first, failed := 0, true; failed; first++ {
		disk := newFaultyFS()
		disk.failFrom, disk.failTo, disk.failure = first, math.MaxInt32, syscall.EIO
		s, err := Open("/data", Options{FS: disk, ManualMerge: true})
		if failed = err != nil; !failed {
			_ = s.Close() // It may be the one to fail.
		}
		s, err = Open("/data", Options{FS: disk.afterPowerCut(rand.New(rand.NewPCG(1, 1)), 0.5), ManualMerge: true})
		check(t, err)
		createTable(t, s, numbersTable(fmt.Sprint("t", first)))
		check(t, s.Close())
	}
}

func TestTheManifestStaysShort(t *testing.T) {
	disk := newFaultyFS()
	s := must(Open("/data", Options{FS: disk, ManualMerge: true}))
	oid := createTable(t, s, numbersTable("t")).OID
	insert(t, s, "t", numbers(0, 5))
	for range 30 {
		check(t, inTxn(s, func(tx *Txn) error {
			return tx.AlterTable(oid, func(t *Table) error {
				t.Comment = strings.Repeat("x", commitlog.RewriteAfter/10)
				return nil
			})
		}))
	}
	if size := len(must(disk.ReadFile("/data/manifest"))); size > 3*commitlog.RewriteAfter/2 {
		t.Errorf("the manifest has %d bytes", size)
	}
	wantRecovered(t, disk, rand.New(rand.NewPCG(1, 1)), [][]int64{sequence(0, 5)})
}
