package catalog

import (
	"os"
	"reflect"
	"slices"
	"sync"
	"testing"
	"time"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
)

func TestSnapshotsAndSavepoints(t *testing.T) {
	s := openStore(t, t.TempDir())
	oid := createTable(t, s, numbersTable("t")).OID
	tx, frozen := s.Begin(), s.Begin()
	defer frozen.Rollback()
	frozen.Freeze()
	check(t, load(t, tx, "t", ample, numbers(0, 1000)))
	point := tx.Savepoint()
	check(t, tx.Truncate(oid))
	check(t, load(t, tx, "t", ample, numbers(5000, 6000)))
	truncated := latest(t, tx, "t")
	wantNumbers(t, latest(t, s, "t"), nil)

	insert(t, s, "t", numbers(1000, 1010))
	tx.RollbackTo(point)
	wantNumbers(t, latest(t, tx, "t"), sequence(0, 1010))
	check(t, tx.Commit())
	wantNumbers(t, latest(t, s, "t"), sequence(0, 1010))
	wantNumbers(t, truncated, sequence(5000, 6000))
	wantNumbers(t, latest(t, frozen, "t"), nil)
	if files := must(os.ReadDir(s.dir.segmentsPath())); len(files) != 1 {
		t.Errorf("%d files, want only the one that was committed", len(files))
	}
}

func TestConflictsFailTheLaterCommit(t *testing.T) {
	column := Column{Name: "extra", Type: vector.Text.Type()}
	create := func(tx *Txn, _ uint32) error { _, err := tx.CreateTable(numbersTable("u")); return err }
	drop := func(tx *Txn, oid uint32) error { _, err := tx.Drop([]uint32{oid}, false); return err }
	view := func(tx *Txn, oid uint32) error {
		_, err := tx.CreateView(View{Name: "v", Depends: []Dependency{{OID: oid}}}, false)
		return err
	}
	loadNull := func(tx *Txn, _ uint32) error {
		b := numbers(0, 1000)
		b.Columns[0].SetNull(0)
		return load(t, tx, "t", ample, b)
	}
	notNull := func(tx *Txn, oid uint32) error { return tx.AlterColumn(oid, "n", func(c *Column) { c.NotNull = true }) }
	add := func(name string) func(*Txn, uint32) error {
		return func(tx *Txn, oid uint32) error {
			return tx.AddColumn(oid, Column{Name: name, Type: column.Type}, vector.NullValue(column.Type))
		}
	}
	for name, c := range map[string]struct {
		first, second func(*Txn, uint32) error
		code          pgerr.Code
	}{
		"one name":           {create, create, pgerr.DuplicateTable},
		"load into dropped":  {drop, loadNull, pgerr.SerializationFailure},
		"view on dropped":    {drop, view, pgerr.SerializationFailure},
		"drop under a view":  {view, drop, pgerr.DependentObjectsStillExist},
		"NULL after the ban": {notNull, loadNull, pgerr.NotNullViolation},
		"ban after a NULL":   {loadNull, notNull, pgerr.NotNullViolation},
		"two new columns":    {add("a"), add("b"), pgerr.SerializationFailure},
	} {
		t.Run(name, func(t *testing.T) {
			s := openStore(t, t.TempDir())
			oid := createTable(t, s, numbersTable("t")).OID
			first, second := s.Begin(), s.Begin()
			check(t, c.first(first, oid))
			check(t, c.second(second, oid))
			check(t, first.Commit())
			second.Snapshot().Release()
			wantCode(t, second.Commit(), c.code)
		})
	}
}

func TestColumnsChangeWithoutARewrite(t *testing.T) {
	dir := t.TempDir()
	s := openStore(t, dir)
	oid := createTable(t, s, numbersTable("t")).OID
	insert(t, s, "t", numbers(1, 3))
	price := Column{Name: "price", Type: vector.NumericType(5, 2), NotNull: true}
	check(t, inTxn(s, func(tx *Txn) error {
		wantCode(t, tx.AddColumn(oid, price, vector.NullValue(price.Type)), pgerr.NotNullViolation)
		check(t, tx.AddColumn(oid, price, vector.Value{Int: 150, Scale: 2}))
		must(tx.DropColumn(oid, "n", false))
		check(t, tx.AddColumn(oid, Column{Name: "n", Type: vector.Text.Type()}, vector.NullValue(vector.Text.Type())))
		wantCode(t, tx.AlterColumn(oid, "n", func(c *Column) { c.Name = "price" }), pgerr.DuplicateColumn)
		b := vector.NewBatch(latest(t, tx, "t").Types())
		b.AppendValues(vector.Value{Type: price.Type, Int: 999, Scale: 2}, vector.BytesValue(vector.Text, "new"))
		return load(t, tx, "t", ample, b)
	}))
	for range 2 {
		check(t, s.Close())
		s = openStore(t, dir)
		table := latest(t, s, "t")
		if got, want := rowTexts(t, table), []string{"1.50|NULL|", "1.50|NULL|", "9.99|new|"}; !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
		if table.Stats(0).Min != 1.5 || table.Stats(0).Moments.Count != 3 || table.Stats(1).Nulls != 2 {
			t.Errorf("%+v %+v", table.Stats(0), table.Stats(1))
		}
		check(t, s.Merge(t.Context(), oid))
	}
}

