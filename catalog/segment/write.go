package segment

import (
	"context"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"slices"

	"oagsrv/internal/parallel"
	"oagsrv/internal/vector"
)

// MinScratch is the least memory that a worker needs to write a segment.
const MinScratch = 192 << 10

// Options says how to write a segment.
type Options struct {
	Workers int
	// Scratch is the memory that the caller has reserved for each worker.
	Scratch int64
	// NewTemp makes a file for what does not fit in it. If it is nil, everything is kept in memory.
	NewTemp func() (TempFile, error)
	// Indexes are built beside those that unique columns get by themselves.
	Indexes []IndexSpec
	// Run marks a segment that will only be merged into another. It is written as quickly as can be, with no aids.
	Run bool

	// preferSliced lets a test have that kind of index in a small segment.
	preferSliced bool
}

// pass hands some columns' rows to visit, at most vector.BatchRows at a time.
type pass func(visit func(*vector.Batch) error) error

// source has the rows of a new segment.
type source interface {
	// anyOrder is the quickest pass. A row's position is its number in that order.
	anyOrder(columns []int) pass
	// sliceOrder is in the order to be stored. Unless only is nil, it has just those rows, which ascend.
	sliceOrder(columns []int, only []int32) pass
	// rowsAt returns the row that each of some ascending positions is stored as.
	rowsAt(positions []int32) []int32
}

// writer writes a segment in four steps. Within each, columns are worked on side by side.
//
//  1. A survey of each column chooses its layout, and summarizes it.
//  2. The unusual rows are found.
//  3. Each column is written, with copies of those rows after its own.
//  4. The indexes are built.
type writer struct {
	ctx     context.Context
	out     *output
	fields  []Field
	pieces  *Slices
	source  source
	surveys []*survey
	// columnBytes is the size of the file without its indexes.
	columnBytes int
}

// write returns the size of the file.
func (w *writer) write() (int64, error) {
	defer w.out.closeTemps()
	if err := w.surveyAll(); err != nil {
		return 0, err
	}
	unusual, err := w.findUnusual()
	if err != nil {
		return 0, err
	}
	var footer encoder
	footer.slices(w.pieces)
	copied, err := w.writeLists(&footer, unusual)
	if err != nil {
		return 0, err
	}
	order := textFirst(w.fields)
	err = w.writeEach(&footer, order, func(entry *encoder, column int) error {
		return w.writeColumn(entry, column, copied)
	})
	if w.columnBytes = w.out.end; err == nil {
		err = w.writeIndexes(&footer)
	}
	if err != nil {
		return 0, err
	}
	tail := binary.LittleEndian.AppendUint32(footer.data, uint32(len(footer.data)))
	tail = append(binary.LittleEndian.AppendUint32(tail, crc32.Checksum(footer.data, castagnoli)), magic...)
	_, err = w.out.file.WriteAt(tail, int64(w.out.end))
	return int64(w.out.end + len(tail)), err
}

func newWriter(ctx context.Context, file io.WriterAt, fields []Field, pieces *Slices, rows source,
	options Options) *writer {
	return &writer{ctx: ctx, out: &output{file: file, options: options}, fields: fields, pieces: pieces, source: rows}
}

func (w *writer) surveyAll() error {
	w.surveys = make([]*survey, len(w.fields))
	return w.each(textFirst(w.fields), func(column int) (err error) {
		w.surveys[column], err = w.survey(column)
		return err
	})
}

// each runs some tasks side by side, beginning them in order.
func (w *writer) each(order []int, task func(i int) error) error {
	return parallel.Each(w.ctx, w.out.options.Workers, len(order), func(_, i int) error { return task(order[i]) })
}

// writeEach is each for tasks that describe their work in the footer, which gets their count and then each entry.
func (w *writer) writeEach(footer *encoder, order []int, task func(entry *encoder, i int) error) error {
	entries := make([]encoder, len(order))
	err := w.each(order, func(i int) error { return task(&entries[i], i) })
	footer.count(len(entries))
	for _, entry := range entries {
		footer.data = append(footer.data, entry.data...)
	}
	return err
}

func upTo(n int) []int {
	numbers := make([]int, n)
	for i := range numbers {
		numbers[i] = i
	}
	return numbers
}

// textFirst orders the columns so that the slowest do not start last.
func textFirst(fields []Field) []int {
	form := func(column int) int { return int(fields[column].Type.OID.Info().Form) }
	return slices.SortedStableFunc(slices.Values(upTo(len(fields))), func(a, b int) int { return form(b) - form(a) })
}

// errEnough ends a pass early, and is no failure.
var errEnough = errors.New("enough rows")

// run runs a pass until the context ends.
func (w *writer) run(rows pass, visit func(*vector.Batch) error) error {
	done := w.ctx.Done()
	err := rows(func(b *vector.Batch) error {
		select {
		case <-done:
			return context.Cause(w.ctx)
		default:
			return visit(b)
		}
	})
	if errors.Is(err, errEnough) {
		return nil
	}
	return err
}

// scan visits a column's rows in the quickest order.
func (w *writer) scan(column int, visit func(*vector.Vector)) error {
	return w.run(w.source.anyOrder([]int{column}), func(b *vector.Batch) error { visit(b.Columns[0]); return nil })
}

func (w *writer) writeColumn(entry *encoder, column int, copied []int32) error {
	cw := newColumnWriter(w.out, w.surveys[column], len(copied))
	if err := w.prepareSymbols(cw, column); err != nil {
		return err
	}
	add := func(b *vector.Batch) error { return cw.add(b.Columns[0]) }
	err := w.run(w.source.sliceOrder([]int{column}, nil), add)
	if cw.endOriginals(); err == nil && len(copied) > 0 {
		err = w.run(w.source.sliceOrder([]int{column}, copied), add)
	}
	if err != nil {
		return err
	}
	return cw.finish(w.fields[column], entry)
}
