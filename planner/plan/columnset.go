package plan

import "oagsrv/internal/expr"

// ColumnSet is a set of columns. The zero value is empty.
type ColumnSet struct{ words []uint64 }

// SetOf returns the set of the given columns.
func SetOf(columns []*expr.Column) *ColumnSet {
	s := new(ColumnSet)
	for _, c := range columns {
		s.Add(c)
	}
	return s
}

// Add puts c in the set.
func (s *ColumnSet) Add(c *expr.Column) {
	word := int(c.ID / 64)
	if missing := word + 1 - len(s.words); missing > 0 {
		s.words = append(s.words, make([]uint64, missing)...)
	}
	s.words[word] |= 1 << (c.ID % 64)
}

// Has reports whether c is in the set.
func (s *ColumnSet) Has(c *expr.Column) bool {
	word := int(c.ID / 64)
	return word < len(s.words) && s.words[word]&(1<<(c.ID%64)) != 0
}

// UsedBy reports whether e uses a column of the set.
func (s *ColumnSet) UsedBy(e expr.Expr) bool {
	used := false
	EachColumn(e, func(c *expr.Column) { used = used || s.Has(c) })
	return used
}

// EachColumn visits every use of a column in e, including those that its subqueries take from outside.
func EachColumn(e expr.Expr, visit func(*expr.Column)) {
	expr.Walk(e, func(e expr.Expr) bool {
		if c, ok := e.(*expr.Column); ok {
			visit(c)
		}
		return true
	})
}

// AddAll adds the columns of another set.
func (s *ColumnSet) AddAll(other *ColumnSet) {
	s.words = append(s.words, make([]uint64, max(0, len(other.words)-len(s.words)))...)
	for i, word := range other.words {
		s.words[i] |= word
	}
}
