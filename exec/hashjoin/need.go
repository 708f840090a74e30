package hashjoin

import (
	"slices"

	"oagsrv/exec/buffer"
	"oagsrv/internal/vector"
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

// bytes allows four bits for each slot while it is marked, and a start and a place for each row in case keys repeat.
func (n need) bytes() int64 {
	slots := hashedSlotsPerRow * n.rows
	if !n.scattered && n.keys.Span() < uint64(slots) {
		return n.held + int64(n.keys.Span())/2 + 8*n.rows
	}
	return n.held + n.hashedKeys + slots/2 + 8*n.rows
}

// mayBeDense reports whether a chunk's key k can be indexed by its value.
func (l *layout) mayBeDense(c *buffer.Chunk, k int) bool {
	key := &c.Columns[l.buildKeys[k]]
	return key.Type.OID.AlwaysInts() && !key.HasNulls() && !l.nullsMatch[k]
}
