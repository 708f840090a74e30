package expr

import (
	"math/bits"
	"oagsrv/internal/simd"
	"oagsrv/internal/vector"
)

// branch computes an expression that only some rows reach, and raises no error for the others.
type branch struct {
	scope *scope
	expr  Expr
	// whole computes every row of the scope, which for a cheap expression is quicker than gathering. It is dropped
	// when it fails, since the row at fault may not be one of ours.
	whole *node
	// all and some are for when every row, or only some, reach the branch.
	all, some *node
	// allowWide is set for the results of a CASE or COALESCE.
	allowWide bool
}

func (s *scope) branch(e Expr) *branch {
	b := &branch{scope: s, expr: e}
	if isCheap(e) {
		b.whole = s.node(e)
	}
	return b
}

func isCheap(e Expr) bool {
	return !Contains(e, func(e Expr) bool {
		if call, ok := e.(*Call); ok {
			return traitsOf(call)&cheap == 0
		}
		return isSubquery(e)
	})
}

// part is a branch's result: row at[i] of values belongs to row rows[i] of the scope.
type part struct {
	values   *vector.Vector
	at, rows []int32
}

// eval computes the given rows, of which there is at least one.
func (b *branch) eval(rows []int32) (part, error) {
	_, isCall := b.expr.(*Call)
	if b.whole != nil && (!isCall || b.whole.isCurrent() || 3*len(rows) >= b.scope.rows) {
		if v := b.evalWhole(); v != nil {
			return part{v, rows, rows}, nil
		}
	}
	if len(rows) == b.scope.rows {
		if b.all == nil {
			b.all = b.scope.node(b.expr)
		}
		v, err := b.all.evalAs(b.allowWide)
		return part{v, rows, rows}, err
	}
	if b.some == nil {
		b.some = b.scope.child().node(b.expr)
	}
	b.some.pick(rows)
	v, err := b.some.evalAs(b.allowWide)
	return part{v, vector.AllRows(len(rows)), rows}, err
}

// evalWhole returns nil if the branch must be computed for its own rows only.
func (b *branch) evalWhole() *vector.Vector {
	if b.whole == nil {
		return nil
	}
	v, err := b.whole.evalAs(b.allowWide)
	if err != nil {
		b.whole = nil
		return nil
	}
	return v
}

func (s *scope) branches(exprs []Expr) []*branch {
	branches := make([]*branch, len(exprs))
	for i, e := range exprs {
		branches[i] = s.branch(e)
	}
	return branches
}

// selectRows writes to dst, which may be p.rows, the rows whose boolean is want. NULL rows are selected if nulls is.
func (p part) selectRows(dst []int32, want int64, nulls bool) []int32 {
	values, at, count := p.values.Ints, p.at[:len(p.rows)], 0
	dst = dst[:len(p.rows)]
	if n := len(p.rows); n == len(values) && n > 0 && n <= vector.BatchRows && int(p.rows[n-1]) == n-1 && int(at[n-1]) == n-1 &&
		!p.values.HasNulls() {
		return selectEqualTo(dst, values, want)
	}
	if !p.values.HasNulls() {
		for i, row := range p.rows {
			keep := bit(values[at[i]] == want)
			dst[count] = row
			count += int(keep)
		}
		return dst[:count]
	}
	isNull, ifNull := p.values.Nulls, bit(nulls)
	for i, row := range p.rows {
		null := bit(isNull[at[i]])
		keep := bit(values[at[i]] == want)&^null | null&ifNull
		dst[count] = row
		count += int(keep)
	}
	return dst[:count]
}

// selectEqualTo is selectRows for every row of a batch.
func selectEqualTo(dst []int32, values []int64, want int64) []int32 {
	var words [vector.BatchRows / 64]uint64
	var rows [vector.BatchRows + simd.Slack]int32
	mask, count := words[:(len(values)+63)/64], 0
	for i := range mask {
		mask[i] = ^uint64(0) >> max(0, 64*(i+1)-len(values))
	}
	simd.KeepWithin(mask, values, want, 0)
	for _, word := range mask {
		count += bits.OnesCount64(word)
	}
	simd.SetBits(rows[:], mask)
	return dst[:copy(dst, rows[:count])]
}

