package stored

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"oagsrv/catalog"
	"oagsrv/catalog/segment"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/source"
)

var words = []string{"carefully", "final", "deposits", "sleep", "among", "the", "ironic", "accounts", "é"}

// everyKind has a column for each way of storing and of finding rows.
var everyKind = []field{
	intField("part", func(n int64) int64 { return noise(n, 1, 40) }),
	{"at", vector.Timestamp, func(n int64) vector.Value {
		// Nearly in order, with a few rows that come very late.
		if n%5000 == 17 {
			n /= 2
		}
		return vector.Value{Int: (n + noise(n, 2, 300)) * 1e6, Null: n%101 == 0}
	}},
	intField("falling", func(n int64) int64 { return -n / 3 }),
	intField("sparse", func(n int64) int64 { return int64(vector.HashInt(uint64(n))) }),
	{"amount", vector.Numeric, func(n int64) vector.Value {
		return vector.Value{Int: 25 * 1e7 / (1 + noise(n, 3, 1e5)), Scale: 2, Null: n%13 == 0}
	}},
	floatField("ratio", func(n int64) float64 {
		if n%30000 == 5 {
			return math.NaN()
		}
		return 1 / (float64(noise(n, 4, 1e6)) - 300000.5)
	}),
	textField("kind", func(n int64) string { return words[int(math.Log10(float64(1+noise(n, 5, 1e5))))] }),
	textField("name", func(n int64) string { return fmt.Sprint("user-", n*7919) }),
	{"note", vector.Text, func(n int64) (x vector.Value) {
		for i := range noise(n, 6, 6) {
			x.Bytes += words[noise(n, 7+i, int64(len(words)))] + " " + fmt.Sprint(noise(n, 20+i, 30))
		}
		x.Null = n%17 == 0
		return x
	}},
	{"seconds", vector.Float8, func(n int64) vector.Value {
		return vector.Value{Float: float64(n/2) / 3, Null: n%90 == 0}
	}},
	textField("day", func(n int64) string { return fmt.Sprint("day ", n/500) }),
	{"until", vector.Timestamp, func(n int64) vector.Value {
		return vector.Value{Int: either(n, math.MaxInt64, n*1001)}
	}},
}

// eachState visits a table of several segments, then after deletes, and then merged in little memory.
func eachState(t *testing.T, visit func(t *testing.T, f *fixture)) {
	// Few slices are long ones, which have frames even in a small table.
	f := newFixture(t, catalog.Table{SliceBy: "part",
		Keys: []catalog.Key{{Kind: catalog.UniqueKey, Columns: []uint32{4, 8}}}}, everyKind...)
	for i, rows := range []int{70000, 3, 3000, 68000} {
		if f.load(rows); i == 2 {
			f.memory = 6 << 20
		}
	}
	for _, name := range []string{"at", "seconds", "day", "until"} {
		if !f.table.Segments[0].Column(f.table.Columns[f.place(name)]).HasFrames() {
			t.Fatalf("column %s is nearly in load order, and has no frames", name)
		}
	}
	run := func(t *testing.T) { visit(t, f) }
	t.Run("appended", run)
	f.delete(func(n int64) bool { return n%7 == 3 || n > 141000-300 })
	t.Run("deleted", run)
	f.merge()
	t.Run("merged", run)
}

func (f *fixture) randomFilter(r *rand.Rand) expr.Expr {
	place, n := r.IntN(len(f.fields)), r.IntN(f.rows.Rows)
	name, values := f.fields[place].name, f.rows.Columns[place]
	switch r.IntN(4) {
	case 0:
		item := func() expr.Expr { return &expr.Const{Value: values.Value(r.IntN(f.rows.Rows))} }
		array := must(expr.Fold(must(expr.NewArray(item(), item(), item())), &expr.Env{}))
		return must(expr.Quantified("=", false, f.columns[place], array))
	case 1:
		// One of the most extreme of many.
		sign := 1 - 2*r.IntN(2)
		for range 1 << r.IntN(18) {
			if other := r.IntN(f.rows.Rows); !values.IsNull(other) && sign*vector.Compare(values, other, values, n) > 0 {
				n = other
			}
		}
	}
	return f.compare(name, []string{"=", "<", "<=", ">", ">=", "<>"}[r.IntN(6)], n)
}

