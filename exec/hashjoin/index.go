package hashjoin

import (
	"math"
	"math/bits"
	"slices"

	"oagsrv/internal/simd"
	"oagsrv/internal/vector"
	"oagsrv/joins/table"
)

// index maps keys to the places of build rows. A key's slot is its distance from the least key where keys are dense
// integers, and else part of its hash.
type index struct {
	table.Ranks
	// dense keys need no comparing, since a slot has one key.
	dense bool
	// small, if set, stands in for the ranks. Rows are then stored in the order that they came.
	small *smallTable
}

// finder is one worker's buffers for looking keys up.
type finder struct {
	hashes      []uint64
	slots       []int64
	rows, ranks []int32
}

// slotsOf returns Base plus each row's slot. A NULL that may not match gets one past the last.
func (x *index) slotsOf(f *finder, keys []*vector.Vector, nullsMatch []bool, n int) []int64 {
	if x.dense && !keys[0].HasNulls() {
		return keys[0].Ints[:n]
	}
	f.slots = vector.Resize(f.slots, n)
	slots := f.slots
	if x.dense {
		copy(slots, keys[0].Ints)
	} else if !slices.ContainsFunc(keys, mayNotBeInts) {
		x.hashInts(slots, keys)
	} else {
		f.hashes = vector.Resize(f.hashes, n)
		vector.Hash(f.hashes, keys)
		for i, hash := range f.hashes[:len(slots)] {
			slot, _ := bits.Mul64(hash, x.Slots)
			slots[i] = int64(slot)
		}
	}
	for k, key := range keys {
		for i, null := range key.Nulls {
			if null && !nullsMatch[k] {
				slots[i] = x.Base + int64(x.Slots)
			}
		}
	}
	return slots
}

func mayNotBeInts(key *vector.Vector) bool { return !key.Type.OID.AlwaysInts() }

// hashInts takes one pass over each key, where vector.Hash and scaling its result would take three.
func (x *index) hashInts(slots []int64, keys []*vector.Vector) {
	for k, key := range keys {
		values, limit := key.Ints[:len(slots)], x.Slots
		if key.HasNulls() {
			values = slices.Clone(values)
			for i, null := range key.Nulls {
				if null {
					values[i] = 0
				}
			}
		}
		// Each key but the last leaves its whole hash for the next.
		if k < len(keys)-1 {
			limit = math.MaxUint64
		}
		if k > 0 {
			for i, value := range values {
				slots[i] += value
			}
			values = slots
		}
		for i, value := range values {
			slot, _ := bits.Mul64(mix(value), limit)
			slots[i] = int64(slot)
		}
	}
}

// mix returns a hash whose high bits depend on all of a key's.
func mix(key int64) uint64 {
	mixed := uint64(key) * 0x9e3779b97f4a7c15
	return (mixed ^ mixed>>32) * 0xd6e8feb86659fd93
}

// find returns the rows whose slot is marked, and the ranks of those slots.
func (x *index) find(f *finder, keys []*vector.Vector, nullsMatch []bool, n int) (rows, ranks []int32) {
	f.rows, f.ranks = vector.Resize(f.rows, n), vector.Resize(f.ranks, n)
	if x.small != nil {
		found := x.small.find(f.rows, f.ranks, keys[0])
		return f.rows[:found], f.ranks[:found]
	}
	if x.dense && uint64(x.Marked) == x.Slots && x.covers(keys[0]) {
		// Every slot is marked. With a radix of 0, this is the key less the base.
		simd.AppendDigit(f.ranks, keys[0].Ints, x.Base, 0)
		return vector.AllRows(n), f.ranks
	}
	found := x.Rank(f.rows, f.ranks, x.slotsOf(f, keys, nullsMatch, n))
	return f.rows[:found], f.ranks[:found]
}

// marked is find without the ranks.
func (x *index) marked(f *finder, keys []*vector.Vector, nullsMatch []bool, n int) []int32 {
	f.rows = vector.Resize(f.rows, n)
	return f.rows[:x.Select(f.rows, x.slotsOf(f, keys, nullsMatch, n))]
}

// exact reports whether the rows that find gives have the very keys asked for.
func (x *index) exact() bool { return x.dense || x.small != nil }

// covers reports whether every key is within a dense index's range.
func (x *index) covers(key *vector.Vector) bool {
	b := key.Bounds
	return b.Known && !key.HasNulls() && uint64(b.Min-x.Base) < x.Slots && uint64(b.Max-x.Base) < x.Slots
}

// Filter drops rows that cannot match, so that a scan need not read their other columns. It may pass others.
type Filter struct {
	// Keys lists which of the join's keys it looks at.
	Keys  []int
	index *index
	nulls []bool
}

// NewSelector returns one worker's function from those keys to the rows that may match.
func (f Filter) NewSelector() func(keys []*vector.Vector, n int) []int32 {
	var own finder
	return func(keys []*vector.Vector, n int) []int32 { return f.index.marked(&own, keys, f.nulls, n) }
}
