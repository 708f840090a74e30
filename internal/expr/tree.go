package expr

import "oagsrv/internal/vector"

// ColumnID names a column throughout one statement's plan. The planner's are positive.
type ColumnID int32

// Expr is a typed expression: a *Column, *Const, *Param, *Call or *Subquery. Trees are never changed in place.
type Expr interface{ Type() vector.Type }

// Column reads a column of the input or, inside a subquery or lateral join, of the current outer row.
type Column struct {
	ID     ColumnID
	Result vector.Type
	// Name is for EXPLAIN.
	Name string
}

// Const is a constant.
type Const struct {
	Value vector.Value
	// late marks a value that rests on a stable function, which PostgreSQL would not know until it runs the query.
	late bool
}

// Param is $Number in a statement that is only being described. One that runs has constants instead.
type Param struct {
	Number int
	Result vector.Type
}

// Call applies a function, an operator, a cast or a form such as CASE.
type Call struct {
	// Name is the function's name, the operator's symbol, or one of the forms below.
	Name   string
	Args   []Expr
	Result vector.Type
}

// The forms that are not functions in SQL, with their arguments.
const (
	And      = "AND"             // two or more
	Or       = "OR"              // two or more
	Not      = "NOT"             // one
	IsNull   = "IS NULL"         // one
	Same     = "IS NOT DISTINCT" // two of one type
	Case     = "CASE"            // condition, result, ..., else
	Coalesce = "COALESCE"        // one or more
	Cast     = "CAST"            // one
	Shift    = "SHIFT"           // two floats, whose sum may become infinite
)

// SubqueryKind says how a subquery's rows become a value.
type SubqueryKind uint8

// The kinds. x = ANY (subquery) is x = ANY of an ArraySubquery.
const (
	ScalarSubquery SubqueryKind = iota
	ExistsSubquery
	ArraySubquery
)

// Relation is a plan, which this package cannot name.
type Relation interface{ Columns() []*Column }

// Subquery runs a plan for each distinct value of the Outer columns, and only for rows that reach it.
type Subquery struct {
	Kind SubqueryKind
	Plan Relation
	// Outer lists every column that Plan, or a subquery in it, takes from outside.
	Outer  []*Column
	Result vector.Type
}

// Type implements Expr.
func (c *Column) Type() vector.Type { return c.Result }

// Type implements Expr.
func (c *Const) Type() vector.Type { return c.Value.Type }

// Type implements Expr.
func (p *Param) Type() vector.Type { return p.Result }

// Type implements Expr.
func (c *Call) Type() vector.Type { return c.Result }

// Type implements Expr.
func (s *Subquery) Type() vector.Type { return s.Result }
