package joins

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
)

// hashRipple is the parallel hash ripple join of Luo, Ellmann, Haas and Naughton (SIGMOD 2002).
//
// The paper's nodes are workers. Its groups of bucket pairs, which overflow together, are pieces.
type hashRipple struct {
	*join
	exchange *exchange
	memory   exchangeMemory
	groups   []bucketGroup
}

// bucketGroup has joined every row of one side with the other's rows in memory, which makes a rectangle.
type bucketGroup struct {
	overflowed bool
	// first is the side that became full first. Its memory part holds the units before the position held.
	first, held int
}

func (j *join) hashRippleJoin() error {
	op := j.equiJoin(false)
	n := j.exchangePartitions(op, max(maxPieces, len(j.workers)))
	j.pieces = min(maxPieces, n)
	h := &hashRipple{join: j, memory: j.newExchangeMemory(n, j.prepareWorkers(partitionTableShare)),
		groups: make([]bucketGroup, j.pieces)}
	h.exchange = j.newExchange(op, h.memory, n, j.pieces)
	for !j.exhausted() {
		if err := j.pause(h.regions()); err != nil {
			return err
		}
		if err := h.redistribute(); err != nil {
			return err
		}
	}
	return h.reread()
}

func (h *hashRipple) regions() []sample.Region {
	if !slices.ContainsFunc(h.groups, func(g bucketGroup) bool { return g.overflowed }) {
		return h.rectangle()
	}
	shares := make([][]sample.Share, len(h.groups))
	for piece, g := range h.groups {
		if shares[piece] = h.shares(); g.overflowed {
			shares[piece][g.first].Read = g.held
		}
	}
	return byPiece(shares)
}

func (h *hashRipple) pairsOf(piece int) (from, to int) {
	perPiece := len(h.exchange.pairs) / h.pieces
	return piece * perPiece, (piece + 1) * perPiece
}

// redistribute is a step of the first stage: both inputs are dealt out at once, and each worker joins its own share.
func (h *hashRipple) redistribute() error {
	before, targets := h.positions(), h.plan(h.evenly(), h.exchange.stepRows(h.join, h.memory))
	if targets == nil {
		return h.await(h.evenly())
	}
	if err := h.read(targets, h.exchange.dealer.add); err != nil {
		return err
	}
	if err := h.flushStages(); err != nil {
		return err
	}
	// The rows of a side that has now ended go first, so that the other side's need not be kept.
	lead := h.smaller()
	if other := h.inputs[1-lead]; other.exhausted() && (before[1-lead] == other.units || !h.inputs[lead].exhausted()) {
		lead = 1 - lead
	}
	if err := h.overflow(lead, before[lead]); err != nil {
		return err
	}
	// The split vector gives a worker the same partitions in every step, and some of every piece.
	owners := min(len(h.workers), len(h.exchange.pairs))
	return h.each(owners, func(w *worker, owner int) error {
		for i := owner; i < len(h.exchange.pairs); i += owners {
			if err := h.joinPair(w, i, lead); err != nil {
				return err
			}
		}
		return nil
	})
}

// overflow moves the groups whose new rows do not fit to stage 1-2.
func (h *hashRipple) overflow(lead, held int) error {
	spare := h.memory.spare(h.join, h.exchange.footprint())
	for piece := range h.groups {
		from, to := h.pairsOf(piece)
		var need float64
		for i := from; i < to; i++ {
			if need += h.exchange.incoming(i, lead); !h.inputs[lead].exhausted() {
				need += h.exchange.incoming(i, 1-lead)
			}
		}
		switch {
		case h.groups[piece].overflowed || need == 0:
		case need <= spare:
			spare -= need
		default:
			h.expectCleanup()
			h.groups[piece] = bucketGroup{overflowed: true, first: lead, held: held}
			for i := from; i < to; i++ {
				h.exchange.bypass(i, 0)
				h.exchange.bypass(i, 1)
				// Nothing probes the other memory part any more, so it makes way for the groups that still grow.
				other := h.exchange.pairs[i].tables[1-lead]
				spare += footprint(other)
				if err := h.workers[0].evict(other, h.exchange.pairs[i].disk[1-lead].Append); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func (h *hashRipple) joinPair(w *worker, i, lead int) error {
	p, part := &h.exchange.pairs[i], &h.exchange.dealer.parts[i]
	m := &match{join: h.join, op: h.exchange.op, origin: h.origin(part.piece)}
	// fromNowOn has a side's rows meet the other's memory part, which has stopped growing.
	fromNowOn := func(side int, keep func(*vector.Batch) error) error {
		return cmp.Or(m.receive(w, p, side, true, keep), m.probeOnArrival(part, side, p.tables[1-side], keep))
	}
	if g := h.groups[part.piece]; g.overflowed {
		// Stage 1-2: all goes to disk, but the other side's rows first meet the memory part that became full.
		m.origin.Complete = 0
		if err := m.receive(w, p, g.first, false, p.disk[g.first].Append); err != nil {
			return err
		}
		return fromNowOn(1-g.first, func(b *vector.Batch) error { return part.append(1-g.first, b) })
	}
	// Stage 1-1: a symmetric hash join.
	if err := m.receive(w, p, lead, true, p.insert(lead)); err != nil {
		return err
	}
	if h.inputs[lead].exhausted() {
		p.tables[1-lead].Free()
		return fromNowOn(1-lead, discard)
	}
	return m.receive(w, p, 1-lead, true, p.insert(1-lead))
}

// reread is the second stage. In random order, each group joins the disk part of its first side with all of the other.
func (h *hashRipple) reread() error {
	for i := range h.exchange.pairs {
		h.exchange.pairs[i].tables[0].Free()
		h.exchange.pairs[i].tables[1].Free()
	}
	for n, piece := range rand.New(rand.NewPCG(uint64(h.spec.Seed), 0)).Perm(h.pieces) {
		if !h.groups[piece].overflowed {
			continue
		}
		if err := h.pause(h.regions()); err != nil {
			return err
		}
		from, to := h.pairsOf(piece)
		m := &match{join: h.join, op: h.exchange.op, origin: h.origin(piece)}
		err := h.each(to-from, func(w *worker, i int) error {
			defer freeRuns(h.exchange.pairs[from+i].disk)
			return m.expand(w, allNew(h.exchange.pairs[from+i].disk))
		})
		if err != nil {
			return err
		}
		h.groups[piece].overflowed, h.meter.cleaned = false, float64(n+1)/float64(h.pieces)
	}
	return nil
}
