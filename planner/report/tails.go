package report

import (
	"slices"

	"oagsrv/estimator"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
	"oagsrv/source"
)

// CarryTails brings the heavy-tailed stored columns behind an estimate's arguments up to its input, even if a view has
// turned them into something else. Its intervals depend on how much of their stored variance the sample has seen.
func CarryTails(estimate *plan.Estimate, newColumn NewColumn) {
	c := carrier{new(plan.ColumnSet), newColumn}
	for _, call := range estimate.Calls {
		if !call.Distinct && (call.Name == "sum" || estimator.Statistics[call.Name] != nil) {
			c.want(call.Args...)
		}
	}
	c.carry(estimate.Input)
}

type carrier struct {
	// wanted has the columns that the arguments are made from, as far down as the plan has been followed.
	wanted    *plan.ColumnSet
	newColumn NewColumn
}

func (c carrier) want(exprs ...expr.Expr) {
	for _, e := range exprs {
		plan.EachColumn(e, c.wanted.Add)
	}
}

// carry returns the columns in which n now has the heavy-tailed values.
func (c carrier) carry(n plan.Node) (tails []*expr.Column) {
	switch n := n.(type) {
	case *plan.Scan:
		for _, read := range n.Read {
			if c.wanted.Has(read.Column) && read.Index != source.RowID && isNumber(read.Column.Result.OID) &&
				(estimator.Column{Kurtosis: n.Source.Stats(read.Index).Moments.Kurtosis()}).HeavyTailed() {
				tails = append(tails, read.Column)
			}
		}
	case *plan.Filter, *plan.Generate:
		tails = c.carry(*n.Inputs()[0])
	case *plan.Project:
		for _, o := range n.Output {
			if c.wanted.Has(o.Column) {
				c.want(o.Expr)
			}
		}
		tails = c.carry(n.Input)
		n.Output = append(slices.Clip(n.Output), plan.Passing(lacking(n, tails))...)
	case *plan.Expand:
		tails = c.carryExpand(n)
	case *plan.Join:
		if tails = c.carry(n.Left); n.Kind == plan.Inner || n.Kind == plan.Left {
			tails = append(tails, c.carry(n.Right)...)
		}
		if n.Output != nil {
			n.Output = slices.Concat(n.Output, lacking(n, tails))
		}
	case *plan.StreamJoin:
		for _, side := range n.Sides {
			tails = append(tails, c.carry(side.Input)...)
		}
		n.Output = slices.Concat(n.Output, lacking(n, tails))
	case *plan.UnionAll:
		tails = c.carryUnion(n)
	}
	return tails
}

func lacking(n plan.Node, columns []*expr.Column) []*expr.Column {
	return slices.DeleteFunc(slices.Clone(columns), plan.SetOf(n.Columns()).Has)
}

func (c carrier) carryExpand(n *plan.Expand) []*expr.Column {
	tails := c.carry(n.Input)
	for _, tail := range lacking(n, tails) {
		n.Output = append(slices.Clip(n.Output), tail)
		for i := range n.Projections {
			n.Projections[i] = append(slices.Clip(n.Projections[i]), tail)
		}
	}
	return tails
}

// carryUnion gives each branch's tails columns of their own, which are NULL in the other branches.
func (c carrier) carryUnion(n *plan.UnionAll) (tails []*expr.Column) {
	outputs, carried := make([][]plan.Computed, len(n.Branches)), make([][]*expr.Column, len(n.Branches))
	for i, branch := range n.Branches {
		for j, column := range branch.Columns() {
			if c.wanted.Has(n.Output[j]) {
				c.wanted.Add(column)
			}
		}
		outputs[i] = plan.Passing(branch.Columns())
		carried[i] = c.carry(branch)
	}
	for owner, columns := range carried {
		for _, tail := range columns {
			tails = append(tails, c.newColumn(tail.Name, tail.Result))
			for i := range outputs {
				var value expr.Expr = &expr.Const{Value: vector.NullValue(tail.Result)}
				if i == owner {
					value = tail
				}
				outputs[i] = append(outputs[i], plan.Computed{Column: c.newColumn(tail.Name, tail.Result), Expr: value})
			}
		}
	}
	if n.Output = slices.Concat(n.Output, tails); tails != nil {
		for i, branch := range n.Branches {
			n.Branches[i] = &plan.Project{Input: branch, Output: outputs[i]}
		}
	}
	return tails
}
