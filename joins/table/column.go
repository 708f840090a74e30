package table

import (
	"bytes"
	"slices"

	"oagsrv/internal/vector"
)

// maxText keeps a column's text within reach of a vector.Span.
const maxText = 1 << 31

// A note says what is unusual about a row, and is 0 when nothing is.
const (
	noteNull   = 1
	noteDigits = 2 // plus the numeric's count of decimals
)

// column stores vectors in the form of the first. One that cannot take that form turns the column into Bytes.
type column struct {
	typ   vector.Type
	form  vector.Form
	scale uint8
	dict  *vector.Vector
	// values holds integers, codes, the bits of floats, or spans of text.
	values   narrowInts
	text     []byte
	textUsed int
	// notes has a byte a row, if there are NULLs or digits.
	notes               []byte
	hasNulls, hasDigits bool
}

func (c *column) hasNotes() bool { return c.hasNulls || c.hasDigits }

// size returns the bytes that n rows fill.
func (c *column) size(n int) int { return n*(c.values.width+one(c.hasNotes())) + c.textUsed }

func (c *column) free(a Arena) {
	a.free(&c.values.data)
	a.free(&c.text)
	a.free(&c.notes)
}

// prepare makes room for v after n rows, so that write cannot fail.
func (c *column) prepare(a Arena, n int, v *vector.Vector) bool {
	if n == 0 {
		c.form, c.scale, c.dict, c.textUsed, c.hasNulls, c.hasDigits = v.Form, v.Scale, v.Dict, 0, false, false
	}
	return (c.accepts(v) || c.toBytes(a, n)) && c.makeRoom(a, n, v)
}

func (c *column) makeRoom(a Arena, n int, v *vector.Vector) bool {
	if c.hasNotes() || v.HasNulls() || len(v.Digits) > 0 {
		if !a.grow(&c.notes, n+v.Len()) {
			return false
		}
		if !c.hasNotes() {
			clear(c.notes[:n])
		}
		c.hasNulls, c.hasDigits = c.hasNulls || v.HasNulls(), c.form == vector.Ints && (c.hasDigits || len(v.Digits) > 0)
	}
	bounds := anyBits
	switch c.form {
	case vector.Ints:
		bounds = BoundsOf(v)
	case vector.Coded:
		bounds = vector.Bounds{Max: int64(c.dict.Len() - 1), Known: true}
	case vector.Bytes:
		if size := c.textUsed + textSize(v); (n > 0 && size > maxText) || !a.grow(&c.text, size) {
			return false
		}
	}
	return c.values.prepare(a, n, v.Len(), bounds)
}

// BoundsOf returns useful bounds of a vector in Ints form.
func BoundsOf(v *vector.Vector) vector.Bounds {
	if v.Bounds.Known && v.Bounds.Span() < 1<<32 {
		return v.Bounds
	}
	return vector.BoundsOf(v.Ints)
}

func (c *column) accepts(v *vector.Vector) bool {
	switch {
	case c.form == vector.Bytes:
		return true
	case c.form != v.Form || c.scale != v.Scale:
		return false
	case c.dict == v.Dict || extends(c.dict, v.Dict):
		return true
	case extends(v.Dict, c.dict):
		c.dict = v.Dict
		return true
	}
	return false
}

// extends reports whether every code of the short dictionary means the same in the long one.
func extends(long, short *vector.Vector) bool {
	return long.Len() >= short.Len() && slices.Equal(long.Spans[:short.Len()], short.Spans) &&
		bytes.HasPrefix(long.Data, short.Data)
}

func (c *column) toBytes(a Arena, n int) bool {
	wide, chunk := column{typ: c.typ, form: vector.Bytes}, new(vector.Vector)
	for from := 0; from < n; from += vector.BatchRows {
		c.read(chunk, from, min(from+vector.BatchRows, n))
		if !wide.makeRoom(a, from, chunk) {
			wide.free(a)
			return false
		}
		wide.write(from, chunk)
	}
	c.free(a)
	*c = wide
	return true
}

// textSize returns at least the bytes that v's values take in Bytes form.
func textSize(v *vector.Vector) (size int) {
	if v.Form == vector.Ints {
		return len("-0.9223372036854775808") * v.Len()
	}
	for i := range v.Len() {
		size += len(v.Bytes(i))
	}
	return size
}

func (c *column) write(n int, v *vector.Vector) {
	switch c.form {
	case vector.Floats:
		c.values.write(n, view[int64](v.Floats))
	case vector.Bytes:
		c.writeText(n, v)
	default:
		c.values.write(n, v.Ints)
	}
	if !c.hasNotes() {
		return
	}
	notes := c.notes[n : n+v.Len()]
	clear(notes)
	for i, digits := range v.Digits {
		notes[i] = noteDigits + digits
	}
	for i, null := range v.Nulls {
		if null {
			notes[i] = noteNull
		}
	}
}

func (c *column) writeText(n int, v *vector.Vector) {
	var spans [256]vector.Span
	text := c.text[:c.textUsed]
	for from := 0; from < v.Len(); from += len(spans) {
		chunk := spans[:min(len(spans), v.Len()-from)]
		for i := range chunk {
			start := len(text)
			if v.Form != vector.Ints {
				text = append(text, v.Bytes(from+i)...)
			} else if !v.IsNull(from + i) {
				text = v.Decimal(from + i).Append(text)
			}
			chunk[i] = vector.Span{Start: uint32(start), End: uint32(len(text))}
		}
		c.values.write(n+from, view[int64](chunk))
	}
	c.textUsed = len(text)
}

// shape resets v to n rows of the column's form, and returns where their values go.
func (c *column) shape(v *vector.Vector, n int) []int64 {
	switch c.form {
	case vector.Floats:
		return view[int64](v.MakeFloats(c.typ, n))
	case vector.Bytes:
		return view[int64](v.MakeSpans(c.typ, c.text[:c.textUsed], n))
	default:
		values := v.MakeInts(c.typ, n)
		v.Form, v.Dict, v.Scale, v.Bounds = c.form, c.dict, c.scale, c.values.bounds
		return values
	}
}

func (c *column) read(v *vector.Vector, from, to int) {
	c.values.packed(to).Slice(from, to).Unpack(c.shape(v, to-from))
	if c.hasNotes() {
		c.annotate(v, c.notes[from:], vector.AllRows(to-from))
	}
}

func (c *column) gather(v *vector.Vector, n int, rows []int32) {
	c.values.packed(n).Gather(c.shape(v, len(rows)), rows)
	if c.hasNotes() {
		c.annotate(v, c.notes, rows)
	}
}

func (c *column) annotate(v *vector.Vector, notes []byte, rows []int32) {
	if c.hasNulls {
		v.Nulls = vector.Resize(v.Nulls, len(rows))
		for i, row := range rows {
			v.Nulls[i] = notes[row] == noteNull
		}
	}
	if c.hasDigits {
		v.Digits = vector.Resize(v.Digits, len(rows))
		for i, row := range rows {
			if v.Digits[i] = c.scale; notes[row] >= noteDigits {
				v.Digits[i] = notes[row] - noteDigits
			}
		}
	}
}
