package stored

import (
	"fmt"
	"slices"
	"sync"
	"testing"

	"oagsrv/catalog"
	"oagsrv/internal/expr"
	"oagsrv/internal/parallel"
	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
	"oagsrv/source"
	"oagsrv/spill/memory"
)

const workers = 2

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

// field is a column, whose value follows from the row's number.
type field struct {
	name  string
	oid   vector.OID
	value func(n int64) vector.Value
}

func intField(name string, value func(n int64) int64) field {
	return field{name, vector.Int8, func(n int64) vector.Value { return vector.Value{Int: value(n)} }}
}

func floatField(name string, value func(n int64) float64) field {
	return field{name, vector.Float8, func(n int64) vector.Value { return vector.Value{Float: value(n)} }}
}

func textField(name string, value func(n int64) string) field {
	return field{name, vector.Text, func(n int64) vector.Value { return vector.Value{Bytes: value(n)} }}
}

// noise returns a number below a limit, which is the same for one row and salt.
func noise(n, salt, limit int64) int64 {
	return int64(vector.HashInt(uint64(n*64+salt)) >> 20 % uint64(limit))
}

// fixture is a stored table whose first column, n, numbers its rows, and the same rows in memory.
type fixture struct {
	t       testing.TB
	store   *catalog.Store
	table   *catalog.Table
	fields  []field
	columns []*expr.Column
	memory  int64
	rows    *vector.Batch
	deleted map[int64]bool
}

func newFixture(t testing.TB, definition catalog.Table, fields ...field) *fixture {
	f := &fixture{t: t, store: must(catalog.Open(t.TempDir(), catalog.Options{ManualMerge: true})), memory: 1 << 30,
		deleted: map[int64]bool{}}
	t.Cleanup(func() { check(t, f.store.Close()) })
	f.fields, definition.Name = append([]field{intField("n", func(n int64) int64 { return n })}, fields...), "t"
	for i, c := range f.fields {
		definition.Columns = append(definition.Columns, catalog.Column{Name: c.name, Type: c.oid.Type()})
		f.columns = append(f.columns, &expr.Column{ID: expr.ColumnID(i + 1), Result: c.oid.Type()})
	}
	f.rows = vector.NewBatch(definition.Types())
	f.commit(func(tx *catalog.Txn) (err error) {
		f.table, err = tx.CreateTable(definition)
		return err
	})
	return f
}

func (f *fixture) commit(change func(*catalog.Txn) error) {
	tx := f.store.Begin()
	defer tx.Rollback()
	check(f.t, change(tx))
	check(f.t, tx.Commit())
	f.refresh()
}

func (f *fixture) refresh() {
	snapshot := f.store.Snapshot()
	f.t.Cleanup(snapshot.Release)
	f.table = snapshot.TableByOID(f.table.OID)
}

// load adds a segment of so many rows.
func (f *fixture) load(rows int) {
	first, values := f.rows.Rows, make([]vector.Value, len(f.fields))
	for n := first; n < first+rows; n++ {
		for i, c := range f.fields {
			values[i] = c.value(int64(n))
			values[i].Type = c.oid.Type()
		}
		f.rows.AppendValues(values...)
	}
	f.commit(func(tx *catalog.Txn) error {
		l := tx.NewLoader(f.t.Context(), f.table, memory.NewBudget(f.memory), workers)
		check(f.t, l.Append(0, f.rows.View(first, first+rows)))
		_, err := l.Finish()
		return err
	})
}

func (f *fixture) merge() {
	check(f.t, f.store.Merge(f.t.Context(), f.table.OID))
	f.refresh()
}

func (f *fixture) delete(doomed func(n int64) bool) {
	id := &expr.Column{ID: 99, Result: vector.Int8.Type()}
	selection := source.Selection{
		Read:   []source.Column{{Column: f.columns[0]}, {Column: id, Index: source.RowID}},
		Output: []*expr.Column{f.columns[0], id},
	}
	set := new(catalog.RowSet)
	f.readAll(f.open(source.Request{Selection: selection}).Input, func(b *vector.Batch) {
		for i, n := range b.Columns[0].Ints {
			if doomed(n) {
				f.deleted[n] = true
				set.Add(b.Columns[1].Ints[i : i+1])
			}
		}
	})
	f.commit(func(tx *catalog.Txn) error { return tx.Remove(f.table, set, false) })
}

func (f *fixture) place(name string) int { return f.table.ColumnIndex(name) }

// compare returns a filter that compares a column with its value in row n.
func (f *fixture) compare(name, operator string, n int) expr.Expr {
	return must(expr.Operator(operator, f.columns[f.place(name)],
		&expr.Const{Value: f.rows.Columns[f.place(name)].Value(n)}))
}

// selection returns n and the named columns, or else all, of the rows that pass.
func (f *fixture) selection(names []string, filters ...expr.Expr) source.Selection {
	s := source.Selection{Filters: filters}
	for i, c := range f.columns {
		if i == 0 || names == nil || slices.Contains(names, f.fields[i].name) {
			s.Read, s.Output = append(s.Read, source.Column{Column: c, Index: i}), append(s.Output, c)
		}
	}
	return s
}

func (f *fixture) open(request source.Request) *source.Scan {
	request.Env, request.Workers = &expr.Env{}, workers
	return must(Table(f.table).Open(f.t.Context(), request))
}

func (f *fixture) readAll(in sample.Input, visit func(*vector.Batch)) {
	if in == nil {
		return
	}
	var mu sync.Mutex
	for _, band := range sample.Bands(in) {
		check(f.t, parallel.Each(f.t.Context(), workers, band.Units(), func(worker, i int) error {
			return band.Read(worker, i, func(b *vector.Batch) error {
				mu.Lock()
				defer mu.Unlock()
				if visit(b); b.Rows == 0 || b.Rows > vector.BatchRows {
					return fmt.Errorf("a batch has %d rows", b.Rows)
				}
				return nil
			})
		}))
	}
}

// checkValues checks that a selection's batch holds what was loaded.
func (f *fixture) checkValues(s source.Selection, b *vector.Batch) {
	for c, v := range b.Columns {
		// A slip would shift all later rows, so of a long batch some are enough.
		for i := b.Rows - 1; i >= 0; i -= 1 + b.Rows/64 {
			n := b.Columns[0].Ints[i]
			if loaded := f.rows.Columns[s.Read[c].Index]; v.Len() != b.Rows || vector.Compare(v, i, loaded, int(n)) != 0 {
				panic(fmt.Sprintf("row %d has %+v, want %+v", n, v.Value(i), loaded.Value(int(n))))
			}
		}
	}
}

// numbers returns the sorted numbers of the rows of some inputs.
func (f *fixture) numbers(s source.Selection, inputs ...sample.Input) (ns []int64) {
	for _, in := range inputs {
		f.readAll(in, func(b *vector.Batch) {
			f.checkValues(s, b)
			ns = append(ns, b.Columns[0].Ints...)
		})
	}
	slices.Sort(ns)
	return ns
}

// expected returns the numbers of the live rows that pass some filters, from memory.
func (f *fixture) expected(filters ...expr.Expr) (ns []int64) {
	filter := must(expr.CompileFilter(append(filters, f.compare("n", ">=", 0)), f.columns, &expr.Env{}))
	check(f.t, f.rows.Split(func(b *vector.Batch) error {
		for _, row := range must(filter.Select(b)) {
			if n := b.Columns[0].Ints[row]; !f.deleted[n] {
				ns = append(ns, n)
			}
		}
		return nil
	}))
	return ns
}
