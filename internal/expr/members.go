package expr

import (
	"math/bits"

	"github.com/cockroachdb/apd/v3"

	"oagsrv/internal/value"
	"oagsrv/internal/vector"
)

// memberSet is the right side of IN.
type memberSet struct {
	members                   *vector.Vector
	isEmpty, hasNull, isBytes bool
	// ints has the members as a vector in Ints form holds them at intsScale, or the keys of floats.
	ints      *intSet
	intsScale uint8
	floatKeys []int64
	// keys has the members for a vector in any other form.
	keys vector.Interner
	key  []byte
	// lengths has a bit for the length of each key, modulo 64. It rules out most rows with no hashing.
	lengths uint64
}

func newMemberSet(t vector.Type, items []vector.Value) *memberSet {
	s := &memberSet{members: vector.New(t), isEmpty: len(items) == 0, isBytes: t.OID.ComparesAsBytes()}
	for _, x := range items {
		if s.hasNull = s.hasNull || x.Null; !x.Null {
			s.members.AppendValue(x)
		}
	}
	return s
}

// intsAt leaves out the members that cannot be written at a scale, since no row can equal them.
func (s *memberSet) intsAt(scale uint8) *intSet {
	if s.ints != nil && s.intsScale == scale {
		return s.ints
	}
	var ints []int64
	for i := range s.members.Len() {
		if s.members.Form == vector.Floats {
			ints = append(ints, vector.FloatKey(s.members.Floats[i]))
		} else if units, ok := unitsAt(s.members, i, scale); ok {
			ints = append(ints, units)
		}
	}
	s.ints, s.intsScale = newIntSet(ints), scale
	return s.ints
}

func unitsAt(v *vector.Vector, row int, scale uint8) (int64, bool) {
	if v.Form == vector.Ints && v.Scale == scale {
		return v.Ints[row], true
	}
	var x, cut apd.Decimal
	value.ToBig(v, row, &x)
	value.TruncateNumeric(&cut, &x, int(scale))
	isExact := x.Form == apd.Finite && x.Cmp(&cut) == 0
	cut.Exponent = 0
	units, err := cut.Int64()
	return units, isExact && err == nil
}

func (s *memberSet) keyOf(v *vector.Vector, row int) []byte {
	if s.isBytes {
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
	case left.Form == vector.Ints:
		s.intsAt(left.Scale).test(results, left.Ints, flip)
	case left.Form == vector.Floats:
		s.floatKeys = vector.Resize(s.floatKeys, len(results))
		for i, x := range left.Floats {
			s.floatKeys[i] = vector.FloatKey(x)
		}
		s.intsAt(0).test(results, s.floatKeys, flip)
	default:
		if s.keys.Len() == 0 {
			for i := range s.members.Len() {
				key := s.keyOf(s.members, i)
				s.keys.Code(key)
				s.lengths |= 1 << (len(key) & 63)
			}
		}
		for i := range results {
			key := s.keyOf(left, i)
			results[i] = bit(s.lengths>>(len(key)&63)&1 != 0 && s.keys.Find(key) >= 0) ^ flip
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

// intSet is an open-addressed table. A free slot holds the first member, which is tested apart.
type intSet struct {
	slots []int64
	first int64
	shift uint
}

func newIntSet(members []int64) *intSet {
	if len(members) == 0 {
		return new(intSet)
	}
	// A small table is made sparse, so that a probe seldom goes on to a second slot.
	size := bits.Len(uint(max(2*len(members), min(128*len(members), 2048))))
	s := &intSet{make([]int64, 1<<size), members[0], uint(64 - size)}
	fillWith(s.slots, s.first)
	for _, x := range members {
		s.slots[s.slotOf(x)] = x
	}
	return s
}

func (s *intSet) slotOf(x int64) uint64 {
	slot := vector.HashInt(uint64(x)) >> (s.shift & 63)
	for bit(s.slots[slot] != x)&bit(s.slots[slot] != s.first) != 0 {
		slot = (slot + 1) & uint64(len(s.slots)-1)
	}
	return slot
}

func (s *intSet) test(results, values []int64, flip int64) {
	if s.slots == nil {
		fillWith(results, flip)
		return
	}
	for i, x := range values[:len(results)] {
		results[i] = (bit(x == s.first) | bit(s.slots[s.slotOf(x)] == x)) ^ flip
	}
}
