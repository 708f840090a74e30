package compose

import (
	"fmt"
	"regexp"
	"slices"
)

// maxDepth is how deep relations nest under the aggregates of a query.
const maxDepth = 3

// summary is a SELECT whose keys tell its rows apart, so that an estimate can be set beside the right value.
type summary struct {
	// with comes before SELECT, and body after its list. filterWord starts a condition after that.
	with, body, filterWord string
	keys, values           []string
	// score is a number that may choose rows, and weight counts the input rows behind one.
	score, weight string
	copies        int
	// bare, if set, is the same summary as a set operation, without its first word.
	bare string
}

// query is a summary of which only some rows may be kept, and the settings to run it under.
type query struct {
	summary
	// If filtered, a row stays when its score is above the threshold or, with sign -1, below it.
	filtered        bool
	sign, threshold float64
	// limit, unless 0, keeps so many of the rows with the highest score.
	limit int
	settings
}

func compose(c *chooser) query {
	root := composer{chooser: c, aliases: new(int)}
	q := query{settings: chooseSettings(c.part()), sign: 1}
	forms := []func(composer) summary{
		composer.aggregated, composer.aggregated, composer.aggregated, composer.aggregated, composer.aggregated,
		composer.aggregated, composer.aggregated, composer.wrapped, composer.stacked, composer.paired,
	}
	q.summary = pick(c, forms...)(root.inner())
	if q.filtered = c.oneIn(4); q.filtered {
		q.sign, q.threshold = pick(c, 1.0, 1, -1), pick(c, 1.0, 5, 20, 200, 1000, 6000)
	}
	if len(q.keys) > 0 && c.oneIn(4) {
		q.limit = pick(c, 1, 3, 10)
	}
	return q
}

func named(prefix string, items []string) (list []string) {
	for i, item := range items {
		list = append(list, fmt.Sprintf("%s AS %s%d", item, prefix, i))
	}
	return list
}

func (s summary) list() string { return commas(append(named("k", s.keys), named("v", s.values)...)) }

// sql returns the query, with a word such as "ONLINE " after its SELECT.
func (q query) sql(word string) string {
	if q.bare != "" && !q.filtered && q.limit == 0 {
		return "SELECT " + word + q.bare
	}
	text := q.with + "SELECT " + word + q.list() + q.body
	if q.filtered {
		text += fmt.Sprintf(" %s %s %s %g", q.filterWord, q.score, map[float64]string{1: ">", -1: "<"}[q.sign],
			q.threshold)
	}
	if q.limit > 0 {
		text += " ORDER BY " + q.score + " DESC NULLS LAST"
		for i := range q.keys {
			text += fmt.Sprint(", ", i+1)
		}
		text += fmt.Sprint(" LIMIT ", q.limit)
	}
	return text
}

// candidates returns a query for every row that could be chosen, with its score and weight.
func (s summary) candidates() string {
	return s.with + "SELECT " + commas(append(named("k", s.keys), named("v", []string{s.score, s.weight})...)) + s.body
}

// inner returns the summary as a query for others to read.
func (s summary) inner() string {
	return "SELECT " + s.list() + ", " + s.weight + " AS weight" + s.body
}

// read returns a summary of the same rows, which are read from a table with an alias.
func (s summary) read(alias string) summary {
	outer := summary{filterWord: "WHERE", score: alias + ".v0", weight: alias + ".weight", copies: s.copies}
	for i := range s.keys {
		outer.keys = append(outer.keys, fmt.Sprintf("%s.k%d", alias, i))
	}
	for i := range s.values {
		outer.values = append(outer.values, fmt.Sprintf("%s.v%d", alias, i))
	}
	return outer
}

func (c composer) aggregated() summary {
	var roles []role
	for range pick(c.chooser, 0, 0, 1, 1, 1, 1, 2) {
		if r := pick(c.chooser, class, class, class, label, label, label, moment, key); !slices.Contains(roles, r) {
			roles = append(roles, r)
		}
	}
	return c.aggregatedBy(roles, pick(c.chooser, 1, 1, 2, 3), c.oneIn(6))
}

