package compose

import "fmt"

// mostJoinedRows keeps a join from outgrowing its inputs by much.
const mostJoinedRows = 16_000

func (c composer) joined(depth int) relation {
	return c.join(c.relation(depth), c.relation(c.below(depth+1)))
}

func (c composer) join(left, right relation) relation {
	on := pick(c.chooser, key, key, key, key, name)
	l, r := left.column(on), right.column(on)
	if min(left.rows*r.most, right.rows*l.most) > mostJoinedRows {
		return c.semiJoin(left, right)
	}
	joined := relation{
		rows:   max(left.rows, right.rows, min(left.rows*r.most, right.rows*l.most)),
		copies: max(left.copies*r.most, right.copies*l.most),
		column: func(wanted role) column {
			side, partner := left, r
			if c.oneIn(2) {
				side, partner = right, l
			}
			chosen := side.column(wanted)
			return column{chosen.sql, chosen.most * partner.most}
		},
	}
	kind, condition := c.word("¦¦¦¦LEFT ¦LEFT ¦RIGHT ¦FULL "), l.sql+" = "+r.sql
	if c.oneIn(4) {
		condition += " AND " + c.condition(joined)
	}
	joined.from = func() string { return fmt.Sprintf("(%s %sJOIN %s ON %s)", left.from(), kind, right.from(), condition) }
	return joined
}

func (c composer) semiJoined(depth int) relation {
	return c.semiJoin(c.relation(depth), c.relation(c.below(depth+1)))
}

// semiJoin keeps the rows of outer that pass a test on inner.
func (c composer) semiJoin(outer, inner relation) relation {
	on := pick(c.chooser, key, key, key, name)
	o, i, where := outer.column(on).sql, inner.column(on).sql, "true"
	if c.oneIn(2) {
		where = c.condition(inner)
	}
	var test string
	switch c.below(5) {
	case 0, 1:
		test = fmt.Sprintf("%sEXISTS (SELECT FROM %s WHERE %s = %s AND %s)", c.word("¦NOT "), inner.from(), i, o, where)
	case 2, 3:
		test = fmt.Sprintf("%s %s (SELECT %s FROM %s WHERE %s)", o, c.word("IN¦IN¦NOT IN"), i, inner.from(), where)
	default:
		bound := "avg(" + inner.column(measure).sql + ")"
		test = fmt.Sprintf("%s > (SELECT %s FROM %s WHERE %s)", outer.column(measure).sql, bound, inner.from(), where)
	}
	return c.selection(outer, outer.column, " WHERE "+test)
}

// lateral computes a relation for some of the rows of another: few, since a server may do it row by row.
func (c composer) lateral(depth int) relation {
	all := c.relation(depth)
	outer := c.selection(all, all.column, "")
	outer = c.selection(outer, outer.column, fmt.Sprintf(" WHERE %s %% 100 = 10", outer.column(key).sql))
	correlated := c
	correlated.outerKey = outer.column(key).sql
	inner := correlated.relation(c.below(2))
	var value, tail string
	switch c.below(3) {
	case 0:
		value = "round(" + c.aggregate(inner) + "::numeric, 2)"
	case 1:
		value, tail = inner.column(measure).sql, " ORDER BY 1 DESC LIMIT 2"+c.word("¦ OFFSET 1")
	default:
		value = inner.column(measure).sql
	}
	right := c.selection(inner, func(role) column { return column{sql: value} }, tail)
	found, kind := right.column(measure), c.word("¦LEFT ")
	joined := outer
	joined.from = func() string { return fmt.Sprintf("(%s %sJOIN LATERAL %s ON true)", outer.from(), kind, right.from()) }
	joined.column = func(r role) column {
		if r == measure {
			return found
		}
		return outer.column(r)
	}
	return joined
}
