package segment

import (
	"bytes"
	"math/bits"

	"oagsrv/internal/simd"
	"oagsrv/internal/vector"
)

// selection is rows start to start+n or, unless rows is nil, those at some offsets from start.
type selection struct {
	start, n int
	rows     []int32
	// mask, unless it is nil, has a bit for each of rows.
	mask []uint64
}

func (s selection) count() int {
	if s.rows == nil {
		return s.n
	}
	return len(s.rows)
}

// hasFewGaps reports whether nearly all n rows are selected, as when a unit leaves out its certain rows.
func (s selection) hasFewGaps() bool { return s.mask != nil && s.n-len(s.rows) <= s.n/32 }

// closeGaps drops the values whose bits are clear, by moving the runs between them.
func closeGaps[T int64 | float64](values []T, mask []uint64) []T {
	kept, from := 0, 0
	for i, word := range mask {
		for gaps := ^word; gaps != 0; gaps &= gaps - 1 {
			gap := 64*i + bits.TrailingZeros64(gaps)
			if gap >= len(values) {
				break
			}
			kept, from = kept+copy(values[kept:], values[from:gap]), gap+1
		}
	}
	return values[:kept+copy(values[kept:], values[from:])]
}

// bytes returns a region's bytes from the one with the selection's first row, of which those selected are verified.
func (s selection) bytes(r *region, width int) (data []byte, err error) {
	from, to := s.start*width/8, ((s.start+s.n)*width+7)/8
	if s.rows == nil {
		return r.bytes(from, to)
	}
	return r.data[from:to], r.verifyRows(s.start, s.n, s.rows, width)
}

// readInto returns, in dst's space, base plus the selected integers.
func (a *array) readInto(dst []int64, s selection, base int64) ([]int64, error) {
	switch {
	case s.rows == nil:
		dst = vector.Resize(dst, s.n)
		return dst, a.read(dst, s.start, base)
	case s.hasFewGaps() && a.isFramed():
		dst = vector.Resize(dst, s.n)
		err := a.read(dst, s.start, base)
		return closeGaps(dst, s.mask), err
	case s.mask == nil || len(s.rows) < s.n/8 || a.isFramed():
		return a.gather(dst, s.start, s.n, s.rows, base)
	}
	// With so many rows, unpacking all and dropping some beats picking them out.
	dst = vector.Resize(dst, len(s.rows)+simd.Slack)
	b, err := a.values.bits(s.start*a.width, s.n, a.width)
	if err == nil {
		b.UnpackMasked(dst, s.n, s.mask, base)
	}
	return dst[:len(s.rows)], err
}

func (c *Column) readInts(dst *vector.Vector, s selection) (err error) {
	dst.MakeInts(c.Type, 0)
	dst.Scale, dst.Bounds = c.scale, c.bounds
	if c.encoding == codes {
		if err := c.load(); err != nil {
			return err
		}
		dst.Form, dst.Dict = vector.Coded, c.dict
	}
	if c.unit == 1 {
		dst.Ints, err = c.entries.readInto(dst.Ints, s, c.bounds.Min)
	} else {
		dst.Ints, err = c.entries.readInto(dst.Ints, s, 0)
		simd.Scale(dst.Ints, dst.Ints, int64(c.unit), c.bounds.Min)
	}
	if err != nil || len(c.digits.data) == 0 {
		return err
	}
	digits, err := s.bytes(&c.digits, 8)
	if err == nil {
		dst.Digits = vector.Resize(dst.Digits, s.count())
		convert(dst.Digits, digits, s.rows)
	}
	return err
}

func (c *Column) readFloats(v *vector.Vector, s selection) error {
	if s.hasFewGaps() {
		err := c.readFloats(v, selection{start: s.start, n: s.n})
		v.Floats = closeGaps(v.Floats, s.mask)
		return err
	}
	dst := v.MakeFloats(c.Type, s.count())
	data, err := s.bytes(&c.entries.values, c.entries.width)
	switch {
	case err != nil:
	case c.entries.width == 32:
		convert(dst, elements[float32](data), s.rows)
	case s.rows == nil:
		copy(dst, elements[float64](data))
	default:
		convert(dst, elements[float64](data), s.rows)
	}
	return err
}

// convert fills dst with the given rows of src, or with all of it.
func convert[To, From uint8 | float32 | float64](dst []To, src []From, rows []int32) {
	if rows == nil {
		for i, x := range src[:len(dst)] {
			dst[i] = To(x)
		}
		return
	}
	for i, row := range rows {
		dst[i] = To(src[row])
	}
}

func (c *Column) readNulls(dst *vector.Vector, s selection) error {
	flags, err := s.bytes(&c.nulls, 1)
	if err != nil {
		return err
	}
	rows := s.rows
	if rows == nil {
		if bytes.Count(flags, []byte{0}) == len(flags) {
			return nil
		}
		rows = vector.AllRows(s.n)
	}
	nulls, first, found := vector.Resize(dst.Nulls, len(rows)), uint(s.start%8), byte(0)
	for i, row := range rows {
		bit := first + uint(row)
		isNull := flags[bit/8] >> (bit % 8) & 1
		nulls[i], found = isNull != 0, found|isNull
	}
	dst.Nulls = nulls[:int(found)*len(rows)]
	return nil
}
