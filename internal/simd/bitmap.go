package simd

import "math/bits"

// Bitmap marks some of the integers from Base up to Base+Slots, and can count the marks below any.
type Bitmap struct {
	Base  int64
	Slots uint64
	// Words holds, for each 32 slots, their bits and above those the count of marks before them.
	// The word of slot Slots exists, and has that bit clear.
	Words []uint64
}

// Select writes the indexes of the marked keys to rows, and returns how many they are.
func (b *Bitmap) Select(rows []int32, keys []int64) (found int) {
	rows, words := rows[:len(keys)], b.Words[:b.Slots/32+1]
	done := b.gathered(len(keys))
	if done > 0 {
		found = select16(rows, keys[:done], words, b.Base, b.Slots)
	} else if wide {
		return selectWide(rows, keys, words, b.Base, b.Slots)
	}
	for i := done; i < len(keys); i++ {
		slot := min(uint64(keys[i]-b.Base), b.Slots)
		rows[found] = int32(i)
		found += int(words[slot/32] >> (slot % 32) & 1)
	}
	return found
}

// Rank is Select that also gives, for each key found, the count of marks below it.
func (b *Bitmap) Rank(rows, ranks []int32, keys []int64) (found int) {
	rows, ranks, words := rows[:len(keys)], ranks[:len(keys)], b.Words[:b.Slots/32+1]
	done := b.gathered(len(keys))
	if done > 0 {
		found = rank16(rows, keys[:done], words, b.Base, b.Slots, ranks)
	} else if wide {
		return rankWide(rows, keys, words, b.Base, b.Slots, ranks)
	}
	for i := done; i < len(keys); i++ {
		slot := min(uint64(keys[i]-b.Base), b.Slots)
		word := words[slot/32]
		rows[found], ranks[found] = int32(i), int32(word>>32)+int32(bits.OnesCount32(uint32(word)&(1<<(slot%32)-1)))
		found += int(word >> (slot % 32) & 1)
	}
	return found
}
