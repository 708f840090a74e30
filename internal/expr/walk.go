package expr

import (
	"math"
	"slices"
)

// Walk visits e and, while visit returns true, what is under it. Under a *Subquery are its Outer columns.
func Walk(e Expr, visit func(Expr) bool) {
	if !visit(e) {
		return
	}
	switch e := e.(type) {
	case *Call:
		for _, arg := range e.Args {
			Walk(arg, visit)
		}
	case *Subquery:
		for _, c := range e.Outer {
			visit(c)
		}
	}
}

// Rewrite returns e with parts replaced, from the top down. Where replace returns nil or the node that it was given,
// the node stays and its arguments are tried; a replacement is not looked into. Nor is a *Subquery, whose plan
// names its Outer columns too.
func Rewrite(e Expr, replace func(Expr) Expr) Expr {
	if r := replace(e); r != nil && r != e {
		return r
	}
	call, ok := e.(*Call)
	if !ok {
		return e
	}
	rewritten := call
	for i, arg := range call.Args {
		if r := Rewrite(arg, replace); r != arg {
			if rewritten == call {
				rewritten = &Call{call.Name, slices.Clone(call.Args), call.Result}
			}
			rewritten.Args[i] = r
		}
	}
	return rewritten
}

// Contains reports whether test holds for e or anything under it.
func Contains(e Expr, test func(Expr) bool) (found bool) {
	Walk(e, func(e Expr) bool {
		found = found || test(e)
		return !found
	})
	return found
}

// Equal reports whether two trees are written alike.
func Equal(a, b Expr) bool {
	if a == b {
		return true
	}
	switch a := a.(type) {
	case *Column:
		b, ok := b.(*Column)
		return ok && a.ID == b.ID
	case *Const:
		b, ok := b.(*Const)
		if !ok {
			return false
		}
		x, y := a.Value, b.Value
		x.Float, y.Float = 0, 0
		return x == y && math.Float64bits(a.Value.Float) == math.Float64bits(b.Value.Float)
	case *Param:
		b, ok := b.(*Param)
		return ok && a.Number == b.Number
	case *Call:
		b, ok := b.(*Call)
		return ok && a.Name == b.Name && a.Result == b.Result && slices.EqualFunc(a.Args, b.Args, Equal)
	case *Subquery:
		b, ok := b.(*Subquery)
		return ok && a.Kind == b.Kind && a.Plan == b.Plan
	}
	return false
}

// ColumnsUsed returns each column that exprs read, once, in order of appearance.
func ColumnsUsed(exprs ...Expr) (used []*Column) {
	for _, e := range exprs {
		Walk(e, func(e Expr) bool {
			if c, ok := e.(*Column); ok && indexOf(used, c.ID) < 0 {
				used = append(used, c)
			}
			return true
		})
	}
	return used
}

func indexOf(columns []*Column, id ColumnID) int {
	return slices.IndexFunc(columns, func(c *Column) bool { return c.ID == id })
}

// Conjuncts splits e at its ANDs. A nil e has none.
func Conjuncts(e Expr) []Expr { return operands(And, e) }

// Disjuncts splits e at its ORs.
func Disjuncts(e Expr) []Expr { return operands(Or, e) }

func operands(connective string, e Expr) (all []Expr) {
	if e == nil {
		return nil
	}
	call, ok := e.(*Call)
	if !ok || call.Name != connective {
		return []Expr{e}
	}
	for _, arg := range call.Args {
		all = append(all, operands(connective, arg)...)
	}
	return all
}

// PlaceOf returns where a column is among others, or -1.
func PlaceOf(columns []*Column, c *Column) int {
	return slices.IndexFunc(columns, func(other *Column) bool { return other.ID == c.ID })
}
