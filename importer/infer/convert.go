package infer

import (
	"bytes"
	"fmt"
	"strconv"

	"oagsrv/importer/source"
	"oagsrv/internal/value/calendar"
	"oagsrv/internal/vector"
)

// Converter respells the cells of one column of one file for COPY's text format.
type Converter struct {
	options *Options
	to      vector.Type
	isText  bool
	decimal byte
	order   string
	// local is the zone of times that name none.
	local, utc calendar.Clock
	number     number
	moment     moment
}

func newConverter(o *Options, to vector.Type) *Converter {
	return &Converter{options: o, to: to, isText: to.OID.Info().Category == 'S', local: calendar.NewClock(o.Zone), utc: calendar.NewClock(nil)}
}

// Append appends a cell. It fails if the cell is not of the type, or the type would lose part of it.
func (c *Converter) Append(dst []byte, cell source.Cell) ([]byte, error) {
	text := source.Trim(cell.Text)
	switch presence := c.options.presence(cell, text); {
	case presence == absent || presence == absentUnlessText && !c.isText:
		return append(dst, `\N`...), nil
	case c.isText:
		return appendEscaped(dst, cell.Text), nil
	case c.decimal != 0:
		return c.appendNumber(dst, text, cell.Kind)
	case c.order != "":
		return c.appendMoment(dst, text, cell.Kind)
	case c.to.OID == vector.Time && c.moment.readClock(text):
		return calendar.AppendTime(dst, uint64(c.moment.micros)), nil
	}
	if truth, _, ok := readBoolean(text); ok && c.to.OID == vector.Bool {
		return strconv.AppendBool(dst, truth), nil
	}
	return appendEscaped(dst, text), nil // for the server to judge
}

func (c *Converter) appendNumber(dst, text []byte, kind source.Kind) ([]byte, error) {
	n, mark := &c.number, c.decimal
	if kind == source.Exact {
		mark = '.'
	}
	if !n.read(text, mark) {
		if string(text) == "NaN" {
			return append(dst, text...), nil
		}
		return nil, fmt.Errorf("%.60q is not a number with %q as its decimal mark", text, mark)
	}
	_, scale, limited := c.to.PrecisionScale()
	if c.to.OID.IsInteger() {
		scale, limited = 0, true
	} else if c.to.OID != vector.Numeric {
		limited = false
	}
	if limited && n.floating {
		x, _ := strconv.ParseFloat(string(n.text), 64)
		if !n.fitsFloat() || !n.read(strconv.AppendFloat(nil, x, 'f', -1, 64), '.') {
			return nil, fmt.Errorf("%.60q does not fit the type %s", text, c.to.OID)
		}
	}
	if extra := n.decimals - max(scale, 0); limited && extra > 0 {
		if len(bytes.Trim(n.text[len(n.text)-extra:], "0")) > 0 {
			return nil, fmt.Errorf("%.60q has more decimals than the column's %d, and would be rounded", text, max(scale, 0))
		}
		n.text = n.text[:len(n.text)-extra]
	}
	if dst = append(dst, bytes.TrimSuffix(n.text, []byte("."))...); n.whole == 0 && bytes.HasSuffix(n.text, []byte(".")) {
		dst = append(dst, '0')
	}
	return dst, nil
}

func (c *Converter) appendMoment(dst, text []byte, kind source.Kind) ([]byte, error) {
	m := &c.moment
	if len(text) == len("20010203") && countDigits(text) == len(text) {
		text = fmt.Appendf(nil, "%s-%s-%s", text[:4], text[4:6], text[6:])
	}
	switch ok := m.read(text, c.order); {
	case !ok && (kind == source.Exact && bytes.ContainsRune(text, '-') || bytes.HasSuffix(text, []byte("infinity"))):
		return appendEscaped(dst, text), nil
	case !ok:
		return nil, fmt.Errorf("%.60q is not a date (date order %s)", text, c.order)
	case c.to.OID == vector.Date && m.micros != 0:
		return nil, fmt.Errorf("%.60q has a time of day, which the type date would lose", text)
	case c.to.OID == vector.Date:
		return calendar.AppendDate(dst, m.days), nil
	case c.to.OID == vector.Timestamp && m.offset != 0:
		return nil, fmt.Errorf("%.60q has a time zone, which the type timestamp would lose", text)
	case c.to.OID == vector.Timestamp:
		return calendar.AppendTimestamp(dst, m.days*calendar.Day+m.micros, nil), nil
	case m.hasOffset:
		return calendar.AppendTimestamp(dst, m.days*calendar.Day+m.micros-m.offset, &c.utc), nil
	case c.options.Zone == nil:
		return nil, fmt.Errorf("%.60q names no time zone; say which it is in with --timezone", text)
	default:
		return calendar.AppendTimestamp(dst, c.local.UTC(m.days*calendar.Day+m.micros), &c.utc), nil
	}
}

var escapes = [256]byte{'\\': '\\', '\t': 't', '\n': 'n', '\r': 'r'}

func appendEscaped(dst, text []byte) []byte {
	start := 0
	for i, c := range text {
		if escapes[c] != 0 {
			dst, start = append(append(dst, text[start:i]...), '\\', escapes[c]), i+1
		}
	}
	return append(dst, text[start:]...)
}
