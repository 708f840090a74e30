package grouping

import (
	"bytes"
	"slices"

	"oagsrv/internal/flat"
	"oagsrv/internal/simd"
	"oagsrv/internal/vector"
)

// cachedSlots is the size of table up to which reading ahead gains nothing.
const cachedSlots = 1 << 15

// Groups numbers distinct keys from 0, in the order that they arrive. NULL equals NULL.
// It looks in a memo first, and hashes only the rows that this leaves open.
type Groups struct {
	keys  *vector.Batch
	memos memos
	// A slot holds the high half of a key's hash, and 1 plus its group. Only the first hashed groups have one yet.
	slots  []uint64
	hashed int

	// prefetched only keeps the compiler from dropping the reads.
	prefetched                 uint64
	hashes                     []uint64
	probes                     []uint32
	groups, missedGroups       []int32
	fresh, maybe, redo, missed []int32
	missedKeys                 *vector.Batch
}

// NewGroups returns an empty set. With no key columns it has its one group from the start.
func NewGroups(types []vector.Type) *Groups {
	g := &Groups{keys: vector.NewBatch(types), missedKeys: vector.NewBatch(types)}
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
	if g.hashed > 0 {
		clear(g.slots)
	}
	g.hashed, g.memos = 0, memos{cells: g.memos.cells}
}

// Len returns the number of groups.
func (g *Groups) Len() int { return g.keys.Rows }

// Keys returns the keys, a row for each group.
func (g *Groups) Keys() *vector.Batch { return g.keys }

// MemoryBytes returns the size of what grows with the groups.
func (g *Groups) MemoryBytes() int64 {
	return g.keys.MemoryBytes() + flat.Bytes(g.slots) + g.memos.memoryBytes()
}

// Assign returns the group of each of n rows, adding those that are new. The result lasts until the next call.
func (g *Groups) Assign(keys []*vector.Vector, n int) []int32 {
	// With no keys nothing writes to groups, which stays all zeros.
	if g.groups = vector.Resize(g.groups, n); len(keys) == 0 || n == 0 {
		return g.groups
	}
	batch := vector.Batch{Rows: n, Columns: keys}
	memo := g.memos.find(keys, n, g.keys)
	if memo == nil {
		g.assignByHash(g.groups, &batch)
		return g.groups
	}
	g.missed = g.missed[:0]
	if allKnown := simd.LookUp(g.groups, memo.cells, g.memos.cells); !allKnown {
		g.missed = rowsWhere(g.missed, g.groups, true)
	}
	switch {
	case memo.guesses():
		g.checkGuesses(memo, &batch)
	case memo.known == g.Len():
		g.addMissed(memo, &batch)
		return g.groups
	}
	if len(g.missed) > 0 {
		g.missedKeys.Gather(&batch, g.missed)
		g.missedGroups = vector.Resize(g.missedGroups, len(g.missed))
		g.assignByHash(g.missedGroups, g.missedKeys)
		for i, row := range g.missed {
			g.groups[row], memo.cells[g.memos.cells[row]] = g.missedGroups[i], g.missedGroups[i]+1
		}
	}
	return g.groups
}

// rowsWhere sets rows to those that have no group yet, or else to those that have.
func rowsWhere(rows, groups []int32, missing bool) []int32 {
	rows, n := vector.Resize(rows, len(groups)), 0
	for row, group := range groups {
		rows[n] = int32(row)
		n += oneIf(group < 0 == missing)
	}
	return rows[:n]
}

// addMissed makes groups for the keys that a memo of all the groups lacks.
func (g *Groups) addMissed(memo *memo, batch *vector.Batch) {
	fresh, cells, known := g.fresh[:0], memo.cells, int32(memo.known)
	for _, row := range g.missed {
		cell := &cells[g.memos.cells[row]]
		if *cell == 0 {
			known++
			*cell, fresh = known, append(fresh, row)
		}
		g.groups[row] = *cell - 1
	}
	g.fresh, memo.known = fresh, int(known)
	g.keys.AppendRows(batch, fresh)
}

// checkGuesses counts as missed the rows whose other keys are not those of the group that was guessed.
func (g *Groups) checkGuesses(memo *memo, batch *vector.Batch) {
	g.maybe = rowsWhere(g.maybe, g.groups, false)
	guessed := len(g.maybe)
	for c, key := range batch.Columns {
		if c != memo.axes[0].column {
			g.missed = g.keepEqual(key, g.keys.Columns[c], g.groups, g.missed)
		}
	}
	if wrong := guessed - len(g.maybe); wrong > 0 {
		slices.Sort(g.missed)
		g.memos.badGuesses += oneIf(wrong > batch.Rows/8)
	}
}

