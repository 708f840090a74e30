package grouping

import (
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"oagsrv/exec/work"
	"oagsrv/internal/aggregate"
	"oagsrv/internal/expr"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
	"oagsrv/spill"
	"oagsrv/spill/memory"
)

const testWorkers = 5

// aggregateRows deals rows of a bigint key and a value to the workers, a batch at a time, and returns each key's result.
func aggregateRows(t *testing.T, call plan.AggregateCall, rows [][2]vector.Value, batchRows int, limit int64) map[vector.Value]vector.Value {
	t.Helper()
	dir, err := spill.OpenDir(t.TempDir(), 0)
	if err != nil {
		t.Fatal(err)
	}
	ctx := work.Context{Context: t.Context(), Env: new(expr.Env), Workers: testWorkers, Memory: memory.NewBudget(limit)}
	ctx.Spill = dir.NewFile(ctx.Memory)
	defer ctx.Spill.Close()
	input := []*expr.Column{{ID: 1, Result: bigint}, {ID: 2, Result: rows[0][1].Type}}
	overload, _ := call.Function.Resolve([]vector.OID{input[1].Result.OID})
	call.Args, call.Column = []expr.Expr{input[1]}, &expr.Column{ID: 3, Result: overload.Result.Type()}
	a, err := New(ctx, &plan.Aggregate{Groups: plan.Passing(input[:1]), Calls: []plan.AggregateCall{call}}, input, false)
	for i, some := range slices.Collect(slices.Chunk(rows, batchRows)) {
		batch := vector.NewBatch(work.Types(input))
		for _, row := range some {
			batch.AppendValues(row[:]...)
		}
		if err == nil {
			err = a.AddAll(i%testWorkers, batch)
		}
	}
	if err != nil {
		t.Fatal(err)
	}
	var mu sync.Mutex
	results := map[vector.Value]vector.Value{}
	if err := a.Finish(func(_ int, b *vector.Batch) error {
		mu.Lock()
		defer mu.Unlock()
		for row := range b.Rows {
			if _, twice := results[b.Columns[0].Value(row)]; twice {
				t.Errorf("the key %v comes twice", b.Columns[0].Value(row))
			}
			results[b.Columns[0].Value(row)] = b.Columns[1].Value(row)
		}
		return nil
	}); err != nil {
		t.Fatal(err)
	}
	return results
}

func integer(x int64) vector.Value { return vector.IntValue(vector.Int8, x) }

// product is a toy aggregate: all that an aggregate needs is in this type and its registration.
type product struct{ products []int64 }

func (p *product) Grow(groups int) int64 {
	for len(p.products) < groups {
		p.products = append(p.products, 1)
	}
	return int64(8 * cap(p.products))
}

func (p *product) Add(groups []int32, args []*vector.Vector, _ aggregate.Counts) error {
	for i, group := range groups {
		p.products[group] *= args[0].Ints[i]
	}
	return nil
}

func (p *product) Types() []vector.Type { return []vector.Type{bigint} }

func (p *product) Export(dst []*vector.Vector, groups []int32) error {
	for _, group := range groups {
		dst[0].AppendInt(p.products[group])
	}
	return nil
}

var productFunction = aggregate.Register(aggregate.Function{
	Name: "product", Overloads: []aggregate.Overload{{Args: []vector.OID{vector.Int8}, Result: vector.Int8}},
	Recipe: func(args []expr.Expr, _ vector.Type) (aggregate.Recipe, error) {
		create := func() aggregate.Accumulator { return new(product) }
		return aggregate.AsExported(aggregate.State{Name: "product", Args: args, New: create}), nil
	},
})

func TestANewAggregateMergesAndSpills(t *testing.T) {
	random, want := rand.New(rand.NewPCG(2, 0)), map[vector.Value]vector.Value{}
	rows := make([][2]vector.Value, 150_000)
	for i := range rows {
		key, x := integer(random.Int64N(90_000)-40_000), integer(2*random.Int64N(50)+1)
		switch random.IntN(1000) {
		case 0:
			key = vector.NullValue(bigint)
		case 1:
			key = integer(math.MinInt64)
		case 2:
			key = integer(math.MaxInt64)
		}
		if _, known := want[key]; !known {
			want[key] = vector.NullValue(bigint)
		}
		if i%5 == 0 {
			x = vector.NullValue(bigint)
		} else if want[key].Null {
			want[key] = x
		} else {
			want[key] = integer(want[key].Int * x.Int)
		}
		rows[i] = [2]vector.Value{key, x}
	}
	for _, limit := range []int64{1 << 30, 1 << 20} {
		expectResults(t, aggregateRows(t, plan.AggregateCall{Function: productFunction}, rows, vector.BatchRows, limit), want)
	}
}

