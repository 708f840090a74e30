package catalog

import (
	"fmt"
	"slices"
	"testing"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/spill/memory"
)

func must[T any](x T, err error) T {
	if err != nil {
		panic(err)
	}
	return x
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantCode(t testing.TB, err error, code pgerr.Code) {
	t.Helper()
	if err == nil || pgerr.From(err).Code != code {
		t.Fatalf("got error %v, want SQLSTATE %s", err, code)
	}
}

func openStore(t testing.TB, dir string) *Store {
	t.Helper()
	s, err := Open(dir, Options{ManualMerge: true})
	check(t, err)
	t.Cleanup(func() { check(t, s.Close()) })
	return s
}

// inTxn commits what work does.
func inTxn(s *Store, work func(*Txn) error) error {
	tx := s.Begin()
	defer tx.Rollback()
	if err := work(tx); err != nil {
		return err
	}
	return tx.Commit()
}

func createTable(t testing.TB, s *Store, definition Table) (table *Table) {
	t.Helper()
	check(t, inTxn(s, func(tx *Txn) (err error) {
		table, err = tx.CreateTable(definition)
		return err
	}))
	return table
}

// numbersTable has one bigint column.
func numbersTable(name string) Table {
	return Table{Name: name, Columns: []Column{{Name: "n", Type: vector.Int8.Type()}}}
}

func numbers(from, to int64) *vector.Batch {
	b := vector.NewBatch([]vector.Type{vector.Int8.Type()})
	for _, n := range sequence(from, to) {
		b.AppendValues(vector.IntValue(vector.Int8, n))
	}
	return b
}

func sequence(from, to int64) []int64 {
	var ns []int64
	for n := from; n < to; n++ {
		ns = append(ns, n)
	}
	return ns
}

// load deals the batches to two workers in turn, and checks that the memory comes back.
func load(t testing.TB, tx *Txn, name string, bytes int64, batches ...*vector.Batch) error {
	t.Helper()
	snapshot := tx.Snapshot()
	defer snapshot.Release()
	budget := memory.NewBudget(bytes)
	l := tx.NewLoader(t.Context(), snapshot.Table(name), budget, 2)
	defer func() {
		if l.Abort(); budget.Used() != 0 {
			t.Errorf("the load kept %d bytes", budget.Used())
		}
	}()
	for i, b := range batches {
		if err := l.Append(i%2, b); err != nil {
			return err
		}
	}
	_, err := l.Finish()
	return err
}

const ample = 1 << 30

func insert(t testing.TB, s *Store, name string, batches ...*vector.Batch) {
	t.Helper()
	check(t, inTxn(s, func(tx *Txn) error { return load(t, tx, name, ample, batches...) }))
}

// scan visits a table's live rows slice by slice, as a query does.
func scan(table *Table, visit func(slice int, id int64, b *vector.Batch, row int)) error {
	if err := table.Err(); err != nil {
		return err
	}
	b := vector.NewBatch(table.Types())
	for slice := range Slices {
		for index, s := range table.Segments {
			start, end := s.SliceRange(slice, slice+1)
			if start == end {
				continue
			}
			live, all := s.Live(start, end-start, nil)
			for i, c := range table.Columns {
				if err := s.Column(c).Read(b.Columns[i], start, end-start, live); err != nil {
					return err
				}
			}
			if all {
				live = vector.AllRows(end - start)
			}
			for row, offset := range live {
				visit(slice, int64(index)<<32|int64(start+int(offset)), b, row)
			}
		}
	}
	return nil
}

func rowText(b *vector.Batch, row int) string {
	var text []byte
	for _, v := range b.Columns {
		switch {
		case v.IsNull(row):
			text = append(text, "NULL"...)
		case v.Form == vector.Ints:
			text = v.Decimal(row).Append(text)
		case v.Form == vector.Floats:
			text = fmt.Append(text, v.Floats[row])
		default:
			text = append(text, v.Bytes(row)...)
		}
		text = append(text, '|')
	}
	return string(text)
}

func rowTexts(t testing.TB, table *Table) []string {
	t.Helper()
	var rows []string
	check(t, scan(table, func(_ int, _ int64, b *vector.Batch, row int) { rows = append(rows, rowText(b, row)) }))
	return rows
}

// firstColumn returns a table's first column, sorted.
func firstColumn(table *Table) ([]int64, error) {
	var ns []int64
	err := scan(table, func(_ int, _ int64, b *vector.Batch, row int) { ns = append(ns, b.Columns[0].Ints[row]) })
	slices.Sort(ns)
	return ns, err
}

type snapshotter interface{ Snapshot() *Snapshot }

// latest returns a table that stays readable until the test ends.
func latest(t testing.TB, from snapshotter, name string) *Table {
	snapshot := from.Snapshot()
	t.Cleanup(snapshot.Release)
	return snapshot.Table(name)
}

func wantNumbers(t testing.TB, table *Table, want []int64) {
	t.Helper()
	got, err := firstColumn(table)
	check(t, err)
	if !slices.Equal(got, want) || table.Rows() != int64(len(want)) {
		t.Fatalf("table %s has %d rows (Rows says %d), which differ from the %d wanted", table.Name, len(got),
			table.Rows(), len(want))
	}
}

func rowsWhere(table *Table, matches func(n int64) bool) (*RowSet, error) {
	set := new(RowSet)
	return set, scan(table, func(_ int, id int64, b *vector.Batch, row int) {
		if matches(b.Columns[0].Ints[row]) {
			set.Add([]int64{id})
		}
	})
}

func deleteWhere(tx *Txn, name string, matches func(n int64) bool) error {
	snapshot := tx.Snapshot()
	defer snapshot.Release()
	set, err := rowsWhere(snapshot.Table(name), matches)
	if err != nil {
		return err
	}
	return tx.Remove(snapshot.Table(name), set, false)
}
