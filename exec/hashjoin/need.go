package hashjoin

import (
	"slices"

	"oagsrv/exec/buffer"
	"oagsrv/internal/vector"
	"oagsrv/joins/table"
)

// need adds up the memory that some chunks and their table take while it is built.
type need struct {
	rows int64
	// held is the chunks and the table's copy of them, but for hashedKeys, the keys that only a hashed table copies.
	held, hashedKeys int64
	// keys enclose the one integer key, unless scattered says that there is no such key.
	keys      vector.Bounds
	scattered bool
}

func (n need) with(l *layout, c *buffer.Chunk) need {
	for i := range c.Columns {
		bytes := c.ColumnBytes(i)
		switch n.held += bytes; {
		case l.stored[i]:
			n.held += bytes
		case slices.Contains(l.buildKeys, i):
			n.hashedKeys += bytes
		}
	}
	if n.scattered = n.scattered || len(l.buildKeys) != 1 || !l.mayBeDense(c, 0); !n.scattered {
		bounds := c.Columns[l.buildKeys[0]].Bounds
		if n.rows > 0 {
			bounds = bounds.Union(n.keys)
		}
		n.keys = bounds
	}
	n.rows += int64(c.Rows)
	return n
}

func (n need) bytes() int64 {
	rows := float64(n.rows)
	if span := float64(n.keys.Span()); !n.scattered && span < table.HashedSlotsPerRow*rows {
		return n.held + int64(table.RanksBytes(span, rows))
	}
	return n.held + n.hashedKeys + int64(table.RanksBytes(table.HashedSlotsPerRow*rows, rows))
}

// mayBeDense reports whether a chunk's key k can be indexed by its value.
func (l *layout) mayBeDense(c *buffer.Chunk, k int) bool {
	key := &c.Columns[l.buildKeys[k]]
	return key.Type.OID.AlwaysInts() && !key.HasNulls() && !l.nullsMatch[k]
}
