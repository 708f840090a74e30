// Package work holds what every operator of a running query is given.
package work

import (
	"context"

	"oagsrv/internal/expr"
	"oagsrv/internal/parallel"
	"oagsrv/internal/vector"
	"oagsrv/spill"
)

// Emit takes a worker's batch, and may read it until it returns. Rows that have an order all come on worker 0.
type Emit func(worker int, batch *vector.Batch) error

// Context is one operator's share of a query.
type Context struct {
	context.Context
	Env     *expr.Env
	Workers int
	Memory  *spill.Budget
	Spill   *spill.File
}

// Each runs n tasks on the query's workers.
func (c Context) Each(n int, task func(worker, i int) error) error {
	return parallel.Each(c, c.Workers, n, task)
}

// Stopped returns why the query must stop, or nil.
func (c Context) Stopped() error {
	if c.Err() == nil {
		return nil
	}
	return context.Cause(c)
}

// Share returns a context whose budget is one of so many parts of what is free. The caller closes that budget.
func (c Context) Share(parts int) Context {
	c.Memory = c.Memory.Child(c.Memory.Available() / int64(parts))
	return c
}

// Alone returns a context for work that one worker does by itself.
func (c Context) Alone() Context {
	c.Workers = 1
	return c
}

// Types returns the types of some columns.
func Types(columns []*expr.Column) []vector.Type {
	types := make([]vector.Type, len(columns))
	for i, c := range columns {
		types[i] = c.Result
	}
	return types
}
