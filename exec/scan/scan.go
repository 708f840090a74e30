// Package scan reads stored tables. It tests ranges on the packed integers, runs the other filters on as few rows and
// columns as it can, and decodes the remaining columns only for the rows that pass.
package scan

import (
	"oagsrv/catalog"
	"oagsrv/catalog/segment"
	"oagsrv/exec/work"
	"oagsrv/internal/expr"
	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// KeyFilter drops rows that a join above would. It is only a saving, so a scan stops using one that drops few.
type KeyFilter struct {
	Keys []*expr.Column
	// New returns one worker's function from keys to the rows that may match.
	New func() func(keys []*vector.Vector, n int) []int32
}

// Scan is a plan.Scan that is ready to be read.
type Scan struct {
	ctx     work.Context
	node    *plan.Scan
	columns []*expr.Column
	keys    []KeyFilter
	// pace, if set, is called before each unit.
	pace     func()
	segments []*source
	readers  []*reader
}

// source is a segment that may have rows for the scan.
type source struct {
	*catalog.Segment
	index   int
	columns []*segment.Column
	ranges  []packedRange
	// residual lists the filters that ranges do not settle.
	residual []int
}

// New prepares a scan.
func New(ctx work.Context, node *plan.Scan, keys []KeyFilter, pace func()) (*Scan, error) {
	if err := node.Table.Err(); err != nil {
		return nil, err
	}
	s := &Scan{ctx: ctx, node: node, keys: keys, pace: pace, readers: make([]*reader, ctx.Workers)}
	for _, c := range node.Read {
		s.columns = append(s.columns, c.Column)
	}
	comparisons := s.comparisons()
	for i, seg := range node.Table.Segments {
		src := &source{Segment: seg, index: i, columns: make([]*segment.Column, len(node.Read))}
		for c, read := range node.Read {
			if read.Index != plan.RowID {
				src.columns[c] = seg.Column(node.Table.Columns[read.Index])
			}
		}
		if seg.LiveRows() > 0 && src.restrict(comparisons) {
			s.segments = append(s.segments, src)
		}
	}
	return s, nil
}

func (s *Scan) reader(worker int) *reader {
	if s.pace != nil {
		s.pace()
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
