package stored

import (
	"math/rand/v2"

	"oagsrv/catalog"
	"oagsrv/catalog/segment"
	"oagsrv/internal/expr"
	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
)

// units is a scan cut into units. It is one band of them, or several that are read together.
//
// Rows keep their load order within a slice. So the first third of every slice, say, holds rows that were loaded at
// about the same time, and whose keys are often near each other: that is a band.
type units struct {
	*scan
	count int
	// rowsOf returns the rows of a part in the unit at a position.
	rowsOf func(p *part, position int) (start, end int)
	// These are the bands from up to to, out of so many.
	from, to, bands int
	ahead           *readAhead
}

func (s *scan) newUnits(count int, rowsOf func(p *part, position int) (start, end int)) *units {
	return &units{scan: s, count: count, rowsOf: rowsOf, to: 1, bands: 1, ahead: new(readAhead)}
}

// inOrder cuts the segments, laid end to end, into equal units. A small table is one unit, and so keeps its order.
func (s *scan) inOrder() *units {
	const minUnitRows = 1 << 16
	before, rows, work := make([]int, len(s.parts)), 0, 0
	for i, p := range s.parts {
		if before[i] = rows; p.only != nil {
			work += len(p.only)
		} else {
			work += p.Rows()
		}
		if !p.isEmpty() {
			rows += p.Rows()
		}
	}
	count := min((work+minUnitRows-1)/minUnitRows, sample.MaxUnits)
	unitRows := (rows/max(count, 1)/vector.BatchRows + 1) * vector.BatchRows
	return s.newUnits(count, func(p *part, position int) (start, end int) {
		start = position*unitRows - before[p.index]
		return min(max(start, 0), p.Rows()), min(max(start+unitRows, 0), p.Rows())
	})
}

// order is an order of a table's units, each of which is a run of neighbouring slices.
type order []int

// randomOrder returns the random order in which a query with this seed reads a table.
func randomOrder(table *catalog.Table, seed int64) order {
	// Fewer than minUnits would leave the first few percent of a query without intervals.
	const minUnits = 512
	units := minUnits
	for units < sample.MaxUnits && (table.SliceBy != "" || table.Rows() >= int64(2*units*vector.BatchRows)) {
		units *= 2
	}
	return rand.New(rand.NewPCG(vector.HashInt(uint64(seed)), vector.HashInt(uint64(table.OID)))).Perm(units)
}

func (o order) rowsOf(p *part, position int) (start, end int) {
	width := segment.SliceCount / len(o)
	return p.SliceRange(o[position]*width, (o[position]+1)*width)
}

// unitRows returns the live rows at each position, without the certain ones.
func (in *units) unitRows() []int {
	rows := make([]int, in.count)
	for _, p := range in.parts {
		for position := 0; position < in.count && !p.allCertain; position++ {
			start, end := in.rowsOf(p, position)
			rows[position] += end - start - p.Deleted().Count(start, end) - len(within(p.certain, start, end))
		}
	}
	return rows
}

// bandCount returns how many bands to read the slices in, for the sake of some keys.
func (s *scan) bandCount(keys []*expr.Column) int {
	// bandRows balances the cost of a batch against the width of a band.
	const bandRows, maxBands = 1200, 64
	bands := min(s.storedRows()/segment.SliceCount/bandRows, maxBands)
	for _, place := range s.places(keys) {
		if bands > 1 && s.largest().followsLoadOrder(place) {
			return bands
		}
	}
	return 1
}

// followsLoadOrder reports whether rows that were loaded together seem to have near values in a column.
func (p *part) followsLoadOrder(place int) bool {
	const looked = 64
	column := p.columns[place]
	start, end := p.SliceRange(0, 1)
	if column == nil || !column.Bounds().Known || column.IsFloats() || end-start < 16*looked {
		return false
	}
	var v vector.Vector
	column.Request(start, looked)
	// An error will come again when the rows are read.
	return column.Read(&v, start, looked, nil) == nil && vector.BoundsOf(v.Ints).Span() < column.Bounds().Span()/4
}

// Units implements sample.Input.
func (in *units) Units() int { return in.count }

// Bands implements sample.Banded.
func (in *units) Bands() []sample.Input {
	var bands []sample.Input
	for i := in.from; i < in.to; i++ {
		band := *in
		band.from, band.to = i, i+1
		bands = append(bands, &band)
	}
	return bands
}

// Read implements sample.Input.
func (in *units) Read(worker, position int, emit func(*vector.Batch) error) error {
	r, rows := in.reader(worker), 0
	in.ahead.reach(in, position)
	for _, p := range in.parts {
		start, end := in.rowsOf(p, position)
		rows += end - start
	}
	// The band's ends count from the start of the unit's rows in each segment in turn.
	from, to := rows*in.from/in.bands, rows*in.to/in.bands
	for _, p := range in.parts {
		start, end := in.rowsOf(p, position)
		if err := r.read(p, start+max(from, 0), min(start+to, end), emit); err != nil {
			return err
		}
		from, to = from-(end-start), to-(end-start)
	}
	return r.flush(emit)
}
