package exec

import (
	"sync"
	"sync/atomic"

	"oagsrv/exec/grouping"
	"oagsrv/exec/work"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

func (r *runner) openWorkingTable(node *plan.Virtual) *stream {
	return &stream{columns: node.Output, produce: func(emit work.Emit) error {
		rows, err := node.Source.Rows(r)
		if err != nil {
			return err
		}
		return rows.Split(inOrder(emit))
	}}
}

// recursion is the state of a recursive CTE. A round's rows, and for UNION all distinct ones, must fit in memory.
type recursion struct {
	ctx work.Context
	mu  sync.Mutex
	// last has the rows of the round before, and next those of this one so far.
	last, next *vector.Batch
	seen       *grouping.Groups
	reserved   int64
}

func (r *runner) openRecursive(node *plan.Recursive) *stream {
	return &stream{columns: node.Output, produce: func(emit work.Emit) error {
		ctx, done := r.operator(node, 0.5)
		defer done()
		types := work.Types(node.Output)
		rec := &recursion{ctx: ctx, last: vector.NewBatch(types), next: vector.NewBatch(types)}
		if node.Distinct {
			rec.seen = grouping.NewGroups(types)
		}
		for input, columns := node.Seed, node.SeedColumns; ; input, columns = node.Step, node.StepColumns {
			if err := r.runRound(node, rec, input, columns); err != nil || rec.next.Rows == 0 {
				return err
			}
			if err := rec.next.Split(inOrder(emit)); err != nil {
				return err
			}
			rec.last, rec.next = rec.next, rec.last
			rec.next.Reset()
		}
	}}
}

// rounds numbers the rounds of all recursive queries.
var rounds atomic.Int64

func (r *runner) runRound(node *plan.Recursive, rec *recursion, input plan.Node, columns []*expr.Column) error {
	if err := r.Stopped(); err != nil {
		return err
	}
	round := r.child(map[expr.ColumnID]vector.Value{node.Round.ID: vector.IntValue(vector.Int8, rounds.Add(1))})
	defer round.close()
	round.Context.Context = node.Working.Holding(r.Context.Context, rec.last)
	return round.runNode(&plan.Project{Input: input, Output: plan.Passing(columns)}, rec.add)
}

func (rec *recursion) add(_ int, batch *vector.Batch) error {
	rec.mu.Lock()
	defer rec.mu.Unlock()
	var held int64
	if rec.seen == nil {
		rec.next.Append(batch)
	} else {
		// Groups are numbered as they arrive, so a row is new when it gets the next number.
		var fresh []int32
		known := rec.seen.Len()
		for row, group := range rec.seen.Assign(batch.Columns, batch.Rows) {
			if int(group) == known+len(fresh) {
				fresh = append(fresh, int32(row))
			}
		}
		rec.next.AppendRows(batch, fresh)
		held = rec.seen.MemoryBytes()
	}
	held += rec.last.MemoryBytes() + rec.next.MemoryBytes()
	growth := max(0, held-rec.reserved)
	rec.reserved += growth
	return rec.ctx.Memory.Require(growth, "the rows of a recursive query")
}
