package online

import (
	"slices"

	"oagsrv/estimator"
	"oagsrv/exec/grouping"
	"oagsrv/exec/online/sampler"
	"oagsrv/exec/online/tally"
	"oagsrv/exec/online/uncertain"
	"oagsrv/internal/expr"
	"oagsrv/internal/option"
	"oagsrv/internal/vector"
	"oagsrv/planner/joinplan"
	"oagsrv/planner/plan"
)

// Once most rows belong to groups that are precise enough, or surely out of the report, an estimation is narrowed: those
// groups keep the estimates that they have, and the input is opened again with a filter for the others. It reads the
// same units in the same order, so each group is a simple sample with a share of its own.

// settled is the groups that are no longer read.
type settled struct {
	// rows has the keys, calls and _samples of those that reports still need, and errors has each row's.
	rows   *vector.Batch
	errors []uncertain.Error
	// conditions pick the other groups' rows. The sample is new once it has passed share.
	conditions []expr.Expr
	share      float64
	// design, if set, is that of the last sample in which a group that had not been seen could have shown up.
	design *estimator.Design
	// lean says that some of them have only tail bounds.
	lean bool
}

func (e *estimation) narrowed() bool { return e.settled.conditions != nil }

// mostOpenRows is the share of the rows that may be left for a filter to cost less than it saves.
const mostOpenRows = 0.3

func (e *estimation) mayNarrow() bool {
	_, bySlices := e.feed.(*sampler.Slices)
	return bySlices && e.node.Alone && e.node.Weight == nil && !e.node.WholeGroups && len(e.node.Groups) > 0
}

// narrowsBy reports whether most rows are likely to be of settled groups once a share has been read, and whether a scan
// could then drop them.
func (e *estimation) narrowsBy(share float64) bool {
	if !e.mayNarrow() || e.groups() > tally.FewGroups {
		return false
	}
	var openRows, allRows int64
	for row, n := range e.snapshot.Rows.Columns[len(e.snapshot.Rows.Columns)-1].Ints {
		if allRows += n; estimator.ShareNeeded(e.marks[row].Excess, e.odds()) > share {
			openRows += n
		}
	}
	var tests []expr.Expr
	for _, g := range e.node.Groups {
		tests = append(tests, expr.NewIsNull(g.Expr))
	}
	_, scanned := plan.Restrict(e.node.Input, tests)
	return scanned && float64(openRows) <= mostOpenRows*float64(allRows)
}

// narrow drops the settled groups from the input, if the others need a share that makes it pay.
func (e *estimation) narrow(executor Executor, options option.Online, needed float64) error {
	// The rows so far are read again through the filter.
	const leastGain, leastDensity = 2, 0.05
	snapshot := e.snapshot
	if !e.mayNarrow() || e.awaitsExtremes() || needed < leastGain*e.progress && !snapshot.Lean {
		return nil
	}
	conditions, closed := e.openGroups()
	if conditions == nil {
		return nil
	}
	rows, exact := e.extremes.overlay(e.node, snapshot.Rows)
	open, err := passing(conditions, e.node.Aggregate.Columns(), rows, e.input.Context.Env)
	if err != nil {
		return err
	}
	var kept []int32
	var openRows, allRows int64
	for row, n := range rows.Columns[len(rows.Columns)-1].Ints {
		if allRows += n; open[row] {
			openRows += n
		} else if !e.marks[row].Unused {
			kept = append(kept, int32(row))
		}
	}
	for i, condition := range conditions {
		conditions[i] = plan.Substitute(condition, e.node.Groups)
	}
	input, scanned := plan.Restrict(e.node.Input, slices.Concat(e.settled.conditions, conditions))
	// Where the scan drops most rows already, the filters are the cost, and one more saves nothing.
	sparse := float64(allRows) < leastDensity*e.progress*joinplan.StoredRows(e.node.Input)
	if len(kept) > tally.FewGroups || !snapshot.Lean &&
		(!scanned || sparse || float64(openRows) > mostOpenRows*float64(allRows)) {
		return nil
	}

	s := &e.settled
	if s.rows == nil {
		s.rows = vector.NewBatch(rows.Types())
	}
	s.rows.AppendRows(rows, kept)
	s.lean = s.lean || snapshot.Lean
	for _, row := range kept {
		for call := range e.node.Calls {
			if s.errors = append(s.errors, snapshot.Error(int(row), call)); exact(int(row), call) {
				s.errors[len(s.errors)-1] = uncertain.Error{}
			}
		}
	}
	if s.conditions, s.share = append(s.conditions, conditions...), e.progress; closed && s.design == nil {
		s.design = snapshot.Design
	}
	e.close()
	if err := e.open(executor, input, options); err != nil {
		return err
	}
	if feed, ok := e.feed.(*sampler.Slices); ok {
		feed.Aim(max(s.share, min(needed/leastGain, leastGain*s.share)))
	}
	return nil
}

