package joins

import (
	"cmp"

	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
)

// operator says which pairs of two sides' rows are results, and what becomes of them.
type operator struct {
	shapes [2]*shape
	// tests must hold besides what the words say.
	tests []test
	picks []pick
	// deliver takes batches of the picked columns.
	deliver func(w *worker, results *vector.Batch, origin sample.Origin) error
}

// test compares a stored column of each side.
type test struct {
	columns [2]int
	// passes says whether the first may be less than, equal to, and greater than the second.
	passes [3]bool
}

var comparisons = map[string][3]bool{
	"<": {true, false, false}, "<=": {true, true, false}, "=": {false, true, false},
	">=": {false, true, true}, ">": {false, false, true},
}

// pick is a column of the results.
type pick struct {
	side, column int
	// positionsOf has the bit, as in Origin.Complete, of the input whose positions this column takes to Emit.
	positionsOf uint
}

// equiJoin returns the operator of a hash join of two inputs. Rows are stamped if stamped is set or estimates are wanted.
func (j *join) equiJoin(stamped bool) *operator {
	op := newEquiJoin([2][]vector.Type{j.inputs[0].Types, j.inputs[1].Types}, j.keyColumns(), stamped || j.spec.Estimates)
	j.connect(op)
	return op
}

func (j *join) keyColumns() (keys [2][]int) {
	for _, key := range j.inputs[1].Keys {
		keys[0], keys[1] = append(keys[0], key.Left), append(keys[1], key.Right)
	}
	return keys
}

func newEquiJoin(sources [2][]vector.Type, keys [2][]int, stamped bool) *operator {
	op := &operator{shapes: [2]*shape{newShape(sources[0], keys[0], stamped), newShape(sources[1], keys[1], stamped)}}
	if !isExact(sources[0], keys[0]) {
		for i := range keys[0] {
			op.require(keys[0][i], "=", keys[1][i])
		}
	}
	return op
}

// require adds a test of two source columns.
func (op *operator) require(left int, comparison string, right int) {
	for side, column := range [2]int{left, right} {
		op.shapes[side].required = append(op.shapes[side].required, column)
	}
	op.tests = append(op.tests, test{[2]int{op.shapes[0].carry(left), op.shapes[1].carry(right)}, comparisons[comparison]})
}

// connect makes op the one operator between two inputs and Emit.
func (j *join) connect(op *operator) {
	for side, in := range j.inputs {
		in.shape = op.shapes[side]
		for _, column := range in.Output {
			op.picks = append(op.picks, pick{side: side, column: in.shape.carry(column)})
		}
	}
	if j.spec.Estimates {
		op.picks = append(op.picks, pick{0, stampColumn, 1}, pick{1, stampColumn, 2})
	}
	op.deliver = j.deliver
}

// needed marks the stored columns of a side that results and tests use.
func (op *operator) needed(side int, origin sample.Origin) []bool {
	needed := make([]bool, len(op.shapes[side].types))
	for _, t := range op.tests {
		needed[t.columns[side]] = true
	}
	for _, p := range op.picks {
		if p.side == side && p.positionsOf&origin.Complete == 0 {
			needed[p.column] = true
		}
	}
	return needed
}

func (t test) apply(left, right *vector.Vector, passed []bool) {
	if left.Form == vector.Ints && right.Form == vector.Ints && left.Scale == right.Scale {
		for i := range passed {
			passed[i] = t.passes[1+cmp.Compare(left.Ints[i], right.Ints[i])]
		}
		return
	}
	for i := range passed {
		passed[i] = t.passes[1+vector.Compare(left, i, right, i)]
	}
}

// deliver emits results, whose last columns are each input's positions if estimates are wanted.
func (j *join) deliver(w *worker, results *vector.Batch, origin sample.Origin) error {
	j.results.Add(int64(results.Rows))
	if !j.spec.Estimates {
		return j.emit(w.id, results, origin, nil)
	}
	outputs := len(results.Columns) - len(j.inputs)
	w.positions = w.positions[:0]
	for _, v := range results.Columns[outputs:] {
		if v.Bounds.Known && v.Bounds.Min == v.Bounds.Max {
			w.positions = append(w.positions, sample.Positions{Same: int(v.Bounds.Min)})
		} else {
			w.positions = append(w.positions, sample.Positions{PerRow: v.Ints})
		}
	}
	results.Columns = results.Columns[:outputs]
	return j.emit(w.id, results, origin, w.positions)
}
