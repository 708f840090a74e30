package copyio

import (
	"bytes"
	"errors"
	"io"

	"oagsrv/internal/pgerr"
)

const (
	// maxRowBytes stops a quote that is never closed from swallowing the whole input.
	maxRowBytes = 256 << 20
	// chunkOverhead is the memory that a byte of chunk needs, with its unescaped or parsed copy and its marks.
	chunkOverhead = 3
)

// chunk is a run of whole rows. Only the input's last row may be incomplete.
type chunk struct {
	data []byte
	// line is the number of the first line, or of the first row of binary data.
	line    int64
	newline string
	// err is what is wrong with the input just after data.
	err error
	// size is how much the chunk may hold, and has memory reserved for.
	size int
}

// cutter cuts a stream into chunks.
type cutter struct {
	load   *Load
	source io.Reader
	// carried is what was read past the end of the last chunk.
	carried []byte
	line    int64
	// newline is what ends the first line, and so must end them all.
	newline string
	started bool
	ended   bool
}

func newCutter(source io.Reader, load *Load) *cutter {
	if charset := load.Options.charset; charset.Converts() && !load.Options.Format.IsBinary() {
		source = charset.NewDecoder().Reader(source)
	}
	return &cutter{load: load, source: source, line: 1}
}

// cut fills c with the next rows. After the last of them it sets ended.
func (k *cutter) cut(c *chunk) (err error) {
	defer func() { k.ended = k.ended || err != nil || c.err != nil }()
	c.line, c.data, c.size = k.line, append(c.data[:0], k.carried...), max(c.size, k.load.chunkBytes)
	if !k.started && k.load.Options.Format == Binary {
		if err := readBinaryHeader(k.source); err != nil {
			return err
		}
	}
	k.started = true
	for size, end := k.load.chunkBytes, 0; ; size *= 2 {
		if size <= len(c.data) {
			continue
		}
		if err := k.fill(c, size); err != nil {
			return err
		}
		switch k.load.Options.Format {
		case Binary:
			end, c.err = k.cutBinary(c.data)
		case Columns:
			end, c.err = k.cutBlocks(c.data)
		default:
			end, c.err = k.cutLines(c.data)
		}
		if end > 0 || k.ended || c.err != nil {
			k.carried = append(k.carried[:0], c.data[end:]...)
			c.data, c.newline = c.data[:end], k.newline
			return nil
		}
	}
}

// fill reads until c has size bytes, or else sets ended.
func (k *cutter) fill(c *chunk, size int) error {
	if size > maxRowBytes {
		err := pgerr.New(pgerr.ProgramLimitExceeded, "a row is longer than %d MB", maxRowBytes>>20)
		return atLine(err.WithHint("Look for a quote that is never closed."), k.load.Table, c.line)
	}
	if size > c.size {
		if err := k.load.Memory.Require(int64(chunkOverhead*(size-c.size)), "a long row"); err != nil {
			return atLine(err, k.load.Table, c.line)
		}
		c.size = size
	}
	for len(c.data) < size {
		// The buffer grows by steps, so that a COPY of a few rows allocates little.
		if len(c.data) == cap(c.data) {
			c.data = append(make([]byte, 0, min(8*len(c.data)+4096, size+size/8+1)), c.data...)
		}
		n, err := k.source.Read(c.data[len(c.data):min(cap(c.data), size)])
		c.data = c.data[:len(c.data)+n]
		if errors.Is(err, io.EOF) {
			k.ended = true
			return nil
		} else if err != nil {
			return err
		}
	}
	return nil
}

// cutLines returns how much of data is whole rows of text or CSV.
func (k *cutter) cutLines(data []byte) (end int, err error) {
	o := k.load.Options
	if k.newline == "" {
		if k.newline = o.firstNewline(data, k.ended); k.newline == "" {
			return 0, nil
		}
	}
	last := k.newline[len(k.newline)-1]
	if end = len(data); !k.ended {
		end = o.lastRowEnd(data, last)
	}
	if marker := o.endMarker(data[:end], k.newline); marker >= 0 {
		end, k.ended = marker, true
		_, err = io.Copy(io.Discard, k.source)
	}
	k.line += int64(bytes.Count(data[:end], []byte{last}))
	return end, err
}

// quoting follows quotes, or the text format's backslashes, through data from the start of a row.
type quoting struct {
	*Options
	data   []byte
	at     int
	quoted bool
}

// protects reports whether the byte at an offset is quoted or escaped. Offsets must not decrease.
func (q *quoting) protects(offset int) bool {
	if q.Format == Text {
		return (offset-len(bytes.TrimRight(q.data[:offset], `\`)))%2 == 1
	}
	if q.quote == q.escape {
		q.quoted, q.at = q.quoted != (bytes.Count(q.data[q.at:offset], []byte{q.quote})%2 == 1), offset
		return q.quoted
	}
	for ; q.at < offset; q.at++ {
		switch c := q.data[q.at]; {
		case c == q.quote:
			q.quoted = !q.quoted
		case c == q.escape && q.quoted:
			q.at++
		}
	}
	return q.quoted
}

// find returns the first offset from start on of an unprotected byte of a set, or -1.
func (q *quoting) find(start int, set string) int {
	for at := start; ; at++ {
		skip := bytes.IndexAny(q.data[at:], set)
		if skip < 0 {
			return -1
		}
		if at += skip; !q.protects(at) {
			return at
		}
	}
}

// firstNewline returns what ends the first row, or nothing if more data is needed to tell.
func (o *Options) firstNewline(data []byte, whole bool) string {
	q := quoting{Options: o, data: data}
	switch at := q.find(0, "\r\n"); {
	case !whole && (at < 0 || at == len(data)-1):
		return ""
	case at < 0 || data[at] == '\n':
		return "\n"
	case bytes.HasPrefix(data[at:], []byte("\r\n")):
		return "\r\n"
	default:
		return "\r"
	}
}

// lastRowEnd returns the offset just after the last newline that ends a row, or 0.
func (o *Options) lastRowEnd(data []byte, newline byte) (end int) {
	q := quoting{Options: o, data: data}
	// Starting near the end usually finds one, and leaves most of the data to a single vectorized count.
	for start := len(data); end == 0 && start > 0; {
		start = max(len(data)-16*(len(data)-start)-1024, 0)
		q.at, q.quoted = 0, false
		for at := q.find(start, string(newline)); at >= 0; at = q.find(end, string(newline)) {
			end = at + 1
		}
	}
	return end
}

// endMarker returns the offset of the \. that ends the data early, or -1.
func (o *Options) endMarker(data []byte, newline string) int {
	q := quoting{Options: o, data: data}
	for at := q.find(0, `\`); at >= 0; at = q.find(at+1, `\`) {
		startsRow := at == 0 || isNewline(data[at-1])
		if bytes.HasPrefix(data[at+1:], []byte("."+newline)) && (startsRow || o.Format == Text) {
			return at
		}
	}
	return -1
}
