package bind

import (
	"fmt"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/planner/plan"
)

// usage is what the consumer of a query wants of its columns.
type usage uint8

const (
	// withReport wants all of an online query's columns.
	withReport usage = iota
	// withoutReport wants only its select list, as an expression does.
	withoutReport
	// withUntyped is withReport for a consumer that chooses the types of literals, as INSERT and UNION do.
	withUntyped
)

// query binds any kind of SELECT, whose outer names are those of parent.
func (b *binder) query(n *pg.SelectStmt, parent *scope, use usage) result {
	if b.queries++; b.queries > maxQueries {
		fail(nowhere, pgerr.StatementTooComplex, "statement expands to more than %d queries", maxQueries)
	}
	if n.IntoClause != nil {
		fail(n.IntoClause.Rel.Location, pgerr.SyntaxError, "SELECT ... INTO is not allowed here")
	}
	if n.LockingClause != nil {
		unsupported(nowhere, "FOR UPDATE or FOR SHARE")
	}
	s := &scope{parent: b.with(n.WithClause, parent), block: &block{outer: b.ids.last, captures: len(b.captures)}}
	online, options := b.statement.Online(n), b.Online
	var r result
	switch {
	case n.Larg != nil:
		combined, givenUp := b.onlineSetOperation(n, s.parent)
		if r = b.ordered(n, combined, s); givenUp != nil {
			// The columns of a set operation are no aggregates, and would have no interval.
			online, options.AllIntervals = givenUp, true
		}
	case n.ValuesLists != nil:
		r = b.ordered(n, b.values(n.ValuesLists, s), s)
	default:
		input := b.from(n.FromClause, s)
		items := n.TargetList
		if column := onlineAsColumn(items, online, s); column != nil {
			items, online = append([]*pg.Node{column}, items[1:]...), nil
		}
		if _, wanted := b.givenUp[n]; wanted {
			b.givenUp[n], online = online, nil
		}
		r = b.selectFrom(n, items, input, s, use == withUntyped && online == nil)
	}
	if online != nil {
		return b.online(r, online, options, use)
	}
	return r
}

func (b *binder) values(lists []*pg.Node, s *scope) result {
	node, s := &plan.Values{}, s.in("VALUES", 0)
	for _, list := range lists {
		items := list.GetList().Items
		requireRowLength(items, lists)
		node.Rows = append(node.Rows, b.exprs(items, s))
	}
	requireFewColumns(len(node.Rows[0]))
	column := make([]expr.Expr, len(lists))
	for i := range node.Rows[0] {
		for r, row := range node.Rows {
			column[r] = row[i]
		}
		at := location(lists[len(lists)-1].GetList().Items[i])
		t := commonType(at, "VALUES", column...)
		for _, row := range node.Rows {
			row[i] = b.convert(at, row[i], t)
		}
		node.Output = append(node.Output, b.ids.New(fmt.Sprintf("column%d", i+1), t))
		b.inherit(node.Output[i], column...)
	}
	return result{node, fieldsFor(node.Output)}
}

func requireRowLength(items, lists []*pg.Node) {
	if len(items) != len(lists[0].GetList().Items) {
		fail(location(items[0]), pgerr.SyntaxError, "VALUES lists must all be the same length")
	}
}

func requireFewColumns(n int) {
	if n > MaxColumns {
		fail(nowhere, pgerr.TooManyColumns, "target lists can have at most %d entries", MaxColumns)
	}
}

// ordered applies ORDER BY and LIMIT to a VALUES or a set operation.
func (b *binder) ordered(n *pg.SelectStmt, r result, s *scope) result {
	if n.SortClause == nil && n.LimitCount == nil && n.LimitOffset == nil {
		return r
	}
	s.tables = []table{{fields: r.fields}}
	out := output{targets: make([]target, len(r.fields))}
	for i, f := range r.fields {
		out.targets[i] = target{field: f, at: nowhere}
	}
	out.order = b.orderBy(n.SortClause, out.targets, s.in("ORDER BY", 0))
	for i, o := range out.order {
		if n.Larg != nil && indexOf(valuesOf(r.fields), o.Expr) < 0 {
			check(location(n.SortClause[i].GetSortBy().Node),
				pgerr.New(pgerr.FeatureNotSupported, "invalid UNION/INTERSECT/EXCEPT ORDER BY clause").
					WithDetail("Only result column names can be used, not expressions or functions."))
		}
	}
	return b.finish(n, r.node, out, s)
}
