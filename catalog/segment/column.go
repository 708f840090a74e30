package segment

import (
	"sync"

	"oagsrv/catalog/vfs"
	"oagsrv/internal/simd"
	"oagsrv/internal/vector"
)

// encoding says what a column's entries are. The numbers are part of the format.
type encoding uint8

const (
	integers encoding = iota // integers, or numerics at one scale
	floats                   // IEEE values of 32 or 64 bits
	codes                    // indexes into the dictionary in the text region
	lengths                  // the lengths of the values in the text region
	symbols                  // the same, where values are spelled in symbols
	constant                 // never stored: the column was added after the segment was written
)

// anchorRows is how many rows share an anchor, which says where the first one's text starts.
const anchorRows = 64

// layout is how a column's values are stored.
type layout struct {
	encoding encoding
	// An entry e stands for the integer bounds.Min + e*unit. That of a NULL row is within the bounds too.
	// Floats are stored as they are, and bounded as their vector.FloatKey.
	bounds vector.Bounds
	unit   uint64
	scale  uint8
	// framed says that entries are a framed array. Then they are also bounded, frame by frame.
	framed, bounded bool
}

// Column is one column of one segment. Its rows are the segment's, and then the copies of the unusual ones.
type Column struct {
	Field
	layout
	rows    int
	summary Summary

	// entries has one for each row. If the layout is bounded, lows and highs have each frame's least and greatest.
	entries, lows, highs array
	// nulls has a bit for each row, and digits a byte for each numeric: its own count of decimals.
	nulls, digits              region
	anchors, text, symbolTexts region

	loadOnce sync.Once
	dict     *vector.Vector
	symbols  *symbolTable
	loadErr  error

	fill vector.Value
	// broken is the answer to every read of a segment that could not be opened.
	broken error
}

// Constant returns a column whose rows all hold x.
func Constant(x vector.Value, rows int) *Column {
	c := &Column{Field: Field{Type: x.Type}, layout: layout{encoding: constant}, fill: x}
	c.summary = summarizeConstant(x, rows)
	return c
}

// Broken returns a column that fails every read with err.
func Broken(t vector.Type, err error) *Column {
	return &Column{Field: Field{Type: t}, layout: layout{encoding: constant}, fill: vector.NullValue(t), broken: err}
}

// Bounds, if Known, are the least and the greatest of the column's integers, its codes, or its floats' keys.
func (c *Column) Bounds() vector.Bounds {
	if c.encoding >= lengths {
		return vector.Bounds{}
	}
	return c.bounds
}

// IsFloats reports whether the column holds floats, which KeepWithin cannot test.
func (c *Column) IsFloats() bool { return c.encoding == floats }

// Scale makes a numeric column's integer x worth x / 10^Scale.
func (c *Column) Scale() uint8 { return c.scale }

// HasNulls reports whether any row is NULL.
func (c *Column) HasNulls() bool { return len(c.nulls.data) > 0 || c.fill.Null }

// Dict returns what the integers index, or nil if they are not codes. It is also nil if the dictionary is damaged,
// which Read then reports.
func (c *Column) Dict() *vector.Vector {
	if c.encoding != codes || c.load() != nil {
		return nil
	}
	return c.dict
}

// load copies the dictionary or the symbols out of the file, because vectors that share them may outlive the mapping.
func (c *Column) load() error {
	c.loadOnce.Do(func() {
		if c.encoding == codes {
			c.dict, c.loadErr = readEntries(&c.text, c.Type, int(c.bounds.Max)+1)
		} else {
			c.symbols, c.loadErr = readSymbols(&c.symbolTexts)
		}
	})
	return c.loadErr
}

// Read sets dst to rows start to start+n or, unless rows is nil, to those at the given offsets from start, which may
// be in any order and far apart. Text may go on pointing into the file.
func (c *Column) Read(dst *vector.Vector, start, n int, rows []int32) error {
	return c.ReadMasked(dst, start, n, rows, nil)
}

// ReadMasked is Read, and quicker for many rows if mask has a bit set for each of them.
func (c *Column) ReadMasked(dst *vector.Vector, start, n int, rows []int32, mask []uint64) error {
	s := selection{start, n, rows, mask}
	var err error
	switch c.encoding {
	case constant:
		dst.Fill(c.fill, s.count())
		return c.broken
	case lengths, symbols:
		err = c.readText(dst, s)
	case floats:
		err = c.readFloats(dst, s)
	default:
		err = c.readInts(dst, s)
	}
	if err != nil || !c.HasNulls() {
		return err
	}
	return c.readNulls(dst, s)
}

