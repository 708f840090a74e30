package compose

import (
	"fmt"
	"strings"
)

// relation is an item of FROM. It is written last, with only the columns that were asked of it.
type relation struct {
	// rows is about the most that it has, and copies about the most of them that one stored row gives rise to.
	rows, copies int
	column       func(role) column
	from         func() string
}

// composer writes one part of a query.
type composer struct {
	*chooser
	aliases *int
	// outerKey, if set, is a column of an outer query, by which every stored table is looked up.
	outerKey string
}

func (c composer) inner() composer { return composer{c.part(), c.aliases, c.outerKey} }

func (c composer) alias() string {
	*c.aliases++
	return fmt.Sprint("r", *c.aliases)
}

// relation returns any relation with up to depth others nested in it.
func (c composer) relation(depth int) relation {
	if c = c.inner(); depth <= 0 {
		return c.stored()
	}
	forms := []func(composer, int) relation{
		composer.leaf, composer.leaf, composer.leaf, composer.leaf, composer.filtered, composer.filtered,
		composer.joined, composer.joined, composer.joined, composer.joined, composer.semiJoined, composer.semiJoined,
		composer.combined, composer.combined, composer.grouped, composer.grouped, composer.distinct, composer.limited,
		composer.windowed, composer.lateral, composer.common,
	}
	return pick(c.chooser, forms...)(c, depth-1)
}

func (c composer) leaf(int) relation {
	if c.oneIn(12) {
		return c.values()
	}
	return c.stored()
}

func (c composer) stored() relation {
	t, alias := pick(c.chooser, &events, &events, &events, &users, &users, &lines, &staff), c.alias()
	written := t.name
	if t.schema != "" && c.oneIn(2) {
		written = t.schema + "." + t.name
	}
	all := t.as(c, written, alias)
	if c.outerKey == "" {
		return all
	}
	return c.selection(all, all.column, " WHERE "+all.column(key).sql+" = "+c.outerKey)
}

func (t *table) as(c composer, written, alias string) relation {
	return relation{
		rows: t.rows, copies: 1, from: func() string { return written + " " + alias },
		column: func(r role) column {
			chosen := pick(c.chooser, t.columns[r]...)
			chosen.sql = strings.ReplaceAll(chosen.sql, "@", alias)
			return chosen
		},
	}
}

var constants = map[role]string{
	key: "5¦77¦22¦3000", name: "'n3'¦'n77'¦'none'", class: "0¦1¦2¦9", label: "'tag0'¦'tag1'¦'other'",
	moment: "timestamp '2024-01-20'¦timestamp '2024-03-05'", measure: "1¦7¦20¦2.5",
}

func (c composer) values() relation {
	rows := make([][]string, 1+c.below(3))
	alias, roles := c.alias(), []string{}
	add := func(r role) column {
		roles = append(roles, string(r))
		for i := range rows {
			rows[i] = append(rows[i], c.word(constants[r]))
		}
		return column{alias + "." + string(r), len(rows)}
	}
	values := relation{rows: len(rows), copies: 1, column: once(add)}
	values.from = func() string {
		values.column(key)
		written := make([]string, len(rows))
		for i, row := range rows {
			written[i] = "(" + commas(row) + ")"
		}
		return fmt.Sprintf("(VALUES %s) %s (%s)", commas(written), alias, commas(roles))
	}
	return values
}

func commas(items []string) string { return strings.Join(items, ", ") }

// once remembers the column for each role.
func once(choose func(role) column) func(role) column {
	known := map[role]column{}
	return func(r role) column {
		if _, ok := known[r]; !ok {
			known[r] = choose(r)
		}
		return known[r]
	}
}

// derive returns a derived table with the size of like. output gives the expression for a role, and query the whole
// SELECT around its list.
func (c composer) derive(like relation, output func(role) column, query func(list []string) string) relation {
	alias, list := c.alias(), []string{}
	derived := like
	derived.column = once(func(r role) column {
		o := output(r)
		list = append(list, o.sql+" AS "+string(r))
		return column{alias + "." + string(r), o.most}
	})
	derived.from = func() string {
		if len(list) == 0 {
			derived.column(key)
		}
		return "(" + query(list) + ") " + alias
	}
	return derived
}

// selection derives a table of one SELECT over in. The tail follows its FROM.
func (c composer) selection(in relation, output func(role) column, tail string) relation {
	return c.derive(in, output, func(list []string) string {
		return "SELECT " + commas(list) + " FROM " + in.from() + tail
	})
}

func (c composer) filtered(depth int) relation {
	in := c.relation(depth)
	return c.selection(in, func(r role) column { return c.computed(in, r) }, " WHERE "+c.condition(in))
}

func (c composer) distinct(depth int) relation {
	in := c.relation(depth)
	return c.derive(in, in.column, func(list []string) string {
		return "SELECT DISTINCT " + commas(list) + " FROM " + in.from()
	})
}

