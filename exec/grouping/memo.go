package grouping

import (
	"math"
	"slices"

	"oagsrv/internal/flat"
	"oagsrv/internal/simd"
	"oagsrv/internal/vector"
)

const (
	// A memo may always have freeMemoCells. It earns more, up to maxMemoCells, as groups appear or are expected.
	freeMemoCells, maxMemoCells, cellsPerGroup = 1 << 15, 1 << 26, 32
	// Each segment has dictionaries of its own, and so a memo.
	maxMemos = 32
	// A key with a range this small gains nothing from numbers.
	narrowRange = 64
	// Guessing ends after so many batches in which it was often wrong.
	maxBadGuesses = 4
)

// memo finds groups by array index, for keys in one encoding. The keys are the digits of the index: with a device
// of 4 codes and a day from 100 to 130, the cell of (2, 105) is 2*31 + 5.
//
// If that takes too many cells, one key alone may still guess the group, as an id does beside the names that were
// joined to it. The caller then compares the others.
type memo struct {
	// seen has the range of each key over all batches, and axes the ranges that index the cells.
	seen, axes []axis
	// cells holds 1 plus a group, or 0 for a key not met yet.
	cells []int32
	// known is how many groups it has, or -1. While it has all, a key that it lacks is new, with no need to hash.
	known int
}

// axis is the range of one key column. NULL, if allowed, is one past Max.
type axis struct {
	column int
	oid    vector.OID
	encoding
	nulls bool
	vector.Bounds
	// numbered says that the range is of the key's numbers, and not of the key.
	numbered bool
}

type encoding struct {
	form  vector.Form
	dict  *vector.Vector
	scale uint8
	// absent says that every row is NULL, as where a grouping set leaves a key out.
	absent bool
}

type memos struct {
	all        []*memo
	numberings []numbering
	// allowed is the most cells for a new memo.
	allowed          int
	rows, badGuesses int

	wanted []axis
	// cells has the cell of each row of the last batch.
	cells []int32
}

func (a axis) size() int {
	if !a.Known {
		return maxMemoCells + 1
	}
	return int(min(a.Span(), maxMemoCells)) + 1 + oneIf(a.nulls)
}

// splitsEquals is true of a dictionary that may have equal entries, such as the intervals '1 day' and '24 hours'.
func (a axis) splitsEquals() bool { return a.form == vector.Coded && !a.oid.ComparesAsBytes() }

func (a axis) joined(b axis) axis {
	a.nulls, a.Bounds = a.nulls || b.nulls, a.Union(b.Bounds)
	return a
}

func (a axis) covers(b axis) bool {
	return a.column == b.column && a.numbered == b.numbered && a.joined(b) == a
}

// grownTo returns an axis that covers wanted. A range that has grown may go on growing, so it gets room on both sides.
func (a axis) grownTo(wanted axis) axis {
	if a.covers(wanted) {
		return a
	}
	spare := int64(wanted.size() / 4)
	plain := wanted.form == vector.Ints && !wanted.numbered && !a.numbered
	if plain && wanted.Min > math.MinInt64+spare && wanted.Max < math.MaxInt64-spare {
		wanted.Min, wanted.Max = wanted.Min-spare, wanted.Max+spare
	}
	return wanted
}

func cellsOf(axes []axis) int {
	cells := 1
	for _, a := range axes {
		cells = min(cells*a.size(), maxMemoCells+1)
	}
	return cells
}

func axisOf(column int, key *vector.Vector) axis {
	a := axis{column: column, oid: key.Type.OID, nulls: key.HasNulls()}
	a.encoding = encoding{form: key.Form, dict: key.Dict, scale: key.Scale}
	switch {
	case key.Form == vector.Bytes && a.nulls && !slices.Contains(key.Nulls, false):
		a.absent, a.nulls, a.Known = true, false, true
	case key.Form == vector.Coded:
		a.Bounds = vector.Bounds{Max: int64(key.Dict.Len() - 1), Known: true}
	case key.Form == vector.Ints && key.Bounds.Known:
		a.Bounds = key.Bounds
	case key.Form == vector.Ints:
		a.Bounds = vector.BoundsOf(key.Ints)
	}
	return a
}

// allow lets memos be large enough for so many groups.
func (m *memos) allow(groups int) {
	m.allowed = max(m.allowed, min(cellsPerGroup*groups/max(1, len(m.all)), maxMemoCells))
}

// find returns a memo, and sets m.cells to the cell of each of n rows. It returns nil if no memo can serve.
func (m *memos) find(keys []*vector.Vector, n int, stored *vector.Batch) *memo {
	// Clearing a cell costs about an eighth of what hashing a row does.
	m.rows += n
	m.allowed = max(m.allowed, min(freeMemoCells, 8*m.rows))
	m.allow(stored.Rows)
	found := m.forEncoding(keys)
	for found != nil && m.chooseAxes(found, stored) {
		if !slices.EqualFunc(found.axes, m.wanted, axis.covers) {
			m.rebuild(found, stored)
		}
		if m.locate(found, keys, n) {
			return found
		}
	}
	return nil
}