// Size returns the bytes of the column's values.
func (c *Column) Size() int64 { return int64(len(c.entries.values.data) + len(c.text.data)) }

// IsCached reports whether a row seems to be in memory. Asking the kernel takes a system call, so unless doubting is
// set, a row that has been read before is taken to be.
func (c *Column) IsCached(row int, doubting bool) bool {
	isCached := func(r *region, at int) bool {
		return at >= len(r.data) || !doubting && r.isVerified(at) || vfs.Cached(&r.data[at])
	}
	// An error will come again when the row is read.
	switch {
	case len(c.anchors.data) > 0:
		if !isCached(&c.anchors, row/anchorRows*8) {
			return false
		}
		from, _ := c.anchor(row / anchorRows)
		return isCached(&c.text, from*c.textWidth()/8)
	case c.entries.isFramed():
		if !isCached(&c.entries.frames, row/frameRows*frameSize) {
			return false
		}
		frames, err := c.entries.framesOf(row, 1)
		return err != nil || isCached(&c.entries.values, heightsAt(&frames[0]))
	}
	return isCached(&c.entries.values, row*c.entries.width/8)
}

// Request asks the disk for rows start to start+n. Where the place of their bytes is itself stored, it waits for that,
// so a caller with many requests first passes them all to RequestPlaces.
func (c *Column) Request(start, n int) {
	if n == 0 {
		return
	}
	c.entries.request(start, n)
	c.nulls.request(start/8, (start+n+7)/8)
	c.digits.request(start, start+n)
	if len(c.anchors.data) == 0 {
		return
	}
	// An error will come again when the rows are read.
	from, _ := c.anchor(start / anchorRows)
	to := c.textUnits()
	if next := (start + n + anchorRows - 1) / anchorRows; 8*next < len(c.anchors.data) {
		to, _ = c.anchor(next)
	}
	c.text.request(from*c.textWidth()/8, to*c.textWidth()/8+1)
}

// RequestPlaces asks the disk for what says where rows start to start+n are.
func (c *Column) RequestPlaces(start, n int) {
	first, end := start/frameRows, framesIn(start+n)
	c.entries.frames.request(first*frameSize, (end+1)*frameSize)
	c.anchors.request(start/anchorRows*8, ((start+n)/anchorRows+2)*8)
}

// Span is the rows from Start up to End.
type Span struct{ Start, End int }

// Prefetch starts to bring the first bytes of some spans into the processor's cache. Spans that are short and far apart
// would otherwise each wait for memory in turn: for their frames, and then for their entries.
func (c *Column) Prefetch(spans []Span) {
	const lineBits, mostLines = 8 * 64, 8
	a := &c.entries
	var places [mostLines]int
	for i := 0; i < len(spans) && a.isFramed(); i++ {
		simd.Prefetch(a.frames.data, []int{spans[i].Start / frameRows * 8 * frameSize})
	}
	for _, s := range spans {
		from, to := s.Start*a.width, s.End*a.width
		if a.isFramed() {
			// An error will come again when the rows are read.
			frames, err := a.framesOf(s.Start, s.End-s.Start)
			if err != nil {
				return
			}
			from, to = 8*heightsAt(&frames[0]), 8*heightsAt(&frames[len(frames)-1])
		}
		lines := places[:0]
		for bit := from; bit < to && len(lines) < mostLines; bit += lineBits {
			lines = append(lines, bit)
		}
		simd.Prefetch(a.values.data, lines)
	}
}

// Expect announces that rows all over the column are about to be read, so that the disk can fetch them together.
func (c *Column) Expect(rows []int32) {
	c.entries.expectRows(rows)
	c.nulls.expectRows(rows, 1)
	c.digits.expectRows(rows, 8)
	if len(c.anchors.data) > 0 {
		c.anchors.expectScattered(len(rows))
		c.text.expectScattered(len(rows))
	}
}

// verify checks, beyond the checksums, what readers take on trust.
func (c *Column) verify() error {
	var v vector.Vector
	for start := 0; start < c.rows; start += vector.BatchRows {
		if err := c.Read(&v, start, min(vector.BatchRows, c.rows-start), nil); err != nil {
			return err
		}
		if v.Bounds.Known && v.Bounds.Union(vector.BoundsOf(v.Ints)) != v.Bounds {
			return c.entries.values.malformed("a value is out of range")
		}
		for _, digits := range v.Digits {
			if digits > v.Scale {
				return c.digits.malformed("a numeric has too many decimals")
			}
		}
	}
	return nil
}
