package uncertain

import (
	"cmp"
	"math"
	"slices"

	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// ranking is the rows under an ORDER BY and a LIMIT.
type ranking struct {
	ledger *Ledger
	node   *plan.Cutoff
	rows   Rows
	keys   []*vector.Vector
	// exactKeys counts the first keys that are exact in every row.
	exactKeys int
	// first lists the rows in order, as far as the last cut and one more.
	first []int
}

// Cutoff notes whether the rows from offset up to end are surely those that the order will put there.
func (l *Ledger) Cutoff(node *plan.Cutoff, rows Rows, offset, end int64) {
	n := int64(rows.Batch.Rows)
	if len(node.Keys) == 0 || offset == 0 && n < end {
		return
	}
	r := &ranking{ledger: l, node: node, rows: rows}
	for i, key := range node.Keys {
		if r.keys = append(r.keys, rows.Column(key.Column)); r.exactKeys == i && r.isExact(i) {
			r.exactKeys++
		}
	}
	// Where an exact key comes first, no estimate shows that the groups which the sample lacks come later.
	if missing := l.Missing(); r.exactKeys > 0 && missing != nil {
		l.doubt(missing, never)
	}
	if r.exactKeys == len(node.Keys) {
		return
	}
	r.findFirst(int(min(end, n-1) + 1))
	if 0 < offset && offset < n {
		r.cut(int(offset), false)
	}
	if 0 < end && end < n {
		r.cut(int(end), true)
	}
}

func (r *ranking) errorAt(key, row int) *Error {
	if r.node.Errors[key] == nil {
		return exact
	}
	return r.ledger.At(r.rows.Column(r.node.Errors[key]), row)
}

func (r *ranking) isExact(key int) bool {
	for row := range r.rows.Batch.Rows {
		if r.errorAt(key, row).Kind != Exact {
			return false
		}
	}
	return true
}

// compare orders two rows by the first so many keys.
func (r *ranking) compare(a, b, keys int) int {
	for i, v := range r.keys[:keys] {
		var order int
		switch key := r.node.Keys[i]; {
		case v.IsNull(a) && v.IsNull(b):
		case v.IsNull(a) || v.IsNull(b):
			if order = 1; v.IsNull(a) == key.NullsFirst {
				order = -1
			}
		case key.Descending:
			order = vector.Compare(v, b, v, a)
		default:
			order = vector.Compare(v, a, v, b)
		}
		if order != 0 {
			return order
		}
	}
	return 0
}

func (r *ranking) findFirst(count int) {
	inOrder := func(a, b int) int { return cmp.Or(r.compare(a, b, len(r.keys)), a-b) }
	for row := range r.rows.Batch.Rows {
		if len(r.first) < count || inOrder(row, r.first[count-1]) < 0 {
			at, _ := slices.BinarySearchFunc(r.first, row, inOrder)
			r.first = slices.Insert(r.first[:min(len(r.first), count-1)], at, row)
		}
	}
}

// merit returns a row's estimate, signed so that the highest come first, or false if it is not a number.
func (r *ranking) merit(row int) (float64, bool) {
	v, key := r.keys[r.exactKeys], r.node.Keys[r.exactKeys]
	switch {
	case v.IsNull(row) && key.NullsFirst:
		return math.Inf(1), r.errorAt(r.exactKeys, row).Kind <= Absent
	case v.IsNull(row):
		return math.Inf(-1), r.errorAt(r.exactKeys, row).Kind <= Absent
	case !IsQuantity(v.Type):
		return 0, false
	case key.Descending:
		return Float(v, row), true
	}
	return -Float(v, row), true
}

// contender is a row whose exact keys put it at a cut.
type contender struct {
	error *Error
	// merit is within reach of the final value, which is infinite if nothing is known.
	merit, reach float64
}

// cut decides between the rows before a place and the rest. A row is decided if it cannot reach the other side, or if its
// error is small enough for a tie. last says that the rest are left out of the report.
func (r *ranking) cut(place int, last bool) {
	if r.compare(r.first[place-1], r.first[place], r.exactKeys) != 0 {
		return
	}
	l, before := r.ledger, map[int]bool{}
	for _, row := range r.first[:place] {
		before[row] = true
	}
	// Any row could be lucky enough to come first, but only those that belong there can be unlucky enough not to.
	rows, winners := float64(r.rows.Batch.Rows), float64(place)
	var ahead, behind []contender
	for row := range r.rows.Batch.Rows {
		switch {
		case r.compare(row, r.first[place], r.exactKeys) != 0:
		case before[row]:
			ahead = append(ahead, r.contender(row, rows))
		default:
			behind = append(behind, r.contender(row, winners))
		}
	}
	floor, ceiling := never, -never
	for _, c := range ahead {
		floor = min(floor, c.merit-c.reach)
	}
	for _, c := range behind {
		ceiling = max(ceiling, c.merit+c.reach)
	}
	// A row that an undecided filter has let in may yet make room for one of those behind.
	final := last && r.node.Final && l.Excess <= 1
	for _, c := range ahead {
		if c.merit-c.reach < ceiling {
			l.doubt(c.error, r.excess(c, c.merit-ceiling, c.merit))
		}
	}
	// A row had a chance if its error, at the level that so many rivals would call for, reaches the last of the chosen.
	edge, near := r.contender(r.first[place-1], rows).merit, 0
	for _, c := range behind {
		if c.merit+c.reach > floor {
			if reach, ok := l.Level.Among(rows / winners).Reach(&c.error.Error); !ok || c.merit+reach > edge {
				near++
			}
			l.doubt(c.error, r.excess(c, floor-c.merit, edge))
		} else if last {
			c.error.reject(final)
		}
	}
	l.chose(len(ahead), near, last && r.node.Keys[r.exactKeys].Descending)
}

// contender returns a row with a reach that holds for so many rows at once.
func (r *ranking) contender(row int, among float64) contender {
	c := contender{error: r.errorAt(r.exactKeys, row), reach: never}
	merit, known := r.merit(row)
	if !known || math.IsNaN(merit) {
		return c
	}
	if c.error.Kind <= Absent {
		return contender{c.error, merit, 0}
	}
	if reach, ok := r.ledger.Level.Among(among).Reach(&c.error.Error); ok && c.error.Kind == Estimated {
		c.merit, c.reach = merit, reach
	}
	return c
}

// excess returns how many times too wide a row's error is, to stay within a gap or to tie with a value.
func (r *ranking) excess(c contender, gap, value float64) float64 {
	if c.reach == 0 {
		return 0
	}
	excess := never
	if gap > 0 && c.reach < never {
		excess = c.reach / gap
	}
	if width, ok := r.ledger.Level.Width(&c.error.Error); ok && c.error.Kind == Estimated {
		excess = min(excess, width/(r.ledger.Tolerance*math.Abs(value)))
	}
	return excess
}
