package exec

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"oagsrv/exec/work"
	"oagsrv/internal/aggregate"
	"oagsrv/internal/expr"
	"oagsrv/internal/simd"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
	"oagsrv/source"
)

const (
	// The cells fit in a core's second-level cache.
	heavyCells = 1 << 15
	// With fewer groups than minHeavyGroups, grouping them all is as quick as two passes.
	minHeavyGroups = 4 * heavyCells
	maxHeavyWanted = heavyCells / 32
	// After trialRows a worker looks whether any of its cells stand out.
	trialRows = 8 * heavyCells
	// roundingMargin covers adding in floats, and a sum of type real.
	roundingMargin = 1 + 1e-6
)

// heavyGroups is a query for the few groups, of very many, with the greatest sum or count. It is an iceberg query, as
// in Fang et al., "Computing Iceberg Queries Efficiently" (1998).
//
// One pass adds each row's weight, or 0 if that is negative, to a cell that its key hashes to. No group's total is above
// its cell's. A second pass groups only the rows of the cells above a threshold. If the last group wanted is above the
// threshold too, no group that was left out, or that a scan let through in part, can come before it. If not, or if the
// cells are too even to try, the query runs in full.
type heavyGroups struct {
	sort   *plan.Sort
	wanted int
	// input gives the keys, and then the weight unless every row weighs 1.
	input *plan.Project
	// keys are the groups' columns as the sort sees them.
	keys []*expr.Column
	// nullWeight is infinite if a group of only NULLs would sort first.
	nullWeight float64
}

// heavyGroupsOf returns nil unless the first rows of a sort are such a query.
func heavyGroupsOf(sort *plan.Sort, wanted int64) *heavyGroups {
	if wanted > maxHeavyWanted || len(sort.Keys) == 0 || !sort.Keys[0].Descending || plan.IsVolatile(sort) {
		return nil
	}
	// origins has, for each column that is sorted, the column of the node at hand that it copies.
	node, origins := sort.Input, plan.Passing(sort.Input.Columns())
	for {
		switch n := node.(type) {
		case *plan.Filter:
			node = n.Input
		case *plan.Project:
			for i, c := range origins {
				origins[i].Expr = nil
				if copied, ok := c.Expr.(*expr.Column); ok && expr.PlaceOf(n.Columns(), copied) >= 0 {
					origins[i].Expr = n.Output[expr.PlaceOf(n.Columns(), copied)].Expr
				}
			}
			node = n.Input
		case *plan.Aggregate:
			return newHeavyGroups(sort, int(wanted), n, origins)
		default:
			return nil
		}
	}
}

func newHeavyGroups(sort *plan.Sort, wanted int, node *plan.Aggregate, origins []plan.Computed) *heavyGroups {
	sortedAs := func(column *expr.Column) *expr.Column {
		at := slices.IndexFunc(origins, func(c plan.Computed) bool { return c.Expr != nil && expr.Equal(c.Expr, column) })
		if at < 0 {
			return nil
		}
		return origins[at].Column
	}
	scan, isScan := node.Input.(*plan.Scan)
	at := slices.IndexFunc(node.Calls, func(c plan.AggregateCall) bool {
		return sortedAs(c.Column) != nil && sortedAs(c.Column).ID == sort.Keys[0].Column.ID
	})
	if !isScan || !scan.Source.Traits().Counted || scan.Sampled || node.Rows < minHeavyGroups || at < 0 {
		return nil
	}
	h := &heavyGroups{sort: sort, wanted: wanted, input: &plan.Project{Input: scan}}
	for _, g := range node.Groups {
		// Cells by some of the keys bound the groups just as well.
		if _, plain := g.Expr.(*expr.Column); plain && sortedAs(g.Column) != nil {
			h.keys, h.input.Output = append(h.keys, sortedAs(g.Column)), append(h.input.Output, g)
		}
	}
	switch call := node.Calls[at]; {
	case len(h.keys) == 0:
		return nil
	case call.Function.CountsRows: // A count is at most that of all rows.
		return h
	case call.Function != aggregate.SumFunction || call.Filter != nil || !call.Column.Result.OID.IsNumber():
		return nil
	default:
		weight := &expr.Column{ID: call.Column.ID, Result: call.Args[0].Type()}
		h.input.Output = append(h.input.Output, plan.Computed{Column: weight, Expr: call.Args[0]})
	}
	if sort.Keys[0].NullsFirst {
		h.nullWeight = math.Inf(1)
	}
	return h
}

var errUnproven = errors.New("the cells do not show which groups are heaviest")

func (r *runner) openHeaviest(h *heavyGroups) *stream {
	return &stream{columns: h.sort.Columns(), produce: func(emit work.Emit) error {
		// A group that is seen in part may raise an error that the whole would not. A true one is raised again.
		if first, err := r.tryHeaviest(h); err == nil {
			return work.Split(first, inOrder(emit))
		}
		return r.run(r.openSort(h.sort, int64(h.wanted)), emit)
	}}
}

