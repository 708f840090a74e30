package catalog

import (
	"context"
	"io"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"

	"oagsrv/catalog/segment"
	"oagsrv/internal/parallel"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/spill"
)

const (
	// maxRunBytes keeps a load's memory flat, however much there is. Larger runs would miss the cache when dealt.
	maxRunBytes = 48 << 20
	// maxInlineBytes is the largest load that is stored in the manifest, and so committed with one sync.
	maxInlineBytes = 4 << 10
)

// Loader adds rows to a table. Each worker gathers rows in memory and, when its share is full, deals them to slices
// and writes a run. Finish merges the runs into one segment, so that the pieces are long however small the runs were.
type Loader struct {
	ctx     context.Context
	tx      *Txn
	table   *Table
	memory  *spill.Budget
	workers []loadWorker
	// runBytes is the most that a worker gathers.
	runBytes int64
	rows     atomic.Int64
	runs     runs
}

type loadWorker struct {
	mu     sync.Mutex
	buffer *segment.Buffer
	// size is that of the buffered rows, and reserved is the memory held for them.
	size, reserved int64
	// expecting is set once the buffer has room for a whole run.
	expecting bool
	sliceOf   []uint16
}

// Loaded is the outcome of a load.
type Loaded struct {
	Rows int64
	// Warning, if set, is the table's SliceWarning.
	Warning *pgerr.Error
}

// NewLoader starts a load, which must end in Finish or Abort before the transaction does anything else but give
// snapshots. The load takes at most half of the memory that is available now.
func (tx *Txn) NewLoader(ctx context.Context, t *Table, memory *spill.Budget, workers int) *Loader {
	l := &Loader{ctx: ctx, tx: tx, table: t, memory: memory.Child(memory.Limit()), workers: make([]loadWorker, max(workers, 1))}
	share := memory.Available() / 2 / int64(len(l.workers))
	l.runBytes = min((share-segment.MinScratch)*2/3, maxRunBytes)
	l.runs = newRuns(tx.store, t, memory.Available()/8)
	return l
}

// Append copies a batch, which has the table's columns and types. Different workers may call it together.
func (l *Loader) Append(worker int, batch *vector.Batch) error {
	if err := l.table.checkLoadable(batch); err != nil {
		return err
	}
	// A little table keeps the order in which its rows came.
	if l.rows.Add(int64(batch.Rows)) <= Slices {
		worker = 0
	}
	w := &l.workers[worker]
	w.mu.Lock()
	defer w.mu.Unlock()
	return batch.Split(func(part *vector.Batch) error { return l.gather(w, part) })
}

func (t *Table) checkLoadable(batch *vector.Batch) error {
	if t.Foreign != nil {
		return pgerr.Unsupported("writing to a foreign table")
	}
	for i, c := range t.Columns {
		if c.NotNull && slices.Contains(batch.Columns[i].Nulls, true) {
			return pgerr.New(pgerr.NotNullViolation, "null value in column \"%s\" of relation \"%s\" violates not-null constraint", c.Name, t.Name)
		}
	}
	return nil
}

// needed returns the memory to reserve for buffered rows: a quarter more for growth, and a quarter to write them.
func needed(size int64) int64 { return size + size/2 + segment.MinScratch }

func (l *Loader) gather(w *loadWorker, batch *vector.Batch) error {
	size := segment.BufferedSize(batch)
	if w.size > 0 && (w.size+size > l.runBytes || l.reserve(w, w.size+size) != nil) {
		if err := l.writeRun(w); err != nil {
			return err
		}
	}
	if err := l.reserve(w, w.size+size); err != nil {
		return err
	}
	if w.buffer == nil {
		w.buffer = segment.NewBuffer(l.table.fields())
	}
	w.buffer.Append(batch)
	if w.size += size; !w.expecting && w.size > l.runBytes/16 && w.size < l.runBytes/2 && l.reserve(w, l.runBytes) == nil {
		w.expecting = true
		w.buffer.Expect(1.1 * float64(l.runBytes) / float64(w.size))
	}
	return nil
}

func (l *Loader) reserve(w *loadWorker, size int64) error {
	more := max(needed(size)-w.reserved, 0)
	err := l.memory.Require(more, "a load")
	if err == nil {
		w.reserved += more
	}
	return err
}

func (l *Loader) writeRun(w *loadWorker) error {
	options := segment.Options{Workers: 1, Scratch: segment.MinScratch + w.size/4, Run: true}
	run, err := l.writeBuffer(w, temporary, options)
	if err != nil {
		return err
	}
	w.buffer.Reset()
	w.size = 0
	return l.runs.add(l.ctx, run, options)
}