func (n *node) connectiveStep(call *Call) step {
	branches, decisive := n.branches(call.Args), bit(call.Name == Or)
	var buffer []int32
	return func() (*vector.Vector, error) {
		if n.connectWhole(branches, decisive) {
			return &n.out, nil
		}
		buffer = vector.Resize(buffer, n.rows)
		open := vector.AllRows(n.rows)
		out := n.out.MakeInts(boolType, n.rows)
		var nulls []bool
		for i := 0; i < len(branches) && len(open) > 0; i++ {
			p, err := branches[i].eval(open)
			if err != nil {
				return nil, err
			}
			if p.values.HasNulls() {
				if nulls == nil {
					nulls = vector.Resize(n.out.Nulls, n.rows)
					clear(nulls)
				}
				for j, row := range open {
					nulls[row] = nulls[row] || p.values.Nulls[p.at[j]]
				}
			}
			open = p.selectRows(buffer, 1-decisive, true)
		}
		fillWith(out, decisive)
		for _, row := range open {
			out[row] = 1 - decisive
		}
		if nulls != nil {
			for i := range nulls {
				nulls[i] = nulls[i] && out[i] != decisive
			}
			n.out.Nulls = nulls
		}
		n.out.Bounds = boolBounds
		return &n.out, nil
	}
}

var boolBounds = vector.Bounds{Max: 1, Known: true}

// choices divides a scope's rows among the branches of CASE or COALESCE.
type choices struct {
	merger
	// taken holds each part's rows in turn, and open those that no branch has taken.
	taken, open, spare []int32
}

func (c *choices) begin(rows int) {
	c.parts = c.parts[:0]
	c.taken, c.spare = vector.Resize(c.taken, rows)[:0], vector.Resize(c.spare, rows)
	c.open = vector.AllRows(rows)
}

// take claims the rows for which a condition is true.
func (c *choices) take(condition part) []int32 {
	start := len(c.taken)
	rows := condition.selectRows(c.taken[start:], 1, false)
	c.taken = c.taken[:start+len(rows)]
	c.open = condition.selectRows(c.spare, 0, true)
	return rows
}

func (n *node) resultBranches(call *Call) []*branch {
	branches := n.branches(call.Args)
	for _, b := range branches {
		b.allowWide = true
	}
	return branches
}

func (n *node) caseStep(call *Call) step {
	branches := n.resultBranches(call)
	c := &choices{merger: newMerger(call)}
	var masked vector.Vector
	return func() (*vector.Vector, error) {
		if len(branches) == 3 && isNullConst(call.Args[2]) {
			if done, err := n.mask(&masked, branches); done || err != nil {
				return &masked, err
			}
		} else if len(branches) == 3 {
			if done, err := n.blend(branches); done || err != nil {
				return &n.out, err
			}
		}
		c.begin(n.rows)
		for i := 0; i < len(branches) && len(c.open) > 0; i++ {
			rows := c.open
			if i+1 < len(branches) {
				condition, err := branches[i].eval(rows)
				if err != nil {
					return nil, err
				}
				rows = c.take(condition)
				i++
			}
			if len(rows) == 0 {
				continue
			}
			p, err := branches[i].eval(rows)
			if err != nil {
				return nil, err
			}
			c.parts = append(c.parts, p)
		}
		return c.merge(&n.out, n.rows)
	}
}

func (n *node) coalesceStep(call *Call) step {
	branches := n.resultBranches(call)
	c := &choices{merger: newMerger(call)}
	var at []int32
	return func() (*vector.Vector, error) {
		c.begin(n.rows)
		at = vector.Resize(at, n.rows)[:0]
		for i := 0; len(c.open) > 0; i++ {
			p, err := branches[i].eval(c.open)
			if err != nil {
				return nil, err
			}
			if i+1 == len(branches) || !p.values.HasNulls() {
				c.parts = append(c.parts, p)
				break
			}
			start, open := len(at), c.spare[:0]
			for j, row := range p.rows {
				if p.values.Nulls[p.at[j]] {
					open = append(open, row)
				} else {
					c.taken, at = append(c.taken, row), append(at, p.at[j])
				}
			}
			if c.open = open; len(at) > start {
				c.parts = append(c.parts, part{p.values, at[start:], c.taken[start:]})
			}
		}
		return c.merge(&n.out, n.rows)
	}
}
