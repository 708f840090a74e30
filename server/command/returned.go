package command

import (
	"context"
	"sync"

	"oagsrv/catalog"
	"oagsrv/exec"
	"oagsrv/internal/vector"
	"oagsrv/server/query"
	"oagsrv/spill"
)

// returnedMemory is for the buffers of a RETURNING. Half of it holds rows, and any more wait on disk.
const returnedMemory = 1 << 20

// returned is the rows of a RETURNING. They are sent only once the whole change has been made, so a client that
// stops reading leaves no statement half done.
type returned struct {
	// snapshot keeps alive the dictionaries that the rows refer to.
	snapshot *catalog.Snapshot
	columns  int
	file     *spill.File
	reader   *spill.Reader

	mu  sync.Mutex
	run *spill.Run
}

func newReturned(sc *query.Scope, columns []Column) *returned {
	types := make([]vector.Type, len(columns))
	for i, column := range columns {
		types[i] = column.Type
	}
	file := sc.Runner.Spill.NewFile(sc.Runner.Scheduler.Kept.Child(returnedMemory))
	file.Keep(returnedMemory / 2)
	return &returned{snapshot: sc.Snapshot.Retain(), columns: len(columns), file: file, run: file.NewRun(types)}
}

// add keeps the last columns of a batch. Any worker may call it.
func (r *returned) add(batch *vector.Batch) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.run.Append(&vector.Batch{Rows: batch.Rows, Columns: batch.Columns[len(batch.Columns)-r.columns:]})
}

func (r *returned) Next(context.Context) (exec.Chunk, error) {
	if r.reader == nil {
		if err := r.run.Finish(); err != nil {
			return exec.Chunk{}, err
		}
		r.reader = r.run.Reader()
	}
	batch, err := r.reader.Next()
	return exec.Chunk{Batch: batch}, err
}

func (r *returned) Close() {
	if r.reader != nil {
		r.reader.Close()
	}
	r.file.Close()
	r.snapshot.Release()
}
