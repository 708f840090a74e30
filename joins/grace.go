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
	h.resident = make([]*table.Table, len(h.dealer.parts))
	clear(h.joined)
	err := h.each(len(h.dealer.parts), func(w *worker, i int) error {
		part, types := &h.dealer.parts[i], h.op.shapes[h.r].types
		first := part.runs[h.r]
		defer first.Free()
		part.runs[h.r], h.resident[i] = h.file.NewRun(types), table.New(room, types)
		part.divert[h.r] = func(w *worker, b *vector.Batch) error { return h.store(w, i, b) }
		return h.scan(first.Whole(), func(b *vector.Batch) error { return h.store(w, i, b) })
	})
	if err != nil {
		return err
	}
	return h.readAll(h.r)
}

func (h *hybrid) store(w *worker, i int, b *vector.Batch) error {
	part := &h.dealer.parts[i]
	part.mu.Lock()
	defer part.mu.Unlock()
	if t := h.resident[i]; t != nil {
		if t.Add(b) {
			return nil
		}
		h.resident[i] = nil
		if err := w.evict(t, part.runs[h.r].Append); err != nil {
			return err
		}
	}
	return part.runs[h.r].Append(b)
}

// probe reads S, whose rows are written only if their partition of R was.
func (h *hybrid) probe() error {
	m, s := &match{join: h.join, op: h.op, origin: h.origin(0)}, 1-h.r
	err := h.each(len(h.resident), func(_ *worker, i int) error {
		if t := h.resident[i]; t != nil {
			return m.probeOnArrival(&h.dealer.parts[i], s, t, discard)
		}
		return nil
	})
	if err == nil {
		err = h.readAll(s)
	}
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
			err = h.read(targets, h.dealer.add)
		} else {
			err = h.await(h.only(side))
		}
		if err != nil {
			return err
		}
	}
	return h.flushStages()
}
