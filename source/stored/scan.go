// Package stored reads stored tables. It tests ranges on the packed integers, runs the other filters on as few rows and
// columns as it can, and decodes the remaining columns only for the rows that pass.
package stored

import (
	"context"
	"oagsrv/catalog"
	"oagsrv/catalog/segment"
	"oagsrv/internal/expr"
	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
	"oagsrv/source"
)

// Scan is a request that is ready to be read.
type Scan struct {
	ctx      context.Context
	request  source.Request
	columns  []*expr.Column
	segments []*part
	readers  []*reader
}

// part is a segment that may have rows for the scan.
type part struct {
	*catalog.Segment
	index   int
	columns []*segment.Column
	ranges  []packedRange
	// residual lists the filters that ranges do not settle.
	residual []int
}

func newScan(ctx context.Context, table *catalog.Table, request source.Request) (*Scan, error) {
	if err := table.Err(); err != nil {
		return nil, err
	}
	s := &Scan{ctx: ctx, request: request, readers: make([]*reader, request.Workers)}
	for _, c := range request.Read {
		s.columns = append(s.columns, c.Column)
	}
	comparisons := s.comparisons()
	for i, seg := range table.Segments {
		src := &part{Segment: seg, index: i, columns: make([]*segment.Column, len(request.Read))}
		for c, read := range request.Read {
			if read.Index != source.RowID {
				src.columns[c] = seg.Column(table.Columns[read.Index])
			}
		}
		if seg.LiveRows() > 0 && src.restrict(comparisons) {
			s.segments = append(s.segments, src)
		}
	}
	return s, nil
}

func (s *Scan) reader(worker int) *reader {
	if s.request.Pace != nil {
		s.request.Pace()
	}
	if s.readers[worker] == nil {
		s.readers[worker] = newReader(s)
	}
	return s.readers[worker]
}

func (s *Scan) rows() (rows int) {
	for _, src := range s.segments {
		rows += src.Rows()
	}
	return rows
}

// InOrder returns the rows in units that lie together on disk. A small table is one unit, and so keeps its order.
func (s *Scan) InOrder() sample.Input {
	const minUnitRows = 1 << 16
	rows := s.rows()
	unitRows := max(minUnitRows, (rows/sample.MaxUnits/minUnitRows+1)*minUnitRows)
	return &stretches{s, unitRows, (rows + unitRows - 1) / unitRows}
}

// stretches cuts the segments, laid end to end, into units of equal length.
type stretches struct {
	*Scan
	unitRows, units int
}

func (in *stretches) Units() int { return in.units }

func (in *stretches) Read(worker, position int, emit func(*vector.Batch) error) error {
	r, start := in.reader(worker), position*in.unitRows
	for _, src := range in.segments {
		if err := r.read(src, max(start, 0), min(start+in.unitRows, src.Rows()), emit); err != nil {
			return err
		}
		start -= src.Rows()
	}
	return nil
}
