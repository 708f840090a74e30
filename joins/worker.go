package joins

import (
	"sync"

	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
	"oagsrv/joins/table"
)

// worker is the state of one thread. Each batch and slice serves one purpose, so that uses may nest.
type worker struct {
	id int
	// table joins partitions, and stages gather each side's rows for them.
	table  *table.Table
	stages [2]*stage
	// held are results that wait to be emitted by piece, and heldPieces their pieces.
	held       *vector.Batch
	heldPieces []uint16
	heldOrder  []int32

	keyed, shaped, results, stored, staged, sorted scratch
	// compared holds a column of each side of some pairs.
	compared  [2]vector.Vector
	keys      []*vector.Vector
	positions []sample.Positions

	*arrays
}

// arrays are recycled between joins, since clearing them would take longer than a small join does.
type arrays struct {
	probing table.Scratch
	hashes  [vector.BatchRows]uint64
	rows    [vector.BatchRows]int32
	pairs   [2][vector.BatchRows]int32
	passed  [vector.BatchRows]bool
	matched [vector.BatchRows]bool
}

var spareArrays = sync.Pool{New: func() any { return new(arrays) }}

func takeWorker(id int) *worker { return &worker{id: id, arrays: spareArrays.Get().(*arrays)} }

func (w *worker) recycle() { spareArrays.Put(w.arrays) }

// scratch is a batch of any columns, whose buffers are reused.
type scratch struct {
	batch vector.Batch
	owned []*vector.Vector
}

// get returns the batch with n columns of its own, which the caller may fill or replace.
func (s *scratch) get(n int) *vector.Batch {
	for len(s.owned) < n {
		s.owned = append(s.owned, new(vector.Vector))
	}
	s.batch.Columns = append(s.batch.Columns[:0], s.owned[:n]...)
	return &s.batch
}

// gather returns the given rows of b.
func (s *scratch) gather(b *vector.Batch, rows []int32) *vector.Batch {
	gathered := s.get(len(b.Columns))
	gathered.Gather(b, rows)
	return gathered
}

// evict passes write the rows of a table, and frees it.
func (w *worker) evict(t *table.Table, write func(*vector.Batch) error) error {
	defer t.Free()
	return w.eachBatch(&t.Rows, 0, t.Len(), write)
}

// eachBatch passes visit the rows from from up to to.
func (w *worker) eachBatch(rows *table.Rows, from, to int, visit func(*vector.Batch) error) error {
	for ; from < to; from += vector.BatchRows {
		b := w.stored.get(rows.Width())
		rows.Read(b, from, min(from+vector.BatchRows, to))
		if err := visit(b); err != nil {
			return err
		}
	}
	return nil
}
