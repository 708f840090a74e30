package sorting

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"slices"

	"oagsrv/internal/vector"
)

// block is rows in memory, and their keys one after another.
type block struct {
	rows    *vector.Batch
	keys    []byte
	ends    []uint32
	entries []entry
}

// entry stands for a row while sorting. Most comparisons are settled by prefix, without a look at the keys.
type entry struct {
	prefix uint64
	row    int32
}

func newBlock(types []vector.Type) *block { return &block{rows: vector.NewBatch(types)} }

func (b *block) reset() {
	b.rows.Reset()
	b.keys, b.ends = b.keys[:0], b.ends[:0]
}

func (b *block) key(row int32) []byte {
	if row == 0 {
		return b.keys[:b.ends[0]]
	}
	return b.keys[b.ends[row-1]:b.ends[row]]
}

func (b *block) usedBytes() int64 {
	const perRow = 4 + 16 + 4
	size := len(b.keys) + b.rows.Rows*(perRow+8*len(b.rows.Columns))
	for _, c := range b.rows.Columns {
		size += len(c.Data)
	}
	return int64(size)
}

// sorted returns the rows in order.
func (b *block) sorted() []int32 {
	if b.rows.Rows == 0 {
		return nil
	}
	// The prefix starts at the first byte in which keys differ.
	shared := b.key(0)
	for row := range int32(b.rows.Rows) {
		for !bytes.HasPrefix(b.key(row), shared) {
			shared = shared[:len(shared)-1]
		}
	}
	b.entries = vector.Resize(b.entries, b.rows.Rows)
	for row := range b.entries {
		var prefix [8]byte
		copy(prefix[:], b.key(int32(row))[len(shared):])
		b.entries[row] = entry{binary.BigEndian.Uint64(prefix[:]), int32(row)}
	}
	slices.SortFunc(b.entries, func(x, y entry) int {
		if x.prefix != y.prefix {
			return cmp.Compare(x.prefix, y.prefix)
		}
		return cmp.Or(bytes.Compare(b.key(x.row), b.key(y.row)), int(x.row-y.row))
	})
	order := make([]int32, len(b.entries))
	for i, e := range b.entries {
		order[i] = e.row
	}
	return order
}

// first returns a block of the n rows that sort first, in order.
func (b *block) first(n int) *block {
	top, order := newBlock(b.rows.Types()), b.sorted()[:n]
	top.rows.AppendRows(b.rows, order)
	for _, row := range order {
		top.keys = append(top.keys, b.key(row)...)
		top.ends = append(top.ends, uint32(len(top.keys)))
	}
	return top
}

func (b *block) emit(emit func(*vector.Batch) error) error {
	out := vector.NewBatch(b.rows.Types())
	for rows := range slices.Chunk(b.sorted(), vector.BatchRows) {
		out.Gather(b.rows, rows)
		if err := emit(out); err != nil {
			return err
		}
	}
	return nil
}
