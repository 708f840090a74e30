// Package work holds what every operator of a running query is given.
package work

import (
	"cmp"
	"context"

	"oagsrv/internal/expr"
	"oagsrv/internal/parallel"
	"oagsrv/internal/vector"
	"oagsrv/spill"
	"oagsrv/spill/memory"
)

// Emit takes a worker's batch, and may read it until it returns. Rows that have an order all come on worker 0.
type Emit func(worker int, batch *vector.Batch) error

// Context is one operator's share of a query.
type Context struct {
	context.Context
	Env     *expr.Env
	Workers int
	Memory  *memory.Budget
	Spill   *spill.File
	whole   *memory.Budget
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
	return c.Within(c.Memory.Available() / int64(parts))
}

// Within returns a context whose budget is at most so many bytes of c's. The caller closes that budget.
func (c Context) Within(bytes int64) Context {
	c.whole, c.Memory = c.Whole(), c.Memory.Child(bytes)
	return c
}

// Whole returns the operator's budget, of which Memory may be a share. It is for what cannot spill.
func (c Context) Whole() *memory.Budget { return cmp.Or(c.whole, c.Memory) }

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
