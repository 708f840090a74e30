package compose

import "regexp"

// No expression here can fail, since whether a row reaches it depends on the plan.

var hole = regexp.MustCompile(`<(\w+)>`)

// fill chooses one of several templates, and puts a column of in for each <role>.
func (c composer) fill(in relation, templates string) string {
	return hole.ReplaceAllStringFunc(c.word(templates), func(token string) string {
		return in.column(role(token[1 : len(token)-1])).sql
	})
}

func (c composer) condition(in relation) string {
	const simple = "<class> = 1¦<class> IN (0, 2, 9)¦<class> IS NULL¦<class> = 9¦<label> = 'tag0'¦<label> <> 'tag1'¦" +
		"<measure> > 5¦<measure> < 30¦<measure> > 400¦<measure> IS NOT NULL¦<measure> > <class> * 3¦" +
		"<key> % 3 = 0¦<key> < 100¦<key> > 2000¦<key> = 77¦<key> IN (11, 22, 3000)¦<key> IS NULL¦" +
		"<name> = 'n33'¦<name> LIKE 'n1%'¦<moment> >= '2024-03-01'¦<moment> < '2024-02-10'¦" +
		"<moment> BETWEEN '2024-01-15' AND '2024-02-20'"
	if c.oneIn(5) {
		return "(" + c.fill(in, simple) + c.word(" AND ¦ OR ") + c.fill(in, simple) + ")"
	}
	return c.fill(in, simple)
}

// computed returns a column of in, or something computed from it in the same role.
func (c composer) computed(in relation, r role) column {
	switch r {
	case measure:
		const templates = "<measure>¦<measure>¦<measure>¦<measure>¦<measure>¦(<measure> * <class>)¦" +
			"greatest(<measure>, 0)¦coalesce(<measure>, 1)¦(<measure> - 5)¦CASE WHEN <label> = 'tag0' THEN <measure> ELSE 0 END"
		return column{sql: c.fill(in, templates)}
	case class:
		return column{sql: c.fill(in, "<class>¦<class>¦<class>¦coalesce(<class>, -1)¦(<key> % 2)")}
	}
	return in.column(r)
}

func (c composer) groupKey(in relation, r role) string {
	if r == moment {
		return c.fill(in, "date_trunc('month', <moment>)¦date_trunc('week', <moment>)")
	}
	return c.computed(in, r).sql
}

// aggregate returns a call whose result is a number.
func (c composer) aggregate(in relation) string {
	var call string
	switch c.below(8) {
	case 0, 1:
		call = c.fill(in, "count(*)¦count(*)¦count(<measure>)")
	case 2, 3, 4, 5:
		call = c.word("sum¦sum¦avg") + "(" + c.computed(in, measure).sql + ")"
	default:
		call = c.fill(in, "min(<measure>)¦max(<measure>)¦count(DISTINCT <key>)¦count(DISTINCT <key>)¦"+
			"count(DISTINCT <name>)¦count(DISTINCT <class>)¦sum(DISTINCT <key>)¦stddev(<measure>)¦"+
			"sum(round(<measure>)::float8)¦percentile_disc(0.9) WITHIN GROUP (ORDER BY <measure>)¦"+
			"percentile_cont(0.5) WITHIN GROUP (ORDER BY round(<measure>))")
	}
	if c.oneIn(10) {
		call += " FILTER (WHERE " + c.condition(in) + ")"
	}
	return call
}
