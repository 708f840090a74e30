package hashjoin

import (
	"math/bits"

	"oagsrv/internal/vector"
)

// index maps keys to the places of build rows. A key has a slot: its distance from the least key where keys are dense
// integers, and else part of its hash. A bitmap marks the slots in use, and rows are stored in slot order, so the count
// of marked slots below a key's says where its rows are. The bitmap takes two bits a slot, and so stays in cache.
type index struct {
	// dense keys need no comparing, since a slot has one key.
	dense bool
	base  int64
	slots uint64
	// words holds, for each 32 slots, their bits and above those the count of marked slots before them.
	// It is nil if every slot is marked.
	words []uint64
	// starts holds the first place of each marked slot, and the end. It is nil if no slot has two rows.
	starts []int32
}

// finder is one worker's buffers for looking keys up.
type finder struct {
	slots       []uint64
	rows, ranks []int32
}

// slotsOf returns each row's slot. A key outside a dense index gets one that is not below x.slots.
func (x *index) slotsOf(f *finder, keys []*vector.Vector, n int) []uint64 {
	f.slots = vector.Resize(f.slots, n)
	slots := f.slots
	if x.dense {
		base := x.base
		for i, key := range keys[0].Ints[:len(slots)] {
			slots[i] = uint64(key - base)
		}
		return slots
	}
	vector.Hash(slots, keys)
	for i, hash := range slots {
		slots[i], _ = bits.Mul64(hash, x.slots)
	}
	return slots
}

// find returns the rows whose slot is marked, and the ranks of those slots. NULL finds nothing unless it may match.
func (x *index) find(f *finder, keys []*vector.Vector, nullsMatch []bool, n int) (rows, ranks []int32) {
	f.rows, f.ranks = vector.Resize(f.rows, n), vector.Resize(f.ranks, n)
	if x.words == nil && x.covers(keys[0]) {
		ranks, base := f.ranks, x.base
		for i, key := range keys[0].Ints[:len(ranks)] {
			ranks[i] = int32(key - base)
		}
		return vector.AllRows(n), ranks
	}
	slots := x.slotsOf(f, keys, n)
	for k, key := range keys {
		for i, null := range key.Nulls {
			if null && !nullsMatch[k] {
				slots[i] = x.slots
			}
		}
	}
	found := x.rank(f.rows, f.ranks, slots)
	return f.rows[:found], f.ranks[:found]
}

// covers reports whether every key is within a dense index's range.
func (x *index) covers(key *vector.Vector) bool {
	b := key.Bounds
	return x.dense && b.Known && !key.HasNulls() && uint64(b.Min-x.base) < x.slots && uint64(b.Max-x.base) < x.slots
}

// rank has no branch that depends on a key, so that many reads of words can be under way at once.
func (x *index) rank(rows, ranks []int32, slots []uint64) (found int) {
	words, end := x.words, x.slots
	if words == nil {
		for i, slot := range slots {
			rows[found], ranks[found] = int32(i), int32(slot)
			if slot < end {
				found++
			}
		}
		return found
	}
	// The word of slot end exists and has that bit clear.
	for i, slot := range slots {
		slots[i] = words[min(slot, end)/32] & (0xffffffff<<32 | (2<<(min(slot, end)%32) - 1))
		ranks[i] = int32(min(slot, end) % 32)
	}
	for i, word := range slots {
		bit := uint(ranks[i]) % 32
		rows[found], ranks[found] = int32(i), int32(word>>32)+int32(bits.OnesCount32(uint32(word)))-1
		found += int(word >> bit & 1)
	}
	return found
}

// places returns where the rows of a marked slot are.
func (x *index) places(rank int32) (start, end int32) {
	if x.starts == nil {
		return rank, rank + 1
	}
	return x.starts[rank], x.starts[rank+1]
}

// Filter drops rows that cannot match, so that a scan need not read their other columns. It belongs to one worker.
type Filter struct {
	table  *table
	nulls  []bool
	finder finder
}

// Select returns the rows that may match.
func (f *Filter) Select(keys []*vector.Vector, n int) []int32 {
	rows, _ := f.table.find(&f.finder, keys, f.nulls, n)
	return rows
}