func (l *Loader) writeBuffer(w *loadWorker, place placement, options segment.Options) (*file, error) {
	id := l.tx.store.lastFile.Add(1)
	l.deal(w, id)
	return l.tx.store.dir.create(l.table.OID, id, place, func(out io.WriterAt) (int64, error) {
		return w.buffer.Write(l.ctx, out, w.sliceOf, options)
	})
}

// deal picks the slice of each buffered row. The generator is seeded by the new file's name, which no other has.
func (l *Loader) deal(w *loadWorker, fileID uint64) {
	rows := w.buffer.Rows()
	if key := l.table.SliceColumn(); key >= 0 {
		w.sliceOf = segment.AppendKeySlices(w.sliceOf[:0], w.buffer.Column(key))
		return
	}
	w.sliceOf = vector.Resize(w.sliceOf, rows)
	if l.table.dealt+l.rows.Load() <= Slices {
		first := l.table.dealt + l.runs.rowCount()
		for i := range w.sliceOf {
			w.sliceOf[i] = uint16(first + int64(i))
		}
		return
	}
	seeds := rand.NewPCG(uint64(l.table.OID), fileID)
	random := rand.NewPCG(seeds.Uint64(), seeds.Uint64())
	for i := range w.sliceOf {
		w.sliceOf[i] = uint16(random.Uint64() % Slices)
	}
}

// Finish adds the rows to the transaction. Whether or not it succeeds, the load has ended.
func (l *Loader) Finish() (Loaded, error) {
	defer l.Abort()
	loaded := Loaded{Rows: l.rows.Load()}
	if loaded.Rows == 0 {
		return loaded, nil
	}
	files, err := l.writeSegments()
	if err == nil {
		err = l.tx.addSegments(l.table.OID, files)
	}
	if err != nil {
		for _, f := range files {
			l.tx.store.dir.discard(f)
		}
		return Loaded{}, err
	}
	l.tx.mergeOwn(l.ctx, l.memory)
	if loaded.Rows >= Slices/4 {
		loaded.Warning = byOID(l.tx.current.tables, l.table.OID).SliceWarning()
	}
	return loaded, nil
}

func (l *Loader) writeSegments() ([]*file, error) {
	for i := range l.workers {
		if w := &l.workers[i]; w.size > 0 && int64(w.buffer.Rows()) == l.rows.Load() {
			return l.writeOnlyBuffer(w)
		}
	}
	err := parallel.Each(l.ctx, len(l.workers), len(l.workers), func(_, i int) error {
		if l.workers[i].size == 0 {
			return nil
		}
		return l.writeRun(&l.workers[i])
	})
	if err != nil {
		return nil, err
	}
	workers := len(l.workers)
	clear(l.workers)
	l.memory.Close()
	options, err := reserveScratch(l.memory, workers)
	if err != nil {
		return nil, err
	}
	return l.runs.finish(l.ctx, options)
}

func (l *Loader) writeOnlyBuffer(w *loadWorker) ([]*file, error) {
	place, options := inManifest, segment.Options{Workers: 1, Scratch: segment.MinScratch + w.size/4}
	if w.size > maxInlineBytes {
		place = durable
		if ample, err := reserveScratch(l.memory, len(l.workers)); err == nil {
			options = ample
		}
	}
	f, err := l.writeBuffer(w, place, options)
	if err != nil {
		return nil, err
	}
	return []*file{f}, nil
}

// Abort ends the load without its rows. It does nothing to one that has ended.
func (l *Loader) Abort() {
	l.runs.discard()
	clear(l.workers)
	l.memory.Close()
}

func (tx *Txn) addSegments(oid uint32, files []*file) error {
	added := make([]*Segment, len(files))
	for i, f := range files {
		added[i] = &Segment{file: f}
	}
	err := tx.apply(func(s *state) error {
		t, err := s.table(oid)
		if err != nil {
			return err
		}
		for _, c := range t.Columns {
			// Another transaction may have added the constraint since the rows were checked.
			if err := t.checkNotNull(c, added); err != nil {
				return err
			}
		}
		for _, stored := range added {
			t.dealt += int64(stored.Rows())
		}
		t.Segments, t.Version = slices.Concat(t.Segments, added), t.Version+1
		put(&s.tables, t)
		return nil
	})
	if err == nil {
		tx.files = append(tx.files, files...)
	}
	return err
}

func (t *Table) fields() []segment.Field {
	fields := make([]segment.Field, len(t.Columns))
	for i, c := range t.Columns {
		fields[i] = segment.Field{ID: c.ID, Type: c.Type}
	}
	return fields
}