// assignByHash probes for all rows, then compares keys a column at a time, and goes on with the few rows whose hash
// matched a different key.
func (g *Groups) assignByHash(groups []int32, batch *vector.Batch) {
	g.makeRoom(g.Len() + batch.Rows)
	for g.hashed < g.Len() {
		g.hash(g.keys.View(g.hashed, min(g.hashed+vector.BatchRows, g.Len())))
		for _, hash := range g.hashes {
			g.hashed++
			place(g.slots, hash>>32<<32|uint64(g.hashed))
		}
	}
	g.hash(batch)
	g.probes = vector.Resize(g.probes, batch.Rows)
	for i, hash := range g.hashes {
		g.probes[i] = uint32(hash >> 32)
	}
	g.prefetch()
	for pending := vector.AllRows(batch.Rows); len(pending) > 0; pending = g.redo {
		g.probe(groups, pending)
		g.keys.AppendRows(batch, g.fresh)
		g.redo = g.redo[:0]
		for c, key := range batch.Columns {
			g.redo = g.keepEqual(key, g.keys.Columns[c], groups, g.redo)
		}
	}
	g.hashed = g.Len()
}

func (g *Groups) hash(keys *vector.Batch) {
	g.hashes = vector.Resize(g.hashes, keys.Rows)
	vector.Hash(g.hashes, keys.Columns)
}

// prefetch reads each row's first slot. With no branch between them the cache misses overlap, as they cannot in probe.
func (g *Groups) prefetch() {
	if len(g.slots) <= cachedSlots {
		return
	}
	slots, mask, sum := g.slots, uint32(len(g.slots)-1), uint64(0)
	for _, at := range g.probes {
		sum += slots[at&mask]
	}
	g.prefetched = sum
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

// keepEqual leaves in g.maybe the rows whose key is their group's, and appends the others to different.
func (g *Groups) keepEqual(key, stored *vector.Vector, groups, different []int32) []int32 {
	rows, hasNulls := g.maybe, key.HasNulls() || stored.HasNulls()
	asInts := key.Form == stored.Form && (key.Form == vector.Ints || key.Form == vector.Coded) &&
		key.Dict == stored.Dict && key.Scale == stored.Scale
	asBytes := !asInts && (key.Form == vector.Bytes || key.Form == vector.Coded) && stored.Form != vector.Ints
	if asInts && !hasNulls && sameInts(key.Ints, stored.Ints, groups, rows) {
		return different
	}
	if stored.Form == vector.Bytes && len(stored.Data) > 8*cachedSlots {
		g.prefetchText(stored, groups)
	}
	g.maybe = rows[:0]
	for _, row := range rows {
		var same bool
		switch i, group := int(row), int(groups[row]); {
		case hasNulls && (key.IsNull(i) || stored.IsNull(group)):
			same = key.IsNull(i) == stored.IsNull(group)
		case asInts && key.Ints[i] == stored.Ints[group], asBytes && bytes.Equal(key.Bytes(i), stored.Bytes(group)):
			same = true
		default:
			same = vector.Compare(key, i, stored, group) == 0
		}
		if same {
			g.maybe = append(g.maybe, row)
		} else {
			different = append(different, row)
		}
	}
	return different
}

func sameInts(keys, stored []int64, groups, rows []int32) bool {
	var differences int64
	for _, row := range rows {
		differences |= keys[row] ^ stored[groups[row]]
	}
	return differences == 0
}

func (g *Groups) prefetchText(stored *vector.Vector, groups []int32) {
	spans, data, sum := stored.Spans, stored.Data, uint64(0)
	for _, row := range g.maybe {
		sum += uint64(data[min(int(spans[groups[row]].Start), len(data)-1)])
	}
	g.prefetched = sum
}

// makeRoom keeps the slots at most half full.
func (g *Groups) makeRoom(groups int) {
	size := max(len(g.slots), 16)
	for size < 2*groups {
		size *= 2
	}
	if size == len(g.slots) {
		return
	}
	old := g.slots
	g.slots = flat.Make[uint64](size)
	for _, slot := range old {
		if slot != 0 {
			place(g.slots, slot)
		}
	}
}

func place(slots []uint64, slot uint64) {
	mask := uint64(len(slots) - 1)
	at := slot >> 32 & mask
	for slots[at] != 0 {
		at = (at + 1) & mask
	}
	slots[at] = slot
}
