package stored

import (
	"errors"
	"math"
	"slices"
	"sync/atomic"

	"oagsrv/catalog"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/source"
)

// cutoff returns a filter that keeps the first rows of the selection and few others, or nil if it finds none cheaply.
// It guesses a value from the statistics, and proves it by finding enough rows beyond it.
func (s *scan) cutoff(first *source.First) (expr.Expr, error) {
	place := expr.PlaceOf(s.columns, first.Column)
	unrepeatable := func(e expr.Expr) bool { return expr.IsVolatile(e) || expr.HasSubquery(e) || expr.CanFail(e) }
	if place < 0 || s.columnID(place) == 0 || s.storedRows() < windowRows ||
		slices.ContainsFunc(s.request.Filters, unrepeatable) {
		return nil, nil
	}
	stats := s.table.Stats(s.request.Read[place].Index)
	if stats.Usual.Moments.Count == 0 || first.NullsFirst && stats.Nulls > 0 {
		return nil, nil
	}
	for _, guess := range s.guesses(first, place, &stats) {
		operator := "<"
		if first.Descending {
			operator = ">"
		}
		filter, err := expr.Operator(operator, first.Column, &expr.Const{Value: guess})
		if err != nil {
			// A type that has no order fails in the sort.
			return nil, nil
		}
		if enough, err := s.hasRows(filter, first.Rows); enough || err != nil {
			return filter, err
		}
	}
	return nil, nil
}

// guesses returns values that have ever more rows beyond them. Beyond the first there are only listed rows. The others
// are worth trying only where frames will skip the rest.
func (s *scan) guesses(first *source.First, place int, stats *catalog.Stats) (values []vector.Value) {
	const margin, growth, mostShare = 4, 16, 0.25
	column := s.largest().columns[place]
	if !column.UsualBounds().Known {
		return nil
	}
	near, far := stats.Usual.Min, stats.Usual.Max
	if first.Descending {
		near, far = far, near
	}
	xs := []float64{near}
	needed := float64(max(first.Rows, 1)) / stats.Moments.Count
	for share := margin * needed; share < mostShare && column.HasFrames(); share *= growth {
		inside, outside := near, far
		for range 64 {
			if middle := inside/2 + outside/2; stats.ShareWithin(min(near, middle), max(near, middle)) < share {
				inside = middle
			} else {
				outside = middle
			}
		}
		xs = append(xs, outside)
	}
	for _, x := range xs {
		value := vector.Value{Type: first.Column.Result.OID.Type()}
		if column.IsFloats() {
			value.Float = x
		} else if x = math.Round(x * float64(vector.Pow10[column.Scale()])); math.Abs(x) < math.MaxInt64 {
			value.Int, value.Scale = int64(x), column.Scale()
		}
		values = append(values, value)
	}
	return values
}

// hasRows reports whether at least so many rows of the selection pass one more filter.
func (s *scan) hasRows(filter expr.Expr, rows int64) (bool, error) {
	var found atomic.Int64
	selection := source.Selection{Read: s.request.Read, Filters: append([]expr.Expr{filter}, s.request.Filters...)}
	err := s.readOther(selection, func(b *vector.Batch) error {
		if found.Add(int64(b.Rows)) >= rows {
			return errEnough
		}
		return nil
	})
	if errors.Is(err, errEnough) {
		return true, nil
	}
	return false, err
}
