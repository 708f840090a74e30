package stored

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"oagsrv/catalog"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/source"
)

// BenchmarkLookup finds scattered keys of each kind, and reads a column of their rows.
func BenchmarkLookup(b *testing.B) {
	const rows, batches = 4 << 20, 128
	f := newFixture(b, catalog.Table{},
		intField("gaps", func(n int64) int64 { return n/8*32 + n%8 }),
		intField("sparse", func(n int64) int64 { return int64(vector.HashInt(uint64(n))) }),
		textField("text", func(n int64) string { return fmt.Sprintf("%x", vector.HashInt(uint64(n))) }),
		intField("payload", func(n int64) int64 { return noise(n, 1, 1000) }),
	)
	f.load(rows)
	for _, index := range f.table.IndexedColumns() {
		keys, picked := make([]vector.Vector, batches), make([]int32, vector.BatchRows)
		for i := range keys {
			for j := range picked {
				picked[j] = rand.Int32N(rows)
			}
			keys[i].Reset(f.columns[index[0]].Result)
			keys[i].AppendRows(f.rows.Columns[index[0]], picked)
		}
		payload := f.place("payload")
		selection := source.Selection{Read: []source.Column{{Column: f.columns[payload], Index: payload}},
			Output: f.columns[payload:]}
		lookup := must(table{f.table}.OpenLookup(b.Context(),
			source.LookupRequest{Selection: selection, Index: index, Env: &expr.Env{}}))
		find := func(i int) {
			ignore := func([]int32, *vector.Batch) error { return nil }
			check(b, lookup.Find(0, []*vector.Vector{&keys[i%batches]}, len(picked), ignore))
		}
		// The first use of each block verifies it.
		for i := range batches {
			find(i)
		}
		b.Run(f.fields[index[0]].name, func(b *testing.B) {
			for i := 0; b.Loop(); i++ {
				find(i)
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(picked)), "ns/key")
		})
	}
}
