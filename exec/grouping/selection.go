package grouping

import (
	"math/bits"
	"slices"

	"oagsrv/exec/work"
	"oagsrv/internal/aggregate"
	"oagsrv/internal/flat"
	"oagsrv/internal/vector"
	"oagsrv/spill/memory"
)

// numbers is one worker's values for percentiles, while they are plain numbers and fit in memory. Selecting a few
// ranks among them takes a fraction of the time of a sort.
type numbers struct {
	pairs
	memory *memory.Budget
	order  numberOrder
}

// numberOrder turns values into integers that sort as they are wanted, and back.
type numberOrder struct {
	valueType vector.Type
	// flip is all ones for a descending order.
	flip int64
	// scale is that of all numerics, once known is set.
	scale uint8
	known bool
}

func (o numberOrder) takes(v *vector.Vector) bool {
	return v.Form == vector.Floats || v.Form == vector.Ints && len(v.Digits) == 0 && (!o.known || v.Scale == o.scale)
}

func (o numberOrder) encode(dst []int64, v *vector.Vector) {
	if v.Form == vector.Floats {
		for i, x := range v.Floats[:len(dst)] {
			dst[i] = aggregate.FloatRank(x) ^ o.flip
		}
		return
	}
	for i, x := range v.Ints[:len(dst)] {
		dst[i] = x ^ o.flip
	}
}

func (o numberOrder) decode(dst *vector.Vector, values []int64) {
	if o.valueType.OID.Info().Form == vector.Floats {
		for i := range dst.MakeFloats(o.valueType, len(values)) {
			dst.Floats[i] = aggregate.FloatAt(values[i] ^ o.flip)
		}
		return
	}
	for i := range dst.MakeInts(o.valueType, len(values)) {
		dst.Ints[i] = values[i] ^ o.flip
	}
	dst.Scale = o.scale
}

// fits reserves for so many more rows: their pairs, a doubling of those, and their copies by group.
func (n *numbers) fits(more int) bool {
	const bytesPerRow = 2*(4+8) + 8
	needed := int64(bytesPerRow*(len(n.of)+more)) + 2*n.groups.MemoryBytes()
	return n.groups.Len() <= cachedGroups && n.memory.Resize(max(0, needed-minTableBytes))
}

// add takes rows of keys and a value that is not NULL, if it can.
func (n *numbers) add(batch *vector.Batch) bool {
	values := batch.Columns[len(batch.Columns)-1]
	if !n.order.takes(values) || !n.fits(batch.Rows) {
		return false
	}
	n.order.scale, n.order.known = values.Scale, true
	n.order.encode(n.extend(n.groupsOf(batch)), values)
	return true
}

// addCounted takes all of a table whose last key is the value, each as often as it was counted, if it can.
func (n *numbers) addCounted(counted *Table) bool {
	rows := 0
	for _, count := range counted.rows {
		rows += int(count)
	}
	if rows > 0 && (!n.order.takes(counted.keys.Columns[counted.layout.keys-1]) || !n.fits(rows)) {
		return false
	}
	batch, repeated := vector.NewBatch(counted.keys.Types()), make([]int32, 0, vector.BatchRows)
	for group, count := range counted.rows {
		for range count {
			if repeated, rows = append(repeated, int32(group)), rows-1; len(repeated) == cap(repeated) || rows == 0 {
				batch.Gather(counted.keys, repeated)
				values := batch.Columns[len(batch.Columns)-1]
				n.order.scale, n.order.known, repeated = values.Scale, true, repeated[:0]
				n.order.encode(n.extend(n.groupsOf(batch)), values)
			}
		}
	}
	return true
}

// byGroup returns the values of all workers, whose groups are the first one's. A group's are from starts[group] up
// to starts[group+1].
func byGroup(ctx work.Context, all []*numbers) (values []int64, starts []int, err error) {
	for _, n := range all[1:] {
		n.renumber(all[0].groups)
	}
	next := make([][]int, len(all))
	if err := ctx.Each(len(all), func(_, i int) error {
		next[i] = make([]int, all[0].groups.Len())
		for _, group := range all[i].of {
			next[i][group]++
		}
		return nil
	}); err != nil {
		return nil, nil, err
	}
	starts = make([]int, all[0].groups.Len()+1)
	for group := range next[0] {
		at := starts[group]
		for i := range all {
			next[i][group], at = at, at+next[i][group]
		}
		starts[group+1] = at
	}
	values = flat.Make[int64](starts[len(starts)-1])
	return values, starts, ctx.Each(len(all), func(_, i int) error {
		next, theirs := next[i], all[i].values
		for row, group := range all[i].of {
			values[next[group]] = theirs[row]
			next[group]++
		}
		return nil
	})
}

// selectRanks reorders values so that each of some ascending ranks, less first, has what sorting would put there.
func selectRanks(values []int64, first int64, ranks []int64) {
	const sortedValues = 16
	// Bad pivots end in a sort, which bounds the time.
	for tries := 2 * bits.Len(uint(len(values))); len(ranks) > 0; tries-- {
		n := len(values)
		if n <= sortedValues || tries == 0 {
			slices.Sort(values)
			return
		}
		a, b, c := values[n/4], values[n/2], values[n-n/4]
		pivot := max(min(a, b), min(max(a, b), c))
		less, notMore := partition(values, pivot, 0), 0
		if notMore = less; less < n/8 {
			// The pivot may be repeated very often, and is then set apart.
			notMore += partition(values[less:], pivot, 1)
		}
		below, _ := slices.BinarySearch(ranks, first+int64(less))
		above, _ := slices.BinarySearch(ranks, first+int64(notMore))
		if above == len(ranks) {
			values, ranks = values[:less], ranks[:below]
			continue
		}
		selectRanks(values[:less], first, ranks[:below])
		values, first, ranks = values[notMore:], first+int64(notMore), ranks[above:]
	}
}

// partition moves the values below the pivot to the front, with those equal to it if orEqual is 1, and counts them.
func partition(values []int64, pivot int64, orEqual int) (n int) {
	for i, x := range values {
		values[i], values[n] = values[n], x
		n += oneIf(x < pivot) | oneIf(x == pivot)&orEqual
	}
	return n
}
