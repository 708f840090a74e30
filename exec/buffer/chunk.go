package buffer

import "oagsrv/internal/vector"

// Chunk is a batch kept in memory, with its integers and dictionary codes packed narrowly.
type Chunk struct {
	Rows int
	// Columns holds all but the Ints of each column, which are in packed.
	Columns []vector.Vector
	packed  []vector.Packed
}

// NewChunk copies a batch. The Bounds of its integer columns are always known.
func NewChunk(batch *vector.Batch) *Chunk {
	c := &Chunk{batch.Rows, make([]vector.Vector, len(batch.Columns)), make([]vector.Packed, len(batch.Columns))}
	for i, v := range batch.Columns {
		kept := &c.Columns[i]
		kept.Reset(v.Type)
		if v.Form != vector.Ints && v.Form != vector.Coded {
			kept.Append(v)
			continue
		}
		kept.Form, kept.Dict, kept.Scale, kept.Bounds = v.Form, v.Dict, v.Scale, v.Bounds
		kept.Nulls, kept.Digits = append(kept.Nulls, v.Nulls...), append(kept.Digits, v.Digits...)
		if !kept.Bounds.Known || kept.Bounds.Packing().Width == 8 {
			kept.Bounds = vector.BoundsOf(v.Ints)
		}
		c.packed[i] = kept.Bounds.Packing()
		c.packed[i].Append(v.Ints)
	}
	return c
}

// MemoryBytes returns the chunk's size.
func (c *Chunk) MemoryBytes() (total int64) {
	for i := range c.Columns {
		total += c.ColumnBytes(i)
	}
	return total
}

// ColumnBytes returns the size of one column.
func (c *Chunk) ColumnBytes(i int) int64 {
	const overhead = 288
	return overhead + c.Columns[i].MemoryBytes() + int64(cap(c.packed[i].Data))
}

// Unpacker reads chunks, reusing its buffers. What it returns lasts until it next reads the same column.
type Unpacker struct {
	views []*vector.Vector
	ints  [][]int64
}

// Column returns one column of a chunk.
func (u *Unpacker) Column(c *Chunk, i int) *vector.Vector {
	for len(u.views) < len(c.Columns) {
		u.views, u.ints = append(u.views, new(vector.Vector)), append(u.ints, nil)
	}
	v := u.views[i]
	*v = c.Columns[i]
	if c.packed[i].Width > 0 {
		u.ints[i] = vector.Resize(u.ints[i], c.Rows)
		v.Ints = u.ints[i]
		c.packed[i].Unpack(v.Ints)
	}
	return v
}

// Batch returns all of a chunk.
func (u *Unpacker) Batch(c *Chunk) *vector.Batch {
	for i := range c.Columns {
		u.Column(c, i)
	}
	return &vector.Batch{Rows: c.Rows, Columns: u.views[:len(c.Columns)]}
}
