package expr

import (
	"slices"

	"oagsrv/internal/vector"
)

// quantifier computes left symbol ANY (array), or ALL.
type quantifier struct {
	// decisive is the outcome of one test that settles the result.
	decisive int64
	// test applies the operator to the two columns of pairs, whose rows come from those in owners.
	test   *Program
	pairs  *vector.Batch
	owners []int32
	// undecided marks the rows that have met a NULL.
	undecided []bool
}

func (n *node) quantifiedStep(call *Call, symbol string, all bool) (step, error) {
	types := []vector.Type{call.Args[0].Type(), call.Args[1].Type().OID.Element().Type()}
	columns := []*Column{{ID: 1, Result: types[0]}, {ID: 2, Result: types[1]}}
	test, err := Compile([]Expr{&Call{symbol, []Expr{columns[0], columns[1]}, boolType}}, columns, n.env)
	if err != nil {
		return nil, err
	}
	q := &quantifier{decisive: bit(!all), test: test, pairs: vector.NewBatch(types)}
	args, vectors := n.nodesFor(call.Args), make([]*vector.Vector, 2)
	isFixed := n.isFixed(call.Args[1])
	var items []vector.Value
	var members *memberSet
	itemsOf := func(row int) []vector.Value {
		items = items[:0]
		for _, x := range vector.EachItem(vectors[1].Bytes(row)) {
			items = append(items, x)
		}
		return items
	}
	return func() (*vector.Vector, error) {
		if err := evalAll(args, vectors); err != nil {
			return nil, err
		}
		if isFixed && !vectors[1].IsNull(0) {
			isFixed, items = false, vector.Items(vectors[1].Bytes(0))
			itemsOf = func(int) []vector.Value { return items }
			if symbol == "=" && !all || symbol == "<>" && all {
				members, items = newMemberSet(types[1], items), nil
			} else if isComparison(symbol) {
				items = extremes(items)
			}
		}
		if members != nil {
			members.test(&n.out, vectors[0], bit(all))
			return &n.out, nil
		}
		return &n.out, q.run(&n.out, vectors[0], vectors[1], itemsOf)
	}, nil
}

// isFixed reports whether e has one value for all rows.
func (s *scope) isFixed(e Expr) bool {
	return !IsVolatile(e) && !slices.ContainsFunc(ColumnsUsed(e), func(c *Column) bool { return s.outer[c.ID] == nil })
}

// extremes keeps the only items that an ordering can hinge on: the least, the greatest and a NULL.
func extremes(items []vector.Value) (kept []vector.Value) {
	if i := slices.IndexFunc(items, isNullValue); i >= 0 {
		kept = append(kept, items[i])
	}
	if items = slices.DeleteFunc(items, isNullValue); len(items) > 0 {
		kept = append(kept, slices.MinFunc(items, vector.CompareValues), slices.MaxFunc(items, vector.CompareValues))
	}
	return kept
}

func isNullValue(x vector.Value) bool { return x.Null }

func (q *quantifier) run(out, left, arrays *vector.Vector, itemsOf func(row int) []vector.Value) error {
	results := out.MakeInts(boolType, left.Len())
	fillWith(results, 1-q.decisive)
	q.undecided = vector.Resize(q.undecided, len(results))
	for row := range results {
		if q.undecided[row] = arrays.IsNull(row); q.undecided[row] {
			continue
		}
		for _, item := range itemsOf(row) {
			q.owners = append(q.owners, int32(row))
			q.pairs.Columns[1].AppendValue(item)
			if len(q.owners) == vector.BatchRows {
				if err := q.flush(results, left); err != nil {
					return err
				}
			}
		}
	}
	if err := q.flush(results, left); err != nil {
		return err
	}
	for row, undecided := range q.undecided {
		if undecided && results[row] != q.decisive {
			out.SetNull(row)
		}
	}
	return nil
}

func (q *quantifier) flush(results []int64, left *vector.Vector) error {
	defer q.pairs.Reset()
	owners := q.owners
	q.owners, q.pairs.Rows = owners[:0], len(owners)
	q.pairs.Columns[0].Gather(left, owners)
	if q.apply(results, owners, q.pairs) == nil {
		return q.test.root.env.interrupted()
	}
	// PostgreSQL stops at the item that settles a row, and so never meets an error in a later one.
	for i, row := range owners {
		if results[row] == q.decisive {
			continue
		}
		if err := q.apply(results, owners[i:i+1], q.pairs.View(i, i+1)); err != nil {
			return err
		}
	}
	return q.test.root.env.interrupted()
}

func (q *quantifier) apply(results []int64, owners []int32, pairs *vector.Batch) error {
	outcomes, err := q.test.Eval(pairs)
	if err != nil {
		return err
	}
	for i, row := range owners {
		if outcomes[0].IsNull(i) {
			q.undecided[row] = true
		} else if outcomes[0].Ints[i] == q.decisive {
			results[row] = q.decisive
		}
	}
	return nil
}
