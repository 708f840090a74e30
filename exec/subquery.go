package exec

import (
	"errors"
	"sync"

	"oagsrv/exec/work"
	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
	"oagsrv/spill/memory"
)

// subqueryCache remembers a subquery's value for the outer values that it has had.
type subqueryCache struct {
	memory *memory.Budget
	mu     sync.Mutex
	values map[string]func() (vector.Value, error)
}

// subquery is expr.Env's Subquery.
func (r *runner) subquery(s *expr.Subquery, outer []vector.Value) (vector.Value, error) {
	const entryBytes = 256
	var key []byte
	bound := make(map[expr.ColumnID]vector.Value, len(outer))
	for i, value := range outer {
		key, bound[s.Outer[i].ID] = vector.AppendItem(key, value), value
	}
	cache := r.cacheOf(s)
	compute := func() (vector.Value, error) { return r.runSubquery(s, bound) }
	cache.mu.Lock()
	value := cache.values[string(key)]
	switch {
	case value != nil:
	case len(outer) == 0:
		value = sync.OnceValues(compute)
		cache.values[""] = value
	case s.Kind != expr.ArraySubquery && !plan.IsVolatile(s.Plan.(plan.Node)) &&
		cache.memory.Reserve(int64(entryBytes+len(key))):
		value = sync.OnceValues(func() (vector.Value, error) {
			x, err := compute()
			if !cache.memory.Reserve(int64(len(x.Bytes))) {
				cache.forget(key)
			}
			return x, err
		})
		cache.values[string(key)] = value
	default:
		value = compute
	}
	cache.mu.Unlock()
	return value()
}

func (c *subqueryCache) forget(key []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.values, string(key))
}

func (r *runner) cacheOf(s *expr.Subquery) *subqueryCache {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.subqueries[s] == nil {
		memory := r.config.Memory.Child(r.config.Memory.Limit() / 16)
		r.lasting.onClose(memory.Close)
		r.subqueries[s] = &subqueryCache{memory: memory, values: map[string]func() (vector.Value, error){}}
	}
	return r.subqueries[s]
}

var errRowExists = errors.New("a row exists")

func (r *runner) runSubquery(s *expr.Subquery, outer map[expr.ColumnID]vector.Value) (vector.Value, error) {
	var (
		mu    sync.Mutex
		rows  int
		list  []byte
		value = vector.NullValue(s.Result)
	)
	memory := r.Memory.Child(r.Memory.Limit())
	defer memory.Close()
	err := r.runCorrelated(s.Plan.(plan.Node), outer, func(_ int, b *vector.Batch) error {
		mu.Lock()
		defer mu.Unlock()
		switch rows += b.Rows; {
		case s.Kind == expr.ExistsSubquery:
			return errRowExists
		case s.Kind == expr.ArraySubquery:
			before := cap(list)
			for row := range b.Rows {
				list = vector.AppendItem(list, b.Columns[0].Value(row))
			}
			return memory.Require(int64(cap(list)-before), "the rows of a subquery")
		case rows > 1:
			return pgerr.New(pgerr.CardinalityViolation, "more than one row returned by a subquery used as an expression")
		}
		value = b.Columns[0].Value(0)
		return nil
	})
	switch {
	case errors.Is(err, errRowExists):
		return vector.BoolValue(true), nil
	case s.Kind == expr.ExistsSubquery:
		return vector.BoolValue(false), err
	case s.Kind == expr.ArraySubquery:
		return vector.Value{Type: s.Result, Bytes: string(list)}, err
	default:
		return value, err
	}
}

// runCorrelated runs a plan for one outer row. Other workers have rows of their own, so it takes just one.
func (r *runner) runCorrelated(node plan.Node, outer map[expr.ColumnID]vector.Value, emit work.Emit) error {
	inner := r.child(outer)
	defer inner.close()
	if len(outer) > 0 {
		inner.Workers = 1
	}
	if err := r.Stopped(); err != nil {
		return err
	}
	return inner.runNode(node, emit)
}
