package clickhouse

import (
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"

	"github.com/ClickHouse/ch-go"
	"github.com/ClickHouse/ch-go/proto"

	"oagsrv/catalog"
	"oagsrv/catalog/segment"
	"oagsrv/internal/parallel"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/source"
	"oagsrv/spill/memory"
)

const (
	// maxChunkBytes bounds one INSERT. Each leaves a part on every shard, for ClickHouse to merge.
	maxChunkBytes = 64 << 20
	// copies is how often a chunk is in memory while it is sent: as rows, as columns, encoded and compressed.
	copies = 4
)

// Loader adds rows to a table on a cluster. They arrive there in chunks under a new load number, and so stay
// invisible until Finish has put that number in the transaction, and the transaction has committed.
type Loader struct {
	ctx        context.Context
	entry      node
	txn        *catalog.Txn
	table      *catalog.Table
	number     int64
	memory     *memory.Budget
	chunkBytes int64
	workers    []chunk

	// sent describes the chunks that have been sent.
	mu   sync.Mutex
	sent catalog.Layout
	rows int64
}

type chunk struct {
	buffer *segment.Buffer
	// size is that of the buffered rows, and reserved is the largest size that memory is held for.
	size, reserved int64
}

// NewLoader starts a load, which must end in Finish or Abort. It takes at most half of the memory that is free now.
func NewLoader(s *source.Statement, txn *catalog.Txn, t *catalog.Table, budget *memory.Budget, workers int) *Loader {
	workers = max(workers, 1)
	return &Loader{
		ctx: s.Context, entry: entryOf(s, t.Foreign.Server), txn: txn, table: t, number: loads.next(t.Foreign.Layout),
		memory: budget.Child(budget.Limit()), workers: make([]chunk, workers),
		chunkBytes: min(budget.Available()/2/copies/int64(workers), maxChunkBytes),
	}
}

// Append copies a batch, which has the table's columns and types. Different workers may call it together.
func (l *Loader) Append(worker int, batch *vector.Batch) error {
	var fields []segment.Field
	for i, c := range l.table.Columns {
		if c.NotNull && slices.Contains(batch.Columns[i].Nulls, true) {
			return pgerr.New(pgerr.NotNullViolation,
				"null value in column \"%s\" of relation \"%s\" violates not-null constraint", c.Name, l.table.Name)
		}
		fields = append(fields, segment.Field{ID: c.ID, Type: c.Type})
	}
	c := &l.workers[worker]
	if c.buffer == nil {
		c.buffer = segment.NewBuffer(fields)
	}
	return batch.Split(func(part *vector.Batch) error {
		size := segment.BufferedSize(part)
		if c.size+size > l.chunkBytes {
			if err := l.send(c); err != nil {
				return err
			}
		}
		if c.size += size; c.size > c.reserved {
			if err := l.memory.Require(copies*(c.size-c.reserved), "a load"); err != nil {
				return err
			}
			c.reserved = c.size
		}
		c.buffer.Append(part)
		return nil
	})
}

