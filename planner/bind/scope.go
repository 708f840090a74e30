package bind

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/planner/plan"
)

// field is a column as SQL sees it.
type field struct {
	name string
	// value is a column of the plan or, for the merged column of a USING, an expression of them.
	value  expr.Expr
	origin Origin
	// untyped is the literal or parameter that a SELECT returns here, when its consumer is to choose the type.
	untyped expr.Expr
}

// result is a bound query. Its fields are its node's columns, in order.
type result struct {
	node   plan.Node
	fields []field
}

func (r result) names() []string {
	names := make([]string, len(r.fields))
	for i, f := range r.fields {
		names[i] = f.name
	}
	return names
}

func newResult(node plan.Node, names []string) result {
	r := result{node: node, fields: make([]field, len(names))}
	for i, column := range node.Columns() {
		r.fields[i] = field{name: names[i], value: column}
	}
	return r
}

// table is a FROM item as names see it.
type table struct {
	// name is empty for a join with no alias. schema is set only for a relation with no alias.
	name, schema string
	// relation is the name that an alias hides.
	relation string
	fields   []field
	// system has the columns that * leaves out.
	system []field
	// qualifiedOnly is set inside a join, whose own fields answer to bare names and to *.
	qualifiedOnly bool
	// scalar marks a function of one column, for which the table's name means that column.
	scalar     bool
	primaryKey *declaredKey
	// padding is set on the side of an outer join that may have no row.
	padding *padding
}

// scope is the names that an expression can use. Each query has its own, and so has each clause that sees fewer.
type scope struct {
	parent *scope
	tables []table
	// hidden tables are in the FROM clause but out of reach. They serve to explain an error.
	hidden []table
	ctes   []*cte
	// block collects the aggregates, windows and set-returning calls of the SELECT.
	block *block
	// clause names the place in errors, and allowed says what may stand there.
	clause  string
	allowed features
	// conditional names an enclosing construct that evaluates only some of its arguments.
	conditional string
}

type features uint8

const (
	aggregates features = 1 << iota
	windows
	setFunctions
)

// in returns the same names for another clause.
func (s *scope) in(clause string, allowed features) *scope {
	inner := *s
	inner.clause, inner.allowed = clause, allowed
	return &inner
}

func (s *scope) within(conditional string) *scope {
	inner := *s
	inner.conditional = conditional
	return &inner
}

// use returns the value of a field that was found in the given scope.
func (b *binder) use(owner *scope, t table, f field, at int32) expr.Expr {
	b.capture(f.value)
	b.noteUse(f.origin)
	if owner.block != nil && owner.allowed&aggregates != 0 {
		owner.block.references = append(owner.block.references, reference{f.value, t.name, f.name, at})
	}
	return f.value
}

func (b *binder) columnRef(ref *pg.ColumnRef, s *scope) expr.Expr {
	names, star := refNames(ref)
	last := len(names) - 1
	switch {
	case s.clause == defaultClause:
		fail(ref.Location, pgerr.FeatureNotSupported, "cannot use column reference in DEFAULT expression")
	case star && last < 0:
		fail(ref.Location, pgerr.SyntaxError, `syntax error at or near "*"`)
	case star:
		return b.wholeRow(names, s, ref.Location)
	case last == 0:
		if owner, t, f, ok := s.findColumn(names[0], ref.Location); ok {
			return b.use(owner, t, f, ref.Location)
		}
		if owner, _ := s.lookupTable("", names[0]); owner != nil {
			return b.wholeRow(names, s, ref.Location)
		}
		err := pgerr.New(pgerr.UndefinedColumn, `column "%s" does not exist`, names[0])
		if names[0] == "online" {
			err = err.WithHint("After SELECT ONLINE, put parentheses around a first column that starts with a sign.")
		}
		check(ref.Location, err)
	}
	owner, t := s.findTable(names[:last], ref.Location)
	f, ok := t.column(names[last], ref.Location)
	if !ok {
		fail(ref.Location, pgerr.UndefinedColumn, "column %s.%s does not exist", names[last-1], names[last])
	}
	return b.use(owner, t, f, ref.Location)
}

