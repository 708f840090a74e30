package joins

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
	"oagsrv/joins/table"
	"oagsrv/spill"
)

const (
	// leafShare is the memory in which leaves, and later the chunks of a merge, are sorted.
	leafShare = 0.6
	// maxLeafBytes keeps sorting one leaf short.
	maxLeafBytes = 64 << 20
	maxFanIn     = 64
)

// mergesort is the progressive mergesort join of Dittrich, Seeger, Taylor and Widmayer (PODS 2003).
type mergesort struct {
	*join
	op *operator
	// reach is the stored column in which each side's intervals end. They start at the word.
	reach [2]int
	// leaf holds the rows being sorted, in room, and runs those that have been.
	room table.Arena
	leaf [2]*table.Sorted
	runs [2][]*spill.Run
	// fanIn is the most runs of each side that are merged at once.
	fanIn int
	// node says, by position, in which of the join nodes so far a unit last took part. It is 0 for none.
	node [2][]int32
	// leafRows is the most rows that a leaf has held, and unpaused the work done in this step.
	leafRows int
	unpaused int64
}

func (j *join) newMergesort() *mergesort {
	m := &mergesort{join: j, room: j.arena.Sub(min(int64(leafShare*float64(j.memory)), maxLeafBytes))}
	m.op, m.reach = j.intervalJoin()
	m.fanIn = int(min(max(j.memory/8/j.file.ReaderBytes(), 2), maxFanIn))
	for side, in := range j.inputs {
		m.leaf[side], m.node[side] = table.NewSorted(m.room, in.shape.types), make([]int32, in.units)
	}
	j.file.Keep(j.memory*5/8 - m.room.Limit())
	j.expectCleanup()
	return m
}

func (m *mergesort) run() error {
	var err error
	switch {
	case m.spec.Variant.Merge == "single_level":
		err = m.joinEachLeaf()
	case m.sortsOutput():
		// Only the root joins, so that all results come in the order of their keys.
		err = m.sortLeaves(math.Inf(1), nil)
	default:
		err = m.climbSpine()
	}
	if err != nil {
		return err
	}
	return m.joinDuringMerge(m.origin(m.pieces-1), true)
}

// sortsOutput is false for an aggregate, which takes the paper's sample stream and has no use for an order.
func (m *mergesort) sortsOutput() bool { return m.spec.Variant.Merge == "sorted" && !m.spec.Estimates }

// climbSpine evaluates the tree in post-order. Each node on its left spine joins twice the rows of the one below.
func (m *mergesort) climbSpine() error {
	var covered []sample.Region
	for goal := 1.0; ; goal = 2 * float64(max(m.rowsRead(), 1)) {
		if goal > 1 && 2*goal > m.expectedRows() {
			// The next node would be most of the root's work, so it is the root.
			goal = math.Inf(1)
		}
		if err := m.sortLeaves(goal, covered); err != nil || m.exhausted() {
			return err
		}
		if err := m.joinDuringMerge(m.origin(0), false); err != nil {
			return err
		}
		m.markJoined(make([]int, 2), 1)
		covered = m.rectangle()
	}
}

