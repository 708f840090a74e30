package table

import (
	"math/bits"

	"oagsrv/internal/vector"
)

// SortBytes is what a Sorted takes for each row, beyond the row itself.
const SortBytes = 24

// Sorted is Rows that can be listed in the order of their key words.
type Sorted struct {
	Rows
	// Keys holds the words in order, and Order their rows. Sort sets both.
	Keys  []int64
	Order []int32
	space []byte
}

// NewSorted returns no rows of the given columns.
func NewSorted(a Arena, types []vector.Type) *Sorted { return &Sorted{Rows: *NewRows(a, types)} }

// Add copies b to the end and sets aside room to sort it, unless the budget refuses.
func (s *Sorted) Add(b *vector.Batch) bool {
	return s.arena.grow(&s.space, SortBytes*(s.n+b.Rows)) && s.Rows.Add(b)
}

// Insist is Add for a batch without which the caller can make no progress. It may overdraw the budget.
func (s *Sorted) Insist(b *vector.Batch) {
	s.arena.insisting().grow(&s.space, SortBytes*(s.n+b.Rows))
	s.Rows.Insist(b)
}

// Free forgets the rows and gives up all buffers.
func (s *Sorted) Free() {
	s.Rows.Free()
	s.arena.free(&s.space)
	s.Keys, s.Order = nil, nil
}

// Sort is a radix sort, from the lowest digit up to the highest in which the words differ.
func (s *Sorted) Sort() {
	const maxDigitBits = 11
	n := s.n
	words, rows := view[int64](s.space[:16*n]), view[int32](s.space[16*n:SortBytes*n])
	s.Keys, s.Order = words[:n], rows[:n]
	if n == 0 {
		return
	}
	spareKeys, spareOrder := words[n:], rows[n:]
	s.Words(s.Keys, 0)
	for i := range s.Order {
		s.Order[i] = int32(i)
	}
	bounds := vector.BoundsOf(s.Keys)
	width := bits.Len64(bounds.Span())
	for shift, passes := 0, (width+maxDigitBits-1)/maxDigitBits; passes > 0; passes-- {
		digitBits := (width - shift + passes - 1) / passes
		var starts [1 << maxDigitBits]int32
		digit := func(key int64) uint64 { return uint64(key-bounds.Min) >> (shift & 63) & (1<<(digitBits&63) - 1) }
		for _, key := range s.Keys {
			starts[digit(key)]++
		}
		var total int32
		for d, count := range starts[:1<<digitBits] {
			starts[d], total = total, total+count
		}
		for i, key := range s.Keys {
			at := &starts[digit(key)]
			spareKeys[*at], spareOrder[*at] = key, s.Order[i]
			*at++
		}
		s.Keys, s.Order, spareKeys, spareOrder = spareKeys, spareOrder, s.Keys, s.Order
		shift += digitBits
	}
}