// refNames returns the names in a column reference, and whether a * follows them.
func refNames(ref *pg.ColumnRef) (names []string, star bool) {
	for _, part := range ref.GetFields() {
		if part.GetAStar() != nil {
			return names, true
		}
		names = append(names, part.GetString_().GetSval())
	}
	return names, false
}

// bareName returns the name of an expression that is nothing but an unqualified name.
func bareName(node *pg.Node) (string, bool) {
	if names, star := refNames(node.GetColumnRef()); len(names) == 1 && !star {
		return names[0], true
	}
	return "", false
}

func findField(fields []field, name string, at int32) (found field, ok bool) {
	for _, f := range fields {
		if f.name == name {
			if ok {
				fail(at, pgerr.AmbiguousColumn, `column reference "%s" is ambiguous`, name)
			}
			found, ok = f, true
		}
	}
	return found, ok
}

func (t table) column(name string, at int32) (field, bool) {
	if f, ok := findField(t.fields, name, at); ok {
		return f, true
	}
	return findField(t.system, name, at)
}

// localColumn looks a bare name up in this scope alone.
func (s *scope) localColumn(name string, at int32) (in table, found field, ok bool) {
	for _, t := range s.tables {
		if t.qualifiedOnly {
			continue
		}
		if f, has := t.column(name, at); has {
			if ok {
				fail(at, pgerr.AmbiguousColumn, `column reference "%s" is ambiguous`, name)
			}
			in, found, ok = t, f, true
		}
	}
	return in, found, ok
}

func (s *scope) findColumn(name string, at int32) (*scope, table, field, bool) {
	for ; s != nil; s = s.parent {
		if t, f, ok := s.localColumn(name, at); ok {
			return s, t, f, true
		}
	}
	return nil, table{}, field{}, false
}

func (s *scope) lookupTable(schema, name string) (*scope, table) {
	for ; s != nil; s = s.parent {
		for _, t := range s.tables {
			if t.name == name && (schema == "" || t.schema == schema) {
				return s, t
			}
		}
	}
	return nil, table{}
}

// findTable resolves [[database.]schema.]table.
func (s *scope) findTable(names []string, at int32) (*scope, table) {
	if len(names) > 3 {
		fail(at, pgerr.SyntaxError, "improper qualified name (too many dotted names): %s", strings.Join(names, "."))
	}
	schema, name := splitName(names)
	if owner, t := s.lookupTable(schema, name); owner != nil {
		return owner, t
	}
	invalid := pgerr.New(pgerr.UndefinedTable, `invalid reference to FROM-clause entry for table "%s"`, name)
	for ; s != nil; s = s.parent {
		for _, t := range slices.Concat(s.tables, s.hidden) {
			if t.name == name {
				check(at, invalid.WithHint(
					`There is an entry for table "%s", but it cannot be referenced from this part of the query.`, name))
			} else if t.relation == name {
				check(at, invalid.WithHint(`Perhaps you meant to reference the table alias "%s".`, t.name))
			}
		}
	}
	fail(at, pgerr.UndefinedTable, `missing FROM-clause entry for table "%s"`, name)
	return nil, table{}
}

// splitName returns the last two parts of a name. There is one database, under any name, so a third is ignored.
func splitName(names []string) (schema, name string) {
	if len(names) > 1 {
		schema = names[len(names)-2]
	}
	return schema, names[len(names)-1]
}

// star returns the fields that * or table.* stands for.
func (b *binder) star(names []string, s *scope, at int32) (fields []field) {
	owner, tables := s, s.tables
	if len(names) > 0 {
		var t table
		owner, t = s.findTable(names, at)
		t.qualifiedOnly = false
		tables = []table{t}
	} else if len(tables) == 0 {
		fail(at, pgerr.SyntaxError, "SELECT * with no tables specified is not valid")
	}
	for _, t := range tables {
		if !t.qualifiedOnly {
			for _, f := range t.fields {
				fields = append(fields, field{name: f.name, value: b.use(owner, t, f, at), origin: f.origin})
			}
		}
	}
	return fields
}
