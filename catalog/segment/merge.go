package segment

import (
	"context"
	"io"

	"oagsrv/internal/vector"
)

// Input is a segment to merge.
type Input struct {
	Slices  *Slices
	Deleted Bitmap
	// Columns match the fields of the merge.
	Columns []*Column
}

// Merge is a plan to join segments into one, without their deleted rows. Each slice gets the inputs' rows in turn.
type Merge struct {
	inputs []Input
	// turns names the input that each next piece comes from.
	turns  []uint16
	merged Slices
}

// MaxInputs is the most inputs of a Merge.
const MaxInputs = 512

// NewMerge plans a merge of inputs that have from 1 to MaxRows live rows in all.
func NewMerge(inputs []Input) *Merge {
	var next [SliceCount + 1]int
	for _, in := range inputs {
		for _, slice := range in.Slices.numbers {
			next[slice+1]++
		}
	}
	for slice := range SliceCount {
		next[slice+1] += next[slice]
	}
	m := &Merge{inputs: inputs, turns: make([]uint16, next[SliceCount])}
	for i, in := range inputs {
		for _, slice := range in.Slices.numbers {
			m.turns[next[slice]] = uint16(i)
			next[slice]++
		}
	}
	for input, piece := range m.pieces {
		if live := inputs[input].liveRows(piece); live > 0 {
			m.merged.add(piece.Slice, live)
		}
	}
	return m
}

func (in *Input) liveRows(p Piece) int { return p.End - p.Start - in.Deleted.Count(p.Start, p.End) }

// pieces yields the inputs' pieces in their merged order.
func (m *Merge) pieces(yield func(input int, p Piece) bool) {
	taken := make([]int, len(m.inputs))
	for _, input := range m.turns {
		if !yield(int(input), m.inputs[input].Slices.piece(taken[input])) {
			return
		}
		taken[input]++
	}
}

// Write stores the merged segment, and returns the size of the file.
func (m *Merge) Write(ctx context.Context, file io.WriterAt, fields []Field, options Options) (int64, error) {
	return write(ctx, file, fields, &m.merged, m, options)
}

// liveReader reads rows that are not deleted.
type liveReader struct {
	column int
	visit  func(*vector.Vector) error
	v      vector.Vector
	buf    []int32
}

func (r *liveReader) read(in *Input, start, end int) error {
	for ; start < end; start += vector.BatchRows {
		n := min(vector.BatchRows, end-start)
		rows, all := in.Deleted.Absent(start, n, r.buf)
		if !all {
			if r.buf = rows; len(rows) == 0 {
				continue
			}
		}
		if err := in.Columns[r.column].Read(&r.v, start, n, rows); err != nil {
			return err
		}
		if err := r.visit(&r.v); err != nil {
			return err
		}
	}
	return nil
}

func (m *Merge) anyOrder(column int) pass {
	return func(visit func(*vector.Vector) error) error {
		r := liveReader{column: column, visit: visit}
		for i := range m.inputs {
			if err := r.read(&m.inputs[i], 0, m.inputs[i].Slices.Rows()); err != nil {
				return err
			}
		}
		return nil
	}
}

func (m *Merge) sliceOrder(column int) pass {
	return func(visit func(*vector.Vector) error) error {
		r := liveReader{column: column, visit: visit}
		for input, piece := range m.pieces {
			if err := r.read(&m.inputs[input], piece.Start, piece.End); err != nil {
				return err
			}
		}
		return nil
	}
}

// Move says where a merge put the rows of one input.
type Move struct {
	from    *Slices
	dropped Bitmap
	// starts has the new place of each piece's first live row.
	starts []uint32
}

// Moves returns a Move for each input.
func (m *Merge) Moves() []Move {
	moves := make([]Move, len(m.inputs))
	row := 0
	for input, piece := range m.pieces {
		in, move := &m.inputs[input], &moves[input]
		*move = Move{in.Slices, in.Deleted, append(move.starts, uint32(row))}
		row += in.liveRows(piece)
	}
	return moves
}

// Apply returns the new places of some of the input's rows, leaving out those that the merge dropped.
func (m *Move) Apply(rows Bitmap) Bitmap {
	var moved Bitmap
	for i, piece := range m.from.Pieces() {
		if rows.Count(piece.Start, piece.End) == 0 {
			continue
		}
		place := int(m.starts[i])
		for row := piece.Start; row < piece.End; row++ {
			if m.dropped.Has(row) {
				continue
			}
			if rows.Has(row) {
				moved.Add(place)
			}
			place++
		}
	}
	return moved
}
