package segment

import (
	"iter"
	"slices"

	"oagsrv/internal/sample"
)

// SliceCount is the number of slices of every table.
const SliceCount = sample.MaxUnits

// Slices says where each slice's rows lie. The rows of one slice in one segment are a piece.
type Slices struct {
	// numbers lists the slices that have rows. Piece i is rows starts[i] up to starts[i+1].
	numbers []uint16
	starts  []uint32
	// pieceFrom gives the first piece at or after each slice. It is nil when a search of numbers is as quick.
	pieceFrom []uint16
}

// Piece is rows Start up to End, which are all that a segment has of a slice.
type Piece struct{ Slice, Start, End int }

// add appends rows to the last piece, or starts a piece for a later slice.
func (s *Slices) add(slice, rows int) {
	if len(s.starts) == 0 {
		s.starts = append(s.starts, 0)
	}
	if n := len(s.numbers); n == 0 || int(s.numbers[n-1]) != slice {
		s.numbers, s.starts = append(s.numbers, uint16(slice)), append(s.starts, s.starts[n])
	}
	s.starts[len(s.numbers)] += uint32(rows)
}

func (s *Slices) index() {
	const fewPieces = 32
	if len(s.numbers) <= fewPieces {
		return
	}
	s.pieceFrom = make([]uint16, 0, SliceCount+1)
	for piece, slice := range s.numbers {
		for len(s.pieceFrom) <= int(slice) {
			s.pieceFrom = append(s.pieceFrom, uint16(piece))
		}
	}
	for len(s.pieceFrom) <= SliceCount {
		s.pieceFrom = append(s.pieceFrom, uint16(len(s.numbers)))
	}
}

// OneSlice returns the layout of rows that are all in slice 0.
func OneSlice(rows int) Slices {
	var s Slices
	s.add(0, rows)
	return s
}

// Rows returns the number of rows.
func (s *Slices) Rows() int { return int(s.starts[len(s.numbers)]) }

// SliceRange returns the rows of the slices from up to to.
func (s *Slices) SliceRange(from, to int) (start, end int) {
	return int(s.starts[s.firstPiece(from)]), int(s.starts[s.firstPiece(to)])
}

func (s *Slices) firstPiece(slice int) int {
	if s.pieceFrom != nil {
		return int(s.pieceFrom[slice])
	}
	piece, _ := slices.BinarySearch(s.numbers, uint16(slice))
	return piece
}

// Pieces yields the pieces in order, numbered from 0.
func (s *Slices) Pieces() iter.Seq2[int, Piece] {
	return func(yield func(int, Piece) bool) {
		for i := range s.numbers {
			if !yield(i, s.piece(i)) {
				return
			}
		}
	}
}

func (s *Slices) piece(i int) Piece {
	return Piece{int(s.numbers[i]), int(s.starts[i]), int(s.starts[i+1])}
}

// sliceFinder returns a function from a row to its slice.
func (s *Slices) sliceFinder() func(row int) int {
	const strideBits = 10
	// pieces has the piece of one row in every stride.
	pieces := make([]uint16, 0, s.Rows()>>strideBits+1)
	for i, piece := range s.Pieces() {
		for len(pieces)<<strideBits < piece.End {
			pieces = append(pieces, uint16(i))
		}
	}
	return func(row int) int {
		i := pieces[row>>strideBits]
		for int(s.starts[i+1]) <= row {
			i++
		}
		return int(s.numbers[i])
	}
}