// send inserts a chunk's rows, and empties it.
func (l *Loader) send(c *chunk) error {
	if c.buffer == nil || c.buffer.Rows() == 0 {
		return nil
	}
	unusual, err := c.buffer.Unusual(l.ctx)
	if err != nil {
		return err
	}
	seen, input := l.deal(c.buffer, unusual)
	seen.Columns = map[uint32]catalog.ColumnValues{}
	for i, column := range l.table.Columns {
		physical, scales := stored(column.ID, c.buffer.Column(i))
		summary := segment.Describe(c.buffer.Column(i), unusual)
		seen.Columns[column.ID] = catalog.ColumnValues{Summary: summary, Scales: scales}
		input = append(input, physical...)
	}
	if err := l.entry.do(l.ctx, ch.Query{Body: l.insert(input), Input: input}); err != nil {
		return err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.sent, l.rows = plus(l.sent, seen), l.rows+int64(c.buffer.Rows())
	c.buffer.Reset()
	c.size = 0
	return nil
}

// deal returns the hidden columns of some rows, and what they add to the layout.
func (l *Loader) deal(rows *segment.Buffer, unusual []int32) (seen catalog.Layout, hidden proto.Input) {
	n := rows.Rows()
	hashes := make([]uint64, n)
	if key := l.table.SliceColumn(); key >= 0 {
		hashes, seen.SliceRows = segment.KeyHashes(hashes[:0], rows.Column(key)), make([]int, catalog.Slices)
	} else {
		for i := range hashes {
			hashes[i] = rand.Uint64()
		}
	}
	slice, shard, certain := make(proto.ColUInt16, n), make(proto.ColUInt16, n), make(proto.ColUInt8, n)
	shards := uint64(len(l.table.Foreign.Layout.Shards))
	for i, hash := range hashes {
		if slice[i], shard[i] = uint16(hash%catalog.Slices), uint16(hash/catalog.Slices%shards); seen.SliceRows != nil {
			seen.SliceRows[slice[i]]++
		}
	}
	for _, row := range unusual {
		certain[row] = 1
	}
	seen.CertainRows = int64(len(unusual))
	return seen, proto.Input{
		{Name: certainColumn, Data: certain}, {Name: sliceColumn, Data: slice}, {Name: shardColumn, Data: shard},
		{Name: loadColumn, Data: slices.Repeat(proto.ColInt64{l.number}, n)},
	}
}

func (l *Loader) insert(input proto.Input) string {
	layout := l.table.Foreign.Layout
	into := qualified(layout.Database, layout.Name)
	if layout.Cluster != "" {
		into = fmt.Sprintf("FUNCTION cluster(%s, %s, %s, %s)",
			quoteText(layout.Cluster), quoteText(layout.Database), quoteText(layout.Name), shardColumn)
	}
	var names []string
	for _, column := range input {
		names = append(names, column.Name)
	}
	return "INSERT INTO " + into + " (" + strings.Join(names, ", ") + ") VALUES"
}

// plus returns a layout that also describes the rows of another.
func plus(l, more catalog.Layout) catalog.Layout {
	columns := map[uint32]catalog.ColumnValues{}
	maps.Copy(columns, l.Columns)
	for id, values := range more.Columns {
		old := columns[id]
		columns[id] = catalog.ColumnValues{Summary: old.Summary.Plus(values.Summary), Scales: old.Scales | values.Scales}
	}
	sliceRows := slices.Clone(more.SliceRows)
	for slice, rows := range l.SliceRows {
		sliceRows[slice] += rows
	}
	l.Columns, l.SliceRows, l.CertainRows = columns, sliceRows, l.CertainRows+more.CertainRows
	return l
}

// Finish adds the rows to the transaction. Whether or not it succeeds, the load has ended.
func (l *Loader) Finish() (catalog.Loaded, error) {
	defer l.Abort()
	err := parallel.Each(l.ctx, len(l.workers), len(l.workers), func(_, i int) error { return l.send(&l.workers[i]) })
	if err != nil {
		return catalog.Loaded{}, err
	}
	name, number, sent, rows := l.table.Foreign.Layout.Name, l.number, l.sent, l.rows
	var loaded catalog.Loaded
	err = l.txn.AlterTable(l.table.OID, func(t *catalog.Table) error {
		if t.Foreign.Layout.Name != name {
			return pgerr.New(pgerr.SerializationFailure,
				"could not serialize access: table \"%s\" was truncated by another transaction", t.Name)
		}
		where, layout := *t.Foreign, *t.Foreign.Layout
		if rows > 0 {
			layout = plus(layout, sent)
		}
		layout.Loads = layout.LoadsWith(number)
		where.Layout, where.Rows = &layout, where.Rows+rows
		t.Foreign, t.Version = &where, t.Version+1
		if loaded.Rows = rows; rows >= catalog.Slices/4 {
			loaded.Warning = t.SliceWarning()
		}
		return nil
	})
	return loaded, err
}

// Abort ends the load without its rows, which a sweep removes. It does nothing to one that has ended.
func (l *Loader) Abort() {
	clear(l.workers)
	l.memory.Close()
}
