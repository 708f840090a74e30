package online

import (
	"math"

	"oagsrv/catalog"
	"oagsrv/estimator"
	"oagsrv/exec/aggregate"
	"oagsrv/exec/work"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
	"oagsrv/source"
)

// fanout is a sampled input whose rows have very uneven numbers of matches, as customers have of orders.
type fanout struct {
	estimator.Fanout
	input int
	// mostMatches bounds the results that are matches, where a left join has others too.
	mostMatches float64
}

// joinColumn is a stored column that may be a join's key, and the sampled input that it is read with.
type joinColumn struct {
	scan   *plan.Scan
	column source.Column
	input  int
}

func (c joinColumn) stats() catalog.Stats { return c.scan.Source.Stats(c.column.Index) }

// joinSurvey finds the joins on one key whose results are rows of the Estimate's input.
type joinSurvey struct {
	columns map[expr.ColumnID]joinColumn
	joins   []surveyedJoin
}

type surveyedJoin struct {
	plan.JoinKey
	left bool
}

func (s *joinSurvey) visit(n plan.Node, input int) {
	switch n := n.(type) {
	case *plan.Scan:
		for _, read := range n.Read {
			if read.Index != source.RowID && n.Source.Traits().Counted {
				s.columns[read.Column.ID] = joinColumn{n, read, input}
			}
		}
	case *plan.Filter, *plan.Expand, *plan.Generate, *plan.UnionAll:
		for _, below := range n.Inputs() {
			s.visit(*below, input)
		}
	case *plan.Project:
		s.visit(n.Input, input)
		for _, c := range n.Output {
			if passed, ok := uncast(c.Expr).(*expr.Column); ok {
				s.columns[c.Column.ID] = s.columns[passed.ID]
			}
		}
	case *plan.Join:
		s.visit(n.Left, input)
		if n.Kind == plan.Inner || n.Kind == plan.Left {
			s.visit(n.Right, input)
			// In a join by slices, the sizes of the units tell the same.
			if len(n.Keys) == 1 && !n.BySlice {
				s.joins = append(s.joins, surveyedJoin{n.Keys[0], n.Kind == plan.Left})
			}
		}
	case *plan.StreamJoin:
		for i, side := range n.Sides {
			if s.visit(side.Input, i); len(side.Keys) == 1 {
				s.joins = append(s.joins, surveyedJoin{side.Keys[0], false})
			}
		}
	}
}

// findFanouts looks at each one-to-many join that samples its "one" side.
func findFanouts(ctx work.Context, root plan.Node) (fanouts []fanout, err error) {
	s := joinSurvey{columns: map[expr.ColumnID]joinColumn{}}
	s.visit(root, 0)
	for _, key := range s.joins {
		for _, pair := range [][2]*expr.Column{{key.Left, key.Right}, {key.Right, key.Left}} {
			one, many := s.columns[pair[0].ID], s.columns[pair[1].ID]
			if one.scan == nil || many.scan == nil || !one.scan.Sampled || 2*one.stats().Distinct < float64(one.stats().Rows) || many.stats().Unique {
				continue
			}
			f, uneven, err := many.fanout(ctx)
			if err != nil {
				return nil, err
			}
			mostMatches := math.Inf(1)
			if key.left {
				mostMatches = float64(many.scan.Source.Traits().Rows)
			}
			if uneven {
				fanouts = append(fanouts, fanout{f, one.input, mostMatches})
			}
		}
	}
	return fanouts, nil
}

// pilotRows is the least size of each of the two samples that measure how uneven a key is.
const pilotRows = 4096

// fanout counts the keys in the table's first slices, which are the same whatever the seed.
func (c joinColumn) fanout(ctx work.Context) (f estimator.Fanout, uneven bool, err error) {
	table := c.scan.Table
	if c.column.Index == table.SliceColumn() {
		f, uneven = estimator.FanoutOfSlices(table.SliceRows(), c.stats().Distinct)
		return f, uneven, nil
	}
	units := 2
	for units < catalog.Slices && table.Rows() >= int64(2*units*pilotRows) {
		units *= 2
	}
	// Only the first two positions are read.
	order := make(source.Order, units)
	order[1] = 1
	selection := c.scan.Selection
	selection.Output = []*expr.Column{c.column.Column}
	pilot, err := c.scan.Source.Open(ctx, source.Request{Selection: selection, Random: true, Order: &order, Env: ctx.Env, Workers: 1})
	if err != nil {
		return f, false, err
	}
	keys, input := aggregate.NewGroups([]vector.Type{c.column.Column.Result}), pilot.Input
	var counts [][2]float64
	for half := range 2 {
		err := input.Read(0, half, func(b *vector.Batch) error {
			groups := keys.Assign(b.Columns, b.Rows)
			counts = append(counts, make([][2]float64, keys.Len()-len(counts))...)
			for row, group := range groups {
				if !b.Columns[0].IsNull(row) {
					counts[group][half]++
				}
			}
			return nil
		})
		if err != nil {
			return f, false, err
		}
	}
	f, uneven = estimator.FanoutOf(counts, c.stats().Distinct)
	return f, uneven, nil
}
