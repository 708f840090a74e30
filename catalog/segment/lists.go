package segment

import (
	"errors"
	"slices"
	"sync"
)

// MinListedRows is the fewest rows among which some can be called unusual. A smaller segment has no lists.
const MinListedRows = 1024

// lists names a segment's unusual rows. unusual.go says which those are.
//
// Every column ends with a copy of each listed row, so that a query finds them together on the disk: copy i is row
// Rows()+i. A list belongs to one or two columns, and matters only to a query that reads all of them.
type lists struct {
	copies    int
	originals array
	byColumns []*list

	once sync.Once
	rows []int32
	err  error
}

type list struct {
	columns []uint32
	length  int
	copies  array
}

// Originals returns the row of which each copy is one. They ascend, and must not be written.
func (f *File) Originals() ([]int32, error) {
	l := &f.lists
	l.once.Do(func() { l.rows, l.err = l.originals.readRows(l.copies, f.Rows()) })
	return l.rows, l.err
}

// Listed returns the copies of the rows that are unusual in some columns.
func (f *File) Listed(columns []uint32) (Bitmap, error) {
	listed := make(Bitmap, (f.lists.copies+63)/64)
	for _, l := range f.lists.byColumns {
		if slices.ContainsFunc(l.columns, func(id uint32) bool { return !slices.Contains(columns, id) }) {
			continue
		}
		copies, err := l.copies.readRows(l.length, f.lists.copies)
		if err != nil {
			return nil, err
		}
		for _, i := range copies {
			listed[i/64] |= 1 << (i % 64)
		}
	}
	return listed, nil
}

func (f *File) verifyLists() error {
	_, err := f.Originals()
	for _, l := range f.lists.byColumns {
		if err == nil {
			_, err = l.copies.readRows(l.length, f.lists.copies)
		}
	}
	return err
}

// writeLists returns the rows to copy.
func (w *writer) writeLists(footer *encoder, found []finding) ([]int32, error) {
	positions := positionsOf(found)
	if footer.count(len(positions)); len(positions) == 0 {
		return nil, nil
	}
	rows := w.source.rowsAt(positions)
	copied := slices.Sorted(slices.Values(rows))
	err := w.out.writeRows(footer, copied, w.pieces.Rows())
	footer.count(len(found))
	for _, f := range found {
		copies := make([]int32, len(f.positions))
		for i, position := range f.positions {
			at, _ := slices.BinarySearch(positions, position)
			at, _ = slices.BinarySearch(copied, rows[at])
			copies[i] = int32(at)
		}
		slices.Sort(copies)
		footer.ids(w.idsOf(f.columns))
		footer.count(len(copies))
		err = errors.Join(err, w.out.writeRows(footer, copies, len(copied)))
	}
	return copied, err
}

func (w *writer) idsOf(columns []int) (ids []uint32) {
	for _, column := range columns {
		ids = append(ids, w.fields[column].ID)
	}
	return ids
}

func (d *decoder) lists(all *lists, rows int) {
	if all.copies = d.upTo(min(rows, maxCopies)); all.copies == 0 {
		return
	}
	d.array(&all.originals, all.copies)
	for n := d.items(); n > 0 && !d.failed; n-- {
		l := &list{columns: d.ids(), length: d.upTo(all.copies)}
		d.array(&l.copies, l.length)
		all.byColumns = append(all.byColumns, l)
	}
}
