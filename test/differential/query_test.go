package differential

import (
	"fmt"
	"slices"
	"strings"
)

// Every query here has one right answer. Where SQL leaves a choice, such as which of 1.0 and 1.00 stands for their
// group or the order of ties, the query itself removes it.

// source is what a FROM clause offers. Its keys are integers that few rows share.
type source struct {
	sql    string
	fields []field
	keys   []string
}

// relation is a SELECT whose columns are c0, c1 and so on.
type relation struct {
	sql   string
	kinds []kind
}

func (g *generator) alias() string {
	g.aliases++
	return fmt.Sprintf("r%d", g.aliases)
}

func (g *generator) word(choices string) string { return pick(g.Rand, list(choices)) }

func (g *generator) table() source {
	name, alias := g.word("edges|edges|edges|few|few|few|one|empty"), g.alias()
	if g.large {
		name = g.word("large|large|medium|medium|edges")
	}
	return source{name + " " + alias, tableFields(alias + "."), []string{alias + ".id", alias + ".link"}}
}

func (g *generator) derived(r relation) source {
	alias := g.alias()
	s := source{sql: "(" + r.sql + ") " + alias}
	for i, k := range r.kinds {
		s.fields = append(s.fields, field{fmt.Sprintf("%s.c%d", alias, i), k})
	}
	return s
}

func (g *generator) from(depth int) source {
	switch choice := g.IntN(10); {
	case depth <= 0 || choice < 3:
		return g.table()
	case choice < 5:
		return g.derived(g.relation(depth - 1))
	case g.large:
		return g.join(g.joinable(depth-1), g.table())
	case choice < 9:
		return g.join(g.from(depth-1), g.from(depth-2))
	default:
		return g.lateral(g.table())
	}
}

func (g *generator) joinable(depth int) source {
	if depth > 0 && g.oneIn(2) {
		return g.join(g.table(), g.table())
	}
	return g.table()
}

// equality returns a condition on which two sources can be hashed.
func (g *generator) equality(left, right source) string {
	if left.keys != nil && right.keys != nil && (g.large || g.oneIn(3)) {
		return pick(g.Rand, left.keys) + " = " + pick(g.Rand, right.keys)
	}
	f := pick(g.Rand, right.fields)
	return g.leaf(f.kind, left.fields) + " = " + f.sql
}

func (g *generator) join(left, right source) source {
	joined := source{fields: slices.Concat(left.fields, right.fields), keys: slices.Concat(left.keys, right.keys)}
	method, condition := g.word("JOIN|JOIN|LEFT JOIN|LEFT JOIN|RIGHT JOIN|FULL JOIN"), g.equality(left, right)
	switch choice := g.IntN(8); {
	case choice < 2:
		condition += " AND " + g.expression("bool", joined.fields, 2)
	case choice < 3:
		condition += " AND " + g.equality(left, right)
	case choice < 4 && !g.large:
		condition = g.expression("bool", joined.fields, 1)
	}
	if method == "FULL JOIN" {
		// PostgreSQL runs only those that it can hash.
		if left.keys == nil || right.keys == nil {
			method = "LEFT JOIN"
		} else {
			condition = left.keys[0] + " = " + right.keys[1] + " AND (" + g.expression("bool", joined.fields, 1) + " OR " + left.keys[0] + " > 9)"
		}
	}
	joined.sql = "(" + left.sql + " " + method + " " + right.sql + " ON " + condition + ")"
	return joined
}

func (g *generator) lateral(left source) source {
	inner := g.table()
	fields := slices.Concat(left.fields, inner.fields)
	tail := " FROM " + inner.sql + " WHERE " + g.equality(left, inner)
	if g.oneIn(2) {
		tail += " ORDER BY " + inner.keys[0] + " LIMIT 2"
	}
	right := g.derived(selectFields(g.someFields(fields, 2), tail))
	sql := left.sql + " CROSS JOIN LATERAL " + right.sql
	if g.oneIn(2) {
		sql = left.sql + " LEFT JOIN LATERAL " + right.sql + " ON true"
	}
	return source{"(" + sql + ")", slices.Concat(left.fields, right.fields), left.keys}
}

func (g *generator) someFields(from []field, most int) []field {
	fields := make([]field, 1+g.IntN(most))
	for i := range fields {
		if fields[i] = pick(g.Rand, from); g.oneIn(3) {
			fields[i].sql = g.expression(fields[i].kind, from, 1+g.IntN(2))
		}
	}
	return fields
}

func selectFields(fields []field, tail string) (r relation) {
	items := make([]string, len(fields))
	for i, f := range fields {
		items[i], r.kinds = fmt.Sprintf("%s AS c%d", f.sql, i), append(r.kinds, f.kind)
	}
	r.sql = "SELECT " + strings.Join(items, ", ") + tail
	return r
}

// canonical makes equal values look alike.
func canonical(f field) field {
	switch f.kind {
	case "numeric":
		f.sql = "trim_scale(" + f.sql + ")"
	case "float":
		f.sql = "(" + f.sql + " + 0)"
	case "interval":
		f.sql = "justify_interval(" + f.sql + ")"
	case "text":
		f.sql = "rtrim(" + f.sql + ")"
	}
	return f
}

func (g *generator) canonicalRelation(r relation) relation {
	s := g.derived(r)
	for i, f := range s.fields {
		s.fields[i] = canonical(f)
	}
	return selectFields(s.fields, " FROM "+s.sql)
}

