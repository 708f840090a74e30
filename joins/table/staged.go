package table

import "oagsrv/internal/vector"

// dealBytes is an int32 for a row's turn, and a uint16 for its partition.
const dealBytes = 6

// Staged is Rows that wait to be dealt to partitions, so that each partition gets many at a time.
type Staged struct {
	Rows
	// space has dealBytes for each row.
	space  []byte
	starts []int32
	chunk  chunk
}

// NewStaged returns no rows, of no columns.
func NewStaged(a Arena) *Staged { return &Staged{Rows: *NewRows(a, nil)} }

// Add copies b to the end and sets aside room to deal it, unless the budget refuses.
func (s *Staged) Add(b *vector.Batch) bool {
	return s.arena.grow(&s.space, dealBytes*(s.n+b.Rows)) && s.Rows.Add(b)
}

// Insist is Add for the one batch without which the caller can make no progress. It may overdraw the budget.
func (s *Staged) Insist(b *vector.Batch) {
	s.arena.insisting().grow(&s.space, dealBytes*(s.n+b.Rows))
	s.Rows.Insist(b)
}

// Free forgets the rows and gives up all buffers.
func (s *Staged) Free() {
	s.Rows.Free()
	s.arena.free(&s.space)
}

// Deal asks route for each key word's partition, then passes take each partition's rows, a batch's worth at a time.
func (s *Staged) Deal(partitions int, route func(words []int64, parts []uint16), take Take) error {
	order, parts := view[int32](s.space[:4*s.n]), view[uint16](s.space[4*s.n:dealBytes*s.n])
	s.visitChunks(&s.chunk, 0, s.n, func(c *chunk, n int) { route(c.words[:n], parts[c.from:c.from+n]) })
	s.starts = vector.Resize(s.starts, partitions+1)
	return Deal(parts, order, s.starts, take)
}

// Take receives some of the rows of one partition.
type Take func(part int, rows []int32) error

// Deal is a counting sort of rows by their parts. It overwrites order, which has an element for each row, and starts,
// which has one more than there are partitions.
func Deal(parts []uint16, order, starts []int32, take Take) error {
	clear(starts)
	for _, part := range parts {
		starts[part+1]++
	}
	for part := range len(starts) - 1 {
		starts[part+1] += starts[part]
	}
	for row, part := range parts {
		order[starts[part]] = int32(row)
		starts[part]++
	}
	from := int32(0)
	for part, end := range starts[:len(starts)-1] {
		for ; from < end; from = min(from+vector.BatchRows, end) {
			if err := take(part, order[from:min(from+vector.BatchRows, end)]); err != nil {
				return err
			}
		}
	}
	return nil
}
