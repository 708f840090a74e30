package stored

import (
	"context"
	"math/bits"

	"oagsrv/internal/expr"
	"oagsrv/internal/simd"
	"oagsrv/internal/vector"
)

// windowRows are tested for ranges at once, so that a selective filter still gives full batches.
const windowRows = 16 * vector.BatchRows

// reader is one worker's side of a scan.
type reader struct {
	*Scan
	filters    []*step
	keyFilters []*step
	output     []int
	out        vector.Batch

	// The current batch is some of the n rows of src from start: those in rows, or all if that is nil.
	src      *part
	start, n int
	rows     []int32
	// mask has a bit for each of the n rows, as long as only ranges have narrowed them.
	mask []uint64
	// vectors holds the columns that have been read, where current is set.
	vectors []vector.Vector
	current []bool

	window     []uint64
	rowsBuffer []int32
}

// step narrows the rows by looking at some columns.
type step struct {
	columns      []int
	batch        vector.Batch
	choose       func(*vector.Batch) ([]int32, error)
	seen, passed int
}

func newReader(s *Scan) *reader {
	r := &reader{Scan: s, filters: make([]*step, len(s.request.Filters)), vectors: make([]vector.Vector, len(s.columns)), current: make([]bool, len(s.columns))}
	for _, k := range s.request.Keys {
		choose := k.New()
		r.keyFilters = append(r.keyFilters, &step{columns: r.places(k.Keys), choose: func(b *vector.Batch) ([]int32, error) {
			return choose(b.Columns, b.Rows), nil
		}})
	}
	r.output = r.places(s.request.Output)
	return r
}

func (r *reader) places(columns []*expr.Column) []int {
	var places []int
	for _, c := range columns {
		if place := expr.PlaceOf(r.columns, c); place >= 0 {
			places = append(places, place)
		}
	}
	return places
}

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

// read emits the rows from start up to end that pass.
func (r *reader) read(src *part, start, end int, emit func(*vector.Batch) error) error {
	r.src = src
	for ; start < end; start += windowRows {
		if r.ctx.Err() != nil {
			return context.Cause(r.ctx)
		}
		if err := r.readWindow(start, min(windowRows, end-start), emit); err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) readWindow(start, n int, emit func(*vector.Batch) error) error {
	mask, err := r.maskOf(start, n)
	if err != nil {
		return err
	}
	for end := start + n; start < end; start += r.n {
		r.start, r.n, r.rows, r.mask = start, min(vector.BatchRows, end-start), nil, nil
		if mask != nil {
			mask = mask[r.takeMasked(mask, end-start):]
		}
		clear(r.current)
		if err := r.readBatch(emit); err != nil {
			return err
		}
	}
	return nil
}

// maskOf returns a bit for each row, set if it is within the ranges and not deleted. It returns nil for all rows.
func (r *reader) maskOf(start, n int) ([]uint64, error) {
	live, all := r.src.Live(start, n, r.rowsBuffer)
	if all && len(r.src.ranges) == 0 {
		return nil, nil
	}
	r.window = vector.Resize(r.window, (n+63)/64)
	mask := r.window
	if all {
		for i := range mask {
			mask[i] = ^uint64(0)
		}
		mask[len(mask)-1] >>= 64*len(mask) - n
	} else {
		clear(mask)
		for _, row := range live {
			mask[row/64] |= 1 << (row % 64)
		}
		r.rowsBuffer = live
	}
	for _, within := range r.src.ranges {
		packed, _, err := r.src.columns[within.column].Packed(start, n)
		if err != nil {
			return nil, err
		}
		packed.KeepWithin(mask, within.Bounds)
	}
	return mask, nil
}

// takeMasked makes the current batch of as many of mask's words as fit one, and returns how many those are.
func (r *reader) takeMasked(mask []uint64, rowsLeft int) (words int) {
	count := 0
	for words < len(mask) && count+bits.OnesCount64(mask[words]) <= vector.BatchRows {
		count += bits.OnesCount64(mask[words])
		words++
	}
	r.n = min(64*words, rowsLeft)
	if count < r.n {
		r.mask, r.rowsBuffer = mask[:words], vector.Resize(r.rowsBuffer, count+simd.Slack)
		simd.SetBits(r.rowsBuffer, r.mask)
		r.rows = r.rowsBuffer[:count]
	}
	return words
}

func (r *reader) count() int {
	if r.rows == nil {
		return r.n
	}
	return len(r.rows)
}

func (r *reader) readBatch(emit func(*vector.Batch) error) error {
	for _, i := range r.src.residual {
		s, err := r.filter(i)
		if err == nil {
			err = r.narrow(s)
		}
		if err != nil {
			return err
		}
	}
	for _, s := range r.keyFilters {
		if s.seen > 2*vector.BatchRows && s.passed > s.seen/2 {
			continue
		}
		if err := r.narrow(s); err != nil {
			return err
		}
	}
	if r.count() == 0 {
		return nil
	}
	if err := r.fill(&r.out, r.output); err != nil {
		return err
	}
	return emit(&r.out)
}

func (r *reader) narrow(s *step) error {
	if r.count() == 0 {
		return nil
	}
	if err := r.fill(&s.batch, s.columns); err != nil {
		return err
	}
	chosen, err := s.choose(&s.batch)
	s.seen, s.passed = s.seen+r.count(), s.passed+len(chosen)
	if err != nil || len(chosen) == r.count() {
		return err
	}
	if r.rows == nil {
		r.rowsBuffer = vector.Resize(r.rowsBuffer, r.n)
		r.rows = append(r.rowsBuffer[:0], chosen...)
	} else {
		for i, row := range chosen {
			r.rows[i] = r.rows[row]
		}
		r.rows = r.rows[:len(chosen)]
	}
	r.mask = nil
	clear(r.current)
	return nil
}

// fill sets b to some columns of the current rows.
func (r *reader) fill(b *vector.Batch, columns []int) error {
	b.Rows, b.Columns = r.count(), b.Columns[:0]
	for _, c := range columns {
		if !r.current[c] {
			if err := r.decode(&r.vectors[c], c); err != nil {
				return err
			}
			r.current[c] = true
		}
		b.Columns = append(b.Columns, &r.vectors[c])
	}
	return nil
}

func (r *reader) decode(dst *vector.Vector, c int) error {
	column := r.src.columns[c]
	switch {
	case column == nil:
		r.rowIDs(dst)
		return nil
	case r.mask == nil || len(r.rows) < r.n/8 || column.HasNulls():
		return column.Read(dst, r.start, r.n, r.rows)
	}
	packed, ok, err := column.Packed(r.start, r.n)
	if !ok || err != nil {
		return column.Read(dst, r.start, r.n, r.rows)
	}
	// With so many rows, decoding all and dropping some beats picking them out. One row gives the rest of the vector.
	if err := column.Read(dst, r.start, 1, nil); err != nil || len(dst.Digits) > 0 {
		return column.Read(dst, r.start, r.n, r.rows)
	}
	ints := vector.Resize(dst.Ints, len(r.rows)+simd.Slack)
	packed.UnpackMasked(ints, r.mask)
	dst.Ints = ints[:len(r.rows)]
	return nil
}

func (r *reader) rowIDs(dst *vector.Vector) {
	rows := r.rows
	if rows == nil {
		rows = vector.AllRows(r.n)
	}
	ids := dst.MakeInts(vector.Int8.Type(), len(rows))
	for i, row := range rows {
		ids[i] = int64(r.src.index)<<32 | int64(r.start+int(row))
	}
}
