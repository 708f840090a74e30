package live

import (
	"testing"

	"oagsrv/internal/vector"
)

func TestTable(t *testing.T) {
	names := []string{"city", "revenue", "revenue_ci", "_report", "_samples", "_progress", "_elapsed_ms", "_status"}
	var report *vector.Batch
	for _, row := range [][]vector.Value{
		{vector.BytesValue(vector.Text, "東京"), vector.FloatValue(1204337.25), vector.FloatValue(5210.4)},
		{vector.BytesValue(vector.Text, "a\x1b[2J\n"), vector.FloatValue(6.66791), vector.FloatValue(0.0412)},
		{vector.NullValue(vector.Text.Type()), vector.FloatValue(12.345678), vector.NullValue(vector.Float8.Type())},
		{vector.BytesValue(vector.Text, "exact"), vector.FloatValue(0.125), vector.FloatValue(0)},
	} {
		row = append(row, vector.IntValue(vector.Int8, 3), vector.IntValue(vector.Int8, 99),
			vector.FloatValue(0.99999), vector.FloatValue(1500), vector.BytesValue(vector.Text, "running"))
		if report == nil {
			var types []vector.Type
			for _, x := range row {
				types = append(types, x.Type)
			}
			report = vector.NewBatch(types)
		}
		report.AppendValues(row...)
	}
	const want = `report 3, 99.9% done, 1.5s, running
 city       |         revenue
------------+-----------------
 東京       | 1204337 ± 5210
 a\x1b[2J\n |   6.668 ± 0.041
            |   12.35 ± ?
 exact      |   0.125
(4 of 30 groups)`
	if got := Table(nil, names, report, 30); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}
