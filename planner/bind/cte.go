package bind

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/planner/plan"
	"oagsrv/sql"
)

// cte is an entry of a WITH clause.
type cte struct {
	syntax *pg.CommonTableExpr
	// scope has the names that its query sees.
	scope *scope
	// recursion is set while its query is being bound, which can then name it only under WITH RECURSIVE.
	recursion *recursion
	body      result
	shared    *plan.SharedResult
	// correlated is set when the query reads outer columns, which rules out computing it once.
	correlated bool
	uses       int
	// inlined is the first use, while that holds the body itself.
	inlined *plan.Project
}

// with binds a WITH clause, which may be nil, and returns the scope in which its names are known.
func (b *binder) with(n *pg.WithClause, parent *scope) *scope {
	if n == nil {
		return parent
	}
	s := &scope{parent: parent}
	for _, item := range n.Ctes {
		c := &cte{syntax: item.GetCommonTableExpr(), scope: &scope{parent: parent, ctes: s.ctes}}
		at, name := c.syntax.Location, c.syntax.Ctename
		switch {
		case (&scope{ctes: s.ctes}).findCTE(name) != nil:
			fail(at, pgerr.DuplicateAlias, `WITH query name "%s" specified more than once`, name)
		case c.syntax.SearchClause != nil || c.syntax.CycleClause != nil:
			unsupported(at, "SEARCH or CYCLE")
		case c.syntax.Ctequery.GetSelectStmt() == nil:
			unsupported(at, "a data-modifying statement in WITH")
		}
		if s.ctes = append(s.ctes, c); n.Recursive {
			c.scope = s
		}
	}
	for _, c := range s.ctes {
		b.define(c)
	}
	return s
}

// define binds a CTE's query, unless that has been done.
func (b *binder) define(c *cte) {
	if c.shared == nil {
		c.correlated = len(b.capturing(func() { c.body = b.cteBody(c) })) > 0
		c.shared = &plan.SharedResult{Name: c.syntax.Ctename, Root: c.body.node}
	}
}

func (b *binder) cteBody(c *cte) result {
	c.recursion = &recursion{
		table: &plan.WorkingTable{Name: c.syntax.Ctename}, round: b.ids.New("round", bigintType),
		barriers: len(b.barriers),
	}
	r := b.query(c.syntax.Ctequery.GetSelectStmt(), c.scope, withReport)
	c.recursion = nil
	r.fields = c.named(r.fields)
	return r
}

// named applies the CTE's column list.
func (c *cte) named(fields []field) []field {
	names := sql.Names(c.syntax.Aliascolnames)
	if len(names) > len(fields) {
		fail(c.syntax.Location, pgerr.InvalidColumnReference,
			`WITH query "%s" has %d columns available but %d columns specified`, c.syntax.Ctename, len(fields),
			len(names))
	}
	return renamed(fields, names)
}

func (s *scope) findCTE(name string) *cte {
	for ; s != nil; s = s.parent {
		for _, c := range s.ctes {
			if c.syntax.Ctename == name {
				return c
			}
		}
	}
	return nil
}

// useCTE returns the rows of a CTE. The first use holds the query itself, where the optimiser can see into it, until
// a second use makes both read one shared result.
func (b *binder) useCTE(c *cte, n *pg.RangeVar, s *scope) result {
	if c.recursion != nil {
		return b.selfReference(c, n, s)
	}
	b.behindBarrier(siblingBarrier, true, func() { b.define(c) })
	materialized := c.syntax.Ctematerialized
	repeats := materialized == pg.CTEMaterialize_CTEMaterializeNever ||
		materialized == pg.CTEMaterialize_CTEMaterializeDefault && c.uses > 0 && isPlainScan(c.body.node)
	if c.correlated || repeats && !plan.IsVolatile(c.body.node) {
		return b.cteBody(c)
	}
	node := &plan.Project{Input: c.body.node}
	r := result{node: node, fields: c.named(c.body.fields)}
	for i, f := range r.fields {
		node.Output = append(node.Output, b.compute(f.name, f.value))
		r.fields[i].value = node.Output[i].Column
	}
	if c.uses++; c.uses == 1 && materialized != pg.CTEMaterialize_CTEMaterializeAlways && !plan.IsVolatile(c.body.node) {
		c.inlined = node
		return r
	}
	b.share(c, node)
	if c.inlined != nil {
		c.shared.Root = c.inlined.Input
		b.share(c, c.inlined)
		c.inlined = nil
	}
	return r
}

// isPlainScan is true of columns of one local table, under simple conditions. Reading those again costs less than
// keeping them, and lets each use be filtered, looked up or sampled in its own way.
func isPlainScan(n plan.Node) bool {
	simple := true
	plan.Expressions(n, func(e *expr.Expr) { simple = simple && !expr.CanFail(*e) })
	switch n := n.(type) {
	case *plan.Scan:
		return !n.Source.Traits().Stalls
	case *plan.Filter, *plan.Project:
		return simple && isPlainScan(*n.Inputs()[0])
	}
	return false
}

// share makes a use of a CTE read the shared result.
func (b *binder) share(c *cte, use *plan.Project) {
	columns := make([]*expr.Column, len(use.Output))
	for i, output := range use.Output {
		columns[i] = b.ids.New(output.Column.Name, output.Column.Result)
		use.Output[i].Expr = columns[i]
	}
	use.Input = &plan.Shared{Result: c.shared, Output: columns}
}
