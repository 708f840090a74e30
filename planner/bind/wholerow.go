package bind

import (
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// padding tells the rows of an outer join's side from the NULLs that stand in for them.
type padding struct {
	side *plan.Node
	// present is true, or NULL where padded. The side computes it only once something asks.
	present *expr.Column
	project *plan.Project
	// above lists the sides of other outer joins that hold this one.
	above []*padding
}

// pad notes that the tables of one side of a join may have no row.
func (b *binder) pad(tables []table, side *plan.Node) {
	p := &padding{side: side, present: b.ids.New("present", boolType)}
	for i := range tables {
		if inner := tables[i].padding; inner == nil {
			tables[i].padding = p
		} else if !slices.Contains(inner.above, p) {
			inner.above = append(inner.above, p)
		}
	}
}

func (p *padding) field() field {
	if p.project == nil {
		output := append(plan.Passing((*p.side).Columns()), plan.Computed{Column: p.present, Expr: boolean(true)})
		p.project = &plan.Project{Input: *p.side, Output: output}
		*p.side = p.project
		for _, outer := range p.above {
			if outer.project != nil {
				outer.project.Output = append(outer.project.Output, plan.Computed{Column: p.present, Expr: p.present})
			}
		}
	}
	return field{name: "*", value: p.present}
}

// wholeRow binds a table's name as a value. Where an outer join found no row, that is NULL and not a row of NULLs.
func (b *binder) wholeRow(names []string, s *scope, at int32) expr.Expr {
	fields := b.star(names, s, at)
	owner, t := s.findTable(names, at)
	if t.scalar {
		return fields[0].value
	}
	row := b.namedRecord(fields)
	if t.padding == nil {
		return row
	}
	present := b.use(owner, t, t.padding.field(), at)
	padded := b.checked(at)(expr.NewCase(present, row, null(vector.Record.Type())))
	b.records[padded] = b.records[row]
	return padded
}
