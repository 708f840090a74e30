package stored

import (
	"context"
	"slices"

	"oagsrv/catalog"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/source"
)

// Table returns the source of a stored table.
func Table(t *catalog.Table) source.Source { return table{t} }

type table struct{ *catalog.Table }

// Traits implements source.Source.
func (t table) Traits() source.Traits {
	return source.Traits{Label: "Scan", Rows: t.Rows(), Counted: true}
}

// Open implements source.Source.
func (t table) Open(ctx context.Context, request source.Request) (*source.Scan, error) {
	s, err := newScan(ctx, t.Table, request)
	if err == nil && request.First != nil {
		var cutoff expr.Expr
		if cutoff, err = s.cutoff(request.First); cutoff != nil && err == nil {
			request.Filters = append([]expr.Expr{cutoff}, request.Filters...)
			s, err = newScan(ctx, t.Table, request)
		}
	}
	if err != nil {
		return nil, err
	}
	opened := &source.Scan{Random: request.Random}
	if request.Random && request.Certain {
		if opened.Certain, err = s.takeCertain(); err != nil {
			return nil, err
		}
	}
	in := s.units()
	if opened.Input = in; request.Random && t.SliceBy != "" {
		opened.UnitRows = in.unitRows()
	}
	return opened, nil
}

// units cuts the scan as its request asks.
func (s *scan) units() *units {
	var chosen order
	bands := s.bandCount(s.request.BandBy)
	switch shared := s.request.Order; {
	case s.request.Random && shared == nil:
		chosen = randomOrder(s.table, s.request.Seed)
	case s.request.Random:
		if *shared == nil {
			*shared = source.Order(randomOrder(s.table, s.request.Seed))
		}
		chosen = order(*shared)
	case bands == 1:
		return s.inOrder()
	default:
		for slice := range catalog.Slices {
			chosen = append(chosen, slice)
		}
	}
	in := s.newUnits(len(chosen), chosen.rowsOf)
	in.to, in.bands = bands, bands
	return in
}

// Extremes implements source.Bounded.
func (t table) Extremes(column int) (least, greatest vector.Value, ok bool) {
	ends := vector.New(t.Columns[column].Type)
	for _, s := range t.Segments {
		low, high, ok := s.Column(t.Columns[column]).Extremes()
		if !ok || s.LiveRows() < s.Rows() {
			return least, greatest, false
		}
		if !low.Null {
			ends.AppendValue(low)
			ends.AppendValue(high)
		}
	}
	if ends.Len() == 0 {
		return vector.NullValue(ends.Type), vector.NullValue(ends.Type), t.Err() == nil
	}
	rows, compare := vector.AllRows(ends.Len()), func(i, j int32) int {
		return vector.Compare(ends, int(i), ends, int(j))
	}
	return ends.Value(int(slices.MinFunc(rows, compare))), ends.Value(int(slices.MaxFunc(rows, compare))), t.Err() == nil
}
