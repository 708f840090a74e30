package catalog

import (
	"cmp"
	"context"
	"io"
	"math/rand/v2"
	"slices"
	"sync"

	"oagsrv/catalog/segment"
	"oagsrv/internal/parallel"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/spill/memory"
)

const (
	// maxRunBytes keeps a load's memory flat, however much there is. Larger runs would miss the cache when dealt.
	maxRunBytes = 48 << 20
	// maxInlineBytes is the largest load that is stored in the manifest, and so committed with one sync.
	maxInlineBytes = 4 << 10
)

// Loader adds rows to a table. All workers gather rows in one buffer, which keeps the order that they came in. When
// it is full, they go on with another, while it is dealt to slices and written as a run. Finish merges the runs into
// one segment, so that the pieces are long however small the runs were.
type Loader struct {
	ctx     context.Context
	tx      *Txn
	table   *Table
	memory  *memory.Budget
	workers int
	// runBytes is the most that a buffer gathers.
	runBytes int64
	runs     runs
	// free has the buffers whose runs have been written.
	free chan *loadBuffer

	mu      sync.Mutex
	filling *loadBuffer
	buffers int
	// rows counts all that have come, and dealt those that have left filling.
	rows, dealt int64
	// written waits until every run so far has been written, and returns the first failure.
	written func() error
}

type loadBuffer struct {
	*segment.Buffer
	// size is that of the buffered rows, and reserved is the memory held for them.
	size, reserved int64
	// expecting is set once the buffer has room for a whole run.
	expecting bool
	sliceOf   []uint16
	// err is the failure of its last run, or of one before.
	err error
}

// Loaded is the outcome of a load.
type Loaded struct {
	Rows int64
	// Warning, if set, is the table's SliceWarning.
	Warning *pgerr.Error
}

// NewLoader starts a load, which must end in Finish or Abort before the transaction does anything else but give
// snapshots. The load takes at most half of the memory that is available now.
func (tx *Txn) NewLoader(ctx context.Context, t *Table, memory *memory.Budget, workers int) *Loader {
	workers = max(workers, 1)
	buffers := max(workers/2+1, 2)
	share := memory.Available() / 2 / int64(buffers)
	return &Loader{
		ctx: ctx, tx: tx, table: t, memory: memory.Child(memory.Limit()), workers: workers,
		runBytes: min((share-segment.MinScratch)*2/3, maxRunBytes), runs: newRuns(tx.store, t, memory.Available()/8),
		free: make(chan *loadBuffer, buffers), filling: &loadBuffer{Buffer: segment.NewBuffer(t.fields())}, buffers: 1,
		written: func() error { return nil },
	}
}

// Append copies a batch, which has the table's columns and types. Different workers may call it together.
func (l *Loader) Append(_ int, batch *vector.Batch) error {
	if err := l.table.checkLoadable(batch); err != nil {
		return err
	}
	return batch.Split(l.gather)
}

func (t *Table) checkLoadable(batch *vector.Batch) error {
	if t.Foreign != nil {
		return pgerr.Unsupported("writing to a foreign table")
	}
	for i, c := range t.Columns {
		if c.NotNull && slices.Contains(batch.Columns[i].Nulls, true) {
			return pgerr.New(pgerr.NotNullViolation,
				"null value in column \"%s\" of relation \"%s\" violates not-null constraint", c.Name, t.Name)
		}
	}
	return nil
}

// needed returns the memory to reserve for buffered rows: a quarter more for growth, and a quarter to write them.
func needed(size int64) int64 { return size + size/2 + segment.MinScratch }

func (l *Loader) gather(batch *vector.Batch) error {
	size := segment.BufferedSize(batch)
	l.mu.Lock()
	defer l.mu.Unlock()
	l.rows += int64(batch.Rows)
	if b := l.filling; b.size > 0 && (b.size+size > l.runBytes || l.reserve(b, b.size+size) != nil) {
		l.startRun()
		l.filling = l.nextBuffer(size)
	}
	b := l.filling
	if err := cmp.Or(b.err, l.reserve(b, b.size+size)); err != nil {
		return err
	}
	b.Append(batch)
	if b.size += size; !b.expecting && b.size > l.runBytes/16 && b.size < l.runBytes/2 &&
		l.reserve(b, l.runBytes) == nil {
		b.expecting = true
		b.Expect(1.1 * float64(l.runBytes) / float64(b.size))
	}
	return nil
}

// nextBuffer returns a free buffer, or a new one if there is ample room for a batch of some size, or else waits.
func (l *Loader) nextBuffer(size int64) *loadBuffer {
	if len(l.free) == 0 && l.buffers < cap(l.free) && l.memory.Available() > 2*needed(max(size, l.runBytes)) {
		l.buffers++
		return &loadBuffer{Buffer: segment.NewBuffer(l.table.fields())}
	}
	return <-l.free
}

