package optimize

import (
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/planner/cardinality"
	"oagsrv/planner/plan"
)

// exactFloats bounds the integers that are exact as a float64, also when two are added.
const exactFloats = 1 << 52

// mostCopiedLimit is the largest limit that is worth applying twice.
const mostCopiedLimit = 100_000

// pushLimits brings a LIMIT down to the ORDER BY of a view or derived table, where the two run as a top-N. It then
// copies the pair below left joins and into the branches of unions.
func (o *optimizer) pushLimits(root plan.Node) plan.Node {
	return bottomUp(root, func(n plan.Node) plan.Node {
		if limit, ok := n.(*plan.Limit); ok {
			return pushLimit(limit)
		}
		return n
	})
}

func pushLimit(limit *plan.Limit) plan.Node {
	switch n := limit.Input.(type) {
	case *plan.Project:
		if _, sorted := n.Input.(*plan.Sort); sorted {
			limit.Input = n.Input
			n.Input = pushLimit(limit)
			return n
		}
	case *plan.Sort:
		if _, end, fixed := limitOf(limit); fixed && limit.Count != nil && end <= mostCopiedLimit {
			limitBelow(n.Input, n.Keys, end)
		}
	}
	return limit
}

// limitOf returns a limit's offset and that plus its count, if each is missing or a constant that cannot overflow.
func limitOf(n *plan.Limit) (offset, end int64, fixed bool) {
	value := func(e expr.Expr) (int64, bool) {
		x, ok := cardinality.Number(e)
		return int64(x), e == nil || ok && x >= 0 && x < exactFloats
	}
	offset, skips := value(n.Offset)
	count, counted := value(n.Count)
	return offset, offset + count, skips && counted
}

// limitBelow limits what lies below n, given that only n's first rows in an order are wanted.
func limitBelow(n plan.Node, keys []plan.SortKey, rows int64) {
	limit := func(input plan.Node, keys []plan.SortKey) plan.Node {
		// An aggregate may be estimated, and its rows are then chosen where the query says.
		grouped := false
		plan.Walk(input, func(n plan.Node) {
			_, isAggregate := n.(*plan.Aggregate)
			grouped = grouped || isAggregate
		})
		if keys == nil || grouped || !isLarge(input) {
			return input
		}
		return pushLimit(&plan.Limit{Input: &plan.Sort{Input: input, Keys: keys}, Count: bigint(rows)})
	}
	switch n := n.(type) {
	case *plan.Project:
		if below := keysBelow(keys, n.Output, n.Input); below != nil {
			limitBelow(n.Input, below, rows)
		}
	case *plan.Join:
		if n.Kind == plan.Left {
			n.Left = limit(n.Left, keysBelow(keys, plan.Passing(n.Left.Columns()), n.Left))
		}
	case *plan.UnionAll:
		for i, branch := range n.Branches {
			limited := limit(branch, keysBelow(keys, renaming(n.Output, branch.Columns()), branch))
			n.Branches[i] = &plan.Project{Input: limited, Output: plan.Passing(branch.Columns())}
		}
	}
}

// keysBelow returns the keys as columns of an input, or nil if one is not a copy of such a column.
func keysBelow(keys []plan.SortKey, definitions []plan.Computed, input plan.Node) []plan.SortKey {
	keys = slices.Clone(keys)
	for i, key := range keys {
		column, ok := cardinality.Definition(definitions, key.Column).(*expr.Column)
		if !ok || expr.PlaceOf(input.Columns(), column) < 0 {
			return nil
		}
		keys[i].Column = column
	}
	return keys
}
