package joins

import (
	"slices"

	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
)

// reference names a column that flows up the pipeline: one of an input's, or else one of these.
type reference struct{ input, column int }

const (
	// positionColumn is the position of the unit that the input's row came from.
	positionColumn = -1
	// lineageColumn is the partition group in which the operator of that number made the row.
	lineageColumn = -2
)

// planOperators decides what each operator stores and passes up.
func (a *adaptive) planOperators() []*operator {
	var (
		operators []*operator
		// below are the columns of the operator's left side, which have the types in left.
		below []reference
		left  = a.inputs[0].Types
	)
	for column := range left {
		below = append(below, reference{0, column})
	}
	for k, in := range a.inputs[1:] {
		var keys [2][]int
		for _, key := range in.Keys {
			keys[0], keys[1] = append(keys[0], slices.Index(below, reference{key.LeftSide, key.Left})),
				append(keys[1], key.Right)
		}
		op := newEquiJoin([2][]vector.Type{left, in.Types}, keys, true)
		if in.shape = op.shapes[1]; k == 0 {
			a.inputs[0].shape = op.shapes[0]
		}
		above := a.passedUp(k)
		left = nil
		for _, ref := range above {
			p := a.pick(op, k, below, ref)
			op.picks, left = append(op.picks, p), append(left, op.shapes[p.side].types[p.column])
		}
		below, left = append(above, reference{k, lineageColumn}), append(left, bigint)
		op.deliver = a.deliverAbove(k)
		operators = append(operators, op)
	}
	operators[len(operators)-1].deliver = a.deliverResults
	return operators
}

// passedUp lists the columns of operator k's results: outputs, positions, the keys of later operators, and lineage.
func (a *adaptive) passedUp(k int) (refs []reference) {
	for i, in := range a.inputs[:k+2] {
		for _, column := range in.Output {
			refs = append(refs, reference{i, column})
		}
	}
	for i := 0; a.spec.Estimates && i < k+2; i++ {
		refs = append(refs, reference{i, positionColumn})
	}
	for _, in := range a.inputs[k+2:] {
		for _, key := range in.Keys {
			if ref := (reference{key.LeftSide, key.Left}); key.LeftSide < k+2 && !slices.Contains(refs, ref) {
				refs = append(refs, ref)
			}
		}
	}
	for lower := range k {
		refs = append(refs, reference{lower, lineageColumn})
	}
	return refs
}

func (a *adaptive) pick(op *operator, k int, below []reference, ref reference) (p pick) {
	source := slices.Index(below, ref)
	if ref.input == k+1 {
		p.side, source = 1, ref.column
	}
	if ref.column == positionColumn && k == len(a.inputs)-2 {
		p.positionsOf = 1 << ref.input
	}
	if source < 0 {
		p.column = op.shapes[p.side].compute(stampPosition)
	} else {
		p.column = op.shapes[p.side].carry(source)
	}
	return p
}

// deliverAbove passes operator k's results to the next. Within the pipeline, an origin's piece is a partition group.
func (a *adaptive) deliverAbove(k int) func(*worker, *vector.Batch, sample.Origin) error {
	return func(w *worker, results *vector.Batch, origin sample.Origin) error {
		lineage := &w.compared[0]
		lineage.Fill(vector.IntValue(vector.Int8, int64(origin.Piece)), results.Rows)
		results.Columns = append(results.Columns, lineage)
		above := a.operators[k+1]
		if shaped := above.op.shapes[0].apply(w, results, 0); shaped.Rows > 0 {
			return above.dealer.add(w, 0, shaped)
		}
		return nil
	}
}

// deliverResults credits each result to the groups that it came through, and emits it.
func (a *adaptive) deliverResults(w *worker, results *vector.Batch, origin sample.Origin) error {
	root := len(a.operators) - 1
	a.operators[root].groups[origin.Piece].stats.global.add(int64(results.Rows))
	lineage := results.Columns[len(results.Columns)-root:]
	for k, v := range lineage {
		groups := a.operators[k].groups
		counts := w.hashes[:len(groups)]
		clear(counts)
		for _, group := range v.Ints {
			counts[group]++
		}
		for group, count := range counts {
			groups[group].stats.global.add(int64(count))
		}
	}
	results.Columns = results.Columns[:len(results.Columns)-root]
	return a.deliver(w, results, sample.Origin{Complete: origin.Complete})
}
