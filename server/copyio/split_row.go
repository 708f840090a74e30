package copyio

import (
	"bytes"
	"cmp"
	"strings"

	"oagsrv/internal/value"
	"oagsrv/internal/vector"
)

// field is one field of a row, unescaped.
type field struct {
	vector.Span
	// null says that it was spelled exactly as the NULL option is.
	null bool
}

// readRow is the general path: it reads any row, and passes each field to take.
func (f *fields) readRow(take func(column int, x field)) (count int, err error) {
	read := f.readTextField
	if f.Format == CSV {
		read = f.readCSVField
	}
	f.badEscape = nil
	for more := true; more; count++ {
		start, copied := f.at, len(f.data)
		err := read()
		switch {
		case f.at > f.invalidAt:
			return 0, f.invalidErr
		case err != nil:
			return 0, err
		}
		take(count, field{vector.Span{Start: uint32(copied), End: uint32(len(f.data))}, string(f.data[start:f.at]) == f.null})
		if more = f.at < f.end && f.data[f.at] == f.delimiter; more {
			f.at++
		}
	}
	return count, cmp.Or(f.readNewline(), f.badEscape)
}

func (f *fields) readNewline() error {
	rest := f.data[f.at:f.end]
	if len(rest) == 0 || bytes.HasPrefix(rest, []byte(f.chunk.newline)) {
		f.at += min(len(rest), len(f.chunk.newline))
		return nil
	}
	name, escape := "newline", `\n`
	if rest[0] == '\r' {
		name, escape = "carriage return", `\r`
	}
	if f.Format == CSV {
		return badFormat("unquoted %s found in data", name).WithHint("Use quoted CSV field to represent %s.", name)
	}
	return badFormat("literal %s found in data", name).WithHint(`Use "%s" to represent %s.`, escape, name)
}

func (f *fields) splitRow() error {
	f.rowStarts[f.rows] = f.at
	start := f.at
	count, err := f.readRow(func(column int, x field) {
		if column >= len(f.columns) {
			return
		}
		spellsNull := f.Format == CSV && f.forceNull[column] && string(f.data[x.Start:x.End]) == f.null
		// The fast path may have started on this row.
		f.nulls[column*f.capacity+f.rows] = false
		if f.set(column, x.Span); x.null && !f.forceNotNull[column] || spellsNull && !x.null {
			f.setNull(column)
		}
	})
	switch {
	case err != nil:
		return err
	case len(f.columns) == 0 && isNewline(f.data[start]):
	case count > len(f.columns):
		return badFormat("extra data after last expected column")
	case count < len(f.columns):
		err = badFormat(`missing data for column "%s"`, f.columns[count].Name)
		for column := count; column < len(f.columns); column++ {
			f.setNull(column)
		}
	}
	f.rows++
	return err
}

func (f *fields) readHeader() error {
	var names []field
	count, err := f.readRow(func(column int, x field) {
		if column < len(f.columns) {
			names = append(names, x)
		}
	})
	if err != nil || !f.matchHeader {
		return err
	}
	if count != len(f.columns) {
		return badFormat("wrong number of fields in header line: got %d, expected %d", count, len(f.columns))
	}
	for i, x := range names {
		const mismatch = `column name mismatch in header line field %d: got `
		switch got, want := f.data[x.Start:x.End], f.columns[i].Name; {
		case x.null:
			return badFormat(mismatch+`null value ("%s"), expected "%s"`, i+1, f.null, want)
		case string(got) != want:
			return badFormat(mismatch+`"%s", expected "%s"`, i+1, got, want)
		}
	}
	return nil
}

func (f *fields) endsField(c byte) bool { return c == f.delimiter || isNewline(c) }

// readCSVField copies the next field to the end of data. Quotes may open and close anywhere in it.
func (f *fields) readCSVField() error {
	in, out, at, quoted := f.data[:f.end], f.data, f.at, false
	for ; at < len(in) && (quoted || !f.endsField(in[at])); at++ {
		switch c := in[at]; {
		case quoted && c == f.escape && at+1 < len(in) && (in[at+1] == f.quote || in[at+1] == f.escape):
			at++
			out = append(out, in[at])
		case c == f.quote:
			quoted = !quoted
		default:
			out = append(out, c)
		}
	}
	if f.data, f.at = out, at; quoted {
		return badFormat("unterminated CSV quoted field")
	}
	return nil
}

// readTextField copies the next field to the end of data, undoing its backslashes.
func (f *fields) readTextField() error {
	in, start, copied, spelledBytes := f.data[:f.end], f.at, len(f.data), false
	for f.at < len(in) && !f.endsField(in[f.at]) {
		c := in[f.at]
		if f.at++; c == '\\' {
			if f.at == len(in) {
				break
			}
			if in[f.at] == '.' {
				return badFormat("end-of-copy marker corrupt")
			}
			var size int
			c, size = unescape(in[f.at:])
			f.at, spelledBytes = f.at+size, spelledBytes || c == 0 || c >= 0x80
		}
		f.data = append(f.data, c)
	}
	if spelledBytes && string(in[start:f.at]) != f.null {
		f.badEscape = cmp.Or(f.badEscape, value.CheckText(f.data[copied:]))
	}
	return nil
}

// unescape reads what follows a backslash.
func unescape(s []byte) (c byte, size int) {
	if i := strings.IndexByte(controlLetters, s[0]); i >= 0 {
		return controlBytes[i], 1
	}
	base, first := 8, 0
	if s[0] == 'x' {
		base, first = 16, 1
	}
	for size = first; size < min(len(s), 3); size++ {
		digit := strings.IndexByte("0123456789abcdef0123456789ABCDEF", s[size])
		if digit < 0 || digit%16 >= base {
			break
		}
		c = c*byte(base) + byte(digit%16)
	}
	if size == first {
		return s[0], 1
	}
	return c, size
}
