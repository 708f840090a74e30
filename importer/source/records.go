package source

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/bits"
	"unicode"

	"oagsrv/internal/value"
)

// dialect is how delimited text is punctuated. A quote of 0 means that there is no quoting.
type dialect struct {
	delimiter, quote, escape byte
	// aligned makes a run of blanks one delimiter. A row with fewer cells than padTo is given empty ones.
	aligned bool
	padTo   int
}

// records splits text into rows of cells. Any of LF, CRLF and CR ends a line.
type records struct {
	dialect
	in *bufio.Reader
	// lines counts those read, and line is where the latest record starts.
	lines, line int64
	cells       []Cell
	// text holds the cells, those of earlier records too, and long a line longer than in's buffer.
	// The latest record's start at base.
	base       int
	text, long []byte
	ends       []int
}

// readLine returns a line without its ending, valid until the next call.
func (r *records) readLine() ([]byte, error) {
	for r.long = r.long[:0]; len(r.long) <= maxRowBytes; {
		if _, err := r.in.Peek(1); errors.Is(err, io.EOF) && len(r.long) > 0 {
			r.lines++
			return bytes.TrimSuffix(r.long, []byte("\x1a")), nil // DOS's end-of-file mark
		} else if err != nil {
			return nil, err
		}
		// Looking only so far ahead keeps the search for LF short in a file that has none.
		buffered, _ := r.in.Peek(min(r.in.Buffered(), 4096))
		line := buffered
		for _, ending := range [...]byte{'\n', '\r'} {
			if end := bytes.IndexByte(line, ending); end >= 0 {
				line = line[:end]
			}
		}
		if len(line) == len(buffered) {
			r.long = append(r.long, line...)
			_, _ = r.in.Discard(len(line))
			continue
		}
		endsInCR := buffered[len(line)] == '\r'
		if len(r.long) > 0 || endsInCR { // peeking for an LF may move the buffer
			r.long = append(r.long, line...)
			_, _ = r.in.Discard(len(line) + 1)
			return r.long, r.endLine(endsInCR)
		}
		_, _ = r.in.Discard(len(line) + 1)
		return line, r.endLine(false)
	}
	return nil, r.errorf("the line is longer than %d MB", maxRowBytes>>20)
}

// endLine counts a line, and takes the rest of a CRLF, or of the CRCRLF that some programs write on Windows.
func (r *records) endLine(afterCR bool) error {
	if r.lines++; !afterCR {
		return nil
	}
	next, err := r.in.Peek(2)
	if end := bytes.IndexByte(next, '\n'); end == 0 || end == 1 && next[0] == '\r' {
		_, _ = r.in.Discard(end + 1)
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

func (r *records) errorf(format string, args ...any) *Error {
	return &Error{Line: r.line, Problem: fmt.Sprintf(format, args...)}
}

// next returns the next record, and whether all of it is text that can be stored. On an error it returns the cells
// before the bad one.
func (r *records) next() (cells []Cell, valid bool, err error) {
	r.line, r.cells, r.base = r.lines+1, r.cells[:0], len(r.text)
	line, err := r.readLine()
	if err != nil {
		return nil, false, err
	}
	if r.aligned {
		line = bytes.ReplaceAll(bytes.TrimSpace(line), []byte("\t"), []byte(" "))
	}
	if r.aligned || r.quote != 0 && bytes.IndexByte(line, r.quote) >= 0 {
		err = r.splitQuoted(line)
	} else {
		r.text = append(r.text, line...)
		r.splitPlain(r.text[r.base:])
	}
	for err == nil && len(r.cells) < r.padTo {
		r.cells = append(r.cells, Cell{Kind: Bare})
	}
	return r.cells, value.FirstInvalid(r.text[r.base:]) < 0, err
}

// splitPlain looks for delimiters eight bytes at a time.
func (r *records) splitPlain(line []byte) {
	const ones, lowBits = 0x0101010101010101, 0x7f7f7f7f7f7f7f7f
	cells, start, at, delimiters := r.cells, 0, 0, ones*uint64(r.delimiter)
	for ; at+8 <= len(line); at += 8 {
		word := binary.LittleEndian.Uint64(line[at:]) ^ delimiters
		for zeros := ^(word&lowBits + lowBits | word | lowBits); zeros != 0; zeros &= zeros - 1 {
			end := at + bits.TrailingZeros64(zeros)/8
			cells, start = append(cells, Cell{line[start:end], Bare}), end+1
		}
	}
	for ; at < len(line); at++ {
		if line[at] == r.delimiter {
			cells, start = append(cells, Cell{line[start:at], Bare}), at+1
		}
	}
	r.cells = append(cells, Cell{line[start:], Bare})
	for i := range r.cells {
		if cell := &r.cells[i]; !isTrim(cell.Text) {
			cell.Text = Trim(cell.Text)
		}
	}
}

func (r *records) splitQuoted(line []byte) (err error) {
	r.ends = r.ends[:0]
	for more := true; more; {
		var cell []byte
		kind, opening := Bare, r.skipBlanks(line)
		// Excel writes ="007" to keep a number's zeros.
		if len(opening) > 1 && opening[0] == '=' && opening[1] == r.quote {
			opening = opening[1:]
		}
		if len(opening) > 0 && opening[0] == r.quote {
			if line, err = r.readQuoted(opening[1:]); err != nil {
				return err
			}
			kind = Quoted
		}
		if cell, line, more = bytes.Cut(line, []byte{r.delimiter}); r.aligned {
			line = bytes.TrimLeft(line, " ")
		}
		if cell = Trim(cell); kind == Quoted && len(cell) > 0 {
			return r.errorf("%.40q follows a closing quote; if quotes mean nothing in this file, give --quote none", cell)
		}
		// The delimiter stops the halves of a character in two cells from passing for a whole one.
		r.text = append(append(r.text, cell...), r.delimiter)
		r.cells, r.ends = append(r.cells, Cell{Kind: kind}), append(r.ends, len(r.text))
	}
	start := r.base
	for i, end := range r.ends {
		r.cells[i].Text, start = r.text[start:end-1], end
	}
	return nil
}

func (r *records) skipBlanks(line []byte) []byte {
	for len(line) > 0 && (line[0] == ' ' || line[0] == '\t') && line[0] != r.delimiter {
		line = line[1:]
	}
	return line
}

// readQuoted copies a cell from just after its opening quote, and returns what follows the closing one.
func (r *records) readQuoted(line []byte) (rest []byte, err error) {
	for len(r.text)-r.base <= maxRowBytes {
		for i := 0; i < len(line); i++ {
			c := line[i]
			if c == r.escape && i+1 < len(line) && (line[i+1] == r.quote || line[i+1] == r.escape) {
				i++
			} else if c == r.quote {
				return line[i+1:], nil
			}
			r.text = append(r.text, line[i])
		}
		if line, err = r.readLine(); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		r.text = append(r.text, '\n')
	}
	return nil, r.errorf(unclosedQuote)
}

const unclosedQuote = "a quote is never closed; if quotes mean nothing in this file, give --quote none"

func isTrim(text []byte) bool {
	return len(text) == 0 || text[0]-'!' < 0x5f && text[len(text)-1]-'!' < 0x5f
}

// Trim drops the spaces around a cell, those of Unicode and stray byte-order marks too.
func Trim(text []byte) []byte {
	if isTrim(text) {
		return text
	}
	return bytes.TrimFunc(text, func(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' })
}
