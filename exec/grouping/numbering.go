package grouping

import (
	"math/bits"

	"oagsrv/internal/flat"
	"oagsrv/internal/vector"
)

// A numbering may have minNumbered values, and then one for every rowsPerNumber rows, so that little is lost on a key
// that proves to have many. maxNumbered keep it within the second-level cache.
const minNumbered, maxNumbered, rowsPerNumber = 1 << 9, 1 << 15, 16

// numbering gives small numbers to the values of a key that has few of them, but far apart, as the months of a
// timestamp are. A memo can then index by the numbers.
type numbering struct {
	// slots is nearly empty, because a value that is not at its first place costs a mispredicted branch.
	slots []numberedValue
	// room is a bound on count, which seldom changes.
	count, room int
	// limit is the most values that it may have for now.
	limit int
	// stored is how many of the groups' keys it has been given.
	stored  int
	numbers []int64
}

// numberedValue has 1 plus the number, or 0 in an empty slot.
type numberedValue struct{ value, number int64 }

func (n *numbering) overflowed() bool { return n.count > n.limit }

// allowFor raises the limit, in few steps, to what so many rows pay for.
func (n *numbering) allowFor(rows int) {
	n.limit = max(n.limit, minNumbered)
	for n.limit < maxNumbered && n.limit*rowsPerNumber < rows {
		n.limit *= 2
	}
}

// of returns the numbers of a vector of integers or floats. They mean nothing once it has overflowed.
func (n *numbering) of(v *vector.Vector) []int64 {
	n.numbers = vector.Resize(n.numbers, v.Len())
	values := v.Ints
	if v.Form == vector.Floats {
		for i, x := range v.Floats {
			n.numbers[i] = vector.FloatKey(x)
		}
		values = n.numbers
	}
	inRuns := hasLongRuns(values)
	for done := 0; done < len(values) && !n.overflowed(); {
		if done += n.known(n.numbers[done:], values[done:], inRuns); done < len(values) {
			n.add(values[done])
		}
	}
	return n.numbers
}

// hasLongRuns looks at a few pairs of nearby values.
func hasLongRuns(values []int64) bool {
	const step, apart = 256, 8
	changes := 0
	for i := apart; i < len(values); i += step / 4 {
		changes += oneIf(values[i] != values[i-apart])
	}
	return changes*step < len(values)
}

// known numbers the values up to the first that is new, and returns how many those are.
func (n *numbering) known(numbers, values []int64, inRuns bool) int {
	if n.count == 0 {
		return 0
	}
	slots, shift := n.slots, shiftFor(n.slots)
	last, number := ^values[0], int64(0)
	for i, x := range values {
		if !inRuns || x != last {
			if last, number = x, slotOf(slots, shift, x).number-1; number < 0 {
				return i
			}
		}
		numbers[i] = number
	}
	return len(values)
}

func shiftFor(slots []numberedValue) uint { return uint(bits.LeadingZeros64(uint64(len(slots) - 1))) }

func slotOf(slots []numberedValue, shift uint, x int64) *numberedValue {
	for at := vector.HashInt(uint64(x)) >> (shift % 64); ; at = (at + 1) & uint64(len(slots)-1) {
		if slot := &slots[at]; slot.value == x || slot.number == 0 {
			return slot
		}
	}
}

func (n *numbering) add(x int64) {
	if n.count++; n.count > n.room {
		const leastRoom, sparse, dense, mostSparseSlots = 8, 32, 4, 1 << 13
		old := n.slots
		n.room = max(leastRoom, 2*n.room)
		n.slots = flat.Make[numberedValue](max(dense*n.room, min(sparse*n.room, mostSparseSlots)))
		for _, slot := range old {
			if slot.number != 0 {
				*slotOf(n.slots, shiftFor(n.slots), slot.value) = slot
			}
		}
	}
	*slotOf(n.slots, shiftFor(n.slots), x) = numberedValue{x, int64(n.count)}
}
