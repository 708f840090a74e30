package compose

import (
	"fmt"
	"math/rand/v2"
	"slices"
)

// write returns an UPDATE or DELETE that leaves its table much as it was, and returns what it changed.
func (c composer) write() string {
	t := pick(c.chooser, &events, &events, &users, &lines)
	target := t.as(c, t.name, "w")
	where := fmt.Sprintf("%s %% 7 = %d AND %s", target.column(key).sql, c.below(7), c.condition(target))
	value, other := c.computed(target, measure).sql, ""
	if c.oneIn(2) {
		// A row that matches twice would take either value, so the other table has each key once.
		in := c.relation(1)
		k := in.column(key).sql
		total := c.selection(in, func(r role) column {
			return column{sql: map[role]string{key: k, measure: "round(" + c.aggregate(in) + "::numeric, 2)"}[r]}
		}, " GROUP BY "+k)
		where += " AND " + target.column(key).sql + " = " + total.column(key).sql
		value = total.column(measure).sql
		other = total.from()
	}
	returning := fmt.Sprintf(" RETURNING %s AS k0, w.%s AS k1, w.%s AS k2, %s AS k3",
		target.column(key).sql, t.writable[measure], t.writable[class], value)
	if c.oneIn(5) {
		where += " AND " + target.column(key).sql + " % 10 = 0"
		return "DELETE FROM " + t.name + " w" + clause(" USING ", other) + " WHERE " + where + returning
	}
	set := fmt.Sprintf("%s = least(greatest(%s, -100), 5000)", t.writable[measure], value)
	switch c.below(4) {
	case 0:
		set += fmt.Sprintf(", (%s, %s) = (%s, DEFAULT)", t.writable[class], t.writable[label], c.word(constants[class]))
	case 1:
		if t == &events {
			set += ", doc = jsonb_set(doc, '{paid}', to_jsonb(qty))"
		}
	}
	return "UPDATE " + t.name + " w SET " + set + clause(" FROM ", other) + " WHERE " + where + returning
}

func clause(keyword, text string) string {
	if text == "" {
		return ""
	}
	return keyword + text
}

// change runs a random write on both servers. The queries after it show whether they still hold the same rows.
func (r *run) change(random *rand.Rand) {
	sql := composer{chooser: &chooser{record: new(choices), random: random}, aliases: new(int)}.write()
	want := r.theirs.run(r.t, sql)
	if want.unplanned() {
		return
	}
	r.setup = append(r.setup, settings{}.statements(false)+sql)
	got := r.ours.run(r.t, r.setup[len(r.setup)-1])
	if got.err != nil || want.err != nil || !slices.Equal(got.keys(), want.keys()) {
		what := fmt.Sprintf("a write returns %d rows and error %v, want %d and %v, or the rows differ",
			len(got.rows), got.err, len(want.rows), want.err)
		r.t.Fatalf("%s\n%s\nTo run it again: %s", what, sql, Save(r.t, what, r.setup))
	}
}
