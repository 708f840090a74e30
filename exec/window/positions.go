package window

import (
	"slices"

	"oagsrv/exec/sorting"
	"oagsrv/internal/vector"
)

// A row's mark says what begins with it.
const (
	nothingBegins = iota
	peersBegin
	partitionBegins
)

func marksOf(stored *vector.Batch) []int64 { return stored.Columns[len(stored.Columns)-1].Ints }

// marker marks sorted rows.
type marker struct {
	keys          []sorting.Key
	partitionKeys int
	// last is the previous batch's last row.
	last  *vector.Batch
	marks vector.Vector
}

func (m *marker) of(batch *vector.Batch) *vector.Vector {
	marks := m.marks.MakeInts(vector.Int2.Type(), batch.Rows)
	m.marks.Bounds = vector.Bounds{Max: partitionBegins, Known: true}
	clear(marks)
	// The first key that differs decides, so it is written last.
	for k := len(m.keys) - 1; k >= 0; k-- {
		column, mark := m.keys[k].Column, int64(peersBegin)
		if k < m.partitionKeys {
			mark = partitionBegins
		}
		markChanges(marks, batch.Columns[column], mark)
		if m.last != nil && vector.Compare(m.last.Columns[column], 0, batch.Columns[column], 0) != 0 {
			marks[0] = mark
		}
	}
	if m.last == nil {
		marks[0] = partitionBegins
	}
	m.last = batch.View(batch.Rows-1, batch.Rows).Clone()
	return &m.marks
}

func markChanges(marks []int64, v *vector.Vector, mark int64) {
	if !v.HasNulls() && (v.Form == vector.Ints || v.Form == vector.Coded && v.Type.OID.ComparesAsBytes()) {
		for i := 1; i < len(marks); i++ {
			marks[i] = choose(v.Ints[i] != v.Ints[i-1], mark, marks[i])
		}
		return
	}
	for i := 1; i < len(marks); i++ {
		marks[i] = choose(vector.Compare(v, i, v, i-1) != 0, mark, marks[i])
	}
}

// choose compiles to no branch.
func choose(first bool, a, b int64) int64 {
	if first {
		return a
	}
	return b
}

// positions says where each row of the current batch is.
type positions struct {
	rows *cursor
	// first is the number of the batch's first row.
	batch            *vector.Batch
	first            int64
	partition, peers runs
	// peerGroup numbers the groups of peers from 1 in each partition.
	peerGroup []int64
}

// runs has, for each row of a batch, the start and the end of the run of rows that it is in.
type runs struct {
	start, end []int64
	// mark is the least that begins a run, and ahead finds the next.
	mark  int64
	ahead *cursor
}

func newPositions(rows, marks *stored) *positions {
	return &positions{
		rows:      rows.newCursor(),
		partition: runs{mark: partitionBegins, ahead: marks.newCursor()},
		peers:     runs{mark: peersBegin, ahead: marks.newCursor()},
	}
}

func lastOf(s []int64) int64 {
	if len(s) == 0 {
		return 0
	}
	return s[len(s)-1]
}

// advance moves on to the next batch, which has the given number.
func (at *positions) advance(number int) error {
	at.first = at.rows.rows.starts[number]
	if err := at.rows.seek(at.first); err != nil {
		return err
	}
	at.batch = at.rows.batch
	marks, group := marksOf(at.batch), lastOf(at.peerGroup)
	at.peerGroup = vector.Resize(at.peerGroup, len(marks))
	for i, mark := range marks {
		group = nextPeerGroup(group, mark)
		at.peerGroup[i] = group
	}
	if err := at.partition.advance(at.first, marks); err != nil {
		return err
	}
	return at.peers.advance(at.first, marks)
}

func nextPeerGroup(group, mark int64) int64 { return choose(mark == partitionBegins, 1, group+mark) }

func (r *runs) advance(first int64, marks []int64) error {
	start, end := lastOf(r.start), max(lastOf(r.end), first+int64(len(marks)))
	for end < r.ahead.rows.count {
		if err := r.ahead.seek(end); err != nil {
			return err
		}
		later := marksOf(r.ahead.batch)[end-r.ahead.start:]
		if next := slices.IndexFunc(later, func(mark int64) bool { return mark >= r.mark }); next >= 0 {
			end += int64(next)
			break
		}
		end = r.ahead.end
	}
	if len(marks) <= len(r.end) && r.end[0] == end {
		// The batch is inside one run, as the last one was.
		r.start, r.end = r.start[:len(marks)], r.end[:len(marks)]
		return nil
	}
	r.start, r.end = vector.Resize(r.start, len(marks)), vector.Resize(r.end, len(marks))
	starts, ends, least := r.start[:len(marks)], r.end[:len(marks)], r.mark
	for i, mark := range marks {
		start = max(start, choose(mark >= least, first+int64(i), 0))
		starts[i] = start
	}
	for i := len(marks) - 1; i >= 0; i-- {
		ends[i] = end
		end = min(end, choose(marks[i] >= least, first+int64(i), end))
	}
	return nil
}
