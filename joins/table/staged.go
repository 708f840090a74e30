package table

import "oagsrv/internal/vector"

// Staged is Rows that wait to be dealt to partitions, so that each partition gets many at a time.
type Staged struct {
	Rows
	// space has an int32 and a uint16 for each row.
	space  []byte
	starts []int32
	chunk  chunk
}

// NewStaged returns no rows, of no columns.
func NewStaged(a Arena) *Staged { return &Staged{Rows: *NewRows(a, nil)} }

// Add copies b to the end and sets aside room to deal it, unless the budget refuses.
func (s *Staged) Add(b *vector.Batch) bool {
	return s.arena.grow(&s.space, 6*(s.n+b.Rows)) && s.Rows.Add(b)
}

// Insist is Add for the one batch without which the caller can make no progress. It may overdraw the budget.
func (s *Staged) Insist(b *vector.Batch) {
	s.arena.insisting().grow(&s.space, 6*(s.n+b.Rows))
	s.Rows.Insist(b)
}

// Free forgets the rows and gives up all buffers.
func (s *Staged) Free() {
	s.Rows.Free()
	s.arena.free(&s.space)
}

// Deal asks route for each key word's partition, then passes take each partition's rows, a batch's worth at a time.
func (s *Staged) Deal(partitions int, route func(words []int64, parts []uint16), take func(part int, rows []int32) error) error {
	order, parts := view[int32](s.space[:4*s.n]), view[uint16](s.space[4*s.n:6*s.n])
	s.starts = vector.Resize(s.starts, partitions+1)
	starts := s.starts
	clear(starts)
	s.visitChunks(&s.chunk, 0, s.n, func(c *chunk, n int) { route(c.words[:n], parts[c.from:c.from+n]) })
	for _, part := range parts {
		starts[part+1]++
	}
	for part := range partitions {
		starts[part+1] += starts[part]
	}
	for row, part := range parts {
		order[starts[part]] = int32(row)
		starts[part]++
	}
	from := 0
	for part, end := range starts[:partitions] {
		for from < int(end) {
			to := min(from+vector.BatchRows, int(end))
			if err := take(part, order[from:to]); err != nil {
				return err
			}
			from = to
		}
	}
	return nil
}
