package stored

import (
	"math"
	"slices"
	"testing"

	"oagsrv/catalog"
	"oagsrv/internal/vector"
	"oagsrv/source"
)

func isOdd(n int64) bool { return n%10000 == 7 }

func either(n, odd, usual int64) int64 {
	if isOdd(n) {
		return odd
	}
	return usual
}

func timeField(name string, seconds func(n int64) int64) field {
	return field{name, vector.Timestamp, func(n int64) vector.Value { return vector.Value{Int: seconds(n) * 1e6} }}
}

// certain returns the numbers of the certain rows of a scan of some columns.
func (f *fixture) certain(names []string, keys ...source.CertainKeys) []int64 {
	s := f.selection(names)
	scan := f.open(source.Request{Selection: s, Random: true, Certain: true, CertainKeys: keys})
	certain := f.numbers(s, scan.Certain)
	if all := slices.Sorted(slices.Values(append(f.numbers(s, scan.Input), certain...))); !slices.Equal(all,
		f.expected()) {
		f.t.Fatalf("%v: the certain rows and the others are not the table's", names)
	}
	return certain
}

func wantAmong(t *testing.T, what any, f *fixture, certain []int64, isWanted func(int64) bool, most int) {
	t.Helper()
	for _, n := range f.expected() {
		if _, found := slices.BinarySearch(certain, n); isWanted(n) && !found {
			t.Fatalf("%v: row %d is not among the %d certain", what, n, len(certain))
		}
	}
	if len(certain) > most {
		t.Errorf("%v: %d rows are certain", what, len(certain))
	}
}

func TestEachKindOfOddRowIsCertain(t *testing.T) {
	usual := func(n int64) int64 { return 10 + noise(n, 1, 81) }
	fields := []field{
		intField("high", func(n int64) int64 { return either(n, 1e6, usual(n)) }),
		intField("low", func(n int64) int64 { return either(n, -1e15*(n/10000%2)-1000, usual(n)) }),
		floatField("hours", func(n int64) float64 {
			return float64(either(n, 1, 1e4+noise(n, 2, 3e4))) * float64(1-n%4/2*2)
		}),
		floatField("nan", func(n int64) float64 {
			return []float64{float64(noise(n, 3, 1e4)) + 1e4, math.NaN()}[either(n, 1, 0)]
		}),
		intField("plan", func(n int64) int64 { return either(n, 2, 1+2*(n%2)) }),
		textField("label", func(n int64) string { return words[either(n, 0, 1+n%3)] }),
		{"seldom", vector.Int4, func(n int64) vector.Value { return vector.Value{Int: n, Null: !isOdd(n)} }},
		textField("currency", func(n int64) string { return words[min(n%5, 1)] }),
		intField("paid", func(n int64) int64 { return either(n, 1e6, usual(n)+max(1-n%5, 0)*noise(n, 4, 2e6)) }),
		timeField("began", func(n int64) int64 { return 3600 * n }),
		timeField("ended", func(n int64) int64 { return 3600*n + either(n, 30*86400, 100+noise(n, 5, 400)) }),
	}
	reads := [][]string{{"high"}, {"low"}, {"hours"}, {"nan"}, {"plan"}, {"label"}, {"seldom"}, {"currency", "paid"},
		{"began", "ended"}}
	for _, sliceBy := range []string{"", "n"} {
		f := newFixture(t, catalog.Table{SliceBy: sliceBy}, fields...)
		for _, change := range []func(){
			func() { f.load(100_000) },
			func() { f.load(5); f.load(20); f.load(20_000) },
			func() { f.delete(func(n int64) bool { return n%10 != 7 && n%10 != 0 }) },
			f.merge,
		} {
			change()
			for _, names := range reads {
				wantAmong(t, names, f, f.certain(names), isOdd, 1500)
			}
		}
	}
}

func TestTheNumberOfCertainRowsFollowsNeed(t *testing.T) {
	const rows = 200_000
	uniform := func(n, salt int64) float64 { return (float64(noise(n, salt, 1e9)) + 0.5) / 1e9 }
	pareto := func(n int64) float64 { return math.Pow(uniform(n, 1), -1/1.5) }
	f := newFixture(t, catalog.Table{},
		floatField("tame", func(n int64) float64 { return 10 + uniform(n, 2) + uniform(n, 3) }),
		intField("flag", func(n int64) int64 { return noise(n, 4, 50) / 49 }),
		floatField("pareto", pareto),
	)
	f.load(rows)
	// n is read too, and has its own ends and pole.
	base := len(f.certain([]string{}))
	wantAmong(t, "tame", f, f.certain([]string{"tame", "flag"}), func(int64) bool { return false }, base+32)
	wantAmong(t, "pareto", f, f.certain([]string{"pareto"}), func(n int64) bool { return pareto(n) > 45 }, base+rows/200)

	stats := f.table.Stats(f.place("pareto"))
	if !stats.Listed || stats.Usual.Max > 45 || stats.Usual.Moments.Count < rows-rows/200 ||
		stats.Usual.Moments.Mean > stats.Moments.Mean {
		t.Errorf("%+v", stats.Usual)
	}
	if share := stats.ShareWithin(1, 4); math.Abs(share-0.875) > 0.02 {
		t.Errorf("%v of the values are said to be from 1 to 4", share)
	}
	beyond := f.selection(nil, f.compare("pareto", ">=",
		slices.IndexFunc(f.rows.Columns[3].Floats, func(x float64) bool { return x > 100 })))
	if only := must(newScan(t.Context(), f.table, source.Request{Selection: beyond})).parts[0].only; only == nil {
		t.Error("a filter beyond the usual values reads every row")
	}
}

func TestASmallSegmentIsCertainWhole(t *testing.T) {
	f := newFixture(t, catalog.Table{}, intField("x", func(n int64) int64 {
		return (1 + noise(n, 1, 9)) * (1 + n/100_000*1000)
	}))
	f.load(100_000)
	f.load(2000)
	wantAmong(t, "x", f, f.certain(nil), func(n int64) bool { return n >= 100_000 }, 2500)
}

func TestRareKeysAreCertainAndFrequentOnesAreKnown(t *testing.T) {
	const hot, rare = 1e6, 1e6 + 1
	key := func(n int64) int64 { return either(n, rare, []int64{hot, noise(n, 1, 2e6)}[min(n%10, 1)]) }
	f := newFixture(t, catalog.Table{}, intField("key", key))
	f.load(100_000)
	keys := source.CertainKeys{Column: 1,
		Values: []vector.Value{vector.IntValue(vector.Int4, hot), vector.IntValue(vector.Int4, rare)}}
	wantAmong(t, "key", f, f.certain(nil, keys), isOdd, 1500)
	if frequent := f.table.Stats(1).Frequent; len(frequent) != 1 || frequent[0].Value.Int != hot ||
		math.Abs(frequent[0].Rows-10000) > 1500 {
		t.Errorf("%+v", frequent)
	}
}
