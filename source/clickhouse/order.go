package clickhouse

import (
	"fmt"
	"math/rand/v2"
	"strings"

	"oagsrv/catalog"
	"oagsrv/internal/vector"
)

// order says which slice is read at each position.
//
// ClickHouse reads a range of slices cheaply, and scattered ones dearly. Rows fall in slices at random, so one range
// would be a fair sample, but few samples would then be possible. So the slices are cut into lanes, positions go to
// the lanes in turn, and each lane is read round from its own random start. Any run of positions is a few ranges.
type order [lanes]int

const (
	// A table's variance under this order differs from that of scattered slices by chance, typically by 9%, and no seed
	// averages that away. With 32 lanes it is 5%, but ±1% on six million rows takes 1.7 times as long.
	lanes      = 8
	laneLength = catalog.Slices / lanes
)

type sliceRange struct{ first, last int }

func newOrder(seed int64, table uint32, input int) (o order) {
	random := rand.New(rand.NewPCG(vector.HashInt(uint64(seed)), vector.HashInt(uint64(table)<<8|uint64(input))))
	for lane := range o {
		o[lane] = random.IntN(laneLength)
	}
	return o
}

func (o order) slice(position int) int {
	lane := position % lanes
	return lane*laneLength + (o[lane]+position/lanes)%laneLength
}

// position returns the inverse of slice, as SQL.
func (o order) position(slice string) string {
	back := make([]string, lanes)
	for lane, start := range o {
		back[lane] = fmt.Sprint(laneLength - start)
	}
	lane := fmt.Sprintf("intDiv(%s, %d)", slice, laneLength)
	return fmt.Sprintf("(bitAnd(%s + [%s][%s + 1], %d) * %d + %[3]s)",
		slice, strings.Join(back, ", "), lane, laneLength-1, lanes)
}

// ranges returns the slices from one position up to another.
func (o order) ranges(from, to int) (ranges []sliceRange) {
	var read [catalog.Slices]bool
	for position := from; position < to; position++ {
		read[o.slice(position)] = true
	}
	for slice, isRead := range read {
		if last := len(ranges) - 1; isRead && last >= 0 && ranges[last].last == slice-1 {
			ranges[last].last = slice
		} else if isRead {
			ranges = append(ranges, sliceRange{slice, slice})
		}
	}
	return ranges
}
