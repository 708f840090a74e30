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
		return pick(g.Rand, []func(source) source{g.lateral, g.lateral, g.using, g.series, g.values})(g.table())
	}
}

// using joins by column name, which merges the two columns into one.
func (g *generator) using(left source) source {
	right, c, alias := g.table(), pick(g.Rand, columns), g.alias()
	fields := slices.Concat(left.fields, right.fields)
	outputs := append(g.someFields(fields, 3), canonical(field{c.name, c.kind}))
	tail := fmt.Sprintf(" FROM %s %s %s USING (%s) AS %s", left.sql, g.word("JOIN|LEFT JOIN|RIGHT JOIN|FULL JOIN"), right.sql, c.name, alias)
	return g.derived(selectFields(outputs, tail))
}

func (g *generator) series(left source) source {
	alias := g.alias()
	call, k := "generate_series(1, "+g.leaf("small", left.fields)+")", kind("small")
	if g.oneIn(2) {
		call, k = "unnest(string_to_array("+g.leaf("text", left.fields)+", ','))", "text"
	}
	sql := fmt.Sprintf("(%s %s %s WITH ORDINALITY %s(x, n) ON true)", left.sql, g.word("JOIN|LEFT JOIN"), call, alias)
	return source{sql, append(left.fields, field{alias + ".x", k}, field{alias + ".n", "int"}), left.keys}
}

func (g *generator) values(left source) source {
	first, second := pick(g.Rand, kinds), pick(g.Rand, kinds)
	rows := make([]string, 1+g.IntN(4))
	for i := range rows {
		rows[i] = "(" + g.leaf(first, nil) + ", " + g.leaf(second, nil) + ")"
	}
	sql := "SELECT * FROM (VALUES " + strings.Join(rows, ", ") + ") v(c0, c1)"
	return g.join(left, g.derived(relation{sql, []kind{first, second}}))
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
	if !g.large && g.oneIn(12) {
		condition += " AND " + g.subqueryTest(joined)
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
		return selectFields(append(fields, g.scalarSubquery(s), field{g.subqueryTest(s), "bool"}), g.body(s))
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

// online stands where our server is given the word ONLINE, and PostgreSQL nothing.
const online = "/* online */"

func ourForm(sql string) string { return strings.Replace(sql, online, "ONLINE", 1) }

// onlineQuery takes the last report of an online query, which must be the exact answer.
func (g *generator) onlineQuery() string {
	g.large = true
	s := g.table()
	for range g.IntN(3) {
		right := g.table()
		sql := s.sql + " JOIN " + right.sql + " ON " + g.equality(s, right)
		s = source{sql, slices.Concat(s.fields, right.fields), slices.Concat(s.keys, right.keys)}
	}
	var outputs []field
	var positions []string
	for i := range g.IntN(3) {
		outputs, positions = append(outputs, pick(g.Rand, s.fields)), append(positions, fmt.Sprint(i+1))
	}
	tail := g.body(s)
	if positions != nil {
		tail += " GROUP BY " + strings.Join(positions, ", ")
	}
	for range 1 + g.IntN(3) {
		call := g.fill(g.word("count(*)|count(«T»)|sum(«int»)|sum(«numeric»)|avg(«int»)|avg(«numeric»)"), pick(g.Rand, kinds), s.fields, 2)
		outputs = append(outputs, field{call, "aggregate"})
	}
	r := selectFields(outputs, tail)
	r.sql = strings.Replace(r.sql, "SELECT", "SELECT "+online, 1)
	return g.canonicalRelation(r).sql
}