func TestEveryWayOfReadingGivesTheRowsThatPass(t *testing.T) {
	eachState(t, func(t *testing.T, f *fixture) {
		r := rand.New(rand.NewPCG(1, 1))
		t.Run("scans", func(t *testing.T) {
			for trial := range 70 {
				checkScan(t, f, trial,
					[]expr.Expr{f.randomFilter(r), f.randomFilter(r), f.randomFilter(r)}[:min(trial, 1+r.IntN(3))])
			}
			for _, name := range []string{"seconds", "day", "until"} {
				checkScan(t, f, 0, []expr.Expr{f.compare(name, ">=", 30001), f.compare(name, "<", 31001)})
				checkScan(t, f, 1, []expr.Expr{f.compare(name, "=", 50001)})
			}
			checkScan(t, f, 2, []expr.Expr{f.compare("falling", "=", 901), f.compare("kind", "=", 901)})
		})
		t.Run("first rows", func(t *testing.T) { checkFirstRows(t, f, r) })
		t.Run("look-ups", func(t *testing.T) { checkLookups(t, f, r) })
		t.Run("extremes", func(t *testing.T) { checkExtremes(t, f) })
	})
}

func checkScan(t *testing.T, f *fixture, trial int, filters []expr.Expr) {
	s := f.selection(nil, filters...)
	scan := f.open(source.Request{Selection: s, Random: trial%3 > 0, Certain: trial%3 == 2, Seed: int64(trial)})
	if got, want := f.numbers(s, scan.Input, scan.Certain), f.expected(filters...); !slices.Equal(got, want) {
		t.Fatalf("trial %d, %s: %d rows, want %d", trial, expr.String(expr.NewAnd(filters...)), len(got), len(want))
	}
}

func checkFirstRows(t *testing.T, f *fixture, r *rand.Rand) {
	names := []string{"n", "at", "amount", "ratio", "seconds"}
	for trial := range 4 * len(names) {
		place, filters := f.place(names[trial/4]), []expr.Expr{f.randomFilter(r)}[:trial/2%2]
		first := &source.First{Column: f.columns[place], Descending: trial%2 == 0, Rows: []int64{1, 5, 100}[r.IntN(3)]}
		s, values := f.selection(nil, filters...), f.rows.Columns[place]
		all := f.expected(filters...)
		slices.SortFunc(all, func(a, b int64) int {
			if first.Descending && !values.IsNull(int(a)) && !values.IsNull(int(b)) {
				a, b = b, a
			}
			return vector.Compare(values, int(a), values, int(b))
		})
		got := f.numbers(s, f.open(source.Request{Selection: s, First: first}).Input)
		for _, n := range all[:min(len(all), int(first.Rows))] {
			if _, found := slices.BinarySearch(got, n); !found {
				t.Fatalf("trial %d: row %d is missing", trial, n)
			}
		}
		if name := f.fields[place].name; len(filters) == 0 && name != "amount" && name != "ratio" &&
			len(got) > len(all)/10 {
			t.Errorf("%d rows were read for the first %d by %s", len(got), first.Rows, name)
		}
	}
}

func checkLookups(t *testing.T, f *fixture, r *rand.Rand) {
	indexes := source.IndexesOf(Table(f.table))
	if want := [][]int{{0}, {f.place("sparse")}, {f.place("name")},
		{f.place("falling"), f.place("kind")}}; fmt.Sprint(indexes) != fmt.Sprint(want) {
		t.Fatalf("the indexes are %v, want %v", indexes, want)
	}
	for _, index := range indexes {
		checkLookup(t, f, r, index, f.compare("part", ">", 1))
	}
}

func checkLookup(t *testing.T, f *fixture, r *rand.Rand, index []int, filters ...expr.Expr) {
	const count = vector.BatchRows
	keyOf := func(columns []*vector.Vector, row int) (key []byte) {
		for _, v := range columns {
			if key = v.AppendKey(key, row); v.IsNull(row) {
				return nil
			}
		}
		return key
	}
	var stored, keys []*vector.Vector
	for _, place := range index {
		stored, keys = append(stored, f.rows.Columns[place]), append(keys, vector.New(f.columns[place].Result))
	}
	rowsOf := map[string][]int64{}
	for _, n := range f.expected(filters...) {
		if key := keyOf(stored, int(n)); key != nil {
			rowsOf[string(key)] = append(rowsOf[string(key)], n)
		}
	}
	for probe := range count {
		// Some keys are of rows that were never loaded.
		n := r.Int64N(int64(f.rows.Rows) * 11 / 10)
		for i, place := range index {
			x := f.fields[place].value(n)
			x.Type, x.Null = keys[i].Type, x.Null || probe%100 == i
			keys[i].AppendValue(x)
		}
	}
	s := f.selection(nil, filters...)
	request := source.LookupRequest{Selection: s, Index: index, Env: &expr.Env{}, Workers: 1}
	found := make([][]int64, count)
	check(t, must(table{f.table}.OpenLookup(t.Context(), request)).Find(0, keys, count,
		func(probes []int32, b *vector.Batch) error {
			f.checkValues(s, b)
			for i, probe := range probes {
				found[probe] = append(found[probe], b.Columns[0].Ints[i])
			}
			return nil
		}))
	for probe, got := range found {
		if slices.Sort(got); !slices.Equal(got, rowsOf[string(keyOf(keys, probe))]) {
			t.Fatalf("index %v, key %+v: got rows %v, want %v", index, keys[0].Value(probe), got,
				rowsOf[string(keyOf(keys, probe))])
		}
	}
}

