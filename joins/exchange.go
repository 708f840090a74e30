package joins

import (
	"math"

	"oagsrv/internal/vector"
	"oagsrv/joins/table"
	"oagsrv/spill"
)

// exchange is a symmetric hash join cut into partitions, each of which can be in memory or on disk. A step first
// deals new rows to the partitions' inboxes. Then each partition is one worker's, and needs no lock.
//
// What stays in memory is decided between the two, when it is known how many rows each partition is about to get.
type exchange struct {
	dealer *partitioner
	op     *operator
	pairs  []pair
}

// sink takes the rows that have been joined.
type sink = func(*vector.Batch) error

// pair is both sides of a partition.
type pair struct {
	tables      [2]*table.Table
	inbox, disk [2]*spill.Run
}

// exchangeMemory is the memory of all the exchanges of a join.
type exchangeMemory struct {
	room table.Arena
	// inboxes keeps its pages in memory, unless a single step outgrows them.
	inboxes    *spill.File
	inboxBytes int64
}

// newExchangeMemory gives the tables of so many partitions all the memory that is not needed beside them.
func (j *join) newExchangeMemory(partitions int, workerBytes int64) exchangeMemory {
	const mostInboxBytes = 128 << 20
	m := exchangeMemory{inboxBytes: min(j.memory/16, mostInboxBytes)}
	inboxes := j.budget.Child(m.inboxBytes * 4 / 3)
	m.inboxes = j.newFile(inboxes)
	m.inboxes.Keep(m.inboxBytes)
	// Half of the transfers' memory is for reading, which takes only what is free.
	room := j.memory - inboxes.Limit() - workerBytes - int64(2*partitions*j.file.PageSize()) - j.file.TransferBytes()/2
	m.room = j.arena.Sub(max(room, j.memory/4))
	return m
}

func (j *join) newExchange(op *operator, memory exchangeMemory, n, pieces int) *exchange {
	x := &exchange{dealer: newPartitioner(memory.inboxes, op.shapes, n, pieces), op: op, pairs: make([]pair, n)}
	for i := range x.pairs {
		x.pairs[i] = pair{inbox: x.dealer.parts[i].runs, disk: newRuns(j.file, op.shapes)}
		for side, shape := range op.shapes {
			x.pairs[i].tables[side] = table.New(memory.room, shape.types)
		}
	}
	return x
}

// exchangePartitions is for an exchange of the first two inputs. One that should fit in memory gets the least, since
// each partition's buffers delay the first results.
func (j *join) exchangePartitions(op *operator, least int) int {
	small := j.smaller()
	tableBytes := j.inputs[small].expectedRows() * (op.shapes[small].guessBytes() + table.IndexBytes)
	if tableBytes < float64(j.memory)/8 {
		tableBytes = 0
	}
	return min(j.partitionsFor(tableBytes, least), j.mostPartitions()/2)
}

// inboxRows returns how many rows the inboxes have room for.
func (m exchangeMemory) inboxRows(j *join) float64 {
	var widest float64
	for _, in := range j.inputs {
		widest = max(widest, in.shape.guessBytes())
	}
	return float64(m.inboxBytes) / widest / 2
}

// stepRows is inboxRows for an exchange of two inputs, until no more rows can come to its inboxes.
func (x *exchange) stepRows(j *join, memory exchangeMemory) float64 {
	for i := range x.dealer.parts {
		for side, in := range j.inputs {
			if part := &x.dealer.parts[i]; !in.exhausted() && part.divert[side] == nil &&
				part.runs[side] == x.pairs[i].inbox[side] {
				return memory.inboxRows(j)
			}
		}
	}
	return math.Inf(1)
}

// spare returns the footprint that tables may add to the given one. Other queries can make that less than planned.
func (m exchangeMemory) spare(j *join, used float64) float64 {
	return min(float64(m.room.Limit())/bufferSlack-used, float64(j.budget.Available()))
}

func (x *exchange) footprint() (total float64) {
	for i := range x.pairs {
		total += x.pairs[i].footprint()
	}
	return total
}

func (p *pair) footprint() float64 { return footprint(p.tables[0]) + footprint(p.tables[1]) }

// incoming estimates the footprint that a partition's inbox would add to its table.
func (x *exchange) incoming(i, side int) float64 {
	inbox := x.pairs[i].inbox[side]
	rows := float64(inbox.Rows())
	return max(rows*x.op.shapes[side].rowBytes(&x.pairs[i].tables[side].Rows), float64(inbox.Bytes())/2) +
		rows*table.IndexBytes
}

// bypass sends a side's future rows straight to disk.
func (x *exchange) bypass(i, side int) { x.dealer.parts[i].runs[side] = x.pairs[i].disk[side] }

// probeOnArrival has a side's future rows probe a table that will not change again, and then go to keep. Since any
// worker can do that, they need no inbox.
func (m *match) probeOnArrival(p *partition, side int, t *table.Table, keep sink) error {
	p.divert[side] = func(w *worker, b *vector.Batch) error {
		if err := m.probe(w, side, b, t); err != nil {
			return err
		}
		return keep(b)
	}
	return t.Link(table.Alone, t.Len())
}

// receive empties an inbox. Its rows probe the other side's table, if probe is set, and then go to keep.
func (m *match) receive(w *worker, p *pair, side int, probe bool, keep sink) error {
	defer p.inbox[side].Free()
	other := p.tables[1-side]
	if probe = probe && other.Len() > 0 && p.inbox[side].Rows() > 0; probe {
		if err := other.Link(table.Alone, 2*other.Len()); err != nil {
			return err
		}
	}
	return m.scan(p.inbox[side].Whole(), func(b *vector.Batch) error {
		if probe {
			if err := m.probe(w, side, b, other); err != nil {
				return err
			}
		}
		return keep(b)
	})
}

// insert returns a function for receive that keeps rows in memory, where room has been made for them.
func (p *pair) insert(side int) sink {
	return func(b *vector.Batch) error {
		p.tables[side].Insist(b)
		return nil
	}
}

// discard is a function for receive, for rows that have met all that they ever will.
func discard(*vector.Batch) error { return nil }

func (p *pair) diskRows() int64 { return p.disk[0].Rows() + p.disk[1].Rows() }
