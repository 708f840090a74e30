package stored

import (
	"math/rand/v2"
	"slices"

	"oagsrv/catalog"
	"oagsrv/catalog/segment"
	"oagsrv/internal/expr"
	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
)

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
func (s *Scan) BySlice(order Order) sample.Input { return &shuffled{s, order, 0, 1, 1} }

// InBands is BySlice, or InOrder if order is nil, with bands if the slices are long enough.
func (s *Scan) InBands(order Order) sample.Input {
	// bandRows balances the cost of a batch against the width of a band.
	const bandRows, maxBands = 1200, 64
	bands := min(s.rows()/segment.SliceCount/bandRows, maxBands)
	switch {
	case bands < 2 && order == nil:
		return s.InOrder()
	case bands < 2:
		return s.BySlice(order)
	case order == nil:
		for slice := range segment.SliceCount {
			order = append(order, slice)
		}
	}
	return &shuffled{s, order, 0, bands, bands}
}

// FollowsLoadOrder reports whether rows that were loaded together seem to have near values in a column.
func (s *Scan) FollowsLoadOrder(c *expr.Column) bool {
	const looked = 64
	place := expr.PlaceOf(s.columns, c)
	if place < 0 || len(s.segments) == 0 {
		return false
	}
	largest := slices.MaxFunc(s.segments, func(a, b *part) int { return a.Rows() - b.Rows() })
	column := largest.columns[place]
	start, end := largest.SliceRange(0, 1)
	if column == nil || end-start < 16*looked {
		return false
	}
	// An error will come again when the rows are read.
	packed, ok, _ := column.Packed(start, looked)
	if !ok {
		return false
	}
	var values [looked]int64
	packed.Unpack(values[:])
	return vector.BoundsOf(values[:]).Span() < column.Bounds().Span()/4
}

// shuffled is the bands from up to to, out of so many, of units in a given order.
type shuffled struct {
	*Scan
	order           Order
	from, to, bands int
}

func (in *shuffled) Units() int { return len(in.order) }

func (in *shuffled) Bands() []sample.Input {
	var bands []sample.Input
	for band := in.from; band < in.to; band++ {
		bands = append(bands, &shuffled{in.Scan, in.order, band, band + 1, in.bands})
	}
	return bands
}

func (in *shuffled) Read(worker, position int, emit func(*vector.Batch) error) error {
	// The kernel reads ahead only in file order, so we ask for the units to come.
	const ahead = 16
	r, rows := in.reader(worker), 0
	for _, src := range in.segments {
		if position+ahead < len(in.order) && in.from == 0 {
			src.prefetch(src.SliceRange(in.order.slices(position + ahead)))
		}
		start, end := src.SliceRange(in.order.slices(position))
		rows += end - start
	}
	// The band's ends count from the start of the unit's rows in each segment in turn.
	from, to := rows*in.from/in.bands, rows*in.to/in.bands
	for _, src := range in.segments {
		start, end := src.SliceRange(in.order.slices(position))
		if err := r.read(src, start+max(from, 0), min(start+to, end), emit); err != nil {
			return err
		}
		from, to = from-(end-start), to-(end-start)
	}
	return nil
}

func (src *part) prefetch(start, end int) {
	for _, c := range src.columns {
		if c != nil && start < end {
			c.Prefetch(start, end-start)
		}
	}
}
