// Package scan reads stored tables. It tests ranges on the packed integers, runs the other filters on as few rows and
// columns as it can, and decodes the remaining columns only for the rows that pass.
package scan

import (
	"math/rand/v2"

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

// InOrder returns the rows in units that lie together on disk. A small table is one unit, and so keeps its order.
func (s *Scan) InOrder() sample.Input {
	const minUnitRows = 1 << 16
	rows := 0
	for _, src := range s.segments {
		rows += src.Rows()
	}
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

// Order is a random order of a table's units, each of which is a run of neighbouring slices.
type Order []int

// NewOrder returns the order in which a query with this seed reads a table.
func NewOrder(table *catalog.Table, seed int64) Order {
	// Fewer than minUnits would leave the first few percent of a query without intervals.
	const minUnits = 512
	units := minUnits
	for units < sample.MaxUnits && (table.SliceBy != "" || table.Rows() >= int64(2*units*vector.BatchRows)) {
		units *= 2
	}
	return rand.New(rand.NewPCG(vector.HashInt(uint64(seed)), vector.HashInt(uint64(table.OID)))).Perm(units)
}

func (o Order) slices(position int) (from, to int) {
	width := segment.SliceCount / len(o)
	return o[position] * width, (o[position] + 1) * width
}

// UnitRows returns the table's rows at each position.
func (o Order) UnitRows(table *catalog.Table) []int {
	sliceRows, rows := table.SliceRows(), make([]int, len(o))
	for position := range o {
		from, to := o.slices(position)
		for _, n := range sliceRows[from:to] {
			rows[position] += int(n)
		}
	}
	return rows
}

// BySlice returns the rows in the given order.
func (s *Scan) BySlice(order Order) sample.Input { return &shuffled{s, order} }

type shuffled struct {
	*Scan
	order Order
}

func (in *shuffled) Units() int { return len(in.order) }

func (in *shuffled) Read(worker, position int, emit func(*vector.Batch) error) error {
	// The kernel reads ahead only in file order, so we ask for the units to come.
	const ahead = 16
	r := in.reader(worker)
	for _, src := range in.segments {
		if position+ahead < len(in.order) {
			src.prefetch(src.SliceRange(in.order.slices(position + ahead)))
		}
		start, end := src.SliceRange(in.order.slices(position))
		if err := r.read(src, start, end, emit); err != nil {
			return err
		}
	}
	return nil
}

func (src *source) prefetch(start, end int) {
	for _, c := range src.columns {
		if c != nil && start < end {
			c.Prefetch(start, end-start)
		}
	}
}