func (l *Loader) reserve(b *loadBuffer, size int64) error {
	more := max(needed(size)-b.reserved, 0)
	err := l.memory.Require(more, "a load")
	if err == nil {
		b.reserved += more
	}
	return err
}

// startRun writes the buffer that was being filled, in the background. Runs are listed in the order that they start.
func (l *Loader) startRun() {
	b, free, earlier, done := l.filling, l.free, l.written, make(chan error, 1)
	options := segment.Options{Workers: 1, Scratch: segment.MinScratch + b.size/4, Run: true}
	write := l.prepareWrite(b)
	l.written = sync.OnceValue(func() error { return <-done })
	go func() {
		err := parallel.Guard(func() error {
			run, err := write(temporary, options)
			if failed := earlier(); err != nil {
				return cmp.Or(failed, err)
			}
			return l.runs.add(l.ctx, run, options)
		})
		b.Reset()
		b.size, b.err = 0, cmp.Or(earlier(), err)
		done <- b.err
		free <- b
	}()
}

// prepareWrite names a buffer's file, and returns the function that deals its rows and writes them there.
func (l *Loader) prepareWrite(b *loadBuffer) func(placement, segment.Options) (*file, error) {
	store := l.tx.store
	id, first, isLittle := store.lastFile.Add(1), l.table.dealt+l.dealt, l.table.dealt+l.rows <= Slices
	l.dealt += int64(b.Rows())
	return func(place placement, options segment.Options) (*file, error) {
		b.sliceOf = vector.Resize(b.sliceOf, b.Rows())
		switch key := l.table.SliceColumn(); {
		case key >= 0:
			b.sliceOf = segment.AppendKeySlices(b.sliceOf[:0], b.Column(key))
		case isLittle:
			// A little table keeps the order in which its rows came.
			for i := range b.sliceOf {
				b.sliceOf[i] = uint16(first + int64(i))
			}
		default:
			dealAtRandom(b.sliceOf, l.table.OID, id)
		}
		return store.dir.create(l.table.OID, id, place, func(out io.WriterAt) (int64, error) {
			return b.Write(l.ctx, out, b.sliceOf, store.optionsFor(l.table, options))
		})
	}
}

// dealAtRandom is seeded by the new file's name, which no other has.
func dealAtRandom(sliceOf []uint16, table uint32, fileID uint64) {
	seeds := rand.NewPCG(uint64(table), fileID)
	random := rand.NewPCG(seeds.Uint64(), seeds.Uint64())
	for i := range sliceOf {
		sliceOf[i] = uint16(random.Uint64() % Slices)
	}
}

// Finish adds the rows to the transaction. Whether or not it succeeds, the load has ended.
func (l *Loader) Finish() (Loaded, error) {
	defer l.Abort()
	loaded := Loaded{Rows: l.rows}
	if loaded.Rows == 0 {
		return loaded, nil
	}
	files, err := l.writeSegments()
	if err == nil {
		err = l.tx.addSegments(l.table, files)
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
	if l.dealt == 0 {
		return l.writeOnlyBuffer(l.filling)
	}
	if l.filling.size > 0 {
		l.startRun()
	}
	if err := l.dropBuffers(); err != nil {
		return nil, err
	}
	options, err := reserveScratch(l.memory, l.workers, l.rows)
	if err != nil {
		return nil, err
	}
	return l.runs.finish(l.ctx, options)
}

func (l *Loader) writeOnlyBuffer(b *loadBuffer) ([]*file, error) {
	place, options := inManifest, segment.Options{Workers: 1, Scratch: segment.MinScratch + b.size/4}
	if b.size > maxInlineBytes {
		place = durable
		if ample, err := reserveScratch(l.memory, l.workers, l.rows); err == nil {
			options = ample
		}
	}
	f, err := l.prepareWrite(b)(place, options)
	if err != nil {
		return nil, err
	}
	return []*file{f}, nil
}

// dropBuffers waits for the runs, and gives up the buffers and their memory.
func (l *Loader) dropBuffers() error {
	err := l.written()
	l.filling, l.free = nil, nil
	l.memory.Close()
	return err
}

// Abort ends the load without its rows. It does nothing to one that has ended.
func (l *Loader) Abort() {
	// A run's failure no longer matters.
	_ = l.dropBuffers()
	l.runs.discard()
}

func (tx *Txn) addSegments(version *Table, files []*file) error {
	added := make([]*Segment, len(files))
	for i, f := range files {
		added[i] = &Segment{file: f}
	}
	err := tx.apply(func(s *state) error {
		t, err := s.sameGeneration(version)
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
