package copyio

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"testing"

	"oagsrv/internal/vector"
)

// BenchmarkLineitem parses rows shaped like TPC-H's lineitem on one worker.
func BenchmarkLineitem(b *testing.B) {
	var columns []Column
	money, date, char := vector.NumericType(15, 2), vector.Date.Type(), func(n int) vector.Type { return vector.TextType(vector.Bpchar, n) }
	for _, t := range []vector.Type{vector.Int8.Type(), vector.Int4.Type(), vector.Int4.Type(), vector.Int4.Type(), money, money, money, money,
		char(1), char(1), date, date, date, char(25), char(10), vector.TextType(vector.Varchar, 44)} {
		columns = append(columns, Column{Type: t})
	}
	var input []byte
	r := rand.New(rand.NewPCG(1, 1))
	for row := range 200_000 {
		day := func() string { return fmt.Sprintf("%d-%02d-%02d", 1992+r.IntN(7), 1+r.IntN(12), 1+r.IntN(28)) }
		comment := "carefully final deposits detect slyly, against"[r.IntN(10):][:10+r.IntN(26)]
		if bytes.ContainsRune([]byte(comment), ',') {
			comment = `"` + comment + `"`
		}
		input = fmt.Appendf(input, "%d,%d,%d,%d,%d.00,%.2f,0.0%d,0.0%d,N,O,%s,%s,%s,%s,%s,%s\n", row*7, r.IntN(200000), r.IntN(10000), row%7, 1+r.IntN(50), r.Float64()*1e5,
			r.IntN(10), r.IntN(9), day(), day(), day(), []string{"NONE", "DELIVER IN PERSON", "COLLECT COD"}[r.IntN(3)], []string{"AIR", "TRUCK", "REG AIR"}[r.IntN(3)], comment)
	}
	options, _ := ParseOptions([]Option{{"format", []string{"csv"}}}, From, columns)
	b.SetBytes(int64(len(input)))
	for b.Loop() {
		if _, err := Read(b.Context(), bytes.NewReader(input), Load{Columns: columns, Options: options}, func(int, *vector.Batch) error { return nil }); err != nil {
			b.Fatal(err)
		}
	}
}
