package stored

import (
	"context"
	"math/bits"
	"slices"

	"oagsrv/catalog/segment"
	"oagsrv/internal/simd"
	"oagsrv/internal/vector"
)

const (
	// windowRows are tested for ranges at once, so that a selective filter still gives full batches.
	windowRows = 16 * vector.BatchRows
	// Fewer than fewRows that pass together are put off until there are more. Picking them out again costs
	// more than a small batch does if they lie close, so then it takes a quarter as many.
	fewRows = vector.BatchRows / 8
	// The first bytes of so many stretches, in a few columns, fit in the first-level cache.
	prefetchedStretches = 16
)

// reader is one worker's side of a scan. Each of its reads ends with flush.
type reader struct {
	*scan
	filters    []*step
	keyFilters []*step
	output     []int
	out        vector.Batch

	// The current batch is some rows of part. vectors holds the columns that have been read, where decoded is set.
	part *part
	batchRows
	vectors []vector.Vector
	decoded []bool
	// probes, in a look-up, has the key that each of the rows matches.
	probes []int32
	// putOff has rows of part that have passed, and wait to be emitted.
	putOff []int32

	stretches  []segment.Span
	window     []uint64
	rowsBuffer []int32
}

// batchRows is some of the n rows from start: those at the offsets in rows, or all if that is nil.
type batchRows struct {
	start, n int
	rows     []int32
	// mask has a bit for each of the n rows, as long as no filter has narrowed them.
	mask []uint64
}

func (b *batchRows) count() int {
	if b.rows == nil {
		return b.n
	}
	return len(b.rows)
}

// offsets returns the batch's rows, counted from start.
func (b *batchRows) offsets() []int32 {
	if b.rows == nil {
		return vector.AllRows(b.n)
	}
	return b.rows
}

func (r *reader) setBatch(rows batchRows) {
	r.batchRows = rows
	clear(r.decoded)
}

// spanOf makes ascending rows into offsets from the first.
func spanOf(rows []int32) batchRows {
	first := rows[0]
	for i := range rows {
		rows[i] -= first
	}
	return batchRows{start: int(first), n: int(rows[len(rows)-1]) + 1, rows: rows}
}

// read emits those of a part's rows from start up to end that pass, and are not certain.
func (r *reader) read(p *part, start, end int, emit func(*vector.Batch) error) error {
	switch {
	case start >= end || p.allCertain:
		return nil
	case p.only != nil:
		rows := within(p.only, start, end)
		p.expect(rows)
		return r.readRows(p, rows, within(p.certain, start, end), emit)
	}
	return r.readAll(p, start, end, within(p.certain, start, end), emit)
}

func (p *part) expect(rows []int32) {
	for _, c := range p.columns {
		if c != nil && len(rows) > 0 {
			c.Expect(rows)
		}
	}
}

