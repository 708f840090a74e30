package clickhouse

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"oagsrv/internal/aggregate"
	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/source"
)

// group builds an aggregate whose rows are used on the cluster. One by the slicing key runs shard by shard, and each
// of its groups lies in one slice, so it can be sampled.
func (b *builder) group(g *source.Group) *relation {
	r := b.build(g.Input)
	byKey := func(d *draw) bool {
		return d != nil && slices.ContainsFunc(g.Keys, func(key source.Computed) bool {
			return r.keyOf(key.Expr) == d.root()
		})
	}
	if !byKey(r.home) {
		b.gather(r)
	}
	var by []string
	for _, s := range r.slices {
		if by = append(by, s.sql); !byKey(s.draw) || s.draw.certain != "" {
			refuse("an inner aggregate is not grouped by the slicing key")
		}
	}
	totals := b.totals(r, g)
	b.compute(r, nil, append([]source.Computed{}, g.Keys...))
	for _, key := range g.Keys {
		t := r.columns[key.Column.ID]
		padded := t.typ == vector.Bpchar && key.Column.Result.Mod != 0
		if !padded && (comparable(t)[0].sql != t.sql || t.form == floating || t.digits != "") {
			refuse("equal values of type %s may not be identical", t.typ)
		}
		by, t.fallible = append(by, t.sql), false
		r.columns[key.Column.ID] = t
	}
	for i, total := range g.Totals {
		totals[i].fallible = false
		r.columns[total.Column.ID] = totals[i]
	}
	b.nest(r, groupBy(by))
	if r.rows, r.most = g.Rows, max(r.most, 1); len(r.slices) > 0 {
		r.rows *= b.share
	}
	return r
}

func groupBy(keys []string) string {
	if len(keys) == 0 {
		return ""
	}
	return " GROUP BY " + strings.Join(keys, ", ")
}

func (b *builder) totals(r *relation, g *source.Group) []term {
	terms := make([]term, len(g.Totals))
	for i, total := range g.Totals {
		if total.Distinct && g.Partial && len(r.slices) > 0 {
			refuse("distinct counts of a sample's units do not add up")
		}
		arg := literal(vector.IntValue(vector.Int4, 1))
		if total.Arg != nil {
			arg = b.scope(r).term(total.Arg)
		}
		if total.Filter != nil {
			null := arg
			null.sql, null.nullable = "NULL", true
			arg = choose(arg.typ, []term{b.scope(r).term(total.Filter), arg, null})
		}
		if len(g.Keys) == 0 && total.Function != aggregate.CountFunction {
			// Over no rows, ClickHouse gives 0 unless the argument could be NULL.
			arg.sql, arg.nullable = "toNullable("+arg.sql+")", true
		}
		terms[i] = totalOf(total, arg, r.most)
		terms[i].typ = total.Column.Result.OID
	}
	return terms
}

// totalOf aggregates at most so many rows.
func totalOf(total source.Total, t term, rows float64) term {
	arg := t
	switch f := total.Function; {
	case f == aggregate.CountFunction && total.Distinct && t.form != floating:
		return term{sql: "toInt64(ifNull(uniqExact(" + comparable(t)[0].sql + "), 0))", high: min(rows, maxInt64)}
	case total.Distinct:
		refuse("%s(DISTINCT ...) of type %s runs here", f.Name, t.typ)
	case f == aggregate.CountFunction:
		if t.fallible {
			// A count might not compute a value that cannot be NULL, and so miss its error.
			return term{sql: "toInt64(sum(ifNull(toString(" + t.sql + ") >= '', 0)))", high: min(rows, maxInt64)}
		} else if !t.nullable {
			t.sql = ""
		}
		return term{sql: "toInt64(count(" + t.sql + "))", high: min(rows, maxInt64)}
	case f == aggregate.SumFunction && t.form == exact:
		t = t.within(min(t.low*rows, 0), max(t.high*rows, 0))
		if t.sql = "sum(" + arg.in(t.magnitude()) + ")"; t.digits != "" {
			t.digits = fmt.Sprintf("max(if(isNull(%s), NULL, %s))", arg.sql, arg.digits)
		}
	case f == aggregate.SumFunction && t.form == floating:
		t = t.within(min(t.low*rows, 0), max(t.high*rows, 0))
		if t.sql = "sum(toFloat64(" + arg.sql + "))"; !(t.magnitude() < math.MaxFloat64/2) {
			overflows := "NOT isFinite(" + t.sql + ") AND min(isFinite(" + arg.sql + "))"
			t = t.unless(overflows, pgerr.NumericValueOutOfRange, "value out of range: overflow")
			t = t.within(math.Inf(-1), math.Inf(1))
		}
		if total.Column.Result.OID == vector.Float4 {
			refuse("a sum of type real is rounded here")
		}
	case (f == aggregate.MinFunction || f == aggregate.MaxFunction) && !t.mayBeNaN() && comparable(t)[0].sql == t.sql:
		function := map[bool]string{true: "Min", false: "Max"}[f == aggregate.MinFunction]
		if t.sql = strings.ToLower(function) + "(" + arg.sql + ")"; t.digits != "" {
			t.digits = fmt.Sprintf("arg%s(%s, %s)", function, arg.digits, arg.sql)
		}
	default:
		refuse("%s(%s) has no exact equal in ClickHouse", f.Name, t.typ)
	}
	return t
}

