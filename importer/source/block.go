package source

import (
	"slices"

	"oagsrv/internal/vector"
)

// Block is some consecutive rows. It owns their memory, so one can be worked on while the next is read.
type Block struct {
	Rows, Width int
	// Typed has the columns of a file that declares their types, and is empty for one that has cells.
	Typed []*vector.Vector

	// Row i has cells[starts[i]:starts[i+1]], which point into text, and began on lines[i].
	cells  []Cell
	starts []int
	lines  []int64
	text   []byte
}

// Cells returns a row of a block that is not typed. A row of JSON lacks the keys that came later.
func (b *Block) Cells(row int) []Cell { return b.cells[b.starts[row]:b.starts[row+1]] }

// Cell is one of Cells.
func (b *Block) Cell(row, column int) Cell {
	if at := b.starts[row] + column; at < b.starts[row+1] {
		return b.cells[at]
	}
	return Cell{}
}

// Line returns where a row starts, or its number if the file has no lines.
func (b *Block) Line(row int) int64 {
	if len(b.Typed) > 0 {
		return b.lines[0] + int64(row)
	}
	return b.lines[row]
}

// fill takes rows from next, which appends their text to *text, until the block is about the size of a core's cache.
func (b *Block) fill(text *[]byte, line *int64, next func() ([]Cell, error)) error {
	const mostCells, mostBytes = 8 << 10, 128 << 10
	*b = Block{cells: b.cells[:0], starts: append(b.starts[:0], 0), lines: b.lines[:0], text: b.text}
	*text = slices.Grow(b.text[:0], 2*mostBytes)
	defer func() { b.text, *text = *text, nil }()
	for len(b.cells)+b.Rows < mostCells && len(*text) < mostBytes {
		cells, err := next()
		if err != nil {
			return err
		}
		b.cells, b.Rows, b.Width = append(b.cells, cells...), b.Rows+1, max(b.Width, len(cells))
		b.starts, b.lines = append(b.starts, len(b.cells)), append(b.lines, *line)
	}
	return nil
}
