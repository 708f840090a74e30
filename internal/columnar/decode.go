package columnar

import (
	"bytes"
	"encoding/binary"
	"math"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
)

var errMalformed = pgerr.New(pgerr.BadCopyFileFormat, "a block of columns is malformed")

// Header reads the first HeaderSize bytes of a block.
func Header(data []byte) (size, rows int, err error) {
	size, rows = int(littleEndian.Uint32(data)), int(littleEndian.Uint32(data[4:]))
	if size < HeaderSize || rows < 1 || rows > vector.BatchRows {
		return 0, 0, errMalformed
	}
	return size, rows, nil
}

// Column is a column of the block that was last decoded. It may point into the block.
type Column struct {
	// Values has values of the column's type if Parsed is set. Otherwise it has their binary forms, unchecked.
	Values vector.Vector
	Parsed bool

	typ vector.Type
	// dictionary stays the same vector while the blocks have the same bytes for it, so work on it is done once.
	dictionary      *vector.Vector
	dictionaryBytes []byte
}

// Decoder reads the blocks of some types of column.
type Decoder struct {
	Columns []Column
	// rest is what is left of the block. Once broken is set, nothing that is read means anything.
	rest    []byte
	broken  bool
	lengths []int64
}

// NewDecoder returns a Decoder.
func NewDecoder(types []vector.Type) *Decoder {
	d := &Decoder{Columns: make([]Column, len(types))}
	for i, t := range types {
		d.Columns[i].typ = t
	}
	return d
}

// Decode reads one whole block, which has so many rows, into the Columns.
func (d *Decoder) Decode(block []byte, rows int) error {
	d.rest, d.broken = block[HeaderSize:], false
	for i := 0; i < len(d.Columns) && !d.broken; i++ {
		d.column(&d.Columns[i], rows)
	}
	if d.broken || len(d.rest) > 0 {
		return errMalformed
	}
	return nil
}

func (d *Decoder) require(condition bool) bool {
	d.broken = d.broken || !condition
	return !d.broken
}

func (d *Decoder) take(n int) (data []byte) {
	if d.require(n <= len(d.rest)) {
		data, d.rest = d.rest[:n], d.rest[n:]
	}
	return data
}

// number reads one of up to 8 bytes.
func (d *Decoder) number(size int) uint64 {
	var padded [8]byte
	copy(padded[:], d.take(size))
	return littleEndian.Uint64(padded[:])
}

func (d *Decoder) column(c *Column, rows int) {
	v, kind := &c.Values, d.number(1)
	if c.Parsed = kind != fields; !c.Parsed {
		d.fields(v, rows)
		return
	}
	nulls := d.take(rows * int(min(d.number(1), 1)))
	switch isText := c.typ == vector.Text.Type(); {
	case kind == integers:
		ints := v.MakeInts(c.typ, rows)
		v.Scale = uint8(d.number(1))
		d.integers(ints)
		d.require(arePlain(vector.BoundsOf(ints), v.Scale, c.typ))
	case kind == floats && c.typ.OID == vector.Float8:
		out, data := v.MakeFloats(c.typ, rows), d.take(8*rows)
		for i := range len(data) / 8 {
			out[i] = math.Float64frombits(littleEndian.Uint64(data[8*i:]))
		}
	case kind == texts && isText:
		// A parser will find the row whose text is not valid.
		d.texts(v, rows)
		c.Parsed = !d.broken && value.AreValidTexts(v)
	case kind == codes && isText:
		d.codes(c, rows)
	default:
		d.broken = true
	}
	for row := 0; row < len(nulls) && !d.broken; row++ {
		if nulls[row] != 0 {
			v.SetNull(row)
		}
	}
}

func (d *Decoder) fields(v *vector.Vector, rows int) {
	data, at := d.rest, 0
	spans := v.MakeSpans(vector.Bytea.Type(), data, rows)
	for row := range spans {
		if !d.require(at+4 <= len(data)) {
			return
		}
		size := int(int32(binary.BigEndian.Uint32(data[at:])))
		if at += 4; size == -1 {
			spans[row] = vector.Span{}
			v.SetNull(row)
		} else if d.require(size >= 0 && size <= len(data)-at) {
			spans[row] = vector.Span{Start: uint32(at), End: uint32(at + size)}
			at += size
		}
	}
	d.take(at)
}

func (d *Decoder) integers(dst []int64) {
	packed := vector.Packed{Width: int(d.number(1)), Base: int64(d.number(8))}
	d.require(packed.Width == 1 || packed.Width == 2 || packed.Width == 4 || packed.Width == 8)
	if packed.Data = d.take(packed.Width * len(dst)); !d.broken {
		packed.Unpack(dst)
	}
}

func (d *Decoder) texts(v *vector.Vector, count int) {
	d.lengths = vector.Resize(d.lengths, count)
	d.integers(d.lengths)
	if b := vector.BoundsOf(d.lengths); !d.require(b.Min >= 0 && b.Max <= int64(len(d.rest))) {
		return
	}
	spans, end := v.MakeSpans(vector.Text.Type(), nil, count), 0
	for i, length := range d.lengths {
		spans[i] = vector.Span{Start: uint32(end), End: uint32(end + int(length))}
		end += int(length)
	}
	v.Data = d.take(end)
}

func (d *Decoder) codes(c *Column, rows int) {
	var entries vector.Vector
	start, count := d.rest, int(d.number(4))
	if d.require(count >= 1 && count <= maxEntries) {
		d.texts(&entries, count)
	}
	if sent := start[:len(start)-len(d.rest)]; !d.broken && !bytes.Equal(sent, c.dictionaryBytes) {
		c.dictionary, c.dictionaryBytes = Dictionary(&entries), nil
		if d.require(c.dictionary != nil && value.AreValidTexts(&entries)) {
			c.dictionaryBytes = bytes.Clone(sent)
		}
	}
	codes := c.Values.MakeCodes(c.typ, c.dictionary, rows)
	d.integers(codes)
	b := vector.BoundsOf(codes)
	d.require(b.Min >= 0 && b.Max < int64(count))
}

// Dictionary returns a copy of some texts that can be sent as a dictionary. It is nil if they are too many, or repeat.
func Dictionary(entries *vector.Vector) *vector.Vector {
	if entries.Len() == 0 || !suitsCodes(entries) {
		return nil
	}
	var distinct vector.Interner
	for i := range entries.Len() {
		if int(distinct.Code(entries.Bytes(i))) != i {
			return nil
		}
	}
	return distinct.Dictionary(entries.Type)
}
