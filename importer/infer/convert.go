package infer

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strconv"

	"oagsrv/importer/source"
	"oagsrv/internal/value"
	"oagsrv/internal/value/calendar"
	"oagsrv/internal/vector"
)

// Converter makes the values of one column of one file into a vector, or else into the fields of a binary COPY. It
// belongs to one goroutine.
type Converter struct {
	options *Options
	to      vector.Type
	isText  bool
	decimal byte
	order   string
	// local is the zone of times that name none.
	local  calendar.Clock
	number number
	moment moment

	// Whatever has no shorter way is spelled as PostgreSQL would have it, parsed into scratch, and written from there.
	parse   value.Parser
	write   value.Appender
	scratch vector.Vector
	// spell writes a typed value as text, in spelled.
	spell   value.Appender
	spelled []byte
	// column and view hold the result of Plain.
	column, view vector.Vector
}

// Change is the error for a value that has been written, but not as it was.
type Change struct{ error }

func changed(format string, args ...any) Change { return Change{fmt.Errorf(format, args...)} }

func newConverter(o *Options, to vector.Type) *Converter {
	return &Converter{
		options: o, to: to, isText: to.OID.Info().Category == 'S', local: calendar.NewClock(o.Zone), moment: o.newMoment(),
		parse: value.TextParser(new(value.Context), to), write: value.BinaryAppender(nil, to),
	}
}

// ReadsAs reports whether two converters to one type have the same conventions.
func (c *Converter) ReadsAs(other *Converter) bool {
	return c.decimal == other.decimal && c.order == other.order
}

var bigEndian = binary.BigEndian

// AppendTyped appends a value of a file that declares its types. Bytes go into a column of another type as text.
func (c *Converter) AppendTyped(dst []byte, v *vector.Vector, row int) ([]byte, error) {
	switch from := v.Type; {
	case c.takes(from) || v.IsNull(row):
		return c.write.AppendSized(dst, v, row), nil
	case from.OID == vector.Bytea && value.FirstInvalid(v.Bytes(row)) >= 0:
		return nil, errors.New("the bytes are not UTF-8 text, or have a NUL")
	case from.OID == vector.Bytea:
		return c.Append(dst, source.Cell{Text: v.Bytes(row), Kind: source.Exact})
	case from.OID == vector.Bool:
		c.spelled = strconv.AppendBool(c.spelled[:0], v.Ints[row] != 0)
	default:
		if c.spell == nil {
			c.spell = value.TextAppender(new(value.Context), from)
		}
		c.spelled = c.spell(c.spelled[:0], v, row)
	}
	return c.Append(dst, source.Cell{Text: c.spelled, Kind: source.Exact})
}

// Append appends a cell. It fails if the cell is not of the type, or the type would lose part of it. With a Change it
// has succeeded.
func (c *Converter) Append(dst []byte, cell source.Cell) ([]byte, error) {
	if d, ok := c.plain(cell.Text); ok {
		return c.appendPlain(dst, d), nil
	}
	text := source.Trim(cell.Text)
	switch presence := c.options.presence(cell, text); {
	case presence == absent || presence == absentUnlessText && !c.isText:
		return bigEndian.AppendUint32(dst, math.MaxUint32), nil
	case c.to == vector.Text.Type():
		return append(bigEndian.AppendUint32(dst, uint32(len(cell.Text))), cell.Text...), nil
	case c.isText:
		return c.appendSpelled(dst, cell.Text)
	case c.decimal != 0:
		return c.appendNumber(dst, text, cell.Kind)
	case c.order != "":
		return c.appendMoment(dst, text, cell.Kind)
	case c.to.OID == vector.Time && c.moment.readClock(text):
		return c.appendMicros(dst, c.moment.micros, text)
	}
	if truth, _, ok := readBoolean(text); ok && c.to.OID == vector.Bool {
		text = strconv.AppendBool(nil, truth)
	}
	return c.appendSpelled(dst, text)
}

func (c *Converter) appendSpelled(dst, text []byte) ([]byte, error) {
	c.scratch.Reset(c.to)
	if err := c.parse(&c.scratch, text); err != nil {
		return nil, err
	}
	return c.write.AppendSized(dst, &c.scratch, 0), nil
}

