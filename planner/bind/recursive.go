package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/internal/pgerr"
	"oagsrv/planner/plan"
)

const invalidRecursion pgerr.Code = "42P19"

// recursion is a CTE of a WITH RECURSIVE while its query is being bound.
type recursion struct {
	// seed is the first operand of its UNION, once that is bound.
	seed  result
	table *plan.WorkingTable
	// read is the reference to the CTE in the second operand, if it has one, and at is its offset.
	read plan.Node
	at   int32
}

// selfReference binds a CTE's name inside its own query.
func (b *binder) selfReference(c *cte, at int32) result {
	rec, name := c.recursion, c.syntax.Ctename
	switch {
	case c.syntax.Ctequery.GetSelectStmt().Op != pg.SetOperation_SETOP_UNION:
		fail(c.syntax.Location, invalidRecursion,
			`recursive query "%s" does not have the form non-recursive-term UNION [ALL] recursive-term`, name)
	case rec.seed.node == nil:
		fail(at, invalidRecursion, `recursive reference to query "%s" must not appear within its non-recursive term`, name)
	case rec.read != nil:
		fail(at, invalidRecursion, `recursive reference to query "%s" must not appear more than once`, name)
	}
	relation := &Relation{Source: rec.table}
	for _, f := range c.named(rec.seed.fields) {
		relation.Names, relation.Types = append(relation.Names, f.name), append(relation.Types, f.value.Type())
	}
	r := b.virtual(name, relation)
	rec.read, rec.at = r.node, at
	return r
}

// recursionOf returns the recursion whose UNION is n, if there is one.
func (s *scope) recursionOf(n *pg.SelectStmt) *recursion {
	for ; s != nil; s = s.parent {
		for _, c := range s.ctes {
			if c.recursion != nil && c.syntax.Ctequery.GetSelectStmt() == n {
				return c.recursion
			}
		}
	}
	return nil
}

// recursiveUnion joins the seed to a step that reads the CTE.
func (b *binder) recursiveUnion(n *pg.SelectStmt, rec *recursion, step result) result {
	if n.SortClause != nil || n.LimitCount != nil || n.LimitOffset != nil {
		unsupported(nowhere, "ORDER BY, LIMIT or OFFSET in a recursive query")
	}
	if place := misplaced(step.node, rec.read); place != "" {
		fail(rec.at, invalidRecursion, `recursive reference to query "%s" must not appear within %s`, rec.table.Name, place)
	}
	node := &plan.Recursive{Distinct: !n.All, Working: rec.table}
	for i, f := range rec.seed.fields {
		at, t := targetLocation(n.Larg, i), f.value.Type()
		if overall := commonType(at, "UNION", f.value, step.fields[i].source()); overall != t {
			check(at, pgerr.New(pgerr.DatatypeMismatch, `recursive query "%s" column %d has type %s in non-recursive term but type %s overall`,
				rec.table.Name, i+1, t.OID, overall.OID).WithHint("Cast the output of the non-recursive term to the correct type."))
		}
		if node.Distinct {
			requireComparable(t, "equality", nowhere)
		}
		node.Output = append(node.Output, b.ids.New(f.name, t))
	}
	node.Seed, node.Step = b.castTo(rec.seed, node.Output), b.castTo(step, node.Output)
	node.SeedColumns, node.StepColumns = node.Seed.Columns(), node.Step.Columns()
	return newResult(node, rec.seed.names())
}

// misplaced names what stands between a step and its read of the working table, if that needs all rounds at once.
func misplaced(node, read plan.Node) string {
	contains := func(input *plan.Node) (found bool) {
		plan.Walk(*input, func(n plan.Node) { found = found || n == read })
		return found
	}
	for node != read {
		side := slices.IndexFunc(node.Inputs(), contains)
		if side < 0 {
			return "a subquery"
		}
		switch n := node.(type) {
		case *plan.Join:
			if n.Kind == plan.Full || n.Kind == plan.Left && side == 1 || n.Kind == plan.Right && side == 0 {
				return "an outer join"
			}
		case *plan.Aggregate:
			if len(n.Calls) > 0 {
				return "an aggregate, INTERSECT or EXCEPT"
			}
		}
		node = *node.Inputs()[side]
	}
	return ""
}
