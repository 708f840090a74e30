package copyio

import (
	"encoding/binary"
	"strings"

	"oagsrv/internal/charset"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
)

const binarySignature = "PGCOPY\n\xff\r\n\x00"

// Writer formats the rows of a COPY TO. It belongs to one goroutine.
type Writer struct {
	options   *Options
	columns   []Column
	appenders []value.Appender
	// special marks the bytes that need an escape or quotes.
	special [256]bool
	field   []byte
}

// NewWriter returns a writer for batches of the given columns.
func NewWriter(ctx *value.Context, columns []Column, options *Options) *Writer {
	w := &Writer{options: options, columns: columns}
	appender, special := value.TextAppender, "\n\r"
	switch options.Format {
	case Binary:
		appender = value.BinaryAppender
	case Text:
		special = controlBytes
	}
	for _, c := range append([]byte(special), options.delimiter, options.quote) {
		w.special[c] = true
	}
	for _, c := range columns {
		w.appenders = append(w.appenders, appender(ctx, c.Type))
	}
	return w
}

// AppendHeader appends what comes before the rows, which may be nothing.
func (w *Writer) AppendHeader(dst []byte) ([]byte, error) {
	if w.options.Format == Binary {
		const noFlagsOrExtension = 0
		return binary.BigEndian.AppendUint64(append(dst, binarySignature...), noFlagsOrExtension), nil
	}
	if !w.options.header {
		return dst, nil
	}
	start := len(dst)
	for i, c := range w.columns {
		if i > 0 {
			dst = append(dst, w.options.delimiter)
		}
		dst = w.protect(append(dst, c.Name...), len(dst), false)
	}
	return w.options.encode(append(dst, '\n'), start)
}

// AppendRow appends one row. It fails only for a character that the encoding lacks.
func (w *Writer) AppendRow(dst []byte, batch *vector.Batch, row int) ([]byte, error) {
	if w.options.Format == Binary {
		dst = binary.BigEndian.AppendUint16(dst, uint16(len(w.columns)))
		for i, write := range w.appenders {
			start := len(dst) + 4
			if dst = write.AppendSized(dst, batch.Columns[i], row); w.options.charset.Converts() && len(dst) > start {
				data, err := charset.Conversion(w.options.charset.Encode).Binary(w.columns[i].Type.OID, dst[start:])
				if err != nil {
					return nil, err
				}
				dst = append(binary.BigEndian.AppendUint32(dst[:start-4], uint32(len(data))), data...)
			}
		}
		return dst, nil
	}
	start := len(dst)
	for i, write := range w.appenders {
		if i > 0 {
			dst = append(dst, w.options.delimiter)
		}
		if v := batch.Columns[i]; v.IsNull(row) {
			dst = append(dst, w.options.null...)
		} else {
			dst = w.protect(write(dst, v, row), len(dst), w.options.forceQuote[i])
		}
	}
	return w.options.encode(append(dst, '\n'), start)
}

// AppendTrailer appends what comes after the rows, which may be nothing.
func (w *Writer) AppendTrailer(dst []byte) []byte {
	if w.options.Format == Binary {
		return append(dst, 0xff, 0xff)
	}
	return dst
}

// protect quotes or escapes the field that dst has from start on, if it would otherwise be misread.
func (w *Writer) protect(dst []byte, start int, needed bool) []byte {
	field, o := dst[start:], w.options
	for _, c := range field {
		needed = needed || w.special[c]
	}
	if o.Format == CSV {
		needed = needed || string(field) == o.null || len(w.columns) == 1 && string(field) == `\.`
	}
	if !needed {
		return dst
	}
	w.field, dst = append(w.field[:0], field...), dst[:start]
	if o.Format == CSV {
		dst = append(dst, o.quote)
		for _, c := range w.field {
			if c == o.quote || c == o.escape {
				dst = append(dst, o.escape)
			}
			dst = append(dst, c)
		}
		return append(dst, o.quote)
	}
	for _, c := range w.field {
		if w.special[c] {
			if dst = append(dst, '\\'); strings.IndexByte(controlBytes, c) >= 0 {
				c = controlLetters[strings.IndexByte(controlBytes, c)]
			}
		}
		dst = append(dst, c)
	}
	return dst
}

// The text format writes each of these bytes as a backslash and the matching letter.
const (
	controlBytes   = "\b\f\n\r\t\v"
	controlLetters = "bfnrtv"
)
