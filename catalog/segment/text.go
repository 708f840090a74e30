package segment

import (
	"encoding/binary"
	"math"
	"slices"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/simd"
	"oagsrv/internal/vector"
)

// maxCopiedBytes is the longest value of a column that is ever copied out a batch at a time, as symbols must be.
const maxCopiedBytes = 1 << 10

// textWidth returns the bits of what lengths and anchors count: a byte, or a symbol's code.
func (c *Column) textWidth() int {
	if c.encoding == symbols {
		return symbolBits
	}
	return 8
}

func (c *Column) textUnits() int { return 8 * len(c.text.data) / c.textWidth() }

func (c *Column) anchor(i int) (int, error) {
	data, err := c.anchors.bytes(8*i, 8*i+8)
	if err != nil {
		return 0, err
	}
	offset := binary.LittleEndian.Uint64(data)
	if offset > uint64(c.textUnits()) {
		return 0, c.anchors.malformed("text starts beyond its region")
	}
	return int(offset), nil
}

// locate returns where the text of row start begins, and the lengths of n rows from it, in buffer's space.
func (c *Column) locate(buffer []int64, start, n int) (from int, sizes []int64, err error) {
	lead := start % anchorRows
	if from, err = c.anchor(start / anchorRows); err != nil {
		return 0, nil, err
	}
	// The kernel unpacks eight at a time.
	err = c.entries.read(buffer[:min((lead+n+7)&^7, c.rows-(start-lead))], start-lead, c.bounds.Min)
	for _, length := range buffer[:lead] {
		from += int(length)
	}
	return from, buffer[lead : lead+n], err
}

func (c *Column) checkText(from, size int) error {
	if from+size > c.textUnits() {
		return c.text.malformed("text ends beyond its region")
	}
	return nil
}

func tooMuchText(rows int) error {
	return pgerr.New(pgerr.ProgramLimitExceeded, "%d values of a column, read together, hold more than 4 GB", rows)
}

// readText uses dst.Ints for lengths, and then for the codes of symbols.
func (c *Column) readText(dst *vector.Vector, s selection) (err error) {
	// Finding one row's text costs about as much as laying out this many.
	const pickCost = 32
	dst.MakeSpans(c.Type, nil, 0)
	switch {
	case s.count() == 0:
		return nil
	case s.rows != nil && len(s.rows) < s.n/pickCost:
		err = c.pickText(dst, s)
	default:
		err = c.readRunOfText(dst, s)
	}
	if err == nil && c.encoding == symbols {
		if err = c.load(); err == nil {
			c.symbols.expand(dst)
		}
	}
	dst.Ints = dst.Ints[:0]
	return err
}

func (c *Column) readRunOfText(dst *vector.Vector, s selection) error {
	dst.Ints = vector.Resize(dst.Ints, s.n+2*anchorRows)
	from, sizes, err := c.locate(dst.Ints, s.start, s.n)
	if err != nil {
		return err
	}
	spans, size := vector.Resize(dst.Spans, s.n), 0
	for i, length := range sizes {
		spans[i] = vector.Span{Start: uint32(size), End: uint32(size) + uint32(length)}
		size += int(length)
	}
	if err := c.checkText(from, size); err != nil {
		return err
	} else if size > math.MaxUint32 {
		return tooMuchText(s.n)
	}
	if dst.Spans = spans; s.rows != nil {
		// The chosen spans go after the others first, since rows need not ascend.
		spans = slices.Grow(spans, len(s.rows))
		chosen := spans[s.n : s.n+len(s.rows)]
		for i, row := range s.rows {
			chosen[i] = spans[row]
		}
		dst.Spans = append(spans[:0], chosen...)
	}
	if c.encoding == lengths {
		text, err := c.text.bytes(from, from+size)
		dst.Data = slices.Clip(text)
		return err
	}
	dst.Ints = dst.Ints[:0]
	if s.rows == nil {
		_, err = c.appendCodes(dst, from, size)
	}
	for i := 0; i < len(s.rows) && err == nil; i++ {
		span := dst.Spans[i]
		dst.Spans[i], err = c.appendCodes(dst, from+int(span.Start), int(span.End-span.Start))
	}
	return err
}

// appendCodes appends some of the column's codes to dst.Ints, and returns their place there.
func (c *Column) appendCodes(dst *vector.Vector, from, n int) (vector.Span, error) {
	b, err := c.text.bits(from*symbolBits, n, symbolBits)
	if err != nil {
		return vector.Span{}, err
	}
	held := len(dst.Ints)
	dst.Ints = slices.Grow(dst.Ints, n)[:held+n]
	b.Unpack(dst.Ints[held:], 0, 0)
	return vector.Span{Start: uint32(held), End: uint32(held + n)}, nil
}

// pickText reads rows that lie far apart. It finds many before it copies any, so that their cache misses overlap.
func (c *Column) pickText(dst *vector.Vector, s selection) error {
	const atOnce = 64
	inPlace := c.bounds.Max > maxCopiedBytes && len(c.text.data) <= math.MaxUint32
	if inPlace {
		dst.MakeSpans(c.Type, c.text.data, 0)
	} else {
		dst.Reset(c.Type)
		dst.Form = vector.Bytes
	}
	var buffer [anchorRows]int64
	var bits, froms, sizes [atOnce]int
	prefetch := func(r *region, places []int, width int) {
		for i, place := range places {
			bits[i] = place * width
		}
		simd.Prefetch(r.data, bits[:len(places)])
	}
	for some := range slices.Chunk(s.rows, atOnce) {
		froms := froms[:len(some)]
		for i, row := range some {
			froms[i] = s.start + int(row)
		}
		prefetch(&c.anchors, froms, 64/anchorRows)
		prefetch(&c.entries.values, froms, c.entries.width)
		for i, row := range froms {
			from, size, err := c.locate(buffer[:], row, 1)
			if err != nil {
				return err
			}
			froms[i], sizes[i] = from, int(size[0])
		}
		prefetch(&c.text, froms, c.textWidth())
		for i, from := range froms {
			if err := c.appendText(dst, from, sizes[i], inPlace); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *Column) appendText(dst *vector.Vector, from, size int, inPlace bool) error {
	if err := c.checkText(from, size); err != nil {
		return err
	}
	if c.encoding == symbols {
		span, err := c.appendCodes(dst, from, size)
		dst.Spans = append(dst.Spans, span)
		return err
	}
	switch text, err := c.text.bytes(from, from+size); {
	case err != nil:
		return err
	case inPlace:
		dst.Spans = append(dst.Spans, vector.Span{Start: uint32(from), End: uint32(from + size)})
	case len(dst.Data)+size > math.MaxUint32:
		return tooMuchText(dst.Len() + 1)
	default:
		dst.AppendBytes(text)
	}
	return nil
}

// readEntries reads n texts, each after its length.
func readEntries(r *region, t vector.Type, n int) (*vector.Vector, error) {
	data, err := r.whole()
	if err != nil {
		return nil, err
	}
	entries := &decoder{data: data}
	dict := &vector.Vector{Type: t, Form: vector.Bytes, Data: make([]byte, 0, len(data))}
	for i := range n {
		dict.AppendBytes(entries.bytes(entries.upTo(len(data))))
		dict.Longest = max(dict.Longest, len(dict.Bytes(i)))
	}
	if entries.failed {
		return nil, r.malformed("the dictionary is cut short")
	}
	return dict, nil
}

func appendEntry(data, entry []byte) []byte {
	return append(binary.AppendUvarint(data, uint64(len(entry))), entry...)
}