func expectResults(t *testing.T, got, want map[vector.Value]vector.Value) {
	t.Helper()
	for key, x := range want {
		if got[key] != x {
			t.Fatalf("the key %v has %v, want %v", key, got[key], x)
		}
	}
	if len(got) != len(want) {
		t.Fatalf("%d groups, want %d", len(got), len(want))
	}
}

func TestDistinctCountsOfAnyRange(t *testing.T) {
	const n = 60_000
	for what, valueAt := range map[string]func(random *rand.Rand, i int64) int64{
		"narrow":              func(random *rand.Rand, _ int64) int64 { return random.Int64N(3000) - 1000 },
		"falling":             func(random *rand.Rand, i int64) int64 { return random.Int64N(500) - 3*i },
		"worth bits in total": func(random *rand.Rand, _ int64) int64 { return 100 * random.Int64N(20_000) },
		"never worth bits":    func(random *rand.Rand, _ int64) int64 { return 1000 * random.Int64N(20_000) },
		"with a late outlier": func(random *rand.Rand, i int64) int64 { return random.Int64N(3000) + i/(n-1)<<62 },
	} {
		t.Run(what, func(t *testing.T) {
			random, seen, want := rand.New(rand.NewPCG(3, 0)), map[[2]vector.Value]bool{}, map[vector.Value]vector.Value{}
			rows := make([][2]vector.Value, n)
			for i := range int64(n) {
				key := integer(random.Int64N(2 + i/10_000))
				if rows[i] = [2]vector.Value{key, integer(valueAt(random, i))}; !seen[rows[i]] {
					seen[rows[i]], want[key] = true, integer(want[key].Int+1)
				}
			}
			for _, limit := range []int64{1 << 30, 1 << 20} {
				call := plan.AggregateCall{Function: aggregate.CountFunction, Distinct: true}
				expectResults(t, aggregateRows(t, call, rows, vector.BatchRows, limit), want)
			}
		})
	}
}

func TestVarianceFarFromZeroSurvivesMerging(t *testing.T) {
	for _, batchRows := range []int{1, 2, 3, vector.BatchRows} {
		var rows [][2]vector.Value
		for i := range 4000 {
			rows = append(rows, [2]vector.Value{integer(0), vector.FloatValue(1e15 + [...]float64{1, 2, 4, 5}[i%4])})
		}
		for _, n := range []int{4, len(rows)} {
			call := plan.AggregateCall{Function: aggregate.Lookup("var_pop")}
			if got := aggregateRows(t, call, rows[:n], batchRows, 1<<30)[integer(0)].Float; math.Abs(got-2.5) > 1e-12 {
				t.Errorf("%d rows in batches of %d have the variance %v, want 2.5", n, batchRows, got)
			}
		}
	}
}

func TestSumsOfNumericsOfAnySizeAreExact(t *testing.T) {
	random, sums, scales := rand.New(rand.NewPCG(4, 0)), make([]big.Rat, 45), make([]int, 45)
	rows := make([][2]vector.Value, 20_000)
	for i := range rows {
		// Key k has numbers of up to k+1 digits, so that each width of sum is the last for some.
		key, scale := random.IntN(len(sums)), random.IntN(3)*9
		digits := []byte{"-0"[random.IntN(2)]}
		for range key + 1 {
			digits = append(digits, byte('0'+random.IntN(10)))
		}
		units, _ := new(big.Int).SetString(string(digits), 10)
		x := new(big.Rat).SetFrac(units, big.NewInt(vector.Pow10[scale]))
		sums[key].Add(&sums[key], x)
		scales[key] = max(scales[key], scale)
		rows[i] = [2]vector.Value{integer(int64(key)), vector.BytesValue(vector.Numeric, x.FloatString(scale))}
	}
	for _, widest := range []int64{18, 30, int64(len(sums))} {
		some := slices.DeleteFunc(slices.Clone(rows), func(row [2]vector.Value) bool { return row[0].Int >= widest })
		got := aggregateRows(t, plan.AggregateCall{Function: aggregate.SumFunction}, some, 100, 1<<30)
		for key := range widest {
			if text, want := value.Format(new(value.Context), got[integer(key)]), sums[key].FloatString(scales[key]); text != want {
				t.Errorf("key %d has the sum %s, want %s", key, text, want)
			}
		}
	}
}
