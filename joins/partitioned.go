package joins

import (
	"cmp"

	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
	"oagsrv/joins/table"
	"oagsrv/spill"
)

const (
	// symmetricShare leaves memory for the pages and stages through which the tables are emptied.
	symmetricShare = 0.75
	// partitionTableShare is the most memory for the tables in which partitions are joined.
	partitionTableShare = 0.6
)

// partitioned is a join whose rows are all in the runs of hash partitions.
type partitioned struct {
	*join
	dealer *partitioner
	op     *operator
	// joined marks, for each partition, the rows that have been joined with each other.
	joined [][2]spill.Mark
	// covered is the rectangle that those rows make, for each piece.
	covered [][]sample.Share
	// keptBytes is the memory that is left over to keep pages in.
	keptBytes int64
}

// partition moves the rows out of the tables, which are given up for the space.
func (s *symmetric) partition() (*partitioned, error) {
	s.expectCleanup()
	small := s.smaller()
	tableBytes := bufferSlack * s.inputs[small].expectedRows() * (s.rowBytes(small) + table.IndexBytes)
	n := s.partitionsFor(tableBytes, 2*s.pieces)
	p := &partitioned{join: s.join, op: s.op, joined: make([][2]spill.Mark, n)}
	p.dealer = newPartitioner(s.file, s.op.shapes, n, s.pieces)
	p.dealer.remap(s.histogram(), s.pieces)
	for range s.pieces {
		p.covered = append(p.covered, s.shares())
	}

	// What the pages being filled, the stages, the transfers and the tables do not need keeps pages in memory.
	keep := s.memory - int64(2*n*s.file.PageSize()) - s.prepareWorkers(partitionTableShare) - s.file.TransferBytes()
	keep -= int64(min(2*tableBytes/float64(n)*float64(len(s.workers)), partitionTableShare*float64(s.memory)))
	p.keptBytes = max(keep, 0)
	for _, t := range s.tables {
		t.DropIndex()
		keep -= t.BufferBytes()
	}
	s.file.Keep(keep)
	for side, t := range s.tables {
		held := t.BufferBytes()
		if err := s.drain(side, func(w *worker, b *vector.Batch) error { return p.dealer.add(w, side, b) }); err != nil {
			return nil, err
		}
		s.file.Keep(held)
	}
	if err := s.flushStages(); err != nil {
		return nil, err
	}
	for i := range p.dealer.parts {
		p.joined[i] = endsOf(p.dealer.parts[i].runs)
	}
	return p, nil
}

// histogram counts the words in memory by cell. They are a random sample of all that will come.
func (s *symmetric) histogram() *[cells]int64 {
	const enough = 256 * cells
	var counts [cells]int64
	words := make([]int64, vector.BatchRows)
	for _, t := range s.tables {
		for from := 0; from < min(t.Len(), enough); from += len(words) {
			chunk := words[:min(len(words), t.Len()-from)]
			t.Words(chunk, from)
			for _, word := range chunk {
				counts[cellOf(word, 0)]++
			}
		}
	}
	return &counts
}

// joinPiece brings a piece's partitions up to the rows read. A large piece takes several steps.
func (p *partitioned) joinPiece(piece int) error {
	if err := p.flushStages(); err != nil {
		return err
	}
	m := &match{join: p.join, op: p.op, origin: p.origin(piece)}
	perPiece, last := len(p.dealer.parts)/p.pieces, p.exhausted()
	// A pause within a piece has no regions, so steps are longer where there are any to lose.
	chunkRows := int64(stepRows / 2 * len(p.workers))
	if p.pieces > 1 {
		chunkRows *= 4
	}
	for from, end := piece*perPiece, (piece+1)*perPiece; ; {
		to := from
		for rows := int64(0); to < end && (rows < chunkRows || (to-from)%len(p.workers) != 0); to++ {
			rows += p.dealer.parts[to].runs[0].Rows() + p.dealer.parts[to].runs[1].Rows()
		}
		err := p.each(to-from, func(w *worker, i int) error {
			runs, joined := p.dealer.parts[from+i].runs, &p.joined[from+i]
			err := m.expand(w, rippleOf(runs, *joined))
			if *joined = endsOf(runs); last {
				freeRuns(runs)
			}
			return err
		})
		if last {
			p.meter.cleaned = float64(to) / float64(len(p.dealer.parts))
		}
		if from = to; err != nil || to == end {
			p.covered[piece] = p.shares()
			return err
		}
		if err := p.pause(nil); err != nil {
			return err
		}
	}
}

// freeBuffers gives the tables, which are now at their largest, the memory through which rows were written, if they
// need it.
func (p *partitioned) freeBuffers() error {
	if err := p.flushStages(); err != nil {
		return err
	}
	for _, w := range p.workers {
		w.table.Free()
	}
	var largest int64
	for i := range p.dealer.parts {
		r := allNew(p.dealer.parts[i].runs)
		largest = max(largest, min(r.tableBytes(0), r.tableBytes(1)))
	}
	if largest*int64(len(p.workers))+p.file.TransferBytes()/2 <= p.budget.Available() {
		return nil
	}
	for _, w := range p.workers {
		w.stages[0].Free()
		w.stages[1].Free()
	}
	return p.each(len(p.dealer.parts), func(_ *worker, i int) error {
		return cmp.Or(p.dealer.parts[i].runs[0].Finish(), p.dealer.parts[i].runs[1].Finish())
	})
}

// finish joins every partition for the last time.
func (p *partitioned) finish() error {
	if err := p.freeBuffers(); err != nil {
		return err
	}
	for piece := range p.pieces {
		if err := p.pause(byPiece(p.covered)); err != nil {
			return err
		}
		if err := p.joinPiece(piece); err != nil {
			return err
		}
	}
	return nil
}
