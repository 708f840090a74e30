package spill

import (
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"strings"
	"sync"
	"testing"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/spill/memory"
)

var testTypes = []vector.Type{vector.Int8.Type(), vector.Float8.Type(), vector.Text.Type(), vector.Text.Type(), vector.Numeric.Type()}

// randomBatch has a column of every form, and depends only on the seed.
func randomBatch(seed uint64) *vector.Batch {
	random := rand.New(rand.NewPCG(seed, 1))
	b := vector.NewBatch(testTypes)
	b.Rows = 1 + random.IntN(300)
	dict := vector.New(vector.Text.Type())
	for _, s := range []string{"", "red", "green"} {
		dict.AppendBytes([]byte(s))
	}
	codes, shift := b.Columns[3].MakeCodes(dict.Type, dict, b.Rows), random.IntN(64)
	for i := range b.Rows {
		b.Columns[0].AppendInt(int64(random.Uint64()) >> shift)
		b.Columns[1].AppendFloat(random.NormFloat64())
		b.Columns[2].AppendBytes([]byte(strings.Repeat("x", random.IntN(200))))
		codes[i] = random.Int64N(3)
		b.Columns[4].AppendDecimal(vector.Decimal{Units: random.Int64N(math.MaxInt64 >> min(shift, 62)), Scale: uint8(random.IntN(3))})
	}
	for _, v := range b.Columns[:random.IntN(6)] {
		v.SetNull(random.IntN(b.Rows))
	}
	return b
}

func fill(run *Run, from, to uint64) error {
	for seed := from; seed < to; seed++ {
		if err := run.Append(randomBatch(seed)); err != nil {
			return err
		}
	}
	return nil
}

func check(reader *Reader, from, to uint64) error {
	for seed := from; seed < to; seed++ {
		got, err := reader.Next()
		if err != nil {
			return err
		}
		want := randomBatch(seed)
		if got.Rows != want.Rows {
			return fmt.Errorf("batch %d has %d rows, want %d", seed, got.Rows, want.Rows)
		}
		for c, v := range want.Columns {
			for i := range want.Rows {
				if got.Columns[c].Value(i) != v.Value(i) {
					return fmt.Errorf("batch %d, column %d, row %d: got %v, want %v", seed, c, i, got.Columns[c].Value(i), v.Value(i))
				}
			}
		}
	}
	if _, err := reader.Next(); !errors.Is(err, io.EOF) {
		return errors.Join(errors.New("the run does not end"), err)
	}
	return nil
}

func must(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func openDir(t *testing.T, limit int64) *Dir {
	t.Helper()
	dir, err := OpenDir(t.TempDir(), limit)
	must(t, err)
	return dir
}

func TestRunsRoundTripFromManyWriters(t *testing.T) {
	for _, c := range []struct{ limit, keep int64 }{{256 << 10, 0}, {4 << 20, 1 << 20}, {64 << 20, 0}} {
		dir, budget := openDir(t, 0), memory.NewBudget(c.limit)
		file := dir.NewFile(budget)
		file.Keep(c.keep)
		var writers sync.WaitGroup
		for w := range uint64(4) {
			writers.Go(func() {
				run, first := file.NewRun(testTypes), 100*w
				err := fill(run, first, first+30)
				middle := run.End()
				err = errors.Join(err, check(run.Reader(), first, first+30), fill(run, first+30, first+80), run.Finish())
				err = errors.Join(err, check(run.Between(middle, run.End()), first+30, first+80), check(run.Reader(), first, first+80))
				if run.Free(); err != nil {
					t.Error(err)
				}
			})
		}
		writers.Wait()
		if names, _ := os.ReadDir(dir.path); len(names) > 0 || file.BytesWritten() == 0 {
			t.Errorf("%d bytes written, under the names %v", file.BytesWritten(), names)
		}
		if file.Close(); budget.Used() != 0 || dir.Used() != 0 || budget.Peak() > c.limit {
			t.Errorf("limit %d: peak %d; %d bytes of memory and %d of disk are left", c.limit, budget.Peak(), budget.Used(), dir.Used())
		}
	}
}

func TestKeptPagesAreNotWritten(t *testing.T) {
	file := openDir(t, 0).NewFile(memory.NewBudget(8 << 20))
	defer file.Close()
	file.Keep(1 << 20)
	run := file.NewRun(testTypes)
	must(t, fill(run, 0, 100), run.Finish())
	if want := run.Bytes() - 1<<20; file.BytesWritten() != want {
		t.Errorf("wrote %d bytes, want %d", file.BytesWritten(), want)
	}
}

func TestFreedExtentsAreReusedAndTheLimitHolds(t *testing.T) {
	file := openDir(t, 1<<20).NewFile(memory.NewBudget(1 << 20))
	defer file.Close()
	run := file.NewRun(testTypes)
	for range 10 {
		must(t, fill(run, 0, 30), check(run.Reader(), 0, 30))
		run.Free()
	}
	if err := fill(run, 0, 100); err == nil || pgerr.From(err).Code != pgerr.ConfigurationLimitExceeded {
		t.Errorf("past the limit: %v", err)
	}
}

func TestFullDisk(t *testing.T) {
	file := openDir(t, 0).NewFile(memory.NewBudget(1 << 20))
	defer file.Close()
	full, err := os.OpenFile("/dev/full", os.O_RDWR, 0)
	if errors.Is(err, os.ErrNotExist) {
		t.Skip("this system has no /dev/full")
	}
	must(t, err)
	file.disk.queue = newQueue(full)
	if err := fill(file.NewRun(testTypes), 0, 100); err == nil || pgerr.From(err).Code != pgerr.DiskFull {
		t.Errorf("on a full disk: %v", err)
	}
}
