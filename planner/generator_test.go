package planner_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
)

// generator writes random queries over relations that all have the integer columns x, y and z.
type generator struct {
	*rand.Rand
	aliases int
}

func (g *generator) pick(choices ...string) string { return choices[g.IntN(len(choices))] }

func (g *generator) column(scope []string) string {
	return g.pick(scope...) + "." + g.pick("x", "y", "z")
}

func (g *generator) value(scope []string, depth int) string {
	switch n := g.IntN(16); {
	case n == 0:
		return g.column(scope) + " + " + g.column(scope)
	case n == 1:
		return fmt.Sprintf("coalesce(%s, %d)", g.column(scope), g.IntN(4))
	case n == 2:
		return fmt.Sprint(g.IntN(4))
	case n == 3:
		return fmt.Sprintf("CASE WHEN %s THEN %s ELSE 1 END", g.condition(scope, depth), g.column(scope))
	case n == 4 && depth > 0:
		from, inner := g.correlated(scope, depth-1)
		return fmt.Sprintf("(SELECT %s %s)", g.aggregate(inner)+g.pick("", " + 1"), from)
	case n == 5 && depth > 0:
		alias := g.alias()
		return fmt.Sprintf("(SELECT coalesce(%[1]s.y, 2) FROM keyed %[1]s WHERE %[1]s.x = %s)", alias, g.column(scope))
	default:
		return g.column(scope)
	}
}

func (g *generator) aggregate(scope []string) string {
	return fmt.Sprintf(g.pick("count(%s)", "min(%s)", "max(%s)", "sum(%s)::bigint", "count(DISTINCT %s)"), g.column(scope))
}

func (g *generator) condition(scope []string, depth int) string {
	comparison := g.pick("=", "=", "<", "<=", ">", "<>")
	switch n := g.IntN(18); {
	case n == 0:
		return g.column(scope) + g.pick(" IS NULL", " IS NOT NULL")
	case n == 1:
		return fmt.Sprintf("(%s OR %s)", g.condition(scope, depth), g.condition(scope, depth))
	case n == 2:
		common := g.condition(scope, 0)
		return fmt.Sprintf("(%s AND %s OR %s AND %s)", common, g.condition(scope, 0), g.condition(scope, 0), g.pick(common, g.condition(scope, 0)))
	case n == 3:
		return fmt.Sprintf("%s %sIN (1, %s)", g.column(scope), g.pick("", "NOT "), g.pick("2", "2", "NULL"))
	case n == 4:
		return fmt.Sprintf("%s IS %sDISTINCT FROM %s", g.column(scope), g.pick("", "NOT "), g.column(scope))
	case n == 5:
		return fmt.Sprintf("NOT (%s)", g.condition(scope, depth))
	case n <= 7 && depth > 0:
		from, _ := g.correlated(scope, depth-1)
		return fmt.Sprintf("%sEXISTS (SELECT 1 %s)", g.pick("", "NOT "), from)
	case n <= 10 && depth > 0:
		from, inner := g.correlated(scope, depth-1)
		return fmt.Sprintf("%s %s (SELECT %s %s)", g.column(scope), g.pick("IN", "IN", "NOT IN", "<> ALL", "> ALL", "< ANY"), g.value(inner, 0), from)
	case n <= 13:
		return fmt.Sprintf("%s %s %d", g.column(scope), comparison, g.IntN(4))
	default:
		return fmt.Sprintf("%s %s %s", g.value(scope, depth), comparison, g.value(scope, depth))
	}
}

// correlated returns the FROM and WHERE of a subquery, and its own aliases.
func (g *generator) correlated(outer []string, depth int) (string, []string) {
	from, inner := g.from(1+g.IntN(4)/3, depth)
	conditions := []string{g.pick("true", g.condition(inner, depth), g.condition(slices.Concat(inner, outer), depth))}
	if g.IntN(4) > 0 {
		conditions = append(conditions, g.column(inner)+" = "+g.column(outer))
	}
	return fmt.Sprintf("FROM %s WHERE %s", from, strings.Join(conditions, " AND ")), inner
}

