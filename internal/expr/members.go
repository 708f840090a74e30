package expr

import (
	"math/bits"

	"oagsrv/internal/vector"
)

// memberSet is the hashed right side of IN.
type memberSet struct {
	isEmpty, hasNull bool
	// slots is an open-addressed table of a type that is always in Ints form. A free slot holds the first member,
	// which is tested apart.
	slots []int64
	first int64
	shift uint
	// keys holds the members of any other type.
	keys vector.Interner
	key  []byte
}

func newMemberSet(t vector.Type, items []vector.Value) *memberSet {
	s, members := &memberSet{isEmpty: len(items) == 0}, vector.New(t)
	for _, x := range items {
		if s.hasNull = s.hasNull || x.Null; !x.Null {
			members.AppendValue(x)
		}
	}
	if !t.OID.AlwaysInts() || members.Len() == 0 {
		for i := range members.Len() {
			s.keys.Code(s.keyOf(members, i))
		}
		return s
	}
	// A small table is made sparse, so that a probe seldom goes on to a second slot.
	size := bits.Len(uint(max(2*members.Len(), min(32*members.Len(), 1024))))
	s.slots, s.first, s.shift = make([]int64, 1<<size), members.Ints[0], uint(64-size)
	fillWith(s.slots, s.first)
	for _, x := range members.Ints {
		s.slots[s.slotOf(x)] = x
	}
	return s
}

func (s *memberSet) slotOf(x int64) uint64 {
	slot := vector.HashInt(uint64(x)) >> s.shift
	for bit(s.slots[slot] != x)&bit(s.slots[slot] != s.first) != 0 {
		slot = (slot + 1) & uint64(len(s.slots)-1)
	}
	return slot
}

func (s *memberSet) keyOf(v *vector.Vector, row int) []byte {
	if v.Type.OID.ComparesAsBytes() {
		return v.Bytes(row)
	}
	s.key = v.AppendKey(s.key[:0], row)
	return s.key
}

// test sets out to left IN the set, or NOT IN if flip is 1.
func (s *memberSet) test(out, left *vector.Vector, flip int64) {
	results := out.MakeInts(boolType, left.Len())
	out.Bounds = boolBounds
	switch {
	case s.isEmpty:
		fillWith(results, flip)
		return
	case s.slots != nil:
		for i, x := range left.Ints[:len(results)] {
			results[i] = (bit(x == s.first) | bit(s.slots[s.slotOf(x)] == x)) ^ flip
		}
	default:
		for i := range results {
			results[i] = bit(s.keys.Find(s.keyOf(left, i)) >= 0) ^ flip
		}
	}
	out.Nulls = append(out.Nulls, left.Nulls...)
	if s.hasNull {
		for i, result := range results {
			if result == flip {
				out.SetNull(i)
			}
		}
	}
}
