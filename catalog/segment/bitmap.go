package segment

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

// Bitmap is a set of a segment's rows. Rows beyond its length are not in it.
type Bitmap []uint64

// Has reports whether a row is in the set.
func (b Bitmap) Has(row int) bool { return b.word(row/64)>>(uint(row)%64)&1 != 0 }

func (b Bitmap) word(i int) uint64 {
	if i < len(b) {
		return b[i]
	}
	return 0
}

// Add puts a row in the set.
func (b *Bitmap) Add(row int) {
	if missing := row/64 + 1 - len(*b); missing > 0 {
		*b = append(*b, make(Bitmap, missing)...)
	}
	(*b)[row/64] |= 1 << (uint(row) % 64)
}

// Count returns how many of the rows from start up to end are in the set.
func (b Bitmap) Count(start, end int) int {
	count := 0
	for i := start / 64; i < len(b) && 64*i < end; i++ {
		word := b[i]
		if rest := end - 64*i; rest < 64 {
			word &= 1<<rest - 1
		}
		count += bits.OnesCount64(word >> max(start-64*i, 0))
	}
	return count
}

// ClearIn clears bit i of a mask if row start+i is in the set.
func (b Bitmap) ClearIn(mask []uint64, start int) {
	for i := 0; i < len(mask) && start/64+i < len(b); i++ {
		mask[i] &^= b[start/64+i]>>(start%64) | b.word(start/64+i+1)<<(64-start%64)
	}
}

// Union returns a new set with the rows of both.
func (b Bitmap) Union(other Bitmap) Bitmap {
	union := make(Bitmap, max(len(b), len(other)))
	for i := range union {
		union[i] = b.word(i) | other.word(i)
	}
	return union
}

// Minus returns a new set without the rows of other.
func (b Bitmap) Minus(other Bitmap) Bitmap {
	rest := slices.Clone(b)
	for i := range rest {
		rest[i] &^= other.word(i)
	}
	return rest
}

// Absent returns, in buf's space, the offsets from start of those of n rows that are not in the set.
// If none of them is in it, it returns nil and true.
func (b Bitmap) Absent(start, n int, buf []int32) (rows []int32, all bool) {
	if b.Count(start, start+n) == 0 {
		return nil, true
	}
	rows = slices.Grow(buf[:0], n)[:n]
	count := 0
	for i := range n {
		rows[count] = int32(i)
		count += int(^b.word((start+i)/64) >> (uint(start+i) % 64) & 1)
	}
	return rows[:count], false
}

// Encode returns each word that is not zero, after the count of zero words before it.
func (b Bitmap) Encode() []byte {
	var data []byte
	next := 0
	for i, word := range b {
		if word != 0 {
			data = binary.LittleEndian.AppendUint64(binary.AppendUvarint(data, uint64(i-next)), word)
			next = i + 1
		}
	}
	return data
}

// Decode adds the rows that Encode wrote for a segment of the given rows, and reports whether they are well formed.
func (b *Bitmap) Decode(data []byte, rows int) bool {
	d := &decoder{data: data}
	for next := 0; len(d.data) > 0; next++ {
		next += d.upTo((rows-1)/64 - next)
		for word := d.word(); word != 0; word &= word - 1 {
			b.Add(64*next + bits.TrailingZeros64(word))
		}
	}
	return !d.failed && b.Count(rows, 64*len(*b)) == 0
}
