package copyio

import (
	"math/bits"

	"oagsrv/internal/vector"
)

// splitPlainRows is the fast path. It hops from mark to mark while rows have the right number of fields, each either
// bare or wholly in quotes, with no escapes. It stops before any other row, which is for splitRow.
func (f *fields) splitPlainRows() {
	data, marks, spans := f.data[:f.invalidAt], f.marks, f.spans
	last, delimiter, nullLength := len(f.columns)-1, f.delimiter, len(f.null)
	if last < 0 {
		return
	}
	newline := f.chunk.newline
	for f.rows < f.capacity && f.at < len(data) {
		start, slot := f.at, f.rows
		next := markCursor{word: start >> 6, bits: marks[start>>6] >> (start & 63) << (start & 63)}
		for column := 0; column <= last; column++ {
			end := next.take(marks)
			if end >= len(data) {
				return
			}
			ending := delimiter
			if column == last {
				ending = newline[0]
			}
			spans[slot] = vector.Span{Start: uint32(start), End: uint32(end)}
			if data[end] != ending || end-start == nullLength {
				if end, next = f.unusualField(column, start, end, next); end >= len(data) || data[end] != ending {
					return
				}
			}
			start, slot = end+1, slot+f.capacity
		}
		if len(newline) == 2 {
			if start >= len(data) || data[start] != '\n' {
				return
			}
			start++
		}
		f.rowStarts[f.rows], f.at = f.at, start
		f.rows++
	}
}

// unusualField takes a field that is NULL or in quotes, given its first mark, and returns the mark that should end it.
func (f *fields) unusualField(column, start, mark int, next markCursor) (int, markCursor) {
	data := f.data[:f.end]
	switch {
	case data[mark] != f.quote:
		if string(data[start:mark]) == f.null && !f.forceNotNull[column] {
			f.setNull(column)
		}
		return mark, next
	case mark != start:
	case f.Format == Text:
		if end := next.take(f.marks); end < len(data) && string(data[start:end]) == f.null && f.null == `\N` {
			f.setNull(column)
			return end, next
		}
	case !f.forceNull[column]:
		for mark = next.take(f.marks); mark < len(data) && data[mark] != f.quote && data[mark] != f.escape; {
			mark = next.take(f.marks)
		}
		if end := next.take(f.marks); end < len(data) && end == mark+1 && data[mark] == f.quote {
			f.set(column, vector.Span{Start: uint32(start + 1), End: uint32(mark)})
			return end, next
		}
	}
	return len(data), next
}

// markCursor walks the set bits of the marks.
type markCursor struct {
	word int
	bits uint64
}

// take returns the next mark's offset. The marks end with a full word, which stands for the end of the data.
func (c *markCursor) take(marks []uint64) int {
	for c.bits == 0 {
		c.word++
		c.bits = marks[c.word]
	}
	offset := c.word<<6 + bits.TrailingZeros64(c.bits)
	c.bits &= c.bits - 1
	return offset
}