// body returns FROM and perhaps WHERE.
func (g *generator) body(s source) string {
	switch g.IntN(5) {
	case 0, 1:
		return " FROM " + s.sql + " WHERE " + g.expression("bool", s.fields, 2)
	case 2:
		condition := g.subqueryTest(s)
		if g.oneIn(3) {
			condition += g.word(" AND | OR ") + g.expression("bool", s.fields, 1)
		}
		return " FROM " + s.sql + " WHERE " + condition
	default:
		return " FROM " + s.sql
	}
}

// subquery returns the fields and the tail of a subquery, which may be correlated.
func (g *generator) subquery(outer source) ([]field, string) {
	inner := g.table()
	if g.large {
		// PostgreSQL would scan a large table again for each row.
		inner.sql = "few " + strings.Fields(inner.sql)[1]
	}
	conditions := []string{g.equality(outer, inner), g.expression("bool", inner.fields, 1), g.expression("bool", slices.Concat(outer.fields, inner.fields), 1)}
	conditions = slices.DeleteFunc(conditions, func(string) bool { return g.oneIn(2) })
	if len(conditions) == 0 {
		return inner.fields, " FROM " + inner.sql
	}
	return inner.fields, " FROM " + inner.sql + " WHERE " + strings.Join(conditions, " AND ")
}

func (g *generator) subqueryTest(outer source) string {
	fields, tail := g.subquery(outer)
	f := pick(g.Rand, outer.fields)
	switch g.IntN(4) {
	case 0:
		return g.word("EXISTS|NOT EXISTS") + " (SELECT 1" + tail + ")"
	case 1:
		value := g.aggregate(fields, false)
		return g.leaf(value.kind, outer.fields) + g.word(" = | < | >= ") + "(SELECT " + value.sql + tail + ")"
	default:
		return f.sql + g.word(" IN | IN | NOT IN | NOT IN | < ANY | >= ALL | <> ANY ") + "(SELECT " + g.leaf(f.kind, fields) + tail + ")"
	}
}

func (g *generator) relation(depth int) (r relation) {
	defer func() { g.pieces = append(g.pieces, r.sql) }()
	s := g.from(depth)
	switch fields := g.someFields(s.fields, 4); g.IntN(14) {
	case 0, 1, 2, 3:
		return g.grouped(s)
	case 4, 5:
		return g.windowed(s)
	case 6:
		r = selectFields(fields, g.body(s))
		r.sql = strings.Replace(r.sql, "SELECT", "SELECT DISTINCT", 1)
		return g.canonicalRelation(r)
	case 7:
		s = g.derived(selectFields(fields, g.body(s)))
		r = selectFields(s.fields, " FROM "+s.sql+" ORDER BY "+s.fields[0].sql+", "+g.totalOrder(s.fields))
		r.sql = strings.Replace(r.sql, "SELECT", "SELECT DISTINCT ON ("+s.fields[0].sql+")", 1)
		return r
	case 8, 9:
		return g.setOperation(selectFields(fields, g.body(s)), depth)
	case 10:
		inner, tail := g.subquery(s)
		value := g.aggregate(inner, false)
		value.sql = "(SELECT " + value.sql + tail + ")"
		return selectFields(append(fields, value, field{g.subqueryTest(s), "bool"}), g.body(s))
	case 11:
		return g.sorted(selectFields(fields, g.body(s)), g.word(" LIMIT 5| LIMIT 0| LIMIT 20 OFFSET 3| OFFSET 7"))
	case 12:
		r, name := selectFields(fields, g.body(s)), g.alias()
		r.sql = fmt.Sprintf("WITH %[1]s AS (%[2]s) SELECT * FROM %[1]s UNION ALL SELECT * FROM %[1]s WHERE c0 IS NOT NULL", name, r.sql)
		return r
	default:
		return selectFields(fields, g.body(s))
	}
}

func (g *generator) setOperation(left relation, depth int) relation {
	s := g.from(depth - 1)
	fields := make([]field, len(left.kinds))
	for i, k := range left.kinds {
		fields[i] = field{g.leaf(k, s.fields), k}
	}
	operation := g.word("UNION|UNION ALL|INTERSECT|INTERSECT ALL|EXCEPT|EXCEPT ALL")
	left.sql += " " + operation + " " + selectFields(fields, g.body(s)).sql
	if operation == "UNION ALL" {
		return left
	}
	return g.canonicalRelation(left)
}

func (g *generator) direction() string { return g.word("|| DESC| NULLS FIRST| DESC NULLS LAST") }

// totalOrder leaves tied only the rows that look alike.
func (g *generator) totalOrder(fields []field) string {
	var keys, tieBreakers []string
	for _, f := range fields {
		if keys = append(keys, f.sql+g.direction()); canonical(f) != f {
			tieBreakers = append(tieBreakers, "concat("+f.sql+")")
		}
	}
	return strings.Join(append(keys, tieBreakers...), ", ")
}

func (g *generator) sorted(r relation, limit string) relation {
	s := g.derived(r)
	return selectFields(s.fields, " FROM "+s.sql+" ORDER BY "+g.totalOrder(s.fields)+limit)
}

// orderedMark starts a query whose rows must come in PostgreSQL's order.
const orderedMark = "/* ordered */ "

func (g *generator) wholeQuery() string {
	r := g.relation(g.IntN(3))
	if g.oneIn(3) {
		return orderedMark + g.sorted(r, "").sql
	}
	return r.sql
}

func (g *generator) largeQuery() string {
	g.large = true
	return g.wholeQuery()
}
