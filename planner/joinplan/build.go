package joinplan

import (
	"fmt"
	"slices"
	"strings"

	"oagsrv/internal/expr"
	"oagsrv/internal/option"
	"oagsrv/internal/vector"
	"oagsrv/planner/cardinality"
	"oagsrv/planner/plan"
	"oagsrv/source"
)

// builder turns a chosen tree into plan nodes.
type builder struct {
	*Planner
	choice
	goal goal
	// sliced has the relations that are read in step with a sampled one.
	sliced set
}

// flipped gives the kind of a join with its sides exchanged.
var flipped = map[plan.JoinKind]plan.JoinKind{plan.Left: plan.Right, plan.Semi: plan.RightSemi, plan.Anti: plan.RightAnti}

// build is told whether t's first rows are wanted early: those that are sampled, limited or looked up.
func (b *builder) build(t *tree, early bool) plan.Node {
	if t.left == nil {
		return b.buildRelation(t.set)
	}
	if t.step == bySlice && (b.streams|b.sliced)&(1<<t.left.driver) != 0 {
		b.sliced |= 1 << t.right.driver
	}
	left, right := b.build(t.left, early), b.build(t.right, t.looksUp(early) || early && t.step == streamed)
	conditions := b.conditions(t)
	if t.step == streamed {
		return b.buildStream(t, left, right, conditions)
	}
	join := &plan.Join{Left: left, Right: right, Rows: t.rows, BySlice: t.step == bySlice, Reason: b.joinReason(t)}
	var after []expr.Expr
	if rel := b.attached(t.right.set); rel != nil {
		join.Kind, conditions, after = rel.kind, conditionsOf(rel.conditions), conditions
		join.Rows = b.sizes.Joined(rel.kind, t.left.rows, t.right.rows, rel.columns, nil, conditions)
	}
	if t.step == buildLeft {
		join.Kind, join.Left, join.Right = flipped[join.Kind], right, left
	}
	join.Keys, join.Conditions = b.extractKeys(&join.Left, &join.Right, conditions)
	b.tune(join, t)
	b.addLookup(join, t, early)
	return plan.Filtered(join, after)
}

// tune tells the executor what is expected of a join's sides.
func (b *builder) tune(join *plan.Join, t *tree) {
	probe, build := t.left, t.right
	if t.step == buildLeft {
		probe, build = build, probe
	}
	join.SmallRight = build.rows < cachedRows
	if probe.driver == noDriver || len(join.Keys) != 1 {
		return
	}
	rel := &b.relations[probe.driver]
	if place, ok := cardinality.StoredIndex(rel.scan, join.Keys[0].Left); ok && rel.scan.Source.Stats(place).InLoadOrder {
		join.OrderedRows = rel.rows
	}
}

func (b *builder) buildRelation(s set) plan.Node {
	rel := &b.relations[s.first()]
	g := goal{options: b.goal.options}
	if b.goal.sample && (b.streams|b.sliced)&s != 0 && (b.streams.size() == 1 || rel.scan != nil) {
		g.sample, g.inUnion = true, b.goal.inUnion
	}
	return b.plan(rel.node, g)
}

// conditions returns what becomes testable at t's own join.
func (b *builder) conditions(t *tree) (conditions []expr.Expr) {
	for i := range b.classes {
		if c := &b.classes[i]; c.spans(t.left.set, t.right.set) {
			operands := []expr.Expr{b.representative(c, t.left), b.representative(c, t.right)}
			conditions = append(conditions, &expr.Call{Name: "=", Args: operands, Result: vector.Bool.Type()})
		}
	}
	for i := range b.predicates {
		if p := &b.predicates[i]; b.applies(p, t.left.set, t.right.set) {
			conditions = append(conditions, p.condition)
		}
	}
	return conditions
}

// representative picks the driver's column, or else the largest table's: that is the scan that the join's keys filter.
func (b *builder) representative(c *class, t *tree) *expr.Column {
	var best *member
	for i := range c.members {
		m := &c.members[i]
		if m.relation == t.driver {
			return m.column
		}
		if t.set&(1<<m.relation) != 0 && (best == nil ||
			b.relations[m.relation].storedRows > b.relations[best.relation].storedRows) {
			best = m
		}
	}
	return best.column
}

