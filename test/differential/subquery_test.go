package differential

import (
	"slices"
	"strings"
)

// subquery returns the source and the tail of a subquery, which may be correlated.
func (g *generator) subquery(outer source) (source, string) {
	inner := g.table()
	switch {
	case g.large:
		// PostgreSQL would scan a large table again for each row.
		inner.sql = "few " + strings.Fields(inner.sql)[1]
	case g.oneIn(8):
		inner = g.join(inner, g.table())
	}
	both := source{fields: slices.Concat(outer.fields, inner.fields), keys: slices.Concat(outer.keys, inner.keys)}
	conditions := []string{g.equality(outer, inner), g.expression("bool", inner.fields, 1), g.expression("bool", both.fields, 1)}
	conditions = slices.DeleteFunc(conditions, func(string) bool { return g.oneIn(2) })
	if !g.large && g.oneIn(8) {
		conditions = append(conditions, g.subqueryTest(both))
	}
	if len(conditions) == 0 {
		return inner, " FROM " + inner.sql
	}
	return inner, " FROM " + inner.sql + " WHERE " + strings.Join(conditions, " AND ")
}

// scalarSubquery has at most one row.
func (g *generator) scalarSubquery(outer source) field {
	inner, tail := g.subquery(outer)
	value := g.aggregate(inner.fields, false)
	switch g.IntN(6) {
	case 0:
		value = g.someFields(slices.Concat(inner.fields, outer.fields), 1)[0]
		tail += " ORDER BY " + strings.Join(inner.keys, ", ") + " LIMIT 1"
	case 1:
		value.sql = "coalesce(" + value.sql + ", " + g.leaf(value.kind, outer.fields) + ")"
	case 2:
		tail += " HAVING count(*) " + g.word("= 0|> 1")
	}
	return field{"(SELECT " + value.sql + tail + ")", value.kind}
}

func (g *generator) subqueryTest(outer source) string {
	inner, tail := g.subquery(outer)
	f, second := pick(g.Rand, outer.fields), pick(g.Rand, outer.fields)
	switch g.IntN(9) {
	case 0, 1:
		tail += g.word("||| LIMIT 1| OFFSET 1| GROUP BY " + inner.keys[1] + " HAVING count(*) > 1")
		return g.word("EXISTS|NOT EXISTS") + " (SELECT 1" + tail + ")"
	case 2, 3:
		value := g.scalarSubquery(outer)
		return g.leaf(value.kind, outer.fields) + g.word(" = | < | >= ") + value.sql
	case 4:
		return "(" + f.sql + ", " + second.sql + ")" + g.word(" IN | NOT IN ") +
			"(SELECT " + g.leaf(f.kind, inner.fields) + ", " + g.leaf(second.kind, inner.fields) + tail + ")"
	default:
		return f.sql + g.word(" IN | IN | NOT IN | NOT IN | < ANY | >= ALL | <> ANY ") + "(SELECT " + g.leaf(f.kind, inner.fields) + tail + ")"
	}
}
