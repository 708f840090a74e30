package segment

import (
	"sync"

	"oagsrv/internal/vector"
)

// encoding says what a column's values region holds. The numbers are part of the format.
type encoding uint8

const (
	integers encoding = iota // packed integers, or numerics at one scale
	floats                   // IEEE values of 4 or 8 bytes
	codes                    // packed indexes into the dictionary in the text region
	lengths                  // packed lengths of the values in the text region
	constant                 // never stored: the column was added after the segment was written
)

// The regions of a column, in the footer's order. Any but the first may be empty.
const (
	valuesRegion  = iota
	nullsRegion   // a bit for each row
	digitsRegion  // a byte for each numeric: its own count of decimals
	anchorsRegion // 8 bytes for every anchorRows rows: where the first one's text starts
	textRegion
	regionCount
)

const anchorRows = 64

// layout is how a column's values are stored.
type layout struct {
	encoding encoding
	// bounds enclose the packed integers, and width is the bytes of each. A NULL row holds bounds.Min.
	bounds vector.Bounds
	width  int
	scale  uint8
}

// Column is one column of one segment.
type Column struct {
	Field
	layout
	summary Summary
	regions [regionCount]region

	dictOnce sync.Once
	dict     *vector.Vector
	dictErr  error

	fill vector.Value
	// broken is the answer to every read of a segment that could not be opened.
	broken error
}

// Constant returns a column whose rows all hold x.
func Constant(x vector.Value, rows int) *Column {
	return &Column{Field: Field{Type: x.Type}, layout: layout{encoding: constant}, fill: x, summary: summarizeConstant(x, rows)}
}

// Broken returns a column that fails every read with err.
func Broken(t vector.Type, err error) *Column {
	return &Column{Field: Field{Type: t}, layout: layout{encoding: constant}, fill: vector.NullValue(t), broken: err}
}

// Summary describes the values, those of deleted rows too.
func (c *Column) Summary() *Summary { return &c.summary }

// Bounds, if Known, enclose the integers that Packed returns, those of NULL rows too.
func (c *Column) Bounds() vector.Bounds {
	if c.encoding != integers && c.encoding != codes {
		return vector.Bounds{}
	}
	return c.bounds
}

// Scale makes a numeric column's packed integer x worth x / 10^Scale.
func (c *Column) Scale() uint8 { return c.scale }

// HasNulls reports whether any row is NULL.
func (c *Column) HasNulls() bool { return len(c.regions[nullsRegion].data) > 0 || c.fill.Null }

// Dict returns what the packed integers index, or nil if they are not codes. It is also nil if the dictionary is
// damaged, which Packed and Read then report.
func (c *Column) Dict() *vector.Vector {
	if c.encoding != codes {
		return nil
	}
	c.dictOnce.Do(func() { c.dict, c.dictErr = c.readDict() })
	return c.dict
}

// Packed returns rows start to start+n as they are stored, if that is as integers or codes. They point into the file.
func (c *Column) Packed(start, n int) (p vector.Packed, ok bool, err error) {
	switch {
	case c.encoding == codes && c.Dict() == nil:
		return p, false, c.dictErr
	case c.encoding != integers && c.encoding != codes:
		return p, false, c.broken
	}
	p, err = c.packed(start, n)
	return p, err == nil, err
}

func (c *Column) packed(start, n int) (vector.Packed, error) {
	data, err := c.regions[valuesRegion].bytes(start*c.width, (start+n)*c.width)
	return vector.Packed{Base: c.bounds.Min, Width: c.width, Data: data}, err
}

// Prefetch hints that rows start to start+n will be read soon. It costs next to nothing once they have been.
func (c *Column) Prefetch(start, n int) {
	c.regions[valuesRegion].prefetch(start*c.width, (start+n)*c.width)
	if c.encoding != lengths || n == 0 {
		return
	}
	from, errFrom := c.anchor(start / anchorRows)
	to, errTo := c.anchor((start + n - 1) / anchorRows)
	if errFrom == nil && errTo == nil {
		c.regions[textRegion].prefetch(from, to)
	}
}

// Read sets dst to rows start to start+n or, unless rows is nil, to those at the given offsets from start.
// Text goes on pointing into the file.
func (c *Column) Read(dst *vector.Vector, start, n int, rows []int32) error {
	count := n
	if rows != nil {
		count = len(rows)
	}
	var err error
	switch c.encoding {
	case constant:
		dst.Fill(c.fill, count)
		return c.broken
	case lengths:
		err = c.readText(dst, start, n, rows)
	case floats:
		err = c.readFloats(dst.MakeFloats(c.Type, count), start, n, rows)
	default:
		err = c.readInts(dst, count, start, n, rows)
	}
	if err != nil || !c.HasNulls() {
		return err
	}
	return c.readNulls(dst, count, start, n, rows)
}

// verify checks, beyond the checksums, what readers of Packed and Read take on trust.
func (c *Column) verify(rows int) error {
	for i := range c.regions {
		if _, err := c.regions[i].bytes(0, len(c.regions[i].data)); err != nil {
			return err
		}
	}
	var v vector.Vector
	for start := 0; start < rows; start += vector.BatchRows {
		if err := c.Read(&v, start, min(vector.BatchRows, rows-start), nil); err != nil {
			return err
		}
		if v.Bounds.Known && v.Bounds.Union(vector.BoundsOf(v.Ints)) != v.Bounds {
			return c.malformed("a value is out of range")
		}
		for _, digits := range v.Digits {
			if digits > v.Scale {
				return c.malformed("a numeric has too many decimals")
			}
		}
	}
	return nil
}

func (c *Column) malformed(what string) error {
	return Damaged(c.regions[valuesRegion].file, "in column %d, %s", c.ID, what)
}