func TestViewsKeepTheirMeaning(t *testing.T) {
	s := openStore(t, t.TempDir())
	text := vector.Text.Type()
	table := createTable(t, s, Table{Name: "t", Columns: []Column{{Name: "unused", Type: text}, {Name: "a", Type: text}}})
	tx := s.Begin()
	defer tx.Rollback()
	inner := must(tx.CreateView(View{Name: "inner", Depends: []Dependency{{OID: table.OID, Used: []uint32{2}}}}, false))
	outer := must(tx.CreateView(View{Name: "outer", Depends: []Dependency{{OID: inner.OID}}}, false))
	_, err := tx.CreateView(View{Name: "inner", Depends: []Dependency{{OID: outer.OID}}}, true)
	wantCode(t, err, pgerr.InvalidObjectDefinition)

	check(t, tx.AlterTable(table.OID, func(t *Table) error { t.Name = "renamed"; return nil }))
	check(t, tx.AlterColumn(table.OID, "a", func(c *Column) { c.Name = "b" }))
	check(t, tx.AddColumn(table.OID, Column{Name: "a", Type: text}, vector.NullValue(text)))
	must(tx.DropColumn(table.OID, "unused", false))
	must(tx.CreateTable(numbersTable("t")))
	snapshot := tx.Snapshot()
	defer snapshot.Release()
	if seen := snapshot.SeenBy(inner).Table("t"); seen.OID != table.OID || !reflect.DeepEqual(seen.Columns, table.Columns[1:]) {
		t.Errorf("the view sees %+v", seen)
	}
	if bases, inner := snapshot.Sources(outer); len(bases) != 1 || len(inner) != 1 || bases[0].Name != "renamed" {
		t.Errorf("base tables %+v", bases)
	}

	_, err = tx.DropColumn(table.OID, "b", false)
	wantCode(t, err, pgerr.DependentObjectsStillExist)
	_, err = tx.Drop([]uint32{table.OID, inner.OID}, false)
	wantCode(t, err, pgerr.DependentObjectsStillExist)
	if cascaded := must(tx.Drop([]uint32{table.OID}, true)); !slices.Equal(cascaded, []string{"view inner", "view outer"}) {
		t.Errorf("cascaded to %q", cascaded)
	}
}

func TestDeletesFollowRowsThroughMerges(t *testing.T) {
	s := openStore(t, t.TempDir())
	oid := createTable(t, s, numbersTable("t")).OID
	insert(t, s, "t", numbers(0, 20000))
	insert(t, s, "t", numbers(20000, 30000))
	multipleOf := func(k int64) func(int64) bool { return func(n int64) bool { return n%k == 0 } }

	// This one reads before two merges and commits after them.
	early := s.Begin()
	check(t, deleteWhere(early, "t", multipleOf(3)))
	check(t, inTxn(s, func(tx *Txn) error { return deleteWhere(tx, "t", multipleOf(5)) }))

	// This one commits while a merge is being written.
	version := latest(t, s, "t")
	merged, replace, err := s.merge(t.Context(), version, version.Segments, s.merger.memory)
	check(t, err)
	check(t, inTxn(s, func(tx *Txn) error { return deleteWhere(tx, "t", multipleOf(7)) }))
	check(t, s.commit([]*file{merged}, func(newest *state) (*state, error) { return replayed(newest, []edit{replace}) }))

	insert(t, s, "t", numbers(30000, 30010))
	check(t, s.Merge(t.Context(), oid))
	check(t, early.Commit())
	want := slices.DeleteFunc(sequence(0, 30010), func(n int64) bool { return n < 30000 && (n%3 == 0 || n%5 == 0 || n%7 == 0) })
	wantNumbers(t, latest(t, s, "t"), want)
}

func TestManyLoadsInOneTransactionStayFewSegments(t *testing.T) {
	s := openStore(t, t.TempDir())
	createTable(t, s, numbersTable("t"))
	tx := s.Begin()
	var point Savepoint
	for n := range int64(700) {
		if n == 500 {
			point = tx.Savepoint()
		}
		check(t, load(t, tx, "t", ample, numbers(n, n+1)))
	}
	if n := len(latest(t, tx, "t").Segments); n > 150 {
		t.Errorf("%d segments", n)
	}
	tx.RollbackTo(point)
	check(t, tx.Commit())
	wantNumbers(t, latest(t, s, "t"), sequence(0, 500))
}

func TestBackgroundMergesKeepUpWithWriters(t *testing.T) {
	const writers, each = 4, 100
	dir := t.TempDir()
	s := must(Open(dir, Options{}))
	createTable(t, s, numbersTable("t"))
	var running sync.WaitGroup
	for w := range int64(writers) {
		running.Go(func() {
			for n := w * each; n < (w+1)*each; n++ {
				err := inTxn(s, func(tx *Txn) error {
					if n%10 == 9 {
						return deleteWhere(tx, "t", func(old int64) bool { return old == n-5 })
					}
					return load(t, tx, "t", ample, numbers(n, n+1))
				})
				if err != nil {
					t.Error(err)
				}
			}
		})
	}
	running.Wait()
	for deadline := time.Now().Add(time.Minute); len(latest(t, s, "t").Segments) > 1; time.Sleep(mergeTick) {
		if time.Now().After(deadline) {
			t.Fatal("the segments were never merged")
		}
	}
	check(t, s.Close())
	want := slices.DeleteFunc(sequence(0, writers*each), func(n int64) bool { return n%5 == 4 })
	wantNumbers(t, latest(t, openStore(t, dir), "t"), want)
}
