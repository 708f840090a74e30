// Package stored reads stored tables, and as little of them as it can. From the most rows skipped to the least:
//
//	a segment    whose bounds fail a filter is left out                                        part.go
//	rows         come from an index for a key, or from a list for values beyond the usual      part.go
//	frames       whose bounds fail a filter are passed over                                    part.go
//	ranges       are tested on the packed integers, into a mask                                reader.go
//	filters      run in turn, each on the rows left and the columns that it needs              reader.go
//
// Other columns are decoded only for the rows that pass. Rows are read in units: stretches of the files for an exact
// query, and slices in a random order for an online one (units.go).
package stored

import (
	"context"

	"oagsrv/catalog"
	"oagsrv/catalog/segment"
	"oagsrv/internal/expr"
	"oagsrv/internal/parallel"
	"oagsrv/internal/vector"
	"oagsrv/source"
)

// scan is a request that is ready to be read.
type scan struct {
	ctx     context.Context
	table   *catalog.Table
	request source.Request
	columns []*expr.Column
	// parts has one for each of the table's segments.
	parts   []*part
	readers []*reader
}

func newScan(ctx context.Context, table *catalog.Table, request source.Request) (*scan, error) {
	if err := table.Err(); err != nil {
		return nil, err
	}
	s := &scan{ctx: ctx, table: table, request: request, readers: make([]*reader, max(request.Workers, 1))}
	for _, c := range request.Read {
		s.columns = append(s.columns, c.Column)
	}
	comparisons := s.comparisons()
	for i, seg := range table.Segments {
		p := &part{Segment: seg, index: i, columns: make([]*segment.Column, len(request.Read))}
		for c, read := range request.Read {
			if read.Index != source.RowID {
				p.columns[c] = seg.Column(table.Columns[read.Index])
			}
		}
		if err := s.restrict(p, comparisons); err != nil {
			return nil, err
		}
		s.parts = append(s.parts, p)
	}
	return s, nil
}

// columnID returns the table's ID for the column at a place in the request's Read, or 0 for a row's ID.
func (s *scan) columnID(place int) uint32 {
	if index := s.request.Read[place].Index; index != source.RowID {
		return s.table.Columns[index].ID
	}
	return 0
}

func (s *scan) reader(worker int) *reader {
	if s.request.Pace != nil {
		s.request.Pace()
	}
	if s.readers[worker] == nil {
		s.readers[worker] = newReader(s)
	}
	return s.readers[worker]
}

// storedRows returns the rows of the segments that may have some to pass.
func (s *scan) storedRows() (rows int) {
	for _, p := range s.parts {
		if !p.isEmpty() {
			rows += p.Rows()
		}
	}
	return rows
}

// largest returns the part with the most rows, or nil if there is none.
func (s *scan) largest() (largest *part) {
	for _, p := range s.parts {
		if largest == nil || p.Rows() > largest.Rows() {
			largest = p
		}
	}
	return largest
}

// readOther reads another selection of the same table, on the scan's workers.
func (s *scan) readOther(selection source.Selection, emit func(*vector.Batch) error) error {
	other, err := newScan(s.ctx, s.table,
		source.Request{Selection: selection, Env: s.request.Env, Workers: len(s.readers)})
	if err != nil {
		return err
	}
	in := other.inOrder()
	return parallel.Each(s.ctx, len(s.readers), in.Units(), func(worker, i int) error { return in.Read(worker, i, emit) })
}
