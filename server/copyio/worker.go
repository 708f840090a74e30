package copyio

import (
	"context"
	"slices"

	"oagsrv/internal/parallel"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
)

// worker turns chunks into batches.
type worker struct {
	*reading
	id      int
	chunk   chunk
	fields  *fields
	parsers []value.ColumnParser
	// batch has a vector of parsed for each column that did not come as values.
	parsed []vector.Vector
	batch  *vector.Batch
}

// batchRows returns how many rows to parse at once: fewer when they are so wide that a full batch would be large.
func batchRows(columns []Column) (rows, rowBytes int) {
	const batchBytes, fieldBytes = 2 << 20, 32
	rowBytes = fieldBytes
	for _, c := range columns {
		if rowBytes += fieldBytes; c.Type.OID == vector.Bpchar {
			padded, _ := c.Type.Length()
			rowBytes += max(padded, 0)
		}
	}
	return min(max(batchBytes/rowBytes, 1), vector.BatchRows), rowBytes
}

func newWorker(r *reading, id int) (*worker, error) {
	load := r.load
	rows, rowBytes := batchRows(load.Columns)
	if err := load.Memory.Require(int64(rows*rowBytes+chunkOverhead*load.chunkBytes), "COPY"); err != nil {
		return nil, err
	}
	w := &worker{reading: r, id: id, fields: newFields(load, rows), parsed: make([]vector.Vector, len(load.Columns))}
	w.batch = &vector.Batch{Columns: make([]*vector.Vector, len(load.Columns))}
	parser := value.TextColumnParser
	if load.Options.Format.IsBinary() {
		parser = value.BinaryColumnParser
	}
	for _, c := range load.Columns {
		parse := parser(load.Context, c.Type)
		if load.Options.Format == Binary && load.Options.charset.Converts() {
			parse = load.Options.decoding(c.Type.OID, parse)
		}
		w.parsers = append(w.parsers, parse)
	}
	return w, nil
}

// step loads one chunk, and reports whether to go on.
func (w *worker) step(ctx context.Context) bool {
	more := false
	err := parallel.Guard(func() (err error) {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		if more, err = w.next(w.id, &w.chunk); !more || err != nil {
			return err
		}
		return w.loadChunk()
	})
	if err != nil {
		w.fail(w.chunk.line, err)
	}
	w.finish(w.id)
	return more && err == nil
}

func (w *worker) loadChunk() error {
	f := w.fields
	if err := f.begin(&w.chunk); err != nil {
		return w.explain(rowError{err: err, column: noColumn})
	}
	for !f.done() {
		// A malformed row ends the batch early, but an error in the fields before it comes first.
		malformed := f.split()
		if bad := w.parse(malformed); bad.err != nil {
			return w.explain(bad)
		}
		w.rows.Add(int64(f.rows))
		if err := w.emit(w.id, w.batch); err != nil {
			return err
		}
	}
	return w.chunk.err
}

// rowError is an error in a row of the current batch.
type rowError struct {
	err         error
	row, column int
}

const noColumn = -1

// parse fills the batch from the fields, and returns the earliest of their errors and the one given.
func (w *worker) parse(first rowError) rowError {
	f := w.fields
	w.batch.Rows = f.rows
	for i, parse := range w.parsers {
		if w.batch.Columns[i] = &w.parsed[i]; f.isParsed(i) {
			w.batch.Columns[i] = f.column(i)
			continue
		}
		row, err := parse(w.batch.Columns[i], f.column(i))
		if err != nil && (first.err == nil || row < first.row || row == first.row && first.column == noColumn) {
			first = rowError{err, row, i}
		}
	}
	for i, c := range w.load.Columns {
		if !c.NotNull {
			continue
		}
		if row := slices.Index(f.column(i).Nulls, true); row >= 0 && (first.err == nil || row < first.row) {
			err := pgerr.New(pgerr.NotNullViolation,
				`null value in column "%s" of relation "%s" violates not-null constraint`, c.Name, w.load.Table)
			first = rowError{err, row, noColumn}
		}
	}
	return first
}
