package window

import (
	"cmp"
	"slices"

	"oagsrv/exec/grouping"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/spill/memory"
)

const (
	// fanOut is how many blocks of stretches make a block of the level above.
	fanOut = 4
	// A core of fewer rows is not worth a merge. With floats it takes more, so that the sums of short frames are
	// added in order, and rounded as PostgreSQL's are.
	shortCore, shortFloatCore = 6, 32
)

// sweep aggregates stretches of rows whose ends only move forward.
//
// The core of a block of stretches is the rows that all of them have: [1,9) [2,10) [3,11) have the core [3,9). A block
// is a few rows, its parent's core, and a few more rows. So the states are built from the core of all the stretches
// down to single ones, a level at a time, with one group of a grouping.States for each block. Rows are always taken in
// order, and never taken out again, so this suits every aggregate.
type sweep struct {
	rows         *stored
	args         []int
	shortest     int64
	memory       *memory.Budget
	reserved     int64
	before, past *cursor

	// top is the state of the rows from topStart up to topEnd, which is kept in case the next core extends it.
	top              *grouping.States
	topStart, topEnd int64
	// batches, if set, has a group for each stored batch that a core has held. Those up to batchesDone are final.
	batches     *grouping.States
	batchesDone int

	levels [2]*grouping.States
	cores  [2]stretches
	// added is the rows that wait to be added, from the batch of one cursor, and their groups.
	added, groups, parents, children []int32
	input                            *vector.Batch
}

func (p *pass) newSweep(layout *grouping.Layout, args []int, keepsBatches bool) *sweep {
	s := &sweep{
		rows: &p.rows, args: args, shortest: shortCore, memory: p.states,
		before: p.rows.newCursor(), past: p.rows.newCursor(), input: new(vector.Batch), topStart: noRow,
		top:    grouping.NewStates(layout),
		levels: [...]*grouping.States{grouping.NewStates(layout), grouping.NewStates(layout)},
	}
	for range args {
		s.input.Columns = append(s.input.Columns, new(vector.Vector))
	}
	if slices.ContainsFunc(layout.Exprs(), func(e expr.Expr) bool { return e.Type().OID.Info().Form == vector.Floats }) {
		s.shortest = shortFloatCore
	}
	if keepsBatches {
		s.batches = grouping.NewStates(layout)
	}
	return s
}

