// Package buffer keeps rows for later: in memory while the budget lasts, and on disk after that.
package buffer

import (
	"errors"
	"io"
	"sync"

	"oagsrv/exec/work"
	"oagsrv/internal/vector"
	"oagsrv/spill"
)

// Rows is batches in the order that they were added. Workers may Add together, and after Finish read together.
type Rows struct {
	ctx   work.Context
	types []vector.Type

	mu       sync.Mutex
	chunks   []*Chunk
	reserved int64
	run      *spill.Run
	// marks has the start of each batch in run.
	marks         []spill.Mark
	count, widest int64
}

// NewRows returns an empty buffer.
func NewRows(ctx work.Context, types []vector.Type) *Rows { return &Rows{ctx: ctx, types: types} }

// Len returns the number of rows.
func (r *Rows) Len() int64 { return r.count }

// WidestBatch returns the most bytes that reading one batch takes.
func (r *Rows) WidestBatch() int64 { return r.widest }

// Add copies a batch.
func (r *Rows) Add(batch *vector.Batch) error {
	if batch.Rows == 0 {
		return nil
	}
	chunk := NewChunk(batch)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.count, r.widest = r.count+int64(batch.Rows), max(r.widest, int64(work.ValueBytes(batch)))
	if r.run == nil {
		if size := chunk.MemoryBytes(); r.ctx.Memory.Reserve(size) {
			r.chunks, r.reserved = append(r.chunks, chunk), r.reserved+size
			return nil
		}
		r.run = r.ctx.Spill.NewRun(r.types)
	}
	r.marks = append(r.marks, r.run.End())
	return r.run.Append(batch)
}

// Finish ends the adding.
func (r *Rows) Finish() error {
	if r.run == nil {
		return nil
	}
	return r.run.Finish()
}

// Free gives back the memory and the disk space.
func (r *Rows) Free() {
	r.ctx.Memory.Release(r.reserved)
	if r.run != nil {
		r.run.Free()
	}
	r.chunks, r.reserved, r.run, r.marks = nil, 0, nil, nil
}

// Each passes every batch to emit.
func (r *Rows) Each(emit func(*vector.Batch) error) error {
	reader := r.Reader()
	defer reader.Close()
	for {
		batch, err := reader.Next()
		if batch == nil {
			return err
		}
		if err := emit(batch); err != nil {
			return err
		}
	}
}

// EachInParallel passes every batch to emit, in no order.
func (r *Rows) EachInParallel(ctx work.Context, emit work.Emit) error {
	if r.run != nil {
		return r.Each(func(b *vector.Batch) error { return emit(0, b) })
	}
	unpackers := make([]Unpacker, ctx.Workers)
	return ctx.Each(len(r.chunks), func(worker, i int) error { return emit(worker, unpackers[worker].Batch(r.chunks[i])) })
}

// Reader reads Rows from the start.
type Reader struct {
	rows     *Rows
	next     int
	unpacker Unpacker
	spilled  *spill.Reader
}

// Reader returns a new reader, which the caller closes.
func (r *Rows) Reader() *Reader { return &Reader{rows: r} }

// Next returns a batch that lasts until the next call, or nil at the end.
func (r *Reader) Next() (*vector.Batch, error) {
	if err := r.rows.ctx.Stopped(); err != nil {
		return nil, err
	}
	if r.next < len(r.rows.chunks) {
		r.next++
		return r.unpacker.Batch(r.rows.chunks[r.next-1]), nil
	}
	if r.rows.run == nil {
		return nil, nil
	}
	if r.spilled == nil {
		r.spilled = r.rows.run.Reader()
	}
	batch, err := r.spilled.Next()
	if errors.Is(err, io.EOF) {
		return nil, nil
	}
	return batch, err
}

// Seek returns the batch that was added as number i. A reader that seeks must not use Next.
func (r *Reader) Seek(i int) (*vector.Batch, error) {
	rows := r.rows
	if i < len(rows.chunks) {
		return r.unpacker.Batch(rows.chunks[i]), nil
	}
	if r.spilled == nil || i != r.next {
		r.Close()
		r.spilled = rows.run.Between(rows.marks[i-len(rows.chunks)], rows.run.End())
	}
	r.next = i + 1
	return r.spilled.Next()
}

// Close frees the reader's buffers.
func (r *Reader) Close() {
	if r.spilled != nil {
		r.spilled.Close()
	}
}
