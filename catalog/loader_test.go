package catalog

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/spill/memory"
)

// generators make values for every encoding and width, and for every change of encoding between runs.
var generators = []struct {
	oid   vector.OID
	value func(r *rand.Rand, row int) vector.Value
}{
	{vector.Int8, func(_ *rand.Rand, row int) vector.Value { return vector.Value{Int: int64(row)} }},
	{vector.Int8, func(r *rand.Rand, _ int) vector.Value { return vector.Value{Int: int64(r.Uint64())} }},
	{vector.Int4, func(r *rand.Rand, row int) vector.Value {
		return vector.Value{Int: r.Int64N(200) - 100, Null: row%7 == 0}
	}},
	{vector.Date, func(*rand.Rand, int) vector.Value { return vector.Value{Null: true} }},
	{vector.Float4, func(r *rand.Rand, row int) vector.Value {
		return vector.Value{Float: float64(r.Float32()), Null: row < 3000}
	}},
	{vector.Float8, func(r *rand.Rand, _ int) vector.Value {
		return vector.Value{Float: []float64{math.NaN(), math.Inf(-1), math.Copysign(0, -1), r.NormFloat64()}[r.IntN(4)]}
	}},
	{vector.Numeric, func(r *rand.Rand, _ int) vector.Value { return vector.Value{Int: r.Int64N(1e7), Scale: 2} }},
	{vector.Numeric, func(r *rand.Rand, row int) vector.Value {
		return vector.Value{Int: r.Int64N(1e4) - 50, Scale: uint8(r.IntN(1 + row/4000%5)), Null: row%11 == 0}
	}},
	{vector.Numeric, func(r *rand.Rand, row int) vector.Value {
		return vector.Value{Int: r.Int64(), Scale: uint8(row / 9000 % 3)}
	}},
	{vector.Numeric, func(r *rand.Rand, row int) vector.Value {
		if row%10007 == 5000 {
			return vector.Value{Bytes: "NaN"}
		}
		return vector.Value{Int: r.Int64N(100), Scale: 1, Null: row%5 == 0}
	}},
	{vector.Text, func(r *rand.Rand, row int) vector.Value {
		return vector.Value{Bytes: []string{"", "a", "b", "long one"}[r.IntN(4)], Null: row%3000 > 2990}
	}},
	{vector.Text, func(r *rand.Rand, row int) vector.Value {
		return vector.Value{Bytes: fmt.Sprint("k", r.IntN(1+row/10))}
	}},
	{vector.Text, func(r *rand.Rand, row int) vector.Value {
		if row == 7000 {
			return vector.Value{Bytes: strings.Repeat("x", 70000)}
		}
		return vector.Value{Bytes: fmt.Sprint(r.Uint64()), Null: row%4 == 0}
	}},
	{vector.Bytea, func(*rand.Rand, int) vector.Value { return vector.Value{Null: true} }},
}

func everyKind(name string) Table {
	definition := Table{Name: name}
	for i, g := range generators {
		definition.Columns = append(definition.Columns, Column{Name: fmt.Sprint("c", i), Type: g.oid.Type()})
	}
	return definition
}

// generate returns rows from to to of everyKind, in batches of uneven length, and each row's text.
func generate(from, to int) (batches []*vector.Batch, texts []string) {
	r := rand.New(rand.NewPCG(1, uint64(from)))
	definition := everyKind("")
	for from < to {
		b := vector.NewBatch(definition.Types())
		for end := min(from+1+r.IntN(900), to); from < end; from++ {
			values := make([]vector.Value, len(generators))
			for i, g := range generators {
				values[i] = g.value(r, from)
				values[i].Type = g.oid.Type()
			}
			b.AppendValues(values...)
			texts = append(texts, rowText(b, b.Rows-1))
		}
		batches = append(batches, b)
	}
	return batches, texts
}

func wantTexts(t *testing.T, table *Table, want []string) {
	t.Helper()
	got := rowTexts(t, table)
	if len(got) != len(want) {
		t.Fatalf("got %d rows, want %d", len(got), len(want))
	}
	slices.Sort(got)
	for i, row := range slices.Sorted(slices.Values(want)) {
		if got[i] != row {
			t.Fatalf("got row %.300s\nwant    %.300s", got[i], row)
		}
	}
}

