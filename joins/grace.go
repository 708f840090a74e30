package joins

import (
	"math"

	"oagsrv/internal/vector"
	"oagsrv/joins/table"
)

// hybrid is a blocking join whose smaller input, R, has not fitted in memory.
type hybrid struct {
	*partitioned
	r int
	// resident has a table for each partition of R that is still in memory. The rest are nil.
	resident []*table.Table
}

// graceJoin is the blocking hash join. It reads the smaller input first. If that fits, the larger streams past it.
// If not, it is the hybrid hash join, which becomes GRACE as the share of partitions that stay in memory falls.
func (j *join) graceJoin() error {
	s := j.newSymmetric(symmetricShare)
	small := j.smaller()
	err := s.step(small, func(target int) error { return s.advance(small, target, s.tables[small].Rows.Add) })
	if err != nil {
		return err
	}
	if !s.overflowed() && s.fits(small, 0) {
		if done, err := s.finish(small); done || err != nil {
			return err
		}
	}
	p, err := s.partition()
	if err != nil {
		return err
	}
	h := &hybrid{partitioned: p, r: small}
	if err := h.build(); err != nil {
		return err
	}
	if err := h.probe(); err != nil {
		return err
	}
	return h.finish()
}

// build reads R. Every partition starts in memory, and goes to disk for good when it finds no room to grow.
func (h *hybrid) build() error {
	// The memory that would keep pages holds tables, each of which also saves the I/O of its rows of S.
	h.file.Keep(-h.keptBytes)
	room := h.arena.Sub(h.keptBytes)
	h.resident, h.take = make([]*table.Table, len(h.parts)), h.store
	clear(h.joined)
	err := h.each(len(h.parts), func(w *worker, i int) error {
		first := h.parts[i].runs[h.r]
		defer first.Free()
		h.parts[i].runs[h.r], h.resident[i] = h.file.NewRun(h.shapes[h.r].types), table.New(room, h.shapes[h.r].types)
		return h.scan(first.Whole(), func(b *vector.Batch) error { return h.store(w, i, h.r, b) })
	})
	if err != nil {
		return err
	}
	return h.readAll(h.r)
}

func (h *hybrid) store(w *worker, i, side int, b *vector.Batch) error {
	part := &h.parts[i]
	part.mu.Lock()
	defer part.mu.Unlock()
	if t := h.resident[i]; t != nil {
		if t.Add(b) {
			return nil
		}
		h.resident[i] = nil
		if err := w.evict(t, part.runs[side].Append); err != nil {
			return err
		}
	}
	return part.runs[side].Append(b)
}

// probe reads S, whose rows are written only if their partition of R was.
func (h *hybrid) probe() error {
	err := h.each(len(h.resident), func(_ *worker, i int) error {
		if t := h.resident[i]; t != nil {
			return t.Link(table.Alone, t.Len())
		}
		return nil
	})
	if err != nil {
		return err
	}
	m := &match{join: h.join, op: h.op, origin: h.origin(0)}
	h.take = func(w *worker, i, side int, b *vector.Batch) error {
		if t := h.resident[i]; t != nil {
			return m.probe(w, side, b, t)
		}
		return h.append(w, i, side, b)
	}
	err = h.readAll(1 - h.r)
	for _, t := range h.resident {
		if t != nil {
			t.Free()
		}
	}
	return err
}

func (h *hybrid) readAll(side int) (err error) {
	for !h.inputs[side].exhausted() {
		if err := h.pause(nil); err != nil {
			return err
		}
		if targets := h.plan(h.only(side), math.Inf(1)); targets != nil {
			err = h.read(targets, h.add)
		} else {
			err = h.await(h.only(side))
		}
		if err != nil {
			return err
		}
	}
	return h.flushStages()
}