func (r *runner) tryHeaviest(h *heavyGroups) (*vector.Batch, error) {
	inner := r.child(nil)
	defer inner.close()
	cells, err := inner.weighCells(h)
	if err != nil {
		return nil, err
	}
	threshold, ok := h.threshold(cells)
	if !ok {
		return nil, errUnproven
	}
	columns := h.sort.Columns()
	first := vector.NewBatch(work.Types(columns))
	top := inner.openTop(h.sort, int64(h.wanted), h.cellsAbove(cells, threshold))
	err = inner.run(top, func(_ int, b *vector.Batch) error {
		if first.AppendRows(b, vector.AllRows(min(b.Rows, h.wanted-first.Rows))); work.ValueBytes(first) > work.BatchBytes {
			return errUnproven // Rows so wide cannot wait here.
		}
		return nil
	})
	if err != nil || first.Rows < h.wanted {
		return nil, cmp.Or(err, errUnproven)
	}
	key := h.sort.Keys[0]
	totals, last := first.Columns[expr.PlaceOf(columns, key.Column)], h.wanted-1
	if totals.IsNull(last) && !key.NullsFirst || !totals.IsNull(last) && totals.Float(last) <= threshold*roundingMargin {
		return nil, errUnproven
	}
	return first, nil
}

// weigher is one worker's cells.
type weigher struct {
	cells  [heavyCells]float64
	finder cellFinder
	rows   int
}

type cellFinder struct {
	long   []uint64
	hashes []uint32
}

// of returns numbers whose remainders by heavyCells are the cells of n rows.
func (f *cellFinder) of(keys []*vector.Vector, n int) []uint32 {
	f.hashes = vector.Resize(f.hashes, n)
	if len(keys) == 1 && keys[0].Type.OID.AlwaysInts() {
		simd.Hash(f.hashes, keys[0].Ints, 0)
		for row, null := range keys[0].Nulls {
			if null {
				f.hashes[row] = 0
			}
		}
		return f.hashes
	}
	f.long = vector.Resize(f.long, n)
	vector.Hash(f.long, keys)
	for row, hash := range f.long {
		f.hashes[row] = uint32(hash >> 32)
	}
	return f.hashes
}

func (r *runner) weighCells(h *heavyGroups) (*[heavyCells]float64, error) {
	weighers := make([]weigher, r.Workers)
	err := r.runNode(h.input, func(worker int, b *vector.Batch) error {
		w := &weighers[worker]
		w.add(h, b)
		if before := w.rows - b.Rows; before < trialRows && w.rows >= trialRows {
			if _, promising := h.threshold(&w.cells); !promising {
				return errUnproven
			}
		}
		return nil
	})
	for i := 1; i < len(weighers); i++ {
		for cell, weight := range &weighers[i].cells {
			weighers[0].cells[cell] += weight
		}
	}
	return &weighers[0].cells, err
}

func (w *weigher) add(h *heavyGroups, b *vector.Batch) {
	w.rows += b.Rows
	hashes := w.finder.of(b.Columns[:len(h.keys)], b.Rows)
	switch weights := b.Columns[len(b.Columns)-1]; {
	case len(b.Columns) == len(h.keys):
		for _, hash := range hashes {
			w.cells[hash%heavyCells]++
		}
	case weights.Form == vector.Ints && !weights.HasNulls():
		unit := 1 / float64(vector.Pow10[weights.Scale])
		for i, x := range weights.Ints[:len(hashes)] {
			w.cells[hashes[i]%heavyCells] += float64(max(x, 0)) * unit
		}
	default:
		for i, hash := range hashes {
			weight := h.nullWeight
			if !weights.IsNull(i) {
				weight = max(0, weights.Float(i))
			}
			if math.IsNaN(weight) {
				weight = math.Inf(1) // NaN sorts above every number.
			}
			w.cells[hash%heavyCells] += weight
		}
	}
}

// threshold returns a weight that few cells are above, and whether the groups wanted are likely to be.
func (h *heavyGroups) threshold(cells *[heavyCells]float64) (float64, bool) {
	const sampleStep = 61 // any step that leaves a few hundred cells
	var sample []float64
	for cell := 0; cell < heavyCells; cell += sampleStep {
		sample = append(sample, cells[cell])
	}
	slices.Sort(sample)
	// A heavy group shares its cell with about the usual weight of others.
	usual, high := sample[len(sample)/2], sample[len(sample)*9/10]
	// Cells that stand out by less than a few times that are likely to be chance.
	outstanding := slices.DeleteFunc(slices.Clone(cells[:]), func(weight float64) bool { return weight <= high+2*usual })
	if len(outstanding) < h.wanted {
		return 0, false
	}
	slices.Sort(outstanding)
	// The threshold leaves room for groups that owe much of their cell to negative weights or to others.
	threshold := max(high, (outstanding[len(outstanding)-h.wanted]-usual)/3)
	return threshold, !math.IsInf(threshold, 1)
}

func (h *heavyGroups) cellsAbove(cells *[heavyCells]float64, threshold float64) []source.KeyFilter {
	above := new([heavyCells]uint8)
	for cell, weight := range cells {
		if weight > threshold {
			above[cell] = 1
		}
	}
	return []source.KeyFilter{{Keys: h.keys, New: func() func([]*vector.Vector, int) []int32 {
		var finder cellFinder
		var rows []int32
		return func(keys []*vector.Vector, n int) []int32 {
			rows = vector.Resize(rows, n)
			kept := 0
			for row, hash := range finder.of(keys, n) {
				rows[kept] = int32(row)
				kept += int(above[hash%heavyCells])
			}
			return rows[:kept]
		}
	}}}
}
