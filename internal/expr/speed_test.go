package expr

import (
	"math/rand/v2"
	"testing"

	"oagsrv/internal/vector"
)

func BenchmarkEval(b *testing.B) {
	money := vector.NumericType(15, 2)
	price, discount, tax := &Column{1, money, "price"}, &Column{2, money, "discount"}, &Column{3, money, "tax"}
	kind := &Column{4, vector.Text.Type(), "kind"}
	batch := vector.NewBatch([]vector.Type{money, money, money, kind.Result})
	r := rand.New(rand.NewPCG(1, 1))
	for ; batch.Rows < vector.BatchRows; batch.Rows++ {
		for i, limit := range []int64{1e7, 11, 9} {
			batch.Columns[i].AppendDecimal(vector.Decimal{Units: r.Int64N(limit), Scale: 2})
			batch.Columns[i].Bounds = vector.Bounds{Max: limit, Known: true}
		}
		batch.Columns[3].AppendBytes([]byte([]string{"PROMO TIN", "SMALL TIN", "LARGE TIN", "MEDIUM TIN",
			"ECONOMY TIN"}[r.IntN(5)]))
	}
	batch.Columns[3] = encode(batch.Columns[3])
	one := literal(vector.Int4, "1")
	net := op("*", price, op("-", one, discount))
	for name, exprs := range map[string][]Expr{
		"products": {net, op("*", net, op("+", one, tax))},
		"case":     {must(NewCase(op("~~", kind, literal(vector.Text, "PROMO%")), net, literal(vector.Int4, "0"))), net},
		"or":       {NewOr(op("<", discount, literal(vector.Numeric, "0.05")), op("=", tax, discount))},
		"constant": {op("/", price, literal(vector.Numeric, "100.0"))},
		"bucket":   {must(Function("floor", op("/", price, literal(vector.Numeric, "100.0"))))},
		"divide":   {op("/", price, op("+", one, tax))},
	} {
		b.Run(name, func(b *testing.B) {
			program := must(Compile(exprs, []*Column{price, discount, tax, kind}, nil))
			program.AllowWide(0)
			for b.Loop() {
				must(program.Eval(batch))
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*batch.Rows), "ns/row")
		})
	}
}
