package table

import (
	"math/bits"

	"oagsrv/internal/flat"
	"oagsrv/internal/simd"
	"oagsrv/internal/vector"
)

const (
	// Integer keys are dense, and worth a slot for every value in their range, up to so many slots for each row.
	DenseSlotsPerRow = 128
	// Other keys are hashed to so many slots for each row. One absent key in as many still finds a marked slot.
	HashedSlotsPerRow = 16
	// maxMarkers bounds the copies of a bitmap that are marked at once.
	maxMarkers = 4
)

// Ranks is the index of a fixed set of rows that are stored in the order of their slots. A bitmap marks the slots in
// use, and a slot's rank, the number of marks below it, says where its rows are. At two bits for each slot, it stays
// in cache long after a hash table has left it. For the keys 13, 10, 15, 13:
//
//	slot    10 11 12 13 14 15
//	marked   1  0  0  1  0  1
//	rank     0        1     2    starts = 0, 1, 3, 4, so the rows of key 13 are at places 1 and 2
//
// Set Base and Slots, then call Mark and Place.
type Ranks struct {
	simd.Bitmap
	// Marked counts the slots in use.
	Marked int
	// starts holds the first place of each rank, and the end. It is nil if no slot has two rows.
	starts []int32
}

// Slots gives the slots of the rows to index, in batches, as often as it is asked.
type Slots struct {
	Workers
	Rows, Batches int
	// Of returns Base plus the slot of each row of a batch. That lasts until the worker's next call.
	Of func(worker, batch int) []int64
}

// RanksBytes returns the most memory that Ranks take while they are built: two bits for each slot and about as many
// for the copies being marked, and in case keys repeat, a start and a place for each row.
func RanksBytes(slots, rows float64) float64 { return slots/2 + 8*rows }

// MemoryBytes returns the size of the finished index.
func (x *Ranks) MemoryBytes() int64 { return flat.Bytes(x.Words) + flat.Bytes(x.starts) }

// Repeats reports whether some slot has several rows.
func (x *Ranks) Repeats() bool { return x.starts != nil }

// Mark fills the bitmap. Each worker but the first marks a copy, so that none needs an atomic write.
func (x *Ranks) Mark(rows Slots) error {
	// A copy pays only if there are more rows to mark than words to merge.
	size, base := int(x.Slots/32+1), x.Base
	markers := Workers{min(rows.Count, maxMarkers, 1+rows.Rows/size), rows.Context}
	words, copies, marked := flat.Make[uint64](size), make([][]uint32, markers.Count), 0
	if err := markers.Each(rows.Batches, func(worker, batch int) error {
		if worker == 0 {
			mark(words, rows.Of(worker, batch), base)
			return nil
		}
		if copies[worker] == nil {
			copies[worker] = flat.Make[uint32](size)
		}
		mark(copies[worker], rows.Of(worker, batch), base)
		return nil
	}); err != nil {
		return err
	}
	for _, marks := range copies {
		for i, m := range marks {
			words[i] |= uint64(m)
		}
	}
	for i, word := range words {
		words[i] |= uint64(marked) << 32
		marked += bits.OnesCount64(word)
	}
	x.Words, x.Marked = words, marked
	return nil
}

func mark[T uint32 | uint64](words []T, keys []int64, base int64) {
	for _, key := range keys {
		slot := uint64(key - base)
		words[slot/32] |= 1 << (slot % 32)
	}
}

// Place tells put where each row of each batch belongs. Workers call it together, for different batches.
func (x *Ranks) Place(rows Slots, put func(worker, batch int, places []int32)) error {
	repeats, places := x.Marked < rows.Rows, make([][]int32, rows.Batches)
	scratch := make([]struct{ found, ranks []int32 }, rows.Count)
	err := rows.Each(rows.Batches, func(worker, batch int) error {
		slots, s := rows.Of(worker, batch), &scratch[worker]
		s.found, s.ranks = vector.Resize(s.found, len(slots)), vector.Resize(s.ranks, len(slots))
		if x.Rank(s.found, s.ranks, slots); repeats {
			places[batch], s.ranks = s.ranks, nil
		} else {
			put(worker, batch, s.ranks)
		}
		return nil
	})
	if err != nil || !repeats {
		return err
	}
	// Counting two cells up, then handing places out one cell up, leaves each rank's start in its own cell.
	starts := flat.Make[int32](x.Marked + 2)
	for _, ranks := range places {
		for _, rank := range ranks {
			starts[rank+2]++
		}
	}
	for i := 2; i < len(starts); i++ {
		starts[i] += starts[i-1]
	}
	x.starts = starts
	if err := (Workers{1, rows.Context}).Each(rows.Batches, func(_, batch int) error {
		for i, rank := range places[batch] {
			places[batch][i] = starts[rank+1]
			starts[rank+1]++
		}
		return nil
	}); err != nil {
		return err
	}
	return rows.Each(rows.Batches, func(worker, batch int) error {
		put(worker, batch, places[batch])
		return nil
	})
}

// Span is the places of the rows that a probe has found, or that it has yet to be tried with.
type Span struct{ Probe, Start, End int32 }

// Spans sets dst to the places of some probes' ranks. Slots must repeat.
func (x *Ranks) Spans(dst []Span, probes, ranks []int32) []Span {
	dst = vector.Resize(dst, len(ranks))
	for i, rank := range ranks {
		dst[i] = Span{probes[i], x.starts[rank], x.starts[rank+1]}
	}
	return dst
}

// Pairs passes found each probe with each place of its span, as many at a time as the two buffers hold.
func Pairs(spans []Span, probes, places []int32, found func(probes, places []int32) error) error {
	n, places := 0, places[:len(probes)]
	for _, span := range spans {
		for place := span.Start; place < span.End; place++ {
			probes[n], places[n] = span.Probe, place
			if n++; n == len(probes) {
				if err := found(probes, places); err != nil {
					return err
				}
				n = 0
			}
		}
	}
	if n == 0 {
		return nil
	}
	return found(probes[:n], places[:n])
}
