package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/planner/plan"
)

// setCall binds a set-returning function and names its columns.
func (b *binder) setCall(at int32, name string, args []expr.Expr) plan.SetCall {
	call, outputs, err := expr.SetFunction(name, args...)
	b.checked(at, args...)(call, err)
	set := plan.SetCall{Call: call}
	for _, output := range outputs {
		column := b.ids.New(output.Name, output.Type)
		b.setCollation(column, b.collationOf(args...))
		set.Output = append(set.Output, column)
	}
	return set
}

// setCallInList binds a set-returning function of a select list, which runs in a node below it.
func (b *binder) setCallInList(n *pg.FuncCall, name string, s *scope) expr.Expr {
	if s.allowed&setFunctions == 0 {
		fail(n.Location, pgerr.FeatureNotSupported, "set-returning functions are not allowed in %s", s.clause)
	} else if s.conditional != "" {
		fail(n.Location, pgerr.FeatureNotSupported, "set-returning functions are not allowed in %s", s.conditional)
	}
	rejectAggregateSyntax(n, name)
	set := b.setCall(n.Location, name, b.arguments(n, name, s))
	same := func(c plan.SetCall) bool { return expr.Equal(c.Call, set.Call) }
	if i := slices.IndexFunc(s.block.setCalls, same); i >= 0 {
		set = s.block.setCalls[i]
	} else {
		s.block.setCalls = append(s.block.setCalls, set)
	}
	if len(set.Output) == 1 {
		return set.Output[0]
	}
	return b.namedRecord(fieldsFor(set.Output))
}

func fieldsFor(columns []*expr.Column) []field {
	fields := make([]field, len(columns))
	for i, column := range columns {
		fields[i] = field{name: column.Name, value: column}
	}
	return fields
}

// generate runs set-returning calls over input. Calls run side by side, except that one runs above those it reads.
func generate(input plan.Node, calls []plan.SetCall) plan.Node {
	for len(calls) > 0 {
		var pending []*expr.Column
		for _, c := range calls {
			pending = append(pending, c.Output...)
		}
		node := &plan.Generate{Input: input}
		var later []plan.SetCall
		for _, c := range calls {
			if readsAny(c.Call, func(column *expr.Column) bool { return hasColumn(pending, column) }) {
				later = append(later, c)
			} else {
				node.Calls = append(node.Calls, c)
			}
		}
		input, calls = node, later
	}
	return input
}