// limited breaks ties by all of its columns, so that there is one right answer.
func (c composer) limited(depth int) relation {
	in := c.relation(depth)
	order := []string{in.column(pick(c.chooser, moment, measure, key)).sql + c.word("¦ DESC")}
	count := c.word("10¦300¦4200")
	return c.derive(in, in.column, func(list []string) string {
		for i := range list {
			order = append(order, fmt.Sprint(i+1))
		}
		return "SELECT " + commas(list) + " FROM " + in.from() + " ORDER BY " + commas(order) + " LIMIT " + count
	})
}

func (c composer) grouped(depth int) relation {
	in, keys := c.relation(depth), map[role]string{}
	var written []string
	for range c.below(5)/3 + 1 {
		if r := pick(c.chooser, key, key, key, name, class, label, moment); keys[r] == "" {
			keys[r] = c.groupKey(in, r)
			written = append(written, keys[r])
		}
	}
	tail, most := " GROUP BY "+commas(written), 1
	if len(written) > 1 {
		most = 5
	}
	if c.oneIn(8) {
		tail = " GROUP BY ROLLUP (" + commas(written) + ")"
	}
	if c.oneIn(3) {
		tail += " HAVING " + c.aggregate(in) + c.word(" > ¦ >= ¦ < ") + c.word("1¦2¦8¦50")
	}
	return c.selection(in, func(r role) column {
		switch {
		case keys[r] != "":
			return column{keys[r], most}
		case r == measure:
			return column{sql: "round(" + c.aggregate(in) + "::numeric, 2)"}
		case r == class:
			return column{sql: "least(count(*), 4)"}
		}
		extreme := in.column(r)
		return column{c.word("min¦max") + "(" + extreme.sql + ")", extreme.most}
	}, tail)
}

// windowed uses only functions that treat ties alike.
func (c composer) windowed(depth int) relation {
	in := c.relation(depth)
	partition := "PARTITION BY " + in.column(pick(c.chooser, key, key, class, name)).sql
	ordered := " OVER (" + partition + " ORDER BY " + in.column(pick(c.chooser, moment, measure)).sql + ")"
	windowed := c.selection(in, func(r role) column {
		switch r {
		case measure:
			call := c.word("sum¦max¦count") + "(" + in.column(r).sql + ")"
			return column{sql: call + pick(c.chooser, " OVER ("+partition+")", ordered, " OVER ()")}
		case class:
			return column{sql: "least(" + c.word("rank¦dense_rank") + "()" + ordered + ", 3)"}
		case moment:
			return column{sql: "min(" + in.column(r).sql + ") OVER (" + partition + ")"}
		}
		return in.column(r)
	}, "")
	if c.oneIn(2) {
		return c.selection(windowed, windowed.column, " WHERE "+windowed.column(class).sql+" = 1")
	}
	windowed.column(measure)
	return windowed
}

func (c composer) combined(depth int) relation {
	branches := []relation{c.relation(depth), c.relation(depth)}
	if c.oneIn(3) {
		branches[c.below(2)] = c.values()
	}
	return c.setOperation(branches[0], branches[1])
}

func (c composer) setOperation(left, right relation) relation {
	operation := c.word("UNION ALL¦UNION ALL¦UNION ALL¦UNION ALL¦UNION ALL¦UNION¦EXCEPT¦INTERSECT ALL")
	var second []string
	size := relation{rows: left.rows + right.rows, copies: left.copies + right.copies}
	return c.derive(size, func(r role) column {
		a, b := left.column(r), right.column(r)
		second = append(second, b.sql)
		return column{a.sql, a.most + b.most}
	}, func(list []string) string {
		return fmt.Sprintf("SELECT %s FROM %s %s SELECT %s FROM %s",
			commas(list), left.from(), operation, commas(second), right.from())
	})
}

// common puts a relation in a CTE, and reads that once or twice.
func (c composer) common(depth int) relation {
	in, cte := c.relation(depth), c.alias()
	body := c.selection(in, in.column, "")
	use := func() relation {
		alias := c.alias()
		used := in
		used.from = func() string { return cte + " " + alias }
		used.column = func(r role) column { return column{alias + "." + string(r), body.column(r).most} }
		if c.oneIn(2) {
			return c.selection(used, used.column, " WHERE "+c.condition(used))
		}
		return used
	}
	reader := use()
	switch c.below(3) {
	case 1:
		reader = c.join(reader, use())
	case 2:
		reader = c.setOperation(reader, use())
	}
	materialized := c.word("¦¦¦MATERIALIZED ")
	return c.derive(reader, reader.column, func(list []string) string {
		from := reader.from() // which may still ask the CTE for a column
		return fmt.Sprintf("WITH %s AS %s(SELECT * FROM %s) SELECT %s FROM %s", cte, materialized, body.from(),
			commas(list), from)
	})
}
