package plan

import "oagsrv/internal/expr"

// WalkAll is Walk that also enters each subquery and shared result, once.
func WalkAll(root Node, visit func(Node)) {
	entered := map[Node]bool{}
	var enter func(Node)
	enter = func(root Node) {
		if entered[root] {
			return
		}
		entered[root] = true
		Walk(root, func(n Node) {
			visit(n)
			if shared, ok := n.(*Shared); ok {
				enter(shared.Result.Root)
			}
			Subqueries(n, func(s *expr.Subquery) { enter(s.Plan.(Node)) })
		})
	}
	enter(root)
}

// Subqueries visits each use of a subquery in n's own expressions.
func Subqueries(n Node, visit func(*expr.Subquery)) {
	Expressions(n, func(slot *expr.Expr) {
		expr.Walk(*slot, func(e expr.Expr) bool {
			if s, ok := e.(*expr.Subquery); ok {
				visit(s)
			}
			return true
		})
	})
}

// IsVolatile reports whether two runs of a plan may differ, through a function such as random or nextval.
func IsVolatile(root Node) (volatile bool) {
	WalkAll(root, func(n Node) {
		Expressions(n, func(e *expr.Expr) { volatile = volatile || expr.IsVolatile(*e) })
	})
	return volatile
}
