package joinplan

import (
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/planner/cardinality"
	"oagsrv/planner/plan"
)

// link says what ties two disjoint sets of relations together.
type link struct {
	// columnKeys are equalities of bare columns, and keys any equalities at all.
	columnKeys, keys, ranges, conditions bool
}

func (r *region) link(a, b set) (l link) {
	note := func(p *predicate) {
		l.conditions = true
		if p.spans(a, b) {
			l.keys = l.keys || p.comparison.Operator == "="
			l.ranges = l.ranges || cardinality.IsInequality(p.comparison.Operator)
		}
	}
	if rel := r.attached(b); rel != nil {
		l.conditions = true
		for i := range rel.conditions {
			note(&rel.conditions[i])
		}
		return l
	}
	for i := range r.classes {
		if r.classes[i].spans(a, b) {
			return link{columnKeys: true, keys: true, conditions: true}
		}
	}
	for i := range r.predicates {
		if p := &r.predicates[i]; p.uses&a != 0 && p.uses&b != 0 && r.applies(p, a, b) {
			note(p)
		}
	}
	return l
}

// onlyKey returns b's column in the one equality between a and b, if that is of bare columns.
func (r *region) onlyKey(a, b set) (key *expr.Column) {
	if r.attached(b) != nil || slices.ContainsFunc(r.predicates, func(p predicate) bool { return p.spans(a, b) }) {
		return nil
	}
	for i := range r.classes {
		c := &r.classes[i]
		if !c.spans(a, b) {
			continue
		}
		if key != nil {
			return nil
		}
		key = c.members[slices.IndexFunc(c.members, func(m member) bool { return b&(1<<m.relation) != 0 })].column
	}
	return key
}

// joinedRows estimates the rows of a join and of the conditions that it makes testable.
func (r *region) joinedRows(left, right *tree) float64 {
	rows := left.rows * right.rows / r.keyCombinations(left.set, right.set)
	if rel := r.attached(right.set); rel != nil {
		rows = r.sizes.Joined(rel.kind, left.rows, right.rows, rel.columns, nil, conditionsOf(rel.conditions))
	}
	for i := range r.predicates {
		if p := &r.predicates[i]; r.applies(p, left.set, right.set) {
			rows *= p.selectivity
		}
	}
	return min(max(1, rows), 1e30)
}

func conditionsOf(predicates []predicate) []expr.Expr {
	conditions := make([]expr.Expr, len(predicates))
	for i := range predicates {
		conditions[i] = predicates[i].condition
	}
	return conditions
}

// keyCombinations estimates how many values the keys between a and b draw from.
func (r *region) keyCombinations(a, b set) float64 {
	combinations, largest := 1.0, 1.0
	inEveryClass := a | b
	for i := range r.classes {
		if c := &r.classes[i]; c.spans(a, b) {
			distinct := max(c.fewestValues(a), c.fewestValues(b))
			combinations, largest = combinations*distinct, max(largest, distinct)
			inEveryClass &= c.relations
		}
	}
	// Columns that tie one table to another are a composite key, with no more values than the smaller table has rows.
	if inEveryClass&a != 0 && inEveryClass&b != 0 {
		for i := range inEveryClass.all() {
			combinations = min(combinations, max(largest, r.relations[i].storedRows, r.relations[i].rows))
		}
	}
	return combinations
}

func (c *class) fewestValues(s set) float64 {
	fewest := 1e30
	for _, m := range c.members {
		if s&(1<<m.relation) != 0 {
			fewest = min(fewest, m.distinct)
		}
	}
	return fewest
}

// equated reports whether joining left with right compares column a of the one with column b of the other.
func (r *region) equated(a, b *expr.Column, right set) bool {
	is := func(e expr.Expr, c *expr.Column) bool {
		column, ok := e.(*expr.Column)
		return ok && column.ID == c.ID
	}
	if rel := r.attached(right); rel != nil {
		for _, p := range rel.conditions {
			if c := p.comparison; c.Operator == "=" &&
				(is(c.Left, a) && is(c.Right, b) || is(c.Left, b) && is(c.Right, a)) {
				return true
			}
		}
		return false
	}
	for i := range r.classes {
		if r.classes[i].has(a) && r.classes[i].has(b) {
			return true
		}
	}
	return false
}

// sliceKey returns the column that a large table is sliced by, if the scan reads it.
func sliceKey(scan *plan.Scan) *expr.Column {
	index := scan.Table.SliceColumn()
	if index < 0 || scan.Source.Traits().Rows <= smallTable {
		return nil
	}
	for _, c := range scan.Read {
		if c.Index == index {
			return c.Column
		}
	}
	return nil
}