func (c composer) aggregatedBy(roles []role, values int, inSets bool) summary {
	in := c.relation(pick(c.chooser, 0, 1, 1, 1, 2, 2, maxDepth))
	s := summary{filterWord: "HAVING", weight: "count(*)", copies: in.copies, score: c.inner().aggregate(in)}
	for _, r := range roles {
		s.keys = append(s.keys, c.groupKey(in, r))
	}
	tail := ""
	if c.oneIn(3) {
		tail = " WHERE " + c.inner().condition(in)
	}
	if all := commas(s.keys); inSets && all != "" {
		tail += " GROUP BY " + fmt.Sprintf(c.word("ROLLUP (%s)¦CUBE (%s)¦GROUPING SETS ((%s), ())"), all)
		s.keys = append(s.keys, "grouping("+all+")")
	} else if all != "" {
		tail += " GROUP BY " + all
	}
	for i := range values {
		if i == 0 && !c.oneIn(3) {
			s.values = append(s.values, s.score)
		} else {
			s.values = append(s.values, c.inner().value(in, s.keys))
		}
	}
	s.body = " FROM " + in.from() + tail
	return s
}

var operand = regexp.MustCompile(`\b(A|B|KEYS)\b`)

// value returns an aggregate, or a number made of some.
func (c composer) value(in relation, keys []string) string {
	const templates = "A¦A¦A¦A¦A¦A¦A¦A¦A¦A¦A¦A¦(A + B)¦(A::numeric / nullif(B::numeric, 0))¦round(A::numeric * 100, 1)¦" +
		"greatest(A, 10)¦CASE WHEN A > 20 THEN B END¦(A::numeric / (SELECT count(*) FROM users))¦" +
		"(A::numeric / nullif(sum(A::numeric) OVER (), 0))¦count(*) OVER ()¦rank() OVER (ORDER BY A)¦" +
		"sum(A::numeric) OVER (KEYS)¦lag(A) OVER (KEYS)¦max(A) OVER ()"
	template, order := c.word(templates), ""
	if len(keys) > 0 {
		order = "ORDER BY " + commas(keys)
	} else if !operand.MatchString(template) {
		template = "A" // With neither a key nor an aggregate, the query would not be grouped.
	}
	operands := map[string]string{"KEYS": order}
	return operand.ReplaceAllStringFunc(template, func(token string) string {
		if _, ok := operands[token]; !ok {
			operands[token] = c.aggregate(in)
		}
		return operands[token]
	})
}

// wrapped reads an aggregate as a derived table, as BI tools do.
func (c composer) wrapped() summary {
	inner, alias := c.inner().aggregated(), c.alias()
	s := inner.read(alias)
	s.body = " FROM (" + inner.inner() + ") " + alias
	return s
}

// stacked is a UNION ALL of two aggregates.
func (c composer) stacked() summary {
	roles := pick(c.chooser, nil, []role{class}, []role{label})
	a, b, alias := c.inner().aggregatedBy(roles, 1, false), c.inner().aggregatedBy(roles, 1, false), c.alias()
	a.keys, b.keys = append(a.keys, "'a'"), append(b.keys, "'b'")
	s := a.read(alias)
	s.body, s.copies = " FROM ("+a.inner()+" UNION ALL "+b.inner()+") "+alias, max(a.copies, b.copies)
	if c.oneIn(2) {
		s.bare = a.list() + a.body + " UNION ALL SELECT " + b.list() + b.body
	}
	return s
}

// paired joins two aggregating CTEs, or one to itself.
func (c composer) paired() summary {
	roles := pick(c.chooser, nil, []role{class}, []role{label}, []role{moment})
	a := c.inner().aggregatedBy(roles, 1, false)
	s, second := a.read("x"), "a"
	s.with = "WITH a AS (" + a.inner() + ")"
	if !c.oneIn(4) {
		b := c.inner().aggregatedBy(roles, 1, false)
		s.with, s.copies, second = s.with+", b AS ("+b.inner()+")", max(a.copies, b.copies), "b"
	}
	on := "true"
	if roles != nil {
		on = "x.k0 = y.k0"
	}
	s.with += " "
	s.body = fmt.Sprintf(" FROM a x %sJOIN %s y ON %s", c.word("¦LEFT "), second, on)
	s.values = append(s.values, c.word("y.v0¦(x.v0::numeric / nullif(y.v0::numeric, 0))¦(x.v0 - y.v0)"))
	s.weight = "least(x.weight, y.weight)"
	return s
}