// mergeInto adds the rows of stretch i to group i of dst.
func (s *sweep) mergeInto(dst *grouping.States, all stretches) error {
	long := func(i int) bool { return all.end[i]-all.start[i] >= vector.BatchRows }
	for from, to := 0, 1; from < len(all.start); from, to = to, to+1 {
		// Long stretches go together only while they share rows, so that most of theirs are in the top core.
		for to < len(all.start) && (long(from) && all.start[to] < all.end[from] || !long(from) && !long(to)) {
			to++
		}
		states, err := s.statesOf(stretches{all.start[from:to], all.end[from:to]})
		if err == nil {
			err = dst.Merge(states, vector.AllRows(to-from), vector.AllRows(to)[from:])
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *sweep) statesOf(all stretches) (*grouping.States, error) {
	n, size := len(all.start), 1
	for size < n {
		size *= fanOut
	}
	above, aboveCores := s.top, s.coresOf(&s.cores[1], all, size)
	if err := s.moveTop(aboveCores.start[0], aboveCores.end[0]); err != nil {
		return nil, err
	}
	for level := 0; size > 1; level = 1 - level {
		size /= fanOut
		cores := s.coresOf(&s.cores[level], all, size)
		if err := s.descend(s.levels[level], cores, above, aboveCores); err != nil {
			return nil, err
		}
		above, aboveCores = s.levels[level], cores
	}
	return above, nil
}

// coresOf returns, in dst, the core of each block of so many stretches.
func (s *sweep) coresOf(dst *stretches, all stretches, size int) stretches {
	if size == 1 {
		return all
	}
	dst.resize((len(all.start) + size - 1) / size)
	for block := range dst.start {
		start, end := all.start[min(len(all.start), (block+1)*size)-1], all.end[block*size]
		dst.start[block], dst.end[block] = start, choose(end-start < s.shortest, start, end)
	}
	return *dst
}

// descend makes the states of one level from those of the level above.
func (s *sweep) descend(states *grouping.States, cores stretches, above *grouping.States, aboveCores stretches) error {
	states.Reset(len(cores.start))
	s.parents, s.children = s.parents[:0], s.children[:0]
	for block, end := range cores.end {
		if parent := block / fanOut; aboveCores.start[parent] < aboveCores.end[parent] {
			s.parents, s.children = append(s.parents, int32(parent)), append(s.children, int32(block))
			end = aboveCores.start[parent]
		}
		if err := s.add(states, block, s.before, cores.start[block], end); err != nil {
			return err
		}
	}
	if err := cmp.Or(s.flush(states, s.before), states.Merge(above, s.parents, s.children)); err != nil {
		return err
	}
	for i, block := range s.children {
		if err := s.add(states, int(block), s.past, aboveCores.end[s.parents[i]], cores.end[block]); err != nil {
			return err
		}
	}
	return s.flush(states, s.past)
}

// moveTop makes top the state of the rows from start up to end.
func (s *sweep) moveTop(start, end int64) error {
	if start != s.topStart || end < s.topEnd {
		s.top.Reset(1)
		if s.topStart, s.topEnd = start, start; s.batches != nil && end-start > 2*vector.BatchRows {
			if err := s.takeWholeBatches(s.rows.batchOf(start)+1, s.rows.batchOf(end-1)); err != nil {
				return err
			}
		}
	}
	from := s.topEnd
	s.topEnd = end
	return s.addNow(s.top, 0, s.past, from, end)
}

// takeWholeBatches extends top, which is empty, to the start of the batch last.
func (s *sweep) takeWholeBatches(first, last int) error {
	starts := s.rows.starts
	if err := s.addNow(s.top, 0, s.before, s.topStart, starts[first]); err != nil {
		return err
	}
	s.batches.Grow(max(last, s.batchesDone))
	for s.batchesDone = max(s.batchesDone, first); s.batchesDone < last; s.batchesDone++ {
		if err := s.addNow(s.batches, s.batchesDone, s.past, starts[s.batchesDone], starts[s.batchesDone+1]); err != nil {
			return err
		}
	}
	s.topEnd, s.parents = starts[last], s.parents[:0]
	for number := first; number < last; number++ {
		s.parents = append(s.parents, int32(number))
	}
	return s.top.Merge(s.batches, s.parents, make([]int32, len(s.parents)))
}

func (s *sweep) addNow(states *grouping.States, group int, rows *cursor, start, end int64) error {
	if err := s.add(states, group, rows, start, end); err != nil {
		return err
	}
	return s.flush(states, rows)
}

// add gives a group the rows from start up to end, by the next flush at the latest.
func (s *sweep) add(states *grouping.States, group int, rows *cursor, start, end int64) error {
	for start < end {
		if !rows.holds(start) || len(s.added) == vector.BatchRows {
			if err := cmp.Or(s.flush(states, rows), rows.seek(start)); err != nil {
				return err
			}
		}
		added, groups := s.added, s.groups
		for stop := min(end, rows.end, start+int64(vector.BatchRows-len(added))); start < stop; start++ {
			added, groups = append(added, int32(start-rows.start)), append(groups, int32(group))
		}
		s.added, s.groups = added, groups
	}
	return nil
}

func (s *sweep) flush(states *grouping.States, rows *cursor) error {
	if len(s.added) == 0 {
		return nil
	}
	for i, column := range s.args {
		s.input.Columns[i].Gather(rows.batch.Columns[column], s.added)
	}
	err := states.Add(s.groups, s.input)
	s.added, s.groups = s.added[:0], s.groups[:0]
	if err != nil || states != s.top {
		return err
	}
	// Only a state that joins values gets large. Each level then has a copy of it, and so has the result.
	const copies, freeBytes = 4, 1 << 20
	more := max(0, copies*s.top.MemoryBytes()-freeBytes-s.reserved)
	s.reserved += more
	return s.memory.Require(more, "the state of an aggregate")
}
