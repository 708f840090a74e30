package infer

import (
	"oagsrv/importer/source"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
)

// Plain returns the values of some rows of a block's column, if none needs more than the shortest way. Otherwise it
// returns nil. They last until the next call, and may be out of the type's range.
func (c *Converter) Plain(b *source.Block, column, from, to int) *vector.Vector {
	v := &c.column
	if len(b.Typed) > 0 {
		if c.view = b.Typed[column].View(from, to); c.takes(c.view.Type) || c.view.Type.OID.IsInteger() && c.to.OID.IsInteger() {
			return &c.view
		}
		return nil
	}
	if c.to == vector.Text.Type() {
		v.Reset(c.to)
		for row := from; row < to; row++ {
			if cell := b.Cell(row, column); c.options.presence(cell, source.Trim(cell.Text)) == absent {
				v.AppendNull()
			} else {
				v.AppendBytes(cell.Text)
			}
		}
		return v
	}
	ints, first := v.MakeInts(c.to, to-from), true
	for i := range ints {
		cell := b.Cell(from+i, column)
		if d, ok := c.plain(cell.Text); ok && (first || d.Scale == v.Scale) {
			ints[i], v.Scale, first = d.Units, d.Scale, false
		} else if !ok && c.to.OID.Info().Form == vector.Ints && c.options.presence(cell, source.Trim(cell.Text)) != present {
			ints[i] = 0
			v.SetNull(i)
		} else {
			return nil
		}
	}
	return v
}

// takes reports whether every value of a type is one of the converter's as it is.
func (c *Converter) takes(t vector.Type) bool { return t == c.to || t.OID == c.to.OID && c.to.Mod == 0 }

// plain reads the commonest cells. A date is its days.
func (c *Converter) plain(text []byte) (d vector.Decimal, ok bool) {
	digits := 0
	switch {
	case c.options.Nulls != nil:
	case c.to == vector.Int8.Type():
		d, digits = plainNumber(text)
		return d, digits > 0 && d.Scale == 0
	case c.to == vector.Numeric.Type():
		d, digits = plainNumber(text)
		return d, digits > 0 && (d.Scale == 0 || c.decimal == '.')
	case c.to == vector.Date.Type():
		d.Units, ok = plainDate(text)
	}
	return d, ok
}

// appendPlain appends the field of what plain has read.
func (c *Converter) appendPlain(dst []byte, d vector.Decimal) []byte {
	switch c.to.OID {
	case vector.Int8:
		return bigEndian.AppendUint64(bigEndian.AppendUint32(dst, 8), uint64(d.Units))
	case vector.Date:
		return bigEndian.AppendUint32(bigEndian.AppendUint32(dst, 4), uint32(d.Units))
	}
	out := value.AppendBinaryDecimal(bigEndian.AppendUint32(dst, 0), d)
	bigEndian.PutUint32(out[len(dst):], uint32(len(out)-len(dst)-4))
	return out
}