// readAll emits the rows from start up to end that pass, but for some ascending ones.
func (r *reader) readAll(p *part, start, end int, except []int32, emit func(*vector.Batch) error) error {
	if err := r.turnTo(p, emit); err != nil {
		return err
	}
	var err error
	if r.stretches, err = p.appendStretches(r.stretches[:0], start, end); err != nil {
		return err
	}
	for some := range slices.Chunk(r.stretches, prefetchedStretches) {
		for _, c := range p.columns {
			if c != nil {
				c.Prefetch(some)
			}
		}
		for _, s := range some {
			if err := r.readStretch(s, except, emit); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *reader) readStretch(s segment.Span, except []int32, emit func(*vector.Batch) error) error {
	for start := s.Start; start < s.End; start += windowRows {
		if r.ctx.Err() != nil {
			return context.Cause(r.ctx)
		}
		n := min(windowRows, s.End-start)
		if err := r.readWindow(start, n, within(except, start, start+n), emit); err != nil {
			return err
		}
	}
	return nil
}

// readRows emits those of some ascending rows that pass, but for some ascending others.
func (r *reader) readRows(p *part, rows, except []int32, emit func(*vector.Batch) error) error {
	if err := r.turnTo(p, emit); err != nil {
		return err
	}
	for some := range slices.Chunk(rows, vector.BatchRows) {
		r.rowsBuffer = slices.DeleteFunc(append(r.rowsBuffer[:0], some...), func(row int32) bool {
			_, excepted := slices.BinarySearch(except, row)
			return excepted || p.IsDeleted(row)
		})
		if len(r.rowsBuffer) == 0 {
			continue
		}
		r.setBatch(spanOf(r.rowsBuffer))
		if err := r.applyAll(); err != nil {
			return err
		}
		if err := r.deliver(emit); err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) turnTo(p *part, emit func(*vector.Batch) error) (err error) {
	if p != r.part {
		err = r.flush(emit)
	}
	r.part = p
	return err
}

func (r *reader) readWindow(start, n int, except []int32, emit func(*vector.Batch) error) error {
	mask, err := r.maskOf(start, n, except)
	if err != nil {
		return err
	}
	for end := start + n; start < end; {
		rows := batchRows{start: start, n: min(vector.BatchRows, end-start)}
		if mask != nil {
			rows = r.takeMasked(start, end, mask)
			mask = mask[(rows.n+63)/64:]
		}
		start += rows.n
		r.setBatch(rows)
		if err := r.apply(r.part.residual); err != nil {
			return err
		}
		if err := r.deliver(emit); err != nil {
			return err
		}
	}
	return nil
}

// maskOf returns a bit for each row, set if it is within the ranges and is wanted. It returns nil for all rows.
func (r *reader) maskOf(start, n int, except []int32) ([]uint64, error) {
	deleted := r.part.Deleted()
	if !slices.ContainsFunc(r.part.ranges, r.part.isPacked) && len(except) == 0 && deleted.Count(start, start+n) == 0 {
		return nil, nil
	}
	r.window = fullMask(r.window, n)
	deleted.ClearIn(r.window, start)
	for _, row := range except {
		offset := uint(int(row) - start)
		r.window[offset/64] &^= 1 << (offset % 64)
	}
	for _, within := range r.part.ranges {
		if r.part.isPacked(within) {
			if err := r.part.columns[within.column].KeepWithin(r.window, start, n, within.Bounds); err != nil {
				return nil, err
			}
		}
	}
	return r.window, nil
}

// takeMasked returns the rows of as many of mask's words as fit a batch.
func (r *reader) takeMasked(start, end int, mask []uint64) batchRows {
	count, words := 0, 0
	for words < len(mask) && count+bits.OnesCount64(mask[words]) <= vector.BatchRows {
		count += bits.OnesCount64(mask[words])
		words++
	}
	taken := batchRows{start: start, n: min(64*words, end-start)}
	if count < taken.n {
		r.rowsBuffer = vector.Resize(r.rowsBuffer, count+simd.Slack)
		taken.mask, taken.rows = mask[:words], r.rowsBuffer[:count]
		simd.SetBits(r.rowsBuffer, taken.mask)
	}
	return taken
}

// deliver emits the current batch, after what was put off, or puts it off too.
func (r *reader) deliver(emit func(*vector.Batch) error) error {
	current := r.batchRows
	if current.count() == 0 {
		return nil
	}
	isFew := current.rows != nil && len(current.rows) < min(fewRows, max(current.n/4, fewRows/4))
	waiting := len(r.putOff)
	if waiting > 0 &&
		(!isFew || waiting+len(current.rows) > vector.BatchRows || int(r.putOff[waiting-1]) >= current.start) {
		if err := r.flush(emit); err != nil {
			return err
		}
		r.setBatch(current)
	}
	if !isFew {
		return r.emit(emit)
	}
	for _, row := range current.rows {
		r.putOff = append(r.putOff, int32(current.start)+row)
	}
	return nil
}

// flush emits what was put off.
func (r *reader) flush(emit func(*vector.Batch) error) error {
	if len(r.putOff) == 0 {
		return nil
	}
	r.setBatch(spanOf(r.putOff))
	r.putOff = r.putOff[:0]
	return r.emit(emit)
}

func (r *reader) emit(emit func(*vector.Batch) error) error {
	if err := r.fill(&r.out, r.output); err != nil {
		return err
	}
	return emit(&r.out)
}

// fill sets b to some columns of the current rows.
func (r *reader) fill(b *vector.Batch, columns []int) error {
	b.Rows, b.Columns = r.count(), b.Columns[:0]
	for _, c := range columns {
		if !r.decoded[c] {
			if err := r.decode(&r.vectors[c], c); err != nil {
				return err
			}
			r.decoded[c] = true
		}
		b.Columns = append(b.Columns, &r.vectors[c])
	}
	return nil
}

func (r *reader) decode(dst *vector.Vector, c int) error {
	if column := r.part.columns[c]; column != nil {
		return column.ReadMasked(dst, r.start, r.n, r.rows, r.mask)
	}
	ids, rows := dst.MakeInts(vector.Int8.Type(), r.count()), r.part.Rows()
	for i, offset := range r.offsets() {
		row := r.start + int(offset)
		if row >= rows {
			// A copy stands for its original, which was read without error when the copy was chosen.
			originals, _ := r.part.File().Originals()
			row = int(originals[row-rows])
		}
		ids[i] = int64(r.part.index)<<32 | int64(row)
	}
	return nil
}
