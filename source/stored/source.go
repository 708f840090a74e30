package stored

import (
	"context"
	"slices"

	"oagsrv/catalog"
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
	if err != nil {
		return nil, err
	}
	var order Order
	if request.Random {
		if request.Order == nil {
			request.Order = new(source.Order)
		}
		if *request.Order == nil {
			*request.Order = source.Order(NewOrder(t.Table, request.Seed))
		}
		order = Order(*request.Order)
	}
	scan := &source.Scan{Random: request.Random}
	switch {
	case slices.ContainsFunc(request.BandBy, s.FollowsLoadOrder):
		scan.Input = s.InBands(order)
	case order == nil:
		scan.Input = s.InOrder()
	default:
		scan.Input = s.BySlice(order)
	}
	return scan, nil
}
