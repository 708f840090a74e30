package bind

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/planner/plan"
)

const invalidRecursion = pgerr.InvalidRecursion

// recursion is a CTE of a WITH RECURSIVE while its query is being bound.
type recursion struct {
	// seed is the first operand of its UNION, once that is bound.
	seed  result
	table *plan.WorkingTable
	// round is an outer column to whatever reads the working table, which therefore runs again in each round.
	round *expr.Column
	// barriers counts those that were around the CTE already.
	barriers int
	// reference is the CTE's name in the second operand, if it has one.
	reference *pg.RangeVar
}

// siblingBarrier stands around a CTE that is bound early, because one before it in a WITH RECURSIVE names it.
const siblingBarrier = "another WITH query"

// behindBarrier binds a construct, if the flag is set, as one that needs all rounds of a recursion at once.
func (b *binder) behindBarrier(construct string, set bool, bind func()) {
	enclosing := b.barriers
	if set {
		b.barriers = append(b.barriers, construct)
	}
	bind()
	b.barriers = enclosing
}

// selfReference binds a CTE's name inside its own query.
func (b *binder) selfReference(c *cte, n *pg.RangeVar, s *scope) result {
	const problem = `recursive reference to query "%s" must not appear %s`
	rec, name := c.recursion, c.syntax.Ctename
	switch barriers := b.barriers[rec.barriers:]; {
	case rec.reference == n:
		// It is in an inner CTE, which is bound again for each use.
	case len(barriers) > 0 && barriers[len(barriers)-1] == siblingBarrier:
		fail(c.syntax.Location, pgerr.FeatureNotSupported, "mutual recursion between WITH items is not implemented")
	case c.syntax.Ctequery.GetSelectStmt().Op != pg.SetOperation_SETOP_UNION:
		fail(c.syntax.Location, invalidRecursion,
			`recursive query "%s" does not have the form non-recursive-term UNION [ALL] recursive-term`, name)
	case rec.seed.node == nil:
		fail(n.Location, invalidRecursion, problem, name, "within its non-recursive term")
	case len(barriers) > 0:
		fail(n.Location, invalidRecursion, problem, name, "within "+barriers[len(barriers)-1])
	case rec.reference != nil:
		fail(n.Location, invalidRecursion, problem, name, "more than once")
	}
	rec.reference, s.block.recursive = n, true
	b.capture(rec.round)
	relation := &Relation{Source: rec.table}
	for _, f := range c.named(rec.seed.fields) {
		relation.Names, relation.Types = append(relation.Names, f.name), append(relation.Types, f.value.Type())
	}
	r := b.virtual(name, relation)
	for i, column := range r.node.Columns() {
		b.inherit(column, rec.seed.fields[i].value)
	}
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
	node := &plan.Recursive{Distinct: !n.All, Working: rec.table, Round: rec.round}
	for i, f := range rec.seed.fields {
		at, t := targetLocation(n.Larg, i), f.value.Type()
		if overall := commonType(at, "UNION", f.value, step.fields[i].source()); overall != t {
			const problem = `recursive query "%s" column %d has type %s in non-recursive term but type %s overall`
			check(at, pgerr.New(pgerr.DatatypeMismatch, problem, rec.table.Name, i+1, t.OID, overall.OID).
				WithHint("Cast the output of the non-recursive term to the correct type."))
		}
		if node.Distinct {
			requireComparable(t, "equality", nowhere)
		}
		node.Output = append(node.Output, b.ids.New(f.name, t))
		b.inherit(node.Output[i], f.value)
	}
	node.Seed, node.Step = b.castTo(rec.seed, node.Output), b.castTo(step, node.Output)
	node.SeedColumns, node.StepColumns = node.Seed.Columns(), node.Step.Columns()
	return newResult(node, rec.seed.names())
}
