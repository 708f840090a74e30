package segment

import (
	"encoding/binary"
	"math"
	"sync/atomic"

	"oagsrv/internal/simd"
	"oagsrv/internal/vector"
)

// encoder builds a footer, and decoder reads one: each method of one has its twin in the other.
type encoder struct{ data []byte }

// decoder gives zeros once it has failed, so that its caller checks only at the end.
type decoder struct {
	data   []byte
	failed bool

	// A footer's decoder also knows the file's name, its format, and the bytes before the footer.
	file    string
	format  int
	body    []byte
	regions []*region
}

func (d *decoder) require(ok bool) {
	if !ok {
		d.data, d.failed = nil, true
	}
}

func (e *encoder) count(numbers ...int) {
	for _, n := range numbers {
		e.data = binary.AppendUvarint(e.data, uint64(n))
	}
}

func (d *decoder) upTo(limit int) int {
	x, n := binary.Uvarint(d.data)
	if d.require(n > 0 && limit >= 0 && x <= uint64(limit)); d.failed {
		return 0
	}
	d.data = d.data[n:]
	return int(x)
}

// items reads the length of a list, each of whose items takes at least a byte.
func (d *decoder) items() int { return d.upTo(len(d.data)) }

func (e *encoder) flag(set bool) {
	if set {
		e.count(1)
	} else {
		e.count(0)
	}
}

func (d *decoder) flag() bool { return d.upTo(1) == 1 }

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

func (e *encoder) bounds(b vector.Bounds) {
	e.word(uint64(b.Min))
	e.word(uint64(b.Max))
}

func (d *decoder) bounds() vector.Bounds {
	b := vector.Bounds{Min: int64(d.word()), Max: int64(d.word()), Known: true}
	d.require(b.Min <= b.Max)
	return b
}

func (e *encoder) ids(ids []uint32) {
	e.count(len(ids))
	for _, id := range ids {
		e.count(int(id))
	}
}

func (d *decoder) ids() []uint32 {
	ids := make([]uint32, d.items())
	for i := range ids {
		ids[i] = uint32(d.upTo(math.MaxUint32))
	}
	return ids
}

func (e *encoder) slices(s *Slices) {
	e.count(len(s.numbers))
	next := 0
	for _, piece := range s.Pieces() {
		e.count(piece.Slice-next, piece.End-piece.Start)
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

func (e *encoder) region(w *regionWriter) {
	if e.count(w.size); w.size > 0 {
		e.count(w.offset)
		e.data = append(e.data, w.sums...)
	}
}

func (d *decoder) region(regions ...*region) {
	for _, r := range regions {
		var size int
		if d.format == 1 {
			r.offset, r.shift = d.upTo(len(d.body)), format1BlockShift
			size = d.upTo(len(d.body) - r.offset)
		} else if r.shift, size = blockShift, d.upTo(len(d.body)); size > 0 {
			r.offset = d.upTo(len(d.body) - size)
		}
		if d.require(r.offset%8 == 0); d.failed {
			return
		}
		r.file, r.data = d.file, d.body[r.offset:r.offset+size]
		r.sums, r.verified = d.bytes(4*r.blocks()), make([]atomic.Uint32, (r.blocks()+31)/32)
		if r.unverified.Store(int64(r.blocks())); size > 0 {
			d.regions = append(d.regions, r)
		}
	}
}

// array reads what arrayWriter.close wrote, for n integers.
func (d *decoder) array(a *array, n int) {
	a.width = d.upTo(64)
	d.region(&a.values, &a.frames)
	d.require(simd.IsWidth(a.width) && a.holds(n))
}

// onlyBounded is added to the encoding of a column that is bounded without being framed.
const onlyBounded = 8

func (e *encoder) layout(f Field, l layout) {
	if l.bounded && !l.framed {
		l.encoding += onlyBounded
	}
	e.count(int(f.ID), int(f.Type.OID), int(uint32(f.Type.Mod)), int(l.encoding), int(l.scale))
	e.bounds(l.bounds)
	e.count(int(l.unit))
}

// column reads a column of so many rows, and of copies after them.
func (d *decoder) column(rows, copies int) *Column {
	c := &Column{rows: rows + copies}
	c.ID = uint32(d.upTo(math.MaxUint32))
	c.Type = vector.Type{OID: vector.OID(d.upTo(math.MaxUint32)), Mod: int32(d.upTo(math.MaxUint32))}
	if d.require(c.Type.OID.Info() != nil); d.failed {
		return c
	}
	if d.format == 1 {
		c.encoding, c.entries.width, c.unit = encoding(d.upTo(int(lengths))), 8*d.upTo(8), 1
		c.scale, c.bounds = uint8(d.upTo(vector.MaxScale)), d.bounds()
		d.region(&c.entries.values, &c.nulls, &c.digits, &c.anchors, &c.text)
		d.require(c.entries.holds(rows))
		c.bounds.Known = c.encoding != floats
	} else {
		stored := encoding(d.upTo(onlyBounded + int(symbols)))
		c.encoding, c.scale = stored%onlyBounded, uint8(d.upTo(vector.MaxScale))
		c.bounds, c.unit = d.bounds(), uint64(d.upTo(math.MaxInt))
		d.array(&c.entries, rows+copies)
		if c.framed = c.entries.isFramed(); c.framed || stored >= onlyBounded {
			c.bounded = true
			d.array(&c.lows, framesIn(rows+copies))
			d.array(&c.highs, framesIn(rows+copies))
		}
		d.region(&c.nulls, &c.digits, &c.anchors, &c.text, &c.symbolTexts)
	}
	c.summary = d.summary(c.Type, rows)
	d.require(c.suitsType() && c.holds(rows+copies))
	return c
}

func (c *Column) suitsType() bool {
	form, isNumeric, width := c.Type.OID.Info().Form, c.Type.OID == vector.Numeric, c.entries.width
	if c.unit == 0 || !simd.IsWidth(width) || c.scale > 0 && !isNumeric {
		return false
	}
	needed := simd.WidthFor(c.bounds.Span() / c.unit)
	if c.bounded && (c.lows.width != needed || c.highs.width != needed || c.lows.isFramed() || c.highs.isFramed()) {
		return false
	}
	switch fits := needed <= width; {
	case c.encoding == integers:
		return form == vector.Ints && fits
	case c.unit != 1 || c.scale > 0 || c.encoding > symbols || c.framed && c.encoding != codes:
		return false
	case c.encoding == floats:
		return form == vector.Floats && (width == 32 || width == 64)
	case c.encoding == codes:
		return form == vector.Bytes && fits && c.bounds.Min == 0 && c.bounds.Max < maxDictEntries
	default:
		return (form == vector.Bytes || isNumeric) && !c.bounded && width <= 32 && c.bounds.Min >= 0 &&
			c.bounds.Max <= math.MaxUint32 && (c.encoding == lengths || c.bounds.Max <= maxCopiedBytes)
	}
}

func (c *Column) holds(rows int) bool {
	hasAnchors := c.encoding == lengths || c.encoding == symbols
	return (len(c.nulls.data) == 0 || len(c.nulls.data) == bitBytes(rows, 1)) &&
		(len(c.digits.data) == 0 || len(c.digits.data) == padded(rows)) &&
		(!hasAnchors && len(c.anchors.data) == 0 || hasAnchors && len(c.anchors.data) == anchorBytes(rows))
}

func anchorBytes(rows int) int { return 8 * ((rows + anchorRows - 1) / anchorRows) }