func (c *Converter) appendNumber(dst, text []byte, kind source.Kind) ([]byte, error) {
	n, mark := &c.number, c.decimal
	if kind == source.Exact {
		mark = '.'
	}
	if !n.read(text, mark) {
		if string(text) == "NaN" {
			return c.appendSpelled(dst, text)
		}
		return nil, fmt.Errorf("%.60q is not a number with %q as its decimal mark", text, mark)
	}
	code := n.code
	if err := c.fitDecimals(text); err != nil {
		return nil, err
	}
	if n.whole == 0 && bytes.HasSuffix(n.text, []byte(".")) {
		n.text = append(n.text[:len(n.text)-1], '0')
	}
	dst, err := c.appendSpelled(dst, bytes.TrimSuffix(n.text, []byte(".")))
	switch {
	case err != nil:
		return nil, err
	case code, c.to.OID == vector.Float8 && !n.fitsFloat(64), c.to.OID == vector.Float4 && !n.fitsFloat(32):
		return dst, changed("%.60q is stored as the %s %s", text, c.to.OID, value.Format(nil, c.scratch.Value(0)))
	}
	return dst, nil
}

// fitDecimals drops the zeros that the number has beyond the type's decimals, and refuses any other digit there.
func (c *Converter) fitDecimals(text []byte) error {
	n := &c.number
	_, scale, limited := c.to.PrecisionScale()
	if c.to.OID.IsInteger() {
		scale = 0
	} else if c.to.OID != vector.Numeric || !limited {
		return nil
	}
	if n.floating {
		x, _ := strconv.ParseFloat(string(n.text), 64)
		if !n.fitsFloat(64) || !n.read(strconv.AppendFloat(nil, x, 'f', -1, 64), '.') {
			return fmt.Errorf("%.60q does not fit the type %s", text, c.to.OID)
		}
	}
	if extra := n.decimals - max(scale, 0); extra > 0 {
		if len(bytes.Trim(n.text[len(n.text)-extra:], "0")) > 0 {
			return fmt.Errorf("%.60q has more decimals than the column's %d, and would be rounded", text, max(scale, 0))
		}
		n.text = n.text[:len(n.text)-extra]
	}
	return nil
}

func (c *Converter) appendMoment(dst, text []byte, kind source.Kind) ([]byte, error) {
	m := &c.moment
	if len(text) == len("20010203") && countDigits(text) == len(text) {
		text = fmt.Appendf(nil, "%s-%s-%s", text[:4], text[4:6], text[6:])
	}
	ok := m.read(text, c.order)
	switch micros := m.days*calendar.Day + m.micros; {
	case !ok && (kind == source.Exact && bytes.ContainsRune(text, '-') || bytes.HasSuffix(text, []byte("infinity"))):
		return c.appendSpelled(dst, text)
	case !ok:
		return nil, fmt.Errorf("%.60q is not a date (date order %s)", text, c.order)
	case c.to.OID == vector.Date && m.micros != 0:
		return nil, fmt.Errorf("%.60q has a time of day, which the type date would lose", text)
	case c.to.OID == vector.Date:
		return bigEndian.AppendUint32(bigEndian.AppendUint32(dst, 4), uint32(m.days)), nil
	case c.to.OID == vector.Timestamp && m.offset != 0:
		return nil, fmt.Errorf("%.60q has a time zone, which the type timestamp would lose", text)
	case c.to.OID == vector.Timestamp || m.hasOffset:
		return c.appendMicros(dst, micros-m.offset, text)
	case c.options.Zone == nil:
		return nil, fmt.Errorf("%.60q names no time zone; say which it is in with --timezone", text)
	default:
		return c.appendMicros(dst, c.local.UTC(micros), text)
	}
}

func (c *Converter) appendMicros(dst []byte, micros int64, text []byte) ([]byte, error) {
	dst = bigEndian.AppendUint64(bigEndian.AppendUint32(dst, 8), uint64(micros))
	if value.FitMicros(micros, c.to) != micros {
		return dst, changed("%.60q is rounded to %d decimals of a second", text, c.to.TypeMod())
	}
	return dst, nil
}