func (b *builder) buildStream(t *tree, left, right plan.Node, conditions []expr.Expr) plan.Node {
	if (t.left.set & b.streams).size() > 1 {
		return b.addSide(t, left, right, conditions)
	}
	leftRows, rightRows := t.left.rows, t.right.rows
	if t.method == option.JoinMerge && b.operands(conditions, t.right.set) < b.operands(conditions, t.left.set) {
		// A band is one column of the first side between two of the second.
		left, right, leftRows, rightRows = right, left, rightRows, leftRows
	}
	second := plan.StreamSide{Rows: rightRows}
	second.Keys, conditions = b.extract(&left, &right, conditions, "=")
	reason := b.reason
	if t.method == option.JoinMerge && len(second.Keys) == 0 {
		second.Ranges, conditions = b.extractRanges(&left, &right, conditions)
		if t.set&b.streams == 0 {
			reason = "the sides have no equality, and sorting them costs less than testing every pair"
		}
	}
	second.Input, second.Unique = right, len(second.Keys) > 0 &&
		cardinality.Unique(right, cardinality.RightColumns(second.Keys))
	first := plan.StreamSide{Input: left, Rows: leftRows}
	first.Unique = len(second.Keys) > 0 && cardinality.Unique(left, leftColumns(second.Keys))
	join := &plan.StreamJoin{
		Method: t.method, Sides: []plan.StreamSide{first, second}, Output: slices.Concat(left.Columns(), right.Columns()),
		Rows: t.rows, Reason: reason + b.sliceAdvice(t),
	}
	if b.goal.sample && b.goal.options.MaxError > 0 && b.goal.enough < b.tree.rows {
		join.Enough = b.goal.enough / b.tree.rows
	}
	return plan.Filtered(join, conditions)
}

// operands counts the different expressions over one side that the conditions compare.
func (b *builder) operands(conditions []expr.Expr, side set) int {
	var seen []expr.Expr
	for _, condition := range conditions {
		c, ok := joinComparison(condition)
		for _, e := range []expr.Expr{c.Left, c.Right} {
			if ok && b.uses(e)&side != 0 && !slices.ContainsFunc(seen,
				func(other expr.Expr) bool { return expr.Equal(e, other) }) {
				seen = append(seen, e)
			}
		}
	}
	return len(seen)
}

// addSide extends the adaptive join that left is. Only bare columns can be its keys, as nothing runs between sides.
func (b *builder) addSide(t *tree, left, right plan.Node, conditions []expr.Expr) plan.Node {
	var rest, bare []expr.Expr
	if filter, ok := left.(*plan.Filter); ok {
		left, rest = filter.Input, filter.Conditions
	}
	for _, condition := range conditions {
		if isColumnEquality(condition) {
			bare = append(bare, condition)
		} else {
			rest = append(rest, condition)
		}
	}
	join := left.(*plan.StreamJoin)
	keys, bare := b.extract(&left, &right, bare, "=")
	unique := cardinality.Unique(right, cardinality.RightColumns(keys))
	join.Sides = append(join.Sides, plan.StreamSide{Input: right, Keys: keys, Rows: t.right.rows, Unique: unique})
	join.Output, join.Rows = append(join.Output, right.Columns()...), t.rows
	return plan.Filtered(join, append(rest, bare...))
}

func leftColumns(keys []plan.JoinKey) []*expr.Column {
	columns := make([]*expr.Column, len(keys))
	for i, key := range keys {
		columns[i] = key.Left
	}
	return columns
}

func (b *builder) joinReason(t *tree) string {
	var reason string
	switch sampled := b.goal.sample && t.set&b.streams != 0; {
	case t.step == bySlice:
		return "both tables are sliced by the join key"
	case t.step == buildLeft || !sampled && t.right.rows <= t.left.rows:
		reason = "the smaller input is read whole"
	case !sampled:
		reason = "the second input is read whole"
	case !b.fits(t.left, t.right):
		reason = "the second input cannot be sampled; it may outgrow memory, and then estimates wait until the end"
	case b.attached(t.right.set) != nil:
		reason = "the second input is read whole, as only the first can be sampled"
	case b.streams.size() == 1 && t.right.rows > smallTable:
		reason = "the second input fits in memory, and " + b.reason
	default:
		reason = "the second input is small enough to read whole"
	}
	if method := b.goal.options.JoinMethod; method == option.JoinLookup {
		reason += "; it has no index on the join's keys"
	} else if method != option.JoinAuto && b.attached(t.right.set) != nil {
		reason += "; online.join_method applies only to inner joins"
	}
	return reason + b.sliceAdvice(t)
}

// sliceAdvice suggests slicing where two large tables are joined on a column of each with values enough to spread.
func (b *builder) sliceAdvice(t *tree) string {
	const worthSlicing = 100_000
	if t.left.driver == noDriver || t.right.driver == noDriver || min(t.left.rows, t.right.rows) < worthSlicing {
		return ""
	}
	left, right := b.relations[t.left.driver].scan, b.relations[t.right.driver].scan
	for _, l := range left.Read {
		for _, r := range right.Read {
			if l.Index != source.RowID && r.Index != source.RowID && b.equated(l.Column, r.Column, t.right.set) &&
				b.sizes.Distinct(r.Column) > smallTable && !b.slicedAlike(t.left, t.right) {
				if left.Table == right.Table && l.Index != r.Index {
					continue
				}
				slicings := slices.Compact([]string{slicing(left, l), slicing(right, r)})
				return "\nwith " + strings.Join(slicings, " and ") + ", this join would go slice by slice"
			}
		}
	}
	return ""
}

func slicing(scan *plan.Scan, key source.Column) string {
	return fmt.Sprintf("slice_by = '%s' on %s", scan.Table.Columns[key.Index].Name, scan.Table.Name)
}
