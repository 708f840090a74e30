package grouping

import (
	"oagsrv/internal/flat"
	"oagsrv/internal/vector"
)

// Groups numbers distinct keys from 0, in the order that they arrive. NULL equals NULL.
type Groups struct {
	keys *vector.Batch
	// A slot holds the high half of a key's hash, and 1 plus its group.
	slots []uint64
	memos memos

	hashes             []uint64
	probes             []uint32
	groups             []int32
	fresh, maybe, redo []int32
	missed             *vector.Batch
	missedGroups       []int32
}

// NewGroups returns an empty set. With no key columns it has its one group from the start.
func NewGroups(types []vector.Type) *Groups {
	g := &Groups{keys: vector.NewBatch(types), missed: vector.NewBatch(types)}
	if len(types) == 0 {
		g.keys.Rows = 1
	}
	return g
}

// Reset forgets the keys, and keeps the buffers.
func (g *Groups) Reset() {
	if len(g.keys.Columns) > 0 {
		g.keys.Reset()
	}
	clear(g.slots)
	g.memos.all = nil
}

// Len returns the number of groups.
func (g *Groups) Len() int { return g.keys.Rows }

// Keys returns the keys, a row for each group.
func (g *Groups) Keys() *vector.Batch { return g.keys }

// MemoryBytes returns the size of what grows with the groups.
func (g *Groups) MemoryBytes() int64 {
	return g.keys.MemoryBytes() + int64(8*len(g.slots)) + g.memos.memoryBytes()
}

// Assign returns the group of each of n rows, adding those that are new. The result lasts until the next call.
func (g *Groups) Assign(keys []*vector.Vector, n int) []int32 {
	if len(keys) == 0 {
		if n > len(g.groups) {
			g.groups = make([]int32, n)
		}
		return g.groups[:n]
	}
	g.groups = vector.Resize(g.groups, n)
	memo := g.memos.find(keys, n, g.Len())
	if memo == nil {
		g.assignByHash(g.groups, keys)
		return g.groups
	}
	if missed := g.memos.recall(memo, g.groups, keys); len(missed) > 0 {
		g.missed.Gather(&vector.Batch{Rows: n, Columns: keys}, missed)
		g.missedGroups = vector.Resize(g.missedGroups, len(missed))
		g.assignByHash(g.missedGroups, g.missed.Columns)
		for i, row := range missed {
			g.groups[row] = g.missedGroups[i]
			g.memos.remember(memo, row, g.missedGroups[i])
		}
	}
	return g.groups
}

// assignByHash probes for all rows, then compares keys a column at a time, and goes on with the few rows whose hash
// matched a different key.
func (g *Groups) assignByHash(groups []int32, keys []*vector.Vector) {
	n := len(groups)
	g.makeRoom(g.Len() + n)
	g.hashes, g.probes = vector.Resize(g.hashes, n), vector.Resize(g.probes, n)
	vector.Hash(g.hashes, keys)
	for i, hash := range g.hashes {
		g.probes[i] = uint32(hash >> 32)
	}
	for pending := vector.AllRows(n); len(pending) > 0; pending = g.redo {
		g.probe(groups, pending)
		g.keys.AppendRows(&vector.Batch{Rows: n, Columns: keys}, g.fresh)
		g.redo = g.redo[:0]
		for c, key := range keys {
			g.maybe, g.redo = splitEqual(key, g.keys.Columns[c], groups, g.maybe, g.redo)
		}
	}
}

func (g *Groups) probe(groups, rows []int32) {
	slots, mask, next := g.slots, uint32(len(g.slots)-1), int32(g.Len())
	fresh, maybe := g.fresh[:0], g.maybe[:0]
	for _, row := range rows {
		tag, at := g.hashes[row]>>32, g.probes[row]&mask
		for slots[at] != 0 && slots[at]>>32 != tag {
			at = (at + 1) & mask
		}
		if slots[at] == 0 {
			next++
			slots[at] = tag<<32 | uint64(next)
			fresh = append(fresh, row)
		} else {
			maybe = append(maybe, row)
		}
		groups[row], g.probes[row] = int32(slots[at])-1, at+1
	}
	g.fresh, g.maybe = fresh, maybe
}

// splitEqual keeps the rows whose key is their group's, and appends the others to different.
func splitEqual(key, stored *vector.Vector, groups, rows, different []int32) (equal, unequal []int32) {
	plainInts := key.Form == stored.Form && (key.Form == vector.Ints || key.Form == vector.Coded) &&
		key.Dict == stored.Dict && key.Scale == stored.Scale && !key.HasNulls() && !stored.HasNulls()
	equal = rows[:0]
	for _, row := range rows {
		if plainInts && key.Ints[row] == stored.Ints[groups[row]] || vector.Compare(key, int(row), stored, int(groups[row])) == 0 {
			equal = append(equal, row)
		} else {
			different = append(different, row)
		}
	}
	return equal, different
}

func (g *Groups) makeRoom(groups int) {
	size := max(len(g.slots), 16)
	for size < groups+groups/2+1 {
		size *= 2
	}
	if size == len(g.slots) {
		return
	}
	old, mask := g.slots, uint64(size-1)
	g.slots = flat.Make[uint64](size)
	for _, slot := range old {
		if slot == 0 {
			continue
		}
		at := slot >> 32 & mask
		for g.slots[at] != 0 {
			at = (at + 1) & mask
		}
		g.slots[at] = slot
	}
}
