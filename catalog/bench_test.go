package catalog

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"oagsrv/internal/vector"
)

// salesBatch has the mix of a typical fact table: keys, prices, dates, a few kinds of label and a comment.
func salesBatch(rows int) (Table, *vector.Batch) {
	r := rand.New(rand.NewPCG(1, 1))
	definition, batch := Table{Name: "t"}, &vector.Batch{Rows: rows}
	add := func(t vector.Type, value func() vector.Value) {
		definition.Columns = append(definition.Columns, Column{Name: fmt.Sprint("c", len(batch.Columns)), Type: t})
		v := vector.New(t)
		for range rows {
			x := value()
			x.Type = t
			v.AppendValue(x)
		}
		batch.Columns = append(batch.Columns, v)
	}
	for _, span := range []int64{6e7, 2e6, 1e5, 7, 2500, 2500, 2500} {
		add(vector.Int8.Type(), func() vector.Value { return vector.Value{Int: r.Int64N(span)} })
	}
	for _, span := range []int64{5000, 1e7, 11, 9} {
		add(vector.NumericType(15, 2), func() vector.Value { return vector.Value{Int: r.Int64N(span), Scale: 2} })
	}
	for _, format := range []string{"%d", "%d", "mode %d", "instruction %d"} {
		add(vector.Text.Type(), func() vector.Value { return vector.Value{Bytes: fmt.Sprintf(format, r.IntN(5))} })
	}
	add(vector.Text.Type(), func() vector.Value {
		return vector.Value{Bytes: fmt.Sprintf("%0*d", 10+r.IntN(33), r.Uint32())}
	})
	return definition, batch
}

func BenchmarkLoad(b *testing.B) {
	for _, rows := range []int{1, 3 << 20} {
		b.Run(fmt.Sprint(rows, " rows"), func(b *testing.B) {
			definition, batch := salesBatch(min(rows, 1<<13))
			batches := make([]*vector.Batch, rows/batch.Rows)
			for i := range batches {
				batches[i] = batch
			}
			s := must(Open(b.TempDir(), Options{}))
			defer s.Close()
			createTable(b, s, definition)
			for b.Loop() {
				insert(b, s, "t", batches...)
			}
			table := latest(b, s, "t")
			b.ReportMetric(float64(table.Bytes())/float64(table.Rows()), "bytes/row")
		})
	}
}
