package hashjoin

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"testing"

	"oagsrv/exec/work"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
	"oagsrv/spill"
	"oagsrv/spill/memory"
)

// The columns of both sides: a key, and the number of the row.
var (
	probeColumns = []*expr.Column{{ID: 1, Result: vector.Int8.Type()}, {ID: 2, Result: vector.Int8.Type()}}
	buildColumns = []*expr.Column{{ID: 3, Result: vector.Int8.Type()}, {ID: 4, Result: vector.Int8.Type()}}
)

func batchesOf(keys []int64) (batches []*vector.Batch) {
	for row, key := range keys {
		if row%vector.BatchRows == 0 {
			batches = append(batches, vector.NewBatch(work.Types(probeColumns)))
		}
		batches[len(batches)-1].AppendValues(vector.IntValue(vector.Int8, key), vector.IntValue(vector.Int8, int64(row)))
	}
	return batches
}

func keysOf(n int, key func(i int) int) []int64 {
	keys := make([]int64, n)
	for i := range keys {
		keys[i] = int64(key(i))
	}
	return keys
}

// newInnerJoin returns a join that emits the numbers of the rows that match.
func newInnerJoin(t testing.TB, limit int64, small bool) (*Join, work.Context) {
	dir, err := spill.OpenDir(t.TempDir(), 0)
	check(t, err)
	ctx := work.Context{Context: t.Context(), Env: &expr.Env{}, Workers: 1, Memory: memory.NewBudget(limit)}
	ctx.Spill = dir.NewFile(ctx.Memory)
	t.Cleanup(ctx.Spill.Close)
	node := &plan.Join{Keys: []plan.JoinKey{{Left: probeColumns[0], Right: buildColumns[0]}}}
	create := New
	if small {
		create = NewSmall
	}
	return create(ctx, node, probeColumns, buildColumns, []*expr.Column{probeColumns[1], buildColumns[1]}), ctx
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func build(t testing.TB, j *Join, batches []*vector.Batch) {
	for _, b := range batches {
		check(t, j.Build(0, b))
	}
	check(t, j.Seal())
}

func probe(t testing.TB, j *Join, batches []*vector.Batch, emit work.Emit) {
	for _, b := range batches {
		check(t, j.Probe(0, b, emit))
	}
	check(t, j.Finish(emit))
}

func (j *Join) describe() string {
	switch t := j.table; {
	case t == nil:
		return "partitioned"
	case t.small != nil:
		return "small"
	default:
		return fmt.Sprintf("dense %t, repeats %t", t.dense, t.Repeats())
	}
}

func TestEachIndexFindsEveryPair(t *testing.T) {
	const ample, sparse = 1 << 30, 1_000_003
	for _, c := range []struct {
		want   string
		rows   int
		key    func(i int) int
		memory int64
		small  bool
	}{
		{"dense true, repeats false", 9000, func(i int) int { return 3*i - 500 }, ample, false},
		{"dense true, repeats true", 9000, func(i int) int { return i % 700 }, ample, false},
		{"dense false, repeats true", 9000, func(i int) int { return i % 4000 * sparse }, ample, false},
		{"small", 9000, func(i int) int { return i * sparse }, ample, true},
		{"partitioned", 200_000, func(i int) int { return i * sparse }, 1 << 20, false},
	} {
		t.Run(c.want, func(t *testing.T) {
			random, built := rand.New(rand.NewPCG(1, 2)), keysOf(c.rows, c.key)
			probed := keysOf(5000, func(int) int { return c.key(random.IntN(c.rows)) + random.IntN(2) })
			rowsOf, want, got := map[int64][]int64{}, map[[2]int64]int{}, map[[2]int64]int{}
			for row, key := range built {
				rowsOf[key] = append(rowsOf[key], int64(row))
			}
			for row, key := range probed {
				for _, match := range rowsOf[key] {
					want[[2]int64{int64(row), match}]++
				}
			}
			j, ctx := newInnerJoin(t, c.memory, c.small)
			if build(t, j, batchesOf(built)); j.describe() != c.want {
				t.Errorf("the build side is %s", j.describe())
			}
			probe(t, j, batchesOf(probed), func(_ int, b *vector.Batch) error {
				for i := range b.Rows {
					got[[2]int64{b.Columns[0].Ints[i], b.Columns[1].Ints[i]}]++
				}
				return nil
			})
			if !maps.Equal(got, want) {
				t.Errorf("got %d pairs, which are not the %d wanted", len(got), len(want))
			}
			if ctx.Spill.Close(); ctx.Memory.Used() != 0 {
				t.Errorf("%d bytes are still reserved", ctx.Memory.Used())
			}
		})
	}
}

func TestAFilterKeepsEveryMatchAndFewOthers(t *testing.T) {
	const step, probes = 1_000_003, 2000
	j, _ := newInnerJoin(t, 1<<30, false)
	build(t, j, batchesOf(keysOf(probes/10, func(i int) int { return 10 * i * step })))
	keys := batchesOf(keysOf(probes, func(i int) int { return i * step }))[0]
	matches, kept := 0, j.Filters()[0].NewSelector()(keys.Columns[:1], probes)
	for _, row := range kept {
		if row%10 == 0 {
			matches++
		}
	}
	if matches != probes/10 || len(kept) > matches+probes/50 {
		t.Errorf("it kept %d rows, with %d of the %d matches", len(kept), matches, probes/10)
	}
}

// BenchmarkSlice joins one slice of a table with 15 million sparse keys to the four rows that each has in another.
func BenchmarkSlice(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 2))
	keys := keysOf(3600, func(int) int { return random.IntN(1 << 40) })
	built, probed := batchesOf(keys), batchesOf(keysOf(4*len(keys), func(i int) int { return int(keys[i/4]) }))
	for name, freeSlots := range map[string]uint64{"small": 0, "ranks": 1} {
		b.Run(name, func(b *testing.B) {
			j, _ := newInnerJoin(b, 1<<30, true)
			for j.freeSlots = freeSlots; b.Loop(); {
				build(b, j, built)
				probe(b, j, probed, func(int, *vector.Batch) error { return nil })
			}
		})
	}
}
