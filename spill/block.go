package spill

import (
	"encoding/binary"
	"sync"
	"unsafe"

	"oagsrv/internal/vector"
)

// A batch is stored as a block, which only the process that wrote it ever reads:
//
//	block:  uint32 size of the rest | uvarint rows | column...
//	column: form and flags | a byte a row if hasNulls | values
//	Ints:   scale | packed | a byte a row if hasDigits
//	Coded:  uvarint dictionary | packed
//	Floats: 8 bytes a row
//	Bytes:  uvarint length of each row | the rows' bytes
//	packed: varint least | uvarint greatest - least | the narrowest offsets that hold that span
const (
	formMask  = 0x0f
	hasNulls  = 0x10
	hasDigits = 0x20
)

func (f *File) encode(dst []byte, b *vector.Batch) []byte {
	dst = binary.AppendUvarint(append(dst, 0, 0, 0, 0), uint64(b.Rows))
	for _, v := range b.Columns {
		dst = f.encodeColumn(dst, v, b.Rows)
	}
	binary.LittleEndian.PutUint32(dst, uint32(len(dst)-4))
	return dst
}

func (f *File) encodeColumn(dst []byte, v *vector.Vector, rows int) []byte {
	form, dict := v.Form, 0
	if form == vector.Coded {
		if dict = f.dicts.number(v.Dict); dict < 0 {
			form = vector.Bytes
		}
	}
	head := len(dst)
	dst = append(dst, byte(form))
	if v.HasNulls() {
		dst[head] |= hasNulls
		dst = append(dst, asBytes(v.Nulls[:rows])...)
	}
	switch form {
	case vector.Ints:
		dst = appendPacked(append(dst, v.Scale), v.Ints[:rows], v.Bounds)
		if len(v.Digits) > 0 {
			dst[head] |= hasDigits
			dst = append(dst, v.Digits[:rows]...)
		}
	case vector.Coded:
		codes := vector.Bounds{Max: int64(v.Dict.Len() - 1), Known: true}
		dst = appendPacked(binary.AppendUvarint(dst, uint64(dict)), v.Ints[:rows], codes)
	case vector.Floats:
		dst = append(dst, asBytes(v.Floats[:rows])...)
	default:
		for i := range rows {
			dst = binary.AppendUvarint(dst, uint64(len(v.Bytes(i))))
		}
		for i := range rows {
			dst = append(dst, v.Bytes(i)...)
		}
	}
	return dst
}

func appendPacked(dst []byte, values []int64, bounds vector.Bounds) []byte {
	if !bounds.Known || bounds.Packing().Width == 8 {
		bounds = vector.BoundsOf(values)
	}
	p := bounds.Packing()
	p.Data = binary.AppendUvarint(binary.AppendVarint(dst, bounds.Min), bounds.Span())
	p.Append(values)
	return p.Data
}

func asBytes[T bool | float64](s []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(s))), len(s)*int(unsafe.Sizeof(s[0])))
}

// cursor is the part of a block that is still to be decoded.
type cursor []byte

func (c *cursor) next(n int) (b []byte) {
	b, *c = (*c)[:n], (*c)[n:]
	return b
}

func (c *cursor) uvarint() uint64 {
	x, n := binary.Uvarint(*c)
	c.next(n)
	return x
}

func (c *cursor) unpack(v *vector.Vector) {
	least, n := binary.Varint(*c)
	c.next(n)
	v.Bounds = vector.Bounds{Min: least, Max: least + int64(c.uvarint()), Known: true}
	p := v.Bounds.Packing()
	p.Data = c.next(len(v.Ints) * p.Width)
	p.Unpack(v.Ints)
}

// decode sets b to a block, into which its text points.
func (f *File) decode(b *vector.Batch, block cursor) {
	b.Rows = int(block.uvarint())
	for _, v := range b.Columns {
		f.decodeColumn(v, &block, b.Rows)
	}
}

func (f *File) decodeColumn(v *vector.Vector, c *cursor, rows int) {
	head := c.next(1)[0]
	var nulls []byte
	if head&hasNulls != 0 {
		nulls = c.next(rows)
	}
	switch vector.Form(head & formMask) {
	case vector.Ints:
		v.MakeInts(v.Type, rows)
		v.Scale = c.next(1)[0]
		c.unpack(v)
		if head&hasDigits != 0 {
			v.Digits = append(v.Digits, c.next(rows)...)
		}
	case vector.Coded:
		v.MakeCodes(v.Type, f.dicts.at(int(c.uvarint())), rows)
		c.unpack(v)
	case vector.Floats:
		copy(asBytes(v.MakeFloats(v.Type, rows)), c.next(8*rows))
	default:
		spans, end := v.MakeSpans(v.Type, nil, rows), uint32(0)
		for i := range spans {
			spans[i] = vector.Span{Start: end, End: end + uint32(c.uvarint())}
			end = spans[i].End
		}
		v.Data = c.next(int(end))[:end:end]
	}
	if nulls != nil {
		v.Nulls = vector.Resize(v.Nulls, rows)
		copy(asBytes(v.Nulls), nulls)
	}
}

// dictionaries keeps alive the dictionaries of a file's coded columns, so that only codes are written.
type dictionaries struct {
	mu      sync.RWMutex
	numbers map[*vector.Vector]int
	all     []*vector.Vector
	// room bounds what is kept alive, since an input may make a new dictionary for every batch.
	room int64
}

// number returns -1 for a dictionary that there is no room for.
func (d *dictionaries) number(dict *vector.Vector) int {
	d.mu.Lock()
	defer d.mu.Unlock()
	if n, ok := d.numbers[dict]; ok {
		return n
	}
	size := int64(unsafe.Sizeof(*dict)) + int64(8*dict.Len()+len(dict.Data))
	if size > d.room {
		return -1
	}
	if d.numbers == nil {
		d.numbers = map[*vector.Vector]int{}
	}
	d.numbers[dict], d.all, d.room = len(d.all), append(d.all, dict), d.room-size
	return len(d.all) - 1
}

func (d *dictionaries) at(number int) *vector.Vector {
	d.mu.RLock()
	defer d.mu.RUnlock()
	return d.all[number]
}
