package segment

import (
	"cmp"
	"math"

	"oagsrv/internal/simd"
	"oagsrv/internal/vector"
)

// entriesWithin returns the entries that stand for integers within b, which lies within the column's bounds.
func (c *Column) entriesWithin(b vector.Bounds) (low, high uint64) {
	low, high = uint64(b.Min-c.bounds.Min), uint64(b.Max-c.bounds.Min)/c.unit
	if low%c.unit != 0 {
		return low/c.unit + 1, high
	}
	return low / c.unit, high
}

// KeepWithin clears bit i of mask, which has none beyond the first n, unless the integer of row start+i is within b.
// b lies within the column's Bounds. A NULL row may pass or not.
func (c *Column) KeepWithin(mask []uint64, start, n int, b vector.Bounds) error {
	low, high := c.entriesWithin(b)
	if low > high {
		clear(mask)
		return nil
	}
	if !c.entries.isFramed() {
		bits, err := c.entries.values.bits(start*c.entries.width, n, c.entries.width)
		if err == nil {
			bits.KeepWithin(mask, n, low, high-low)
		}
		return err
	}
	first, frames, width := start/frameRows, framesIn(start+n)-start/frameRows, c.lows.width
	lows, lowsErr := c.lows.values.bits(first*width, frames, width)
	highs, highsErr := c.highs.values.bits(first*width, frames, width)
	if err := cmp.Or(lowsErr, highsErr); err != nil {
		return err
	}
	isInside := func(row int) bool {
		frame := row/frameRows - first
		return uint64(lows.At(frame)) >= low && uint64(highs.At(frame)) <= high
	}
	// Rows whose frames lie wholly within b need not be unpacked. The rest are, up to a few frames at a time.
	var unpacked [4 * frameRows]int64
	for from, to := 0, 0; from < n; from = to {
		for ; to < n && to-from < len(unpacked); to = min(to+frameRows, n) {
			if isInside(start+to) && isInside(start+min(to+frameRows, n)-1) {
				break
			}
		}
		if to == from {
			to += frameRows
			continue
		}
		if err := c.entries.read(unpacked[:to-from], start+from, 0); err != nil {
			return err
		}
		simd.KeepWithin(mask[from/64:], unpacked[:to-from], int64(low), high-low)
	}
	return nil
}

// FrameRows is the rows of a frame. Frame i starts at row i*FrameRows.
const FrameRows = frameRows

// HasFrames reports whether the column knows the bounds of each frame.
func (c *Column) HasFrames() bool { return c.bounded }

// KeepFrames is KeepWithin for n frames from the first, and keeps those that may have an integer within b.
func (c *Column) KeepFrames(mask []uint64, first, n int, b vector.Bounds) error {
	low, high := c.entriesWithin(b)
	top, width := c.bounds.Span()/c.unit, c.lows.width
	keep := func(ends *array, from, to uint64) error {
		if from == 0 && to == top {
			return nil
		}
		// The bounds are under a hundredth of the column, and are better fetched whole than a slice at a time.
		ends.values.expectScattered(ends.values.blocks())
		bits, err := ends.values.bits(first*width, n, width)
		if err == nil {
			bits.KeepWithin(mask, n, from, to-from)
		}
		return err
	}
	if err := keep(&c.lows, 0, high); err != nil {
		return err
	}
	return keep(&c.highs, low, top)
}

// UsualBounds, if Known, are the Bounds of the rows that are neither NULL nor listed as unusual in this column.
func (c *Column) UsualBounds() vector.Bounds { return c.summary.usualBounds }

// Extremes returns the least and the greatest value, deleted rows included, if the footer tells. They are NULL if all
// rows are.
func (c *Column) Extremes() (least, greatest vector.Value, ok bool) {
	least, s := vector.Value{Type: c.Type, Scale: c.scale}, &c.summary
	greatest = least
	switch {
	case c.encoding == constant:
		return c.fill, c.fill, c.broken == nil
	case s.Nulls == s.Rows:
		return vector.NullValue(c.Type), vector.NullValue(c.Type), true
	case c.encoding == integers:
		least.Int, greatest.Int = c.bounds.Min, c.bounds.Max
		return least, greatest, len(c.digits.data) == 0
	case c.encoding == floats:
		least.Float, greatest.Float = s.Min, s.Max
		// Which of the two zeros is the least depends on the order of reading.
		return least, greatest, s.Moments.Count == float64(s.Rows-s.Nulls) && !isNegativeZero(s.Min) &&
			!isNegativeZero(s.Max)
	}
	return least, greatest, false
}

func isNegativeZero(x float64) bool { return x == 0 && math.Signbit(x) }

// boundsWriter writes the least and the greatest entry of each frame.
type boundsWriter struct {
	lows, highs *arrayWriter
	// open encloses the count entries of the frame that is being filled.
	open  vector.Bounds
	count int
}

func (out *output) newBounds(rows int, l layout) *boundsWriter {
	width := simd.WidthFor(l.bounds.Span() / l.unit)
	return &boundsWriter{lows: out.newArray(framesIn(rows), width, false),
		highs: out.newArray(framesIn(rows), width, false)}
}

// add takes the entries ints - base. All calls have the same base.
func (w *boundsWriter) add(ints []int64, base int64, areLast bool) {
	for len(ints) > 0 {
		n := min(len(ints), frameRows-w.count)
		w.open, w.count, ints = widened(w.open, vector.BoundsOf(ints[:n])), w.count+n, ints[n:]
		if w.count == frameRows || areLast && len(ints) == 0 {
			w.lows.add([]int64{w.open.Min}, base)
			w.highs.add([]int64{w.open.Max}, base)
			w.open, w.count = vector.Bounds{}, 0
		}
	}
}
