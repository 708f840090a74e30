package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/planner/plan"
	"oagsrv/sql"
)

// fromItem is a bound FROM item.
type fromItem struct {
	node plan.Node
	// tables are the names that it brings into scope. The last has the fields of the item as a whole.
	tables []table
	// outer has the columns that it takes from earlier items or enclosing queries.
	outer []*expr.Column
}

func (s fromItem) fields() []field { return s.tables[len(s.tables)-1].fields }

// from binds a FROM clause, and adds its names to s.
func (b *binder) from(items []*pg.Node, s *scope) plan.Node {
	if len(items) == 0 {
		return oneRow()
	}
	return b.crossJoin(nil, items, s)
}

// crossJoin joins items to node, which may be nil.
func (b *binder) crossJoin(node plan.Node, items []*pg.Node, s *scope) plan.Node {
	for _, item := range items {
		next := b.fromItem(item, s)
		if s.tables = together(s.tables, next.tables); node == nil {
			node = next.node
		} else {
			node = joinNode(plan.Inner, node, next, nil)
		}
	}
	return node
}

// fromItem binds a FROM item. The tables of s are the ones before it, which only a lateral item can see.
func (b *binder) fromItem(item *pg.Node, s *scope) (src fromItem) {
	if item.GetJoinExpr() == nil {
		if s.block.tables++; s.block.tables > MaxJoinedTables {
			fail(location(item), pgerr.StatementTooComplex, "a query can join at most %d tables", MaxJoinedTables)
		}
	}
	outer := b.capturing(func() {
		switch n := item.Node.(type) {
		case *pg.Node_RangeVar:
			src = b.relation(n.RangeVar, s)
		case *pg.Node_JoinExpr:
			src = b.join(n.JoinExpr, s)
		case *pg.Node_RangeSubselect:
			src = b.derivedTable(n.RangeSubselect, s)
		case *pg.Node_RangeFunction:
			src = b.tableFunction(n.RangeFunction, s)
		case *pg.Node_RangeTableSample:
			check(n.RangeTableSample.Location,
				pgerr.Unsupported("TABLESAMPLE").WithHint("SELECT ONLINE samples a table by itself."))
		default:
			unsupported(location(item), "a FROM item of kind %s", nodeKind(item))
		}
	})
	src.outer = outer
	return src
}

// together returns the tables of both lists, whose names must differ.
func together(a, b []table) []table {
	for _, t := range b {
		clashes := func(u table) bool {
			return u.name == t.name && (u.schema == t.schema || u.schema == "" || t.schema == "")
		}
		if t.name != "" && slices.ContainsFunc(a, clashes) {
			fail(nowhere, pgerr.DuplicateAlias, `table name "%s" specified more than once`, t.name)
		}
	}
	return slices.Concat(a, b)
}

// aliased returns t under its alias, if it has one.
func aliased(t table, alias *pg.Alias) []table {
	if alias != nil {
		t.name, t.schema, t.relation = alias.Aliasname, "", t.name
		if len(alias.Colnames) > len(t.fields) {
			fail(nowhere, pgerr.InvalidColumnReference, `table "%s" has %d columns available but %d columns specified`,
				t.name, len(t.fields), len(alias.Colnames))
		}
		t.fields = renamed(t.fields, sql.Names(alias.Colnames))
	}
	return []table{t}
}

// renamed gives the first fields new names.
func renamed(fields []field, names []string) []field {
	fields = slices.Clone(fields)
	for i, name := range names {
		fields[i].name = name
	}
	return fields
}

func (b *binder) derivedTable(n *pg.RangeSubselect, s *scope) fromItem {
	if !n.Lateral {
		s = &scope{parent: s.parent, hidden: s.tables}
	}
	r := b.query(selectOf(n.Subquery), s, withReport)
	return fromItem{node: r.node, tables: aliased(table{fields: r.fields}, n.Alias)}
}

func (b *binder) tableFunction(n *pg.RangeFunction, s *scope) fromItem {
	s = s.in("functions in FROM", 0)
	node := &plan.Generate{Input: oneRow()}
	var t table
	for _, item := range n.Functions {
		parts := item.GetList().Items
		if n.Coldeflist != nil || parts[1].GetNode() != nil {
			unsupported(location(parts[0]), "a column definition list")
		}
		name, _ := columnName(parts[0])
		if t.name == "" {
			t.name = name
		}
		for _, set := range b.callsInFrom(parts[0], name, s) {
			node.Calls = append(node.Calls, set)
			t.fields = append(t.fields, fieldsFor(set.Output)...)
		}
	}
	// The one column of a function with no output parameters takes the table's alias.
	if t.scalar = len(t.fields) == 1 && !n.Ordinality; len(t.fields) == 1 && t.fields[0].name == t.name &&
		n.Alias != nil {
		t.fields[0].name = n.Alias.Aliasname
	}
	if n.Ordinality {
		node.Ordinality = b.ids.New("ordinality", bigintType)
		t.fields = append(t.fields, field{name: "ordinality", value: node.Ordinality})
	}
	return fromItem{node: node, tables: aliased(t, n.Alias)}
}

// callsInFrom binds a function in FROM. One that returns a value gives one row, and unnest of several arrays is a
// call for each.
func (b *binder) callsInFrom(node *pg.Node, name string, s *scope) (sets []plan.SetCall) {
	n := node.GetFuncCall()
	if n == nil || !expr.IsSetFunction(b.functionName(n, s)) {
		value := b.typed(b.expr(node, s))
		call := &expr.Call{Name: expr.Coalesce, Args: []expr.Expr{value}, Result: value.Type()}
		return []plan.SetCall{{Call: call, Output: []*expr.Column{b.compute(name, value).Column}}}
	}
	rejectAggregateSyntax(n, name)
	args := b.arguments(n, name, s)
	if name != "unnest" || len(args) < 2 {
		return []plan.SetCall{b.setCall(n.Location, name, args)}
	}
	for _, arg := range args {
		sets = append(sets, b.setCall(n.Location, name, []expr.Expr{arg}))
	}
	return sets
}