// joinEachLeaf is the single-level tree, in which each leaf joins its own rows. Only the first leaf is a rectangle
// from the start of the inputs, so the others' results wait in a second piece.
func (m *mergesort) joinEachLeaf() error {
	const leastLeaves = 8
	var covered []sample.Region
	for node := int32(1); !m.exhausted(); node++ {
		start := m.positions()
		intact, err := m.fillLeaf(float64(m.rowsRead())+m.expectedRows()/leastLeaves, covered)
		if err == nil {
			err = m.sortLeaf()
		}
		if err == nil && intact {
			err = m.newSweep(sample.Origin{Piece: m.pieces - 1}, covered).within()
			if m.markJoined(start, node); node == 1 {
				covered = m.rectangle()
			}
		}
		if m.pieces = 2; err == nil {
			err = m.writeLeaf()
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (m *mergesort) markJoined(from []int, node int32) {
	for side, in := range m.inputs {
		for position := from[side]; position < in.read; position++ {
			m.node[side][position] = node
		}
	}
}

// fresh passes the pairs that no node has joined.
func (m *mergesort) fresh(stamps [2][]int64, isNew []bool) {
	for i := range isNew {
		node := m.node[0][stamps[0][i]]
		isNew[i] = node == 0 || node != m.node[1][stamps[1][i]]
	}
}

// sortLeaves makes sorted runs until goal rows have been read.
func (m *mergesort) sortLeaves(goal float64, covered []sample.Region) error {
	for !m.exhausted() && float64(m.rowsRead()) < goal {
		if _, err := m.fillLeaf(goal, covered); err != nil {
			return err
		}
		if err := m.sortLeaf(); err != nil {
			return err
		}
		if err := m.writeLeaf(); err != nil {
			return err
		}
	}
	return nil
}

// freeRows estimates how many more rows the leaf has room for.
func (m *mergesort) freeRows() float64 {
	free, widest := float64(m.room.Limit())/bufferSlack, 0.0
	for side, leaf := range m.leaf {
		free -= float64(leaf.Bytes() + int64(table.SortBytes*leaf.Len()))
		widest = max(widest, m.op.shapes[side].rowBytes(&leaf.Rows))
	}
	return free / (widest + table.SortBytes)
}

// fillLeaf reads both inputs until memory is full or goal rows have been read. The leaf is not intact if some of
// its rows did not fit, and have been written as runs already.
func (m *mergesort) fillLeaf(goal float64, covered []sample.Region) (intact bool, err error) {
	var mu [2]sync.Mutex
	early := [2]bool{}
	add := func(w *worker, side int, b *vector.Batch) (err error) {
		mu[side].Lock()
		defer mu[side].Unlock()
		if leaf := m.leaf[side]; !leaf.Add(b) {
			leaf.Sort()
			early[side], err = true, m.writeRun(w, side)
			leaf.Insist(b)
		}
		return err
	}
	for full := false; !full && !m.exhausted() && err == nil; {
		if err := m.pause(covered); err != nil {
			return false, err
		}
		room := m.freeRows()
		if goal > 1 {
			room = min(room, goal-float64(m.rowsRead()))
		}
		targets := m.plan(m.evenly(), room)
		if targets == nil {
			err = m.await(m.evenly())
			continue
		}
		err = m.read(targets, add)
		held := m.leaf[0].Len() + m.leaf[1].Len()
		m.leafRows = max(m.leafRows, held)
		full = early != [2]bool{} || float64(m.rowsRead()) >= goal || m.freeRows() < float64(held)/16
	}
	return early == [2]bool{}, err
}

func (m *mergesort) sortLeaf() error {
	return m.each(len(m.leaf), func(_ *worker, side int) error {
		m.leaf[side].Sort()
		return nil
	})
}

func (m *mergesort) writeLeaf() error {
	return m.each(len(m.leaf), m.writeRun)
}

// writeRun moves one side of a sorted leaf to a run.
func (m *mergesort) writeRun(w *worker, side int) error {
	defer m.leaf[side].Free()
	if m.leaf[side].Len() == 0 {
		return nil
	}
	run := m.file.NewRun(m.op.shapes[side].types)
	m.runs[side] = append(m.runs[side], run)
	return cmp.Or(m.appendSorted(w, side, run), run.Finish())
}

// appendSorted writes batches so small that one from every run of a merge fits in a quarter of the leaf's room.
func (m *mergesort) appendSorted(w *worker, side int, run *spill.Run) error {
	leaf := m.leaf[side]
	rowBytes := m.op.shapes[side].rowBytes(&leaf.Rows) + table.SortBytes
	batchRows := min(max(float64(m.room.Limit())/4/float64(2*m.fanIn)/rowBytes, 1), vector.BatchRows)
	for rows := range slices.Chunk(leaf.Order, int(batchRows)) {
		b := w.sorted.get(leaf.Width())
		leaf.GatherAll(b, rows)
		if err := run.Append(b); err != nil {
			return err
		}
	}
	return nil
}

// joinDuringMerge merges all the runs into one for each side, and joins the rows as they pass. The root writes nothing.
func (m *mergesort) joinDuringMerge(origin sample.Origin, root bool) error {
	for side := range m.runs {
		if err := m.reduceRuns(side); err != nil {
			return err
		}
	}
	runs := m.runs
	m.runs = [2][]*spill.Run{}
	s := m.newSweep(origin, nil)
	defer func() { freeRuns(s.area) }()
	return m.merge(runs, !root, func(share float64) error {
		if root {
			m.meter.cleaned = share
		}
		return s.advance()
	})
}

// reduceRuns evaluates the regular nodes, which merge one side's shortest runs until a join node can take the rest.
func (m *mergesort) reduceRuns(side int) error {
	for len(m.runs[side]) > m.fanIn {
		slices.SortStableFunc(m.runs[side], func(a, b *spill.Run) int { return cmp.Compare(a.Rows(), b.Rows()) })
		// Only the first merge may be short, so that the longer runs are merged as seldom as can be.
		n := (len(m.runs[side])-2)%(m.fanIn-1) + 2
		var runs [2][]*spill.Run
		runs[side], m.runs[side] = m.runs[side][:n], m.runs[side][n:]
		if err := m.merge(runs, true, func(float64) error { return nil }); err != nil {
			return err
		}
	}
	return nil
}

// countWork counts work, and pauses when there has been a step's worth.
func (m *mergesort) countWork(work int64, covered []sample.Region) error {
	if m.unpaused += work; m.unpaused < stepRows/4 {
		return m.interrupted()
	}
	m.unpaused, m.worked = 0, true
	return m.pause(covered)
}
