package clickhouse

import (
	"maps"
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/source"
)

var joinWords = map[source.JoinKind]string{
	source.Inner: "ALL INNER", source.Left: "ALL LEFT", source.Full: "ALL FULL",
	source.Semi: "SEMI LEFT", source.Anti: "ANTI LEFT",
}

// join runs shard by shard if matching rows surely share a shard. Otherwise every shard gets all of the right side,
// which for an inner join is whichever is smaller in this step.
func (b *builder) join(j *source.Join) *relation {
	left, right := b.build(j.Left), b.build(j.Right)
	if len(right.slices) > 0 && j.Kind != source.Inner && !tiedBySlice(j, left, right) ||
		j.Kind == source.Full && len(left.slices) > 0 {
		refuse("a side of an outer join is sampled")
	}
	together := tie(j, left, right)
	rows := j.Rows
	if len(left.slices)+len(right.slices) > 0 {
		rows *= b.share
	}
	if j.Kind == source.Inner && (!together || b.certain && right.hasCertain() != left.hasCertain()) &&
		right.streamsBetterThan(left) {
		left, right = right, left
	}
	if !together {
		if b.gather(right); right.place == atEntry || j.Kind == source.Full {
			b.gather(left)
		}
	}
	for _, side := range []*relation{left, right} {
		for _, t := range side.columns {
			if t.fallible {
				refuse("an expression that can fail is computed before a join")
			}
		}
	}
	if j.Kind == source.Full || slices.ContainsFunc(left.where, func(t term) bool { return t.fallible }) {
		b.nest(left, "")
	}
	// The left side's names must not be ambiguous, nor its conditions apply to the right side's rows.
	if b.nest(right, ""); left.place == sharded && right.gathers {
		b.broadcast(right)
	}
	left.gathers = left.gathers || right.gathers
	if j.Kind == source.Inner {
		left.slices = slices.Concat(left.slices, right.slices)
	}
	both := scope{maps.Clone(left.columns), b.env}
	maps.Copy(both.columns, right.columns)
	b.addJoin(j, left, right, both)

	for id, t := range both.columns {
		_, isRight := right.columns[id]
		t.nullable = t.nullable || j.Kind == source.Full || j.Kind == source.Left && isRight
		both.columns[id] = t
	}
	keys := map[expr.ColumnID]*draw{}
	if j.Kind == source.Inner {
		maps.Copy(keys, right.keys)
	}
	if j.Kind != source.Full {
		maps.Copy(keys, left.keys)
	}
	if right.place == atEntry {
		left.place = atEntry
	}
	left.most = max(left.most*right.most, left.most+right.most)
	left.columns, left.keys, left.rows = both.columns, keys, rows
	return b.compute(left, nil, passing(j.Output))
}

func (r *relation) hasCertain() bool {
	return slices.ContainsFunc(r.slices, func(s sliceOf) bool { return s.draw.certain != "" })
}

// streamsBetterThan reports whether r should be the side of a join that stays where it is.
func (r *relation) streamsBetterThan(other *relation) bool {
	if (r.place == anywhere) != (other.place == anywhere) {
		return other.place == anywhere
	}
	return r.rows > other.rows
}

func tiedBySlice(j *source.Join, left, right *relation) bool {
	return slices.ContainsFunc(j.Keys, func(key source.JoinKey) bool {
		l, r := left.keyOf(key.Left), right.keyOf(key.Right)
		return l != nil && l.sampled && len(right.slices) > 0 &&
			!slices.ContainsFunc(right.slices, func(s sliceOf) bool { return s.draw.root() != r })
	})
}

// tie makes the reads whose slicing keys a join equates read the same slices. It reports whether matching rows are
// on the same shard.
func tie(j *source.Join, left, right *relation) (together bool) {
	for _, key := range j.Keys {
		l, r := left.keyOf(key.Left), right.keyOf(key.Right)
		if l == nil || r == nil {
			continue
		}
		if l == left.home.root() && r == right.home.root() {
			together = left.layout.Cluster == right.layout.Cluster && slices.Equal(left.layout.Shards, right.layout.Shards)
		}
		switch {
		case l == r || j.Kind == source.Full:
		case r.sampled && !l.sampled:
			l.follow(r)
		default:
			r.follow(l)
		}
	}
	return together
}

// follow has d read the same slices as another. It would have to be read whole to match the other's certain rows, so
// those are left to the sample unless they are known to matter.
func (d *draw) follow(leader *draw) {
	if d.leader, d.certain = leader, ""; leader.tame {
		leader.certain = ""
	}
}

// addJoin extends the left side's FROM.
func (b *builder) addJoin(j *source.Join, left, right *relation, both scope) {
	var on []term
	for _, key := range j.Keys {
		l, r := both.term(key.Left), both.term(key.Right)
		if l.form == floating {
			refuse("ClickHouse joins floating-point keys by their bits")
		}
		on = append(on, compare("=", l, r))
	}
	conditions, words := both.terms(j.Conditions), joinWords[j.Kind]
	switch {
	case j.Kind == source.Inner:
		if left.where = append(left.where, conditions...); len(on) == 0 {
			words = "CROSS"
		}
	case len(on) == 0:
		refuse("an outer join, IN or EXISTS has no equality")
	case slices.ContainsFunc(conditions, func(t term) bool { return t.fallible }):
		refuse("the condition of an outer join, IN or EXISTS can fail")
	default:
		on = append(on, conditions...)
	}
	if left.place != sharded {
		// If ClickHouse spreads the left side's work over shards, it must send them the right side.
		words = "GLOBAL " + words
	}
	if left.from += " " + words + " JOIN " + right.from; len(on) > 0 {
		left.from += " ON " + connect(expr.And, on).sql
	}
}