func checkExtremes(t *testing.T, f *fixture) {
	for place := range f.place("amount") + 1 {
		values := f.rows.Columns[place]
		rows := slices.DeleteFunc(f.expected(), func(n int64) bool { return values.IsNull(int(n)) })
		compare := func(a, b int64) int { return vector.Compare(values, int(a), values, int(b)) }
		least, greatest, ok := table{f.table}.Extremes(place)
		hasDeleted := slices.ContainsFunc(f.table.Segments, func(s *catalog.Segment) bool {
			return s.LiveRows() < s.Rows()
		})
		if ok == hasDeleted || ok && (least != values.Value(int(slices.MinFunc(rows, compare))) ||
			greatest != values.Value(int(slices.MaxFunc(rows, compare)))) {
			t.Errorf("column %d is from %+v to %+v, %t", place, least, greatest, ok)
		}
	}
}

func TestIndexesCanBeAddedForRepeatedKeys(t *testing.T) {
	f := newFixture(t, catalog.Table{}, everyKind[:7]...)
	f.load(segment.MinIndexedRows)
	f.load(2000)
	added := []string{"at", "falling", "amount", "ratio"}
	for _, name := range added {
		key := catalog.Key{Kind: catalog.UniqueKey, Columns: []uint32{f.table.Columns[f.place(name)].ID}}
		f.commit(func(tx *catalog.Txn) error { return tx.AddKey(f.table.OID, key) })
	}
	before := len(f.table.IndexedColumns())
	check(t, f.store.BuildIndexes(t.Context()))
	if f.refresh(); len(f.table.IndexedColumns()) != before+len(added) {
		t.Fatalf("the indexes are %v", f.table.IndexedColumns())
	}
	for _, name := range added {
		checkLookup(t, f, rand.New(rand.NewPCG(2, 2)), []int{f.place(name)})
	}
}

func TestARangeSkipsFrames(t *testing.T) {
	f := newFixture(t, catalog.Table{SliceBy: "part"}, everyKind[:2]...)
	// The load takes many runs, which must keep its order.
	f.memory = 4 << 20
	f.load(400_000)
	selection := f.selection(nil, f.compare("at", ">", 380_000), f.compare("at", "<", 390_000))
	p, rows := must(newScan(t.Context(), f.table, source.Request{Selection: selection})).parts[0], 0
	for _, s := range must(p.appendStretches(nil, 0, p.Rows())) {
		rows += s.End - s.Start
	}
	if passing := len(f.expected(selection.Filters...)); rows < passing || rows > 3*passing {
		t.Errorf("%d rows are read, of which %d pass", rows, passing)
	}
}

func TestKeyFiltersAreTriedAgain(t *testing.T) {
	f := newFixture(t, catalog.Table{})
	f.load(200_000)
	batches := 0
	late := source.KeyFilter{Keys: f.columns, New: func() func([]*vector.Vector, int) []int32 {
		return func(_ []*vector.Vector, n int) []int32 {
			if batches++; batches <= 3 {
				return vector.AllRows(n)
			}
			return nil
		}
	}}
	in, rows := f.open(source.Request{Selection: f.selection(nil), Keys: []source.KeyFilter{late}}).Input, 0
	for unit := range in.Units() {
		check(t, in.Read(0, unit, func(b *vector.Batch) error { rows += b.Rows; return nil }))
	}
	if rows > f.rows.Rows/8 {
		t.Errorf("%d rows came past a filter that had begun to drop them all", rows)
	}
}