func (g *generator) alias() string {
	g.aliases++
	return fmt.Sprint("t", g.aliases)
}

func (g *generator) from(relations, depth int) (string, []string) {
	if relations == 1 {
		alias := g.alias()
		if depth > 0 && g.IntN(4) == 0 {
			return fmt.Sprintf("(%s) %s", g.query(depth-1), alias), []string{alias}
		}
		return g.pick("a", "a", "b", "b", "b", "keyed", "keyed", "solid", "solid", "solid", "empty") + " " + alias, []string{alias}
	}
	split := 1 + g.IntN(relations-1)
	left, leftScope := g.from(split, depth)
	if relations-split == 1 && g.IntN(8) == 0 {
		from, inner := g.correlated(leftScope, 0)
		alias, item := g.alias(), func() string { return g.value(inner, 0) }
		if g.IntN(2) == 0 {
			item = func() string { return g.aggregate(inner) }
		}
		return fmt.Sprintf("(%s %s JOIN LATERAL (SELECT %s AS x, %s AS y, %s AS z %s) %s ON %s)", left, g.pick("", "LEFT"),
			item(), item(), item(), from, alias, g.pick("true", alias+".x > 1")), append(leftScope, alias)
	}
	right, rightScope := g.from(relations-split, depth)
	scope := slices.Concat(leftScope, rightScope)
	on := g.pick(g.column(leftScope), g.column(leftScope), g.value(leftScope, 0)) + " = " + g.column(rightScope)
	on = g.pick(on, on, on+" AND "+g.condition(scope, depth), on+" AND "+g.condition(scope, 0), g.condition(scope, 0))
	return fmt.Sprintf("(%s %s JOIN %s ON %s)", left, g.pick("", "", "", "LEFT", "LEFT", "RIGHT", "FULL"), right, on), scope
}

func (g *generator) query(depth int) string {
	from, scope := g.from(1+g.IntN(2+depth), depth)
	for i := range g.IntN(3) {
		from += []string{" WHERE ", " AND "}[i] + g.condition(scope, depth)
	}
	x, y := g.value(scope, depth), g.value(scope, depth)
	switch g.IntN(12) {
	case 0, 1:
		return fmt.Sprintf("SELECT %s AS x, %s AS y, %s AS z FROM %s GROUP BY 1, 2", g.column(scope), g.column(scope), g.aggregate(scope), from)
	case 2:
		return fmt.Sprintf("SELECT %s AS x, %s AS y, sum(%s)::bigint AS z FROM %s", g.aggregate(scope), g.aggregate(scope), x, from)
	case 3:
		return fmt.Sprintf("SELECT DISTINCT %s AS x, %s AS y, 1 AS z FROM %s", x, y, from)
	case 4:
		return fmt.Sprintf("SELECT %s AS x, %s AS y, 2 AS z FROM %s UNION %s (%s)", x, y, from, g.pick("", "ALL"), g.query(max(0, depth-1)))
	case 5:
		key := g.column(scope)
		return fmt.Sprintf("SELECT %s AS x, %s AS y, count(*) OVER (PARTITION BY %[1]s) AS z FROM %[3]s", key, y, from)
	case 6:
		return fmt.Sprintf("SELECT %s AS x, %s AS y, %s AS z FROM %s ORDER BY 1, 2, 3 LIMIT 4", x, y, g.column(scope), from)
	case 7:
		return fmt.Sprintf("SELECT %s AS x, %s AS y, %s AS z FROM %s GROUP BY ROLLUP (1, 2)", g.column(scope), g.column(scope), g.aggregate(scope), from)
	default:
		return fmt.Sprintf("SELECT %s AS x, %s AS y, %s AS z FROM %s", x, y, g.column(scope), from)
	}
}
