// Package expr types and evaluates SQL expressions.
//
// Function, Operator, Coerce and the New functions build trees, choosing overloads and casts as PostgreSQL does.
// Compile turns trees into a Program, which computes a whole batch at a time. Trees and the function registry may
// be shared freely; a Program or Filter belongs to one worker.
package expr

import (
	"context"

	"oagsrv/internal/value"
	"oagsrv/internal/vector"
)

// Env is what an expression can see besides its input. The zero value works for expressions that need none of it.
type Env struct {
	value.Context
	Session
	// Outer holds the current row of the enclosing queries. Compile copies what it needs.
	Outer map[ColumnID]vector.Value
	// Subquery gives a subquery's value for the values of its Outer columns. Any worker may call it.
	Subquery func(s *Subquery, outer []vector.Value) (vector.Value, error)
	// Cancel, if set, interrupts functions that wait or run long.
	Cancel context.Context
}

// Session is the connection that runs the statement.
type Session struct {
	User, Database string
	// Version is the result of version().
	Version string
	PID     int32
	// Setting is SHOW, and SetSetting is SET [LOCAL]. Any worker may call them.
	Setting    func(name string) (string, error)
	SetSetting func(name, value string, local bool) error
	// Signal cancels another connection's statement, or ends the connection, and reports whether it exists.
	Signal func(pid int32, terminate bool) (bool, error)
	// Started is when the server started, as a timestamp.
	Started int64
	// Sequences is nil where there is no session. Any worker may call it.
	Sequences interface {
		Next(oid uint32, values []int64) error
		Current(oid uint32) (int64, error)
		Last() (int64, error)
		Set(oid uint32, value int64, called bool) error
	}
	// Schemas gives the schemas of the search path that exist, with or without those that are searched unasked.
	// If it is nil, the path is public.
	Schemas func(implicit bool) []string
}

func (env *Env) interrupted() error {
	if env.Cancel == nil {
		return nil
	}
	return context.Cause(env.Cancel)
}
