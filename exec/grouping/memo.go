package grouping

import (
	"oagsrv/internal/flat"
	"oagsrv/internal/simd"
	"oagsrv/internal/vector"
)

const (
	// A memo may always have freeMemoCells. It earns more, up to maxMemoCells, as groups appear.
	freeMemoCells, maxMemoCells, cellsPerGroup = 1 << 14, 1 << 26, 32
	// Each segment has dictionaries of its own, and so a memo.
	maxMemos = 32
)

// memo finds groups by array index, for keys that are integers or dictionary codes within small ranges.
type memo struct {
	axes []axis
	// cells holds 1 plus a group, or 0 for a key not met yet.
	cells []int32
}

// axis is the range of one key column. NULL, if allowed, is one past Max.
type axis struct {
	dict  *vector.Vector
	scale uint8
	nulls bool
	vector.Bounds
}

type memos struct {
	all           []*memo
	wanted        []axis
	cells, missed []int32
}

func (a axis) size() uint64 {
	size := min(a.Span(), maxMemoCells) + 1
	if a.nulls {
		size++
	}
	return size
}

func (a axis) joined(b axis) axis {
	a.nulls, a.Bounds = a.nulls || b.nulls, a.Union(b.Bounds)
	return a
}

func axisOf(key *vector.Vector) (a axis, ok bool) {
	a = axis{key.Dict, key.Scale, key.HasNulls(), key.Bounds}
	switch {
	case key.Form == vector.Coded:
		a.Bounds = vector.Bounds{Max: int64(key.Dict.Len() - 1), Known: true}
	case key.Form != vector.Ints:
		return a, false
	case !a.Known:
		a.Bounds = vector.BoundsOf(key.Ints)
	}
	return a, true
}

// find returns a memo that has a cell for every row, or nil if that would take too many.
func (m *memos) find(keys []*vector.Vector, n, groups int) *memo {
	m.wanted = m.wanted[:0]
	for _, key := range keys {
		a, ok := axisOf(key)
		if !ok {
			return nil
		}
		m.wanted = append(m.wanted, a)
	}
	found := m.sameEncoding()
	if found == nil && len(m.all) == maxMemos {
		return nil
	}
	cells, covered := uint64(1), found != nil
	for i := range m.wanted {
		if found != nil {
			m.wanted[i] = m.wanted[i].joined(found.axes[i])
			covered = covered && m.wanted[i] == found.axes[i]
		}
		cells = min(cells*m.wanted[i].size(), maxMemoCells+1)
	}
	if covered {
		return found
	}
	if cells > uint64(min(max(min(freeMemoCells, 8*n), cellsPerGroup*groups/(len(m.all)+1)), maxMemoCells)) {
		return nil
	}
	if found == nil {
		found = new(memo)
		m.all = append(m.all, found)
	}
	found.axes, found.cells = append(found.axes[:0], m.wanted...), flat.Make[int32](int(cells))
	return found
}

func (m *memos) sameEncoding() *memo {
candidates:
	for _, candidate := range m.all {
		for i, a := range candidate.axes {
			if a.dict != m.wanted[i].dict || a.scale != m.wanted[i].scale {
				continue candidates
			}
		}
		return candidate
	}
	return nil
}

// recall sets the groups that memo knows, and returns the other rows.
func (m *memos) recall(memo *memo, groups []int32, keys []*vector.Vector) []int32 {
	m.cells = vector.Resize(m.cells, len(groups))
	clear(m.cells)
	for c, key := range keys {
		a := memo.axes[c]
		size := int32(a.size())
		simd.AppendDigit(m.cells, key.Ints, a.Min, size)
		for i, null := range key.Nulls {
			if null {
				m.cells[i] += size - 1 - int32(key.Ints[i]-a.Min)
			}
		}
	}
	m.missed = m.missed[:0]
	if !simd.LookUp(groups, memo.cells, m.cells) {
		for i, group := range groups {
			if group < 0 {
				m.missed = append(m.missed, int32(i))
			}
		}
	}
	return m.missed
}

// remember records the group of a row that recall missed.
func (m *memos) remember(memo *memo, row, group int32) { memo.cells[m.cells[row]] = group + 1 }

func (m *memos) memoryBytes() int64 {
	var total int64
	for _, memo := range m.all {
		total += int64(4 * len(memo.cells))
	}
	return total
}
