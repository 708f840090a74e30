package segment

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
)

func (c *Column) readInts(dst *vector.Vector, count, start, n int, rows []int32) error {
	p, _, err := c.Packed(start, n)
	if err != nil {
		return err
	}
	ints := dst.MakeInts(c.Type, count)
	if rows == nil {
		p.Unpack(ints)
	} else {
		p.Gather(ints, rows)
	}
	dst.Scale, dst.Bounds = c.scale, c.bounds
	if c.encoding == codes {
		dst.Form, dst.Dict = vector.Coded, c.dict
	}
	if len(c.regions[digitsRegion].data) == 0 {
		return nil
	}
	digits, err := c.regions[digitsRegion].bytes(start, start+n)
	if err == nil {
		dst.Digits = vector.Resize(dst.Digits, count)
		convert(dst.Digits, digits, rows)
	}
	return err
}

func (c *Column) readFloats(dst []float64, start, n int, rows []int32) error {
	p, err := c.packed(start, n)
	switch {
	case err != nil:
	case c.width == 4:
		convert(dst, elements[float32](p.Data), rows)
	case rows == nil:
		copy(dst, elements[float64](p.Data))
	default:
		convert(dst, elements[float64](p.Data), rows)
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

func (c *Column) readNulls(dst *vector.Vector, count, start, n int, rows []int32) error {
	bits, err := c.regions[nullsRegion].bytes(start/8, (start+n+7)/8)
	if err != nil || bytes.Count(bits, []byte{0}) == len(bits) {
		return err
	}
	if rows == nil {
		rows = vector.AllRows(n)
	}
	dst.Nulls = vector.Resize(dst.Nulls, count)
	nulls, first := dst.Nulls[:len(rows)], uint(start%8)
	for i, row := range rows {
		bit := first + uint(row)
		nulls[i] = bits[bit/8]>>(bit%8)&1 != 0
	}
	return nil
}

func (c *Column) anchor(i int) (int, error) {
	data, err := c.regions[anchorsRegion].bytes(8*i, 8*i+8)
	if err != nil {
		return 0, err
	}
	offset := binary.LittleEndian.Uint64(data)
	if offset > uint64(len(c.regions[textRegion].data)) {
		return 0, c.malformed("text starts beyond its region")
	}
	return int(offset), nil
}

func (c *Column) readText(dst *vector.Vector, start, n int, rows []int32) error {
	spans := dst.MakeSpans(c.Type, nil, n)
	if n == 0 {
		return nil
	}
	lead := start % anchorRows
	from, err := c.anchor(start / anchorRows)
	if err != nil {
		return err
	}
	p, err := c.packed(start-lead, lead+n)
	if err != nil {
		return err
	}
	var skipped, size int
	switch c.width {
	case 1:
		skipped, size = layOut(spans, p.Data)
	case 2:
		skipped, size = layOut(spans, elements[uint16](p.Data))
	default:
		skipped, size = layOut(spans, elements[uint32](p.Data))
	}
	switch from += skipped; {
	case from+size > len(c.regions[textRegion].data):
		return c.malformed("text ends beyond its region")
	case size > math.MaxUint32:
		return pgerr.New(pgerr.ProgramLimitExceeded, "%d neighbouring values of a column hold more than 4 GB", n)
	}
	text, err := c.regions[textRegion].bytes(from, from+size)
	dst.Data = slices.Clip(text)
	if rows != nil {
		// The chosen spans go after the others first, since rows need not ascend.
		spans = slices.Grow(spans, len(rows))
		chosen := spans[n : n+len(rows)]
		for i, row := range rows {
			chosen[i] = spans[row]
		}
		dst.Spans = append(spans[:0], chosen...)
	}
	return err
}

// layOut turns the last len(spans) lengths into spans. It returns the sum of those before them, and their own.
func layOut[T uint8 | uint16 | uint32](spans []vector.Span, lengths []T) (skipped, size int) {
	lead := len(lengths) - len(spans)
	for _, length := range lengths[:lead] {
		skipped += int(length)
	}
	for i, length := range lengths[lead:][:len(spans)] {
		spans[i] = vector.Span{Start: uint32(size), End: uint32(size) + uint32(length)}
		size += int(length)
	}
	return skipped, size
}

// readDict copies the dictionary out of the file, because vectors that share it may outlive the mapping.
func (c *Column) readDict() (*vector.Vector, error) {
	data, err := c.regions[textRegion].bytes(0, len(c.regions[textRegion].data))
	if err != nil {
		return nil, err
	}
	entries := &decoder{data: data}
	dict := &vector.Vector{Type: c.Type, Form: vector.Bytes, Data: make([]byte, 0, len(data))}
	for range c.bounds.Max + 1 {
		dict.AppendBytes(entries.bytes(entries.upTo(len(data))))
	}
	if entries.failed {
		return nil, c.malformed("the dictionary is cut short")
	}
	return dict, nil
}