// forEncoding returns the memo for the keys' encoding, which has now seen them.
func (m *memos) forEncoding(keys []*vector.Vector) *memo {
	m.wanted = m.wanted[:0]
	for column, key := range keys {
		m.wanted = append(m.wanted, axisOf(column, key))
	}
	for _, candidate := range m.all {
		if slices.EqualFunc(candidate.seen, m.wanted, func(a, b axis) bool { return a.encoding == b.encoding }) {
			for i, a := range m.wanted {
				candidate.seen[i] = candidate.seen[i].joined(a)
			}
			return candidate
		}
	}
	if len(m.all) == maxMemos {
		return nil
	}
	if m.numberings == nil {
		m.numberings = make([]numbering, len(keys))
	}
	m.all = append(m.all, &memo{seen: slices.Clone(m.wanted)})
	return m.all[len(m.all)-1]
}

// chooseAxes sets m.wanted to what a memo should index by, and reports whether there is anything.
func (m *memos) chooseAxes(memo *memo, stored *vector.Batch) bool {
	if m.wanted = append(m.wanted[:0], memo.seen...); cellsOf(m.wanted) <= m.allowed {
		return true
	}
	var widest axis
	for i, a := range memo.seen {
		if a.size() > narrowRange && (a.form == vector.Ints || a.form == vector.Floats) {
			m.wanted[i] = m.numbered(a, stored)
		}
		if a.size() > m.allowed {
			a = m.wanted[i]
		}
		if a.size() <= m.allowed && (!widest.Known || a.size() > widest.size()) {
			widest = a
		}
	}
	if cellsOf(m.wanted) <= m.allowed {
		return true
	}
	m.wanted = append(m.wanted[:0], widest)
	return widest.Known && m.badGuesses < maxBadGuesses
}

// numbered returns the axis of a key's numbers, or a itself if it has too many values.
func (m *memos) numbered(a axis, stored *vector.Batch) axis {
	n := &m.numberings[a.column]
	n.allowFor(m.rows)
	for len(m.all) == 1 && n.stored < stored.Rows && !n.overflowed() {
		// A rebuild must find a number for every stored key.
		end := min(n.stored+vector.BatchRows, stored.Rows)
		some := stored.Columns[a.column].View(n.stored, end)
		if n.of(&some); !n.overflowed() {
			n.stored = end
		}
	}
	if !n.overflowed() {
		a.numbered, a.Bounds = true, vector.Bounds{Max: int64(max(0, n.room-1)), Known: true}
	}
	return a
}

// rebuild gives a memo the wanted axes. If it is the only one, all stored keys are in its encoding, and go into it.
func (m *memos) rebuild(memo *memo, stored *vector.Batch) {
	for i := range min(len(memo.axes), len(m.wanted)) {
		// A memo may pass what is allowed, so that ranges that creep do not rebuild it for every batch.
		wanted := m.wanted[i]
		if m.wanted[i] = memo.axes[i].grownTo(wanted); cellsOf(m.wanted) > min(2*m.allowed, maxMemoCells) {
			m.wanted[i] = wanted
		}
	}
	memo.axes, memo.cells = append(memo.axes[:0], m.wanted...), flat.Make[int32](cellsOf(m.wanted))
	if memo.known = 0; len(m.all) > 1 || memo.guesses() || slices.ContainsFunc(memo.axes, axis.splitsEquals) {
		memo.known = -1
		return
	}
	for memo.known < stored.Rows {
		some := stored.View(memo.known, min(memo.known+vector.BatchRows, stored.Rows))
		m.locate(memo, some.Columns, some.Rows)
		for _, cell := range m.cells {
			memo.known++
			memo.cells[cell] = int32(memo.known)
		}
	}
}

func (memo *memo) guesses() bool { return len(memo.axes) < len(memo.seen) }

// locate sets m.cells. It fails if a key's numbers have outgrown their axis.
func (m *memos) locate(memo *memo, keys []*vector.Vector, n int) bool {
	m.cells = vector.Resize(m.cells, n)
	clear(m.cells)
	for _, a := range memo.axes {
		if a.absent {
			continue
		}
		digits, size := keys[a.column].Ints, int32(a.size())
		if numbering := &m.numberings[a.column]; a.numbered {
			if digits = numbering.of(keys[a.column]); numbering.overflowed() || int64(numbering.count) > a.Max+1 {
				return false
			}
		}
		simd.AppendDigit(m.cells, digits, a.Min, size)
		for i, null := range keys[a.column].Nulls {
			if null {
				m.cells[i] += size - 1 - int32(digits[i]-a.Min)
			}
		}
	}
	return true
}

func (m *memos) memoryBytes() (total int64) {
	for _, memo := range m.all {
		total += flat.Bytes(memo.cells)
	}
	for _, n := range m.numberings {
		total += flat.Bytes(n.slots)
	}
	return total
}
