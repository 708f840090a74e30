package stored

import (
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
)

// step narrows a reader's rows by looking at some columns.
type step struct {
	columns []int
	batch   vector.Batch
	choose  func(*vector.Batch) ([]int32, error)

	// A key filter is skipped until it is ready, and for rest batches after one of which it drops under half.
	ready      func() bool
	rest, wait int
}

func newReader(s *scan) *reader {
	r := &reader{
		scan: s, filters: make([]*step, len(s.request.Filters)), output: s.places(s.request.Output),
		vectors: make([]vector.Vector, len(s.columns)), decoded: make([]bool, len(s.columns)),
	}
	for _, k := range s.request.Keys {
		var selector func([]*vector.Vector, int) []int32
		choose := func(b *vector.Batch) ([]int32, error) {
			if selector == nil {
				selector = k.New()
			}
			return selector(b.Columns, b.Rows), nil
		}
		r.keyFilters = append(r.keyFilters, &step{columns: s.places(k.Keys), choose: choose, ready: k.Ready})
	}
	return r
}

func (s *scan) places(columns []*expr.Column) (places []int) {
	for _, c := range columns {
		if place := expr.PlaceOf(s.columns, c); place >= 0 {
			places = append(places, place)
		}
	}
	return places
}

// filter compiles one of the request's filters when it is first needed, since ranges settle most.
func (r *reader) filter(i int) (*step, error) {
	if r.filters[i] != nil {
		return r.filters[i], nil
	}
	s := &step{columns: r.places(expr.ColumnsUsed(r.request.Filters[i]))}
	var input []*expr.Column
	for _, c := range s.columns {
		input = append(input, r.columns[c])
	}
	filter, err := expr.CompileFilter(r.request.Filters[i:i+1], input, r.request.Env)
	if err != nil {
		return nil, err
	}
	s.choose, r.filters[i] = filter.Select, s
	return s, nil
}

// applyAll narrows rows that no range has been tested on.
func (r *reader) applyAll() error {
	for i := range r.filters {
		if err := r.applyFilter(i); err != nil {
			return err
		}
	}
	return r.apply(nil)
}

// apply narrows the rows by some filters, and then by the key filters.
func (r *reader) apply(filters []int) error {
	const longestRest = 64
	for _, i := range filters {
		if err := r.applyFilter(i); err != nil {
			return err
		}
	}
	for _, s := range r.keyFilters {
		before := r.count()
		if s.rest--; before == 0 || s.rest >= 0 || s.ready != nil && !s.ready() {
			continue
		}
		if err := r.narrow(s); err != nil {
			return err
		}
		if s.wait = min(2*s.wait+1, longestRest); r.count() <= before/2 {
			s.wait = 0
		}
		s.rest = s.wait / 2
	}
	return nil
}

func (r *reader) applyFilter(i int) error {
	if r.count() == 0 {
		return nil
	}
	s, err := r.filter(i)
	if err != nil {
		return err
	}
	return r.narrow(s)
}

func (r *reader) narrow(s *step) error {
	if err := r.fill(&s.batch, s.columns); err != nil {
		return err
	}
	chosen, err := s.choose(&s.batch)
	if err != nil || len(chosen) == r.count() {
		return err
	}
	rows := r.rows
	if rows == nil {
		r.rowsBuffer = vector.Resize(r.rowsBuffer, r.n)
		rows = append(r.rowsBuffer[:0], chosen...)
	} else {
		rows = keep(rows, chosen)
	}
	if r.probes != nil {
		r.probes = keep(r.probes, chosen)
	}
	r.setBatch(batchRows{start: r.start, n: r.n, rows: rows})
	return nil
}

// keep moves the elements at some ascending indexes to the front, and returns them.
func keep(elements, chosen []int32) []int32 {
	for i, at := range chosen {
		elements[i] = elements[at]
	}
	return elements[:len(chosen)]
}
