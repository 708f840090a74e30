package optimize

import (
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
)

// These build expressions whose operands have the right types already.

func integer(x int64) expr.Expr      { return &expr.Const{Value: vector.IntValue(vector.Int4, x)} }
func bigint(x int64) expr.Expr       { return &expr.Const{Value: vector.IntValue(vector.Int8, x)} }
func nullOf(t vector.Type) expr.Expr { return &expr.Const{Value: vector.NullValue(t)} }

func compare(operator string, a, b expr.Expr) expr.Expr {
	return &expr.Call{Name: operator, Args: []expr.Expr{a, b}, Result: vector.Bool.Type()}
}

func coalesce(a, b expr.Expr) expr.Expr {
	return &expr.Call{Name: expr.Coalesce, Args: []expr.Expr{a, b}, Result: a.Type()}
}