func TestEveryValueSurvivesLoadsDeletesMergesAndRestarts(t *testing.T) {
	for _, memory := range []int64{1 << 20, 8 << 20, ample} {
		t.Run(fmt.Sprint(memory), func(t *testing.T) {
			dir := t.TempDir()
			s := openStore(t, dir)
			oid := createTable(t, s, everyKind("t")).OID
			var want []string
			for i, end := range []int{1, 3, 2500, 22000, 22001} {
				batches, texts := generate(len(want), end)
				check(t, inTxn(s, func(tx *Txn) error { return load(t, tx, "t", memory, batches...) }))
				want = append(want, texts...)
				if got := len(latest(t, s, "t").Segments); got != i+1 {
					t.Fatalf("%d loads made %d segments", i+1, got)
				}
			}
			wantTexts(t, latest(t, s, "t"), want)

			check(t, inTxn(s, func(tx *Txn) error {
				return deleteWhere(tx, "t", func(n int64) bool { return n%3 == 0 })
			}))
			var kept []string
			for n, row := range want {
				if n%3 != 0 {
					kept = append(kept, row)
				}
			}
			check(t, s.Close())
			s = openStore(t, dir)
			wantTexts(t, latest(t, s, "t"), kept)

			before := latest(t, s, "t")
			check(t, s.Merge(t.Context(), oid))
			after := latest(t, s, "t")
			wantTexts(t, before, kept)
			wantTexts(t, after, kept)
			if files := must(os.ReadDir(s.dir.segmentsPath())); len(after.Segments) != 1 || len(files) != 1 ||
				after.Version != before.Version {
				t.Errorf("after a merge: %d segments, %d files, version %d to %d", len(after.Segments), len(files),
					before.Version, after.Version)
			}
			check(t, after.Segments[0].file.content.Verify(t.Context()))
		})
	}
}

func TestLittleTablesKeepInsertionOrder(t *testing.T) {
	s := openStore(t, t.TempDir())
	oid := createTable(t, s, numbersTable("t")).OID
	insert(t, s, "t", numbers(0, 1))
	insert(t, s, "t", numbers(1, 100), numbers(100, 2000), numbers(2000, 2001))
	check(t, s.Merge(t.Context(), oid))
	check(t, inTxn(s, func(tx *Txn) error {
		return load(t, tx, "t", 256<<10, numbers(2001, 3000), numbers(3000, Slices))
	}))
	check(t, scan(latest(t, s, "t"), func(slice int, _ int64, b *vector.Batch, row int) {
		if n := b.Columns[0].Ints[row]; n != int64(slice) {
			t.Fatalf("row %d is in slice %d", n, slice)
		}
	}))
}

func TestRowsAreDealtIndependently(t *testing.T) {
	const rows = 200_000
	s := openStore(t, t.TempDir())
	createTable(t, s, numbersTable("t"))
	check(t, inTxn(s, func(tx *Txn) error { return load(t, tx, "t", 2<<20, numbers(0, rows/2), numbers(rows/2, rows)) }))
	var counts, sums [Slices]float64
	check(t, scan(latest(t, s, "t"), func(slice int, _ int64, b *vector.Batch, row int) {
		counts[slice]++
		sums[slice] += float64(b.Columns[0].Ints[row]) - rows/2
	}))
	// Both are chi-squared with about 4,096 degrees of freedom. Dealing in turn would make the first far too small,
	// and any tie to the order of the load would make the second too large.
	var ofCounts, ofSums float64
	for slice, count := range counts {
		const mean = float64(rows) / Slices
		ofCounts += (count - mean) * (count - mean) / mean
		ofSums += sums[slice] * sums[slice] / (mean * rows * rows / 12)
	}
	for _, statistic := range []float64{ofCounts, ofSums} {
		if math.Abs(statistic-Slices) > 5*math.Sqrt(2*Slices) {
			t.Errorf("chi-squared is %.0f for counts and %.0f for sums", ofCounts, ofSums)
		}
	}
}

