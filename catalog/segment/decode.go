package segment

import (
	"bytes"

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

// bytes returns a region's bytes from the one with the selection's first row, of which those selected are verified.
func (s selection) bytes(r *region, bits int) (data []byte, err error) {
	from, to := s.start*bits/8, ((s.start+s.n)*bits+7)/8
	if s.rows == nil {
		return r.bytes(from, to)
	}
	return r.data[from:to], r.verifyRows(s.start, s.n, s.rows, bits)
}

// readInto returns, in dst's space, base plus the selected integers.
func (a *array) readInto(dst []int64, s selection, base int64) ([]int64, error) {
	switch {
	case s.rows == nil:
		dst = vector.Resize(dst, s.n)
		return dst, a.read(dst, s.start, base)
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

func (c *Column) readFloats(dst []float64, s selection) error {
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
	bits, err := s.bytes(&c.nulls, 1)
	if err != nil {
		return err
	}
	rows := s.rows
	if rows == nil {
		if bytes.Count(bits, []byte{0}) == len(bits) {
			return nil
		}
		rows = vector.AllRows(s.n)
	}
	nulls, first, found := vector.Resize(dst.Nulls, len(rows)), uint(s.start%8), byte(0)
	for i, row := range rows {
		bit := first + uint(row)
		isNull := bits[bit/8] >> (bit % 8) & 1
		nulls[i], found = isNull != 0, found|isNull
	}
	dst.Nulls = nulls[:int(found)*len(rows)]
	return nil
}
