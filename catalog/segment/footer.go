package segment

import (
	"encoding/binary"
	"math"
	"sync/atomic"

	"oagsrv/internal/vector"
)

// encoder builds a footer, and decoder reads one: each method of one has its twin in the other.
type encoder struct{ data []byte }

// decoder gives zeros once it has failed, so that its caller checks only at the end.
type decoder struct {
	data   []byte
	failed bool
}

func (d *decoder) require(ok bool) {
	if !ok {
		d.data, d.failed = nil, true
	}
}

func (e *encoder) count(n int) { e.data = binary.AppendUvarint(e.data, uint64(n)) }

func (d *decoder) upTo(limit int) int {
	x, n := binary.Uvarint(d.data)
	if d.require(n > 0 && limit >= 0 && x <= uint64(limit)); d.failed {
		return 0
	}
	d.data = d.data[n:]
	return int(x)
}

func (d *decoder) bytes(n int) []byte {
	if d.require(n <= len(d.data)); d.failed {
		return nil
	}
	b := d.data[:n:n]
	d.data = d.data[n:]
	return b
}

func (e *encoder) word(x uint64) { e.data = binary.LittleEndian.AppendUint64(e.data, x) }

func (d *decoder) word() uint64 {
	if b := d.bytes(8); b != nil {
		return binary.LittleEndian.Uint64(b)
	}
	return 0
}

func (e *encoder) slices(s *Slices) {
	e.count(len(s.numbers))
	next := 0
	for _, piece := range s.Pieces() {
		e.count(piece.Slice - next)
		e.count(piece.End - piece.Start)
		next = piece.Slice + 1
	}
}

func (d *decoder) slices() Slices {
	pieces := d.upTo(SliceCount)
	s := Slices{numbers: make([]uint16, 0, pieces), starts: make([]uint32, 1, pieces+1)}
	for next := 0; pieces > 0 && !d.failed; pieces-- {
		slice := next + d.upTo(SliceCount-1-next)
		s.add(slice, d.upTo(MaxRows-s.Rows()))
		next = slice + 1
	}
	if !d.failed {
		s.index()
	}
	return s
}

func (e *encoder) column(f Field, l layout, s *Summary, regions *[regionCount]regionWriter) {
	for _, n := range []int{int(f.ID), int(f.Type.OID), int(uint32(f.Type.Mod)), int(l.encoding), l.width, int(l.scale)} {
		e.count(n)
	}
	e.word(uint64(l.bounds.Min))
	e.word(uint64(l.bounds.Max))
	for i := range regions {
		e.count(regions[i].offset)
		e.count(regions[i].size)
		e.data = append(e.data, regions[i].sums...)
	}
	e.summary(s)
}

func (d *decoder) column(file string, body []byte, rows int) *Column {
	c := new(Column)
	c.ID = uint32(d.upTo(math.MaxUint32))
	c.Type = vector.Type{OID: vector.OID(d.upTo(math.MaxUint32)), Mod: int32(d.upTo(math.MaxUint32))}
	c.encoding, c.width, c.scale = encoding(d.upTo(int(lengths))), d.upTo(8), uint8(d.upTo(vector.MaxScale))
	c.bounds = vector.Bounds{Min: int64(d.word()), Max: int64(d.word()), Known: true}
	for i := range c.regions {
		offset := d.upTo(len(body))
		size := d.upTo(len(body) - offset)
		d.require(offset%8 == 0)
		blocks := blocksIn(size)
		c.regions[i] = region{file, offset, body[offset : offset+size], d.bytes(4 * blocks), make([]atomic.Uint32, (blocks+31)/32)}
	}
	c.summary = d.summary(rows)
	d.require(c.Type.OID.Info() != nil && c.suitsType() && c.holds(rows))
	return c
}

func (c *Column) suitsType() bool {
	form, isNumeric := c.Type.OID.Info().Form, c.Type.OID == vector.Numeric
	if c.bounds.Min > c.bounds.Max || c.scale > 0 && (!isNumeric || c.encoding != integers) {
		return false
	}
	packs := c.width == c.bounds.Packing().Width
	switch c.encoding {
	case integers:
		return form == vector.Ints && packs
	case floats:
		return form == vector.Floats && (c.width == 4 || c.width == 8)
	case codes:
		return form == vector.Bytes && packs && c.bounds.Min == 0 && c.bounds.Max < maxDictEntries
	default:
		return (form == vector.Bytes || isNumeric) && packs && c.width <= 4
	}
}

func (c *Column) holds(rows int) bool {
	size := func(region int) int { return len(c.regions[region].data) }
	return size(valuesRegion) == padded(rows*c.width) &&
		(size(nullsRegion) == 0 || size(nullsRegion) == padded((rows+7)/8)) &&
		(size(digitsRegion) == 0 || size(digitsRegion) == padded(rows)) &&
		(c.encoding != lengths || size(anchorsRegion) == anchorBytes(rows))
}

func anchorBytes(rows int) int { return 8 * ((rows + anchorRows - 1) / anchorRows) }

func (s *Summary) floatFields() []*float64 {
	return []*float64{&s.Min, &s.Max, &s.Moments.Mean, &s.Moments.M2, &s.Moments.M3, &s.Moments.M4}
}

func (e *encoder) summary(s *Summary) {
	unique := 0
	if s.Unique {
		unique = 1
	}
	for _, n := range []int{int(s.Nulls), int(s.Bytes), int(s.Moments.Count), unique, len(s.sketch)} {
		e.count(n)
	}
	e.data = append(e.data, s.sketch...)
	for _, x := range s.floatFields() {
		e.word(math.Float64bits(*x))
	}
}

func (d *decoder) summary(rows int) Summary {
	s := Summary{Rows: int64(rows), Nulls: int64(d.upTo(rows)), Bytes: int64(d.upTo(math.MaxInt))}
	s.Moments.Count, s.Unique = float64(d.upTo(rows)), d.upTo(1) == 1
	// Planning reads the sketch outside any query's guard against faults, so it must not point into the file.
	s.sketch = append(s.sketch, d.bytes(d.upTo(sketchRegisters))...)
	for _, x := range s.floatFields() {
		*x = math.Float64frombits(d.word())
	}
	return s
}