func TestEqualKeysShareASlice(t *testing.T) {
	s := openStore(t, t.TempDir())
	slicesOf := func(name string, oid vector.OID, key func(n int64) vector.Value) (*Table, []int) {
		createTable(t, s, Table{Name: name, SliceBy: "k",
			Columns: []Column{{Name: "n", Type: vector.Int8.Type()}, {Name: "k", Type: oid.Type()}}})
		b := numbers(0, 300)
		b.Columns = append(b.Columns, vector.New(oid.Type()))
		for _, n := range b.Columns[0].Ints {
			x := key(n)
			x.Type = oid.Type()
			b.Columns[1].AppendValue(x)
		}
		insert(t, s, name, b)
		found := make([]int, b.Rows)
		check(t, scan(latest(t, s, name), func(slice int, _ int64, b *vector.Batch, row int) {
			found[b.Columns[0].Ints[row]] = slice
		}))
		return latest(t, s, name), found
	}
	small, ofSmall := slicesOf("small", vector.Int2, func(n int64) vector.Value { return vector.Value{Int: n - 100} })
	decimal, ofDecimal := slicesOf("decimal", vector.Numeric, func(n int64) vector.Value {
		return vector.Value{Int: (n - 100) * 100, Scale: 2}
	})
	text, ofText := slicesOf("text", vector.Text, func(n int64) vector.Value {
		return vector.Value{Bytes: fmt.Sprint(n)}
	})
	char, ofChar := slicesOf("char", vector.Bpchar, func(n int64) vector.Value {
		return vector.Value{Bytes: fmt.Sprintf("%-5d", n)}
	})
	if !slices.Equal(ofSmall, ofDecimal) || !slices.Equal(ofText, ofChar) {
		t.Error("equal keys are in different slices")
	}
	if !SlicedAlike(small, decimal) || !SlicedAlike(text, char) || SlicedAlike(small, text) {
		t.Error("SlicedAlike does not follow the families")
	}
}

func TestUnevenKeysAreWarnedOf(t *testing.T) {
	for distinct, warned := range map[int64]bool{25: true, 10000: false} {
		s := openStore(t, t.TempDir())
		definition := numbersTable("t")
		definition.SliceBy = "n"
		table := createTable(t, s, definition)
		tx := s.Begin()
		l := tx.NewLoader(t.Context(), table, memory.NewBudget(ample), 1)
		for range 20000 / distinct {
			check(t, l.Append(0, numbers(0, distinct)))
		}
		if loaded := must(l.Finish()); loaded.Rows != 20000 || (loaded.Warning != nil) != warned {
			t.Errorf("%d distinct keys: %+v", distinct, loaded)
		}
		tx.Rollback()
	}
}

func TestStats(t *testing.T) {
	const base, rows = int64(1e12), 30000
	s := openStore(t, t.TempDir())
	createTable(t, s, numbersTable("t"))
	insert(t, s, "t", numbers(base, base+9000), numbers(base+9000, base+10000))
	insert(t, s, "t", numbers(base+10000, base+rows))
	near := func(what string, got, want, tolerance float64) {
		if !(math.Abs(got-want) <= tolerance) {
			t.Errorf("%s is %v, want %v", what, got, want)
		}
	}
	stats := latest(t, s, "t").Stats(0)
	if !stats.Unique || stats.Distinct != rows || stats.Min != float64(base) || stats.Max != float64(base+rows-1) ||
		stats.Nulls != 0 {
		t.Errorf("%+v", stats)
	}
	near("variance", stats.Moments.Variance(), (rows*rows-1)/12.0, 1)
	near("skewness", stats.Moments.Skewness(), 0, 1e-6)
	near("kurtosis", stats.Moments.Kurtosis(), 1.8, 1e-6)

	insert(t, s, "t", numbers(base+5, base+6))
	for range 2 {
		if stats = latest(t, s, "t").Stats(0); stats.Unique {
			t.Error("a column with a repeated value is called unique")
		}
		near("distinct", stats.Distinct, rows, 0.08*rows)
		check(t, s.Merge(t.Context(), latest(t, s, "t").OID))
	}
}

func TestAFailedLoadLeavesNothing(t *testing.T) {
	s := openStore(t, t.TempDir())
	definition := numbersTable("t")
	definition.Columns[0].NotNull = true
	createTable(t, s, definition)
	withNull := numbers(0, 5)
	withNull.Columns[0].SetNull(3)
	check(t, inTxn(s, func(tx *Txn) error {
		wantCode(t, load(t, tx, "t", 1<<20, numbers(0, 50000), withNull), pgerr.NotNullViolation)
		wantCode(t, load(t, tx, "t", 1<<10, numbers(0, 5)), pgerr.OutOfMemory)
		return nil
	}))
	wantNumbers(t, latest(t, s, "t"), nil)
	if files := must(os.ReadDir(s.dir.segmentsPath())); len(files) > 0 {
		t.Errorf("%d files remain", len(files))
	}
}