// identical returns what to group by, so that a group's values of a term are identical.
func identical(t term) (keys []string) {
	if keys = append(keys, t.sql); t.digits != "" {
		keys = append(keys, t.digits)
	}
	return keys
}

// query is the SQL of some work, with placeholders for its slices.
type query struct {
	*builder
	root *relation
	// output is in the form for the wire. If the root's rows are grouped, grouping has the keys.
	output   []term
	grouping []string
	grouped  bool
	// inputs has the leader of each sampled input, and its slice in a row of the root.
	inputs []sliceOf
}

func (b *builder) query(work source.Work, output []*expr.Column) *query {
	q := &query{builder: b}
	g, grouped := work.(*source.Group)
	if q.grouped = grouped && g.Partial; q.grouped {
		work = g.Input
	}
	q.root = b.build(work)
	// ClickHouse itself runs the first phase of a GROUP BY on the shards.
	b.gather(q.root)
	columns := q.root.columns
	if q.grouped {
		columns = map[expr.ColumnID]term{}
		for _, key := range g.Keys {
			columns[key.Column.ID] = b.scope(q.root).term(key.Expr)
			q.grouping = append(q.grouping, identical(columns[key.Column.ID])...)
		}
		for i, t := range b.totals(q.root, g) {
			columns[g.Totals[i].Column.ID] = t
		}
	}
	for _, c := range output {
		q.output = append(q.output, columns[c.ID].forWire())
	}
	// The order of the reads, unlike that of the joins, is the same in every step.
	for _, d := range b.draws {
		// Only the leader's own slice tells its certain rows.
		at := slices.IndexFunc(q.root.slices, func(s sliceOf) bool { return s.draw == d && d.leader == nil })
		if at < 0 {
			at = slices.IndexFunc(q.root.slices, func(s sliceOf) bool { return s.draw.root() == d })
		}
		if at >= 0 {
			q.inputs = append(q.inputs, sliceOf{d, q.root.slices[at].sql})
		}
	}
	return q
}

// separator parts statements. No quoted text has a line break in it.
const separator = ";\n"

// text returns the statements, with more columns before the output, which count as keys too. slicesOf gives the condition
// of each read that is sampled, or follows one that is.
func (q *query) text(before []string, slicesOf func(*draw) string) string {
	text := q.root.selecting(slices.Concat(before, sqlOf(q.output)))
	if q.grouped {
		text += groupBy(slices.Concat(before, q.grouping))
	}
	text = strings.Join(append(slices.Clone(q.temporaries), text), separator)
	for i, d := range q.draws {
		condition, slice := "true", sliceColumn
		if d.root().sampled {
			condition = slicesOf(d)
		}
		if q.certain && d.certain != "" {
			slice = fmt.Sprintf("if(%s, %d, %s)", d.certain, certainSlice, slice)
		}
		text = strings.NewReplacer(placeholder(i), condition, slicePlaceholder(i), slice).Replace(text)
	}
	return text
}
