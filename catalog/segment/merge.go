package segment

import (
	"context"
	"io"
	"slices"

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
	return newWriter(ctx, file, fields, &m.merged, m, options).write()
}

// liveReader reads rows that are not deleted, and counts them.
type liveReader struct {
	columns []int
	visit   func(*vector.Batch) error
	count   int32
	// only, unless it is nil, has the counts of the rows that are wanted.
	only         []int32
	batch        vector.Batch
	live, chosen []int32
}

func newLiveReader(columns []int, only []int32, visit func(*vector.Batch) error) *liveReader {
	r := &liveReader{columns: columns, only: only, visit: visit}
	for range columns {
		r.batch.Columns = append(r.batch.Columns, new(vector.Vector))
	}
	return r
}

func (r *liveReader) read(in *Input, start, end int) error {
	for ; start < end; start += vector.BatchRows {
		n := min(vector.BatchRows, end-start)
		rows := r.choose(in, start, n)
		if r.batch.Rows = (selection{n: n, rows: rows}).count(); r.batch.Rows == 0 {
			continue
		}
		for i, column := range r.columns {
			if err := in.Columns[column].Read(r.batch.Columns[i], start, n, rows); err != nil {
				return err
			}
		}
		if err := r.visit(&r.batch); err != nil {
			return err
		}
	}
	return nil
}

// choose returns the offsets of the rows to read, or nil for all n.
func (r *liveReader) choose(in *Input, start, n int) []int32 {
	rows, all := in.Deleted.Absent(start, n, r.live)
	if !all {
		r.live = rows
	}
	if r.only == nil {
		return rows
	}
	if all {
		rows = vector.AllRows(n)
	}
	first := r.count
	r.count, r.chosen = first+int32(len(rows)), slices.Grow(r.chosen[:0], 1)
	for ; len(r.only) > 0 && r.only[0] < r.count; r.only = r.only[1:] {
		r.chosen = append(r.chosen, rows[r.only[0]-first])
	}
	return r.chosen
}

func (m *Merge) anyOrder(columns []int) pass {
	return func(visit func(*vector.Batch) error) error {
		r := newLiveReader(columns, nil, visit)
		for i := range m.inputs {
			if err := r.read(&m.inputs[i], 0, m.inputs[i].Slices.Rows()); err != nil {
				return err
			}
		}
		return nil
	}
}

func (m *Merge) sliceOrder(columns []int, only []int32) pass {
	return func(visit func(*vector.Batch) error) error {
		r := newLiveReader(columns, only, visit)
		for input, piece := range m.pieces {
			if err := r.read(&m.inputs[input], piece.Start, piece.End); err != nil {
				return err
			}
		}
		return nil
	}
}

func (m *Merge) rowsAt(positions []int32) []int32 {
	// Each input's next piece starts at a position, and next is the first of positions that is not before it.
	type cursor struct {
		position int32
		next     int
	}
	cursors, position := make([]cursor, len(m.inputs)), int32(0)
	for i, in := range m.inputs {
		next, _ := slices.BinarySearch(positions, position)
		cursors[i] = cursor{position, next}
		position += int32(in.liveRows(Piece{End: in.Slices.Rows()}))
	}
	rows, row := make([]int32, len(positions)), int32(0)
	for input, piece := range m.pieces {
		c, live := &cursors[input], int32(m.inputs[input].liveRows(piece))
		for ; c.next < len(positions) && positions[c.next] < c.position+live; c.next++ {
			rows[c.next] = row + positions[c.next] - c.position
		}
		c.position, row = c.position+live, row+live
	}
	return rows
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
