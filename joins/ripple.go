package joins

import (
	"slices"

	"oagsrv/internal/vector"
	"oagsrv/spill"
)

const (
	// blockShare is nearly all of memory, since the larger the block, the more results each scan finds.
	blockShare = 0.85
	// scanRows is the spilled rows that one worker scans at a time.
	scanRows = 64 << 10
	// keylessFanout keeps the first step of a join without keys short.
	keylessFanout = 4096
)

// blockRipple is a ripple join that has outgrown memory.
type blockRipple struct {
	*symmetric
	spilled [2]*spill.Run
	// segments cut the spilled runs into tasks.
	segments [2][]spill.Segment
}

// rippleJoin is the ripple join of Haas and Hellerstein: a symmetric hash join and then, a block of new rows at a
// time, the block ripple join. Without keys all rows have one word, so every pair is a result.
func (j *join) rippleJoin() error {
	if len(j.inputs[1].Keys) == 0 {
		j.pace.fanout = keylessFanout
	}
	r := &blockRipple{symmetric: j.newSymmetric(blockShare)}
	if done, err := r.run(); done || err != nil {
		return err
	}
	r.spilled = newRuns(j.file, r.op.shapes)
	j.prepareWorkers(blockShare)
	if err := r.spillBlock(); err != nil {
		return err
	}
	for !j.exhausted() {
		if err := r.nextBlock(); err != nil {
			return err
		}
	}
	return nil
}

// nextBlock fills memory with new rows, joining them with each other, then joins them with the spilled rows.
func (r *blockRipple) nextBlock() (err error) {
	regions := r.rectangle()
	for full := false; !full && !r.exhausted(); regions = nil {
		if err := r.pause(regions); err != nil {
			return err
		}
		if full, err = r.grow(); err != nil {
			return err
		}
	}
	m := &match{join: r.join, op: r.op}
	for side := range r.spilled {
		if err := r.scanSpilled(m, side); err != nil {
			return err
		}
	}
	if r.overflowed() {
		return r.joinOverflow(m)
	}
	if r.exhausted() {
		return nil
	}
	return r.spillBlock()
}

// scanSpilled probes the other side's new rows with one side's spilled rows.
func (r *blockRipple) scanSpilled(m *match, side int) error {
	block := r.tables[1-side]
	if err := r.link(block); err != nil || block.Len() == 0 {
		return err
	}
	perStep := stepRows / scanRows * len(r.workers)
	if len(r.inputs[1].Keys) == 0 {
		perStep = len(r.workers)
	}
	for segments := range slices.Chunk(r.segments[side], perStep) {
		if err := r.pause(nil); err != nil {
			return err
		}
		err := r.each(len(segments), func(w *worker, i int) error { return m.probeWith(w, side, segments[i], block) })
		if err != nil {
			return err
		}
	}
	return nil
}

// joinOverflow joins the rows that the block had no room for with the spilled rows, once the block has made way.
func (r *blockRipple) joinOverflow(m *match) error {
	overflow, before := r.overflow, [2]spill.Segment{r.spilled[0].Whole(), r.spilled[1].Whole()}
	r.overflow = newRuns(r.file, r.op.shapes)
	if err := r.spillBlock(); err != nil {
		return err
	}
	w := r.workers[0]
	for side, run := range overflow {
		var missed ripple
		missed.new[side], missed.new[1-side] = run.Whole(), before[1-side]
		if err := m.expand(w, missed); err != nil {
			return err
		}
	}
	w.table.Free()
	r.overflow = overflow
	return r.spillBlock()
}

func (r *blockRipple) spillBlock() error {
	for side, run := range r.spilled {
		err := r.drain(side, func(_ *worker, b *vector.Batch) error {
			r.mu.Lock()
			defer r.mu.Unlock()
			segments := &r.segments[side]
			if n := len(*segments); n == 0 || (*segments)[n-1].Rows() >= scanRows {
				*segments = append(*segments, spill.Segment{Run: run, From: run.End()})
			}
			err := run.Append(b)
			(*segments)[len(*segments)-1].To = run.End()
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}