// openGroups returns conditions on the group keys that every needed group passes, or nil. closed says that they name
// those groups. While a thin one is needed, groups that have not been seen may be too, so they name the settled ones.
func (e *estimation) openGroups() (conditions []expr.Expr, closed bool) {
	var needed, others []int32
	closed = true
	for row, g := range e.marks {
		if g.Needed() {
			needed, closed = append(needed, int32(row)), closed && !g.Thin
		} else {
			others = append(others, int32(row))
		}
	}
	named := needed
	if !closed {
		named = others
	}
	if len(needed) == 0 || len(named) == 0 || len(named) > tally.FewGroups/2 ||
		!closed && (len(e.node.Groups) > 1 || e.snapshot.Lean) {
		return nil, false
	}
	for i, g := range e.node.Groups {
		condition := oneOf(g.Column, e.snapshot.Rows.Columns[i], named)
		if condition == nil || expr.IsVolatile(g.Expr) {
			continue
		}
		if !closed {
			condition = expr.NewNot(&expr.Call{Name: expr.Coalesce, Result: condition.Type(), Args: []expr.Expr{
				condition, &expr.Const{Value: vector.BoolValue(false)},
			}})
		}
		conditions = append(conditions, condition)
	}
	return conditions, closed
}

// oneOf returns the condition that a column has its value in one of some rows, or nil if its type has no such test.
func oneOf(column *expr.Column, keys *vector.Vector, rows []int32) expr.Expr {
	named, distinct := vector.New(keys.Type), grouping.NewGroups([]vector.Type{keys.Type})
	named.AppendRows(keys, rows)
	distinct.Assign([]*vector.Vector{named}, len(rows))
	var values []vector.Value
	var alternatives []expr.Expr
	for row := range distinct.Len() {
		if x := distinct.Keys().Columns[0].Value(row); x.Null {
			alternatives = append(alternatives, expr.NewIsNull(column))
		} else {
			values = append(values, x)
		}
	}
	array, err := expr.ArrayOf(keys.Type.OID)
	if err != nil || keys.Type.OID.Element() != 0 || keys.Type.OID == vector.Record {
		return nil
	}
	test, err := expr.Quantified("=", false, column, &expr.Const{Value: vector.ListValue(array, values...)})
	if len(values) == 1 {
		// A scan tests an equality on the packed bytes.
		test, err = expr.Operator("=", column, &expr.Const{Value: values[0]})
	}
	if err != nil {
		return nil
	}
	return expr.NewOr(append(alternatives, test)...)
}

// passing says of each row whether the conditions hold.
func passing(conditions []expr.Expr, columns []*expr.Column, rows *vector.Batch, env *expr.Env) ([]bool, error) {
	filter, err := expr.CompileFilter(conditions, columns, env)
	if err != nil {
		return nil, err
	}
	passes, first := make([]bool, rows.Rows), 0
	return passes, rows.Split(func(b *vector.Batch) error {
		selected, err := filter.Select(b)
		for _, row := range selected {
			passes[first+int(row)] = true
		}
		first += b.Rows
		return err
	})
}
