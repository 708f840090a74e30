package planner_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"oagsrv/catalog"
	"oagsrv/exec"
	"oagsrv/internal/expr"
	"oagsrv/internal/option"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
	"oagsrv/planner"
	"oagsrv/planner/bind"
	"oagsrv/planner/explain"
	"oagsrv/planner/plan"
	"oagsrv/source"
	"oagsrv/source/stored"
	"oagsrv/spill"
	"oagsrv/spill/memory"
	"oagsrv/sql"
)

// fixture plans and runs queries over real stored tables, with no server.
type fixture struct {
	*testing.T
	store   *catalog.Store
	spill   *spill.Dir
	options option.Online
	// unindexed hides the tables' indexes, for tests of what does not depend on them.
	unindexed bool
}

const memoryBytes = 256 << 20

func newFixture(t *testing.T) *fixture {
	f := &fixture{T: t, options: option.Defaults()}
	var err error
	f.store, err = catalog.Open(t.TempDir(), catalog.Options{ManualMerge: true})
	f.check(err)
	t.Cleanup(func() { f.store.Close() })
	f.spill, err = spill.OpenDir(t.TempDir(), 0)
	f.check(err)
	return f
}

func (f *fixture) check(err error) {
	f.Helper()
	if err != nil {
		f.Fatal(err)
	}
}

// create is CREATE TABLE AS.
func (f *fixture) create(name, sliceBy, query string) {
	f.Helper()
	q, err := f.plan(planner.Plan, query)
	f.check(err)
	definition := catalog.Table{Name: name, SliceBy: sliceBy}
	for i, c := range q.Root.Columns() {
		definition.Columns = append(definition.Columns, catalog.Column{Name: q.Names[i], Type: c.Result})
	}
	tx := f.store.Begin()
	table, err := tx.CreateTable(definition)
	f.check(err)
	loader := tx.NewLoader(context.Background(), table, memory.NewBudget(memoryBytes), 2)
	f.check(exec.Run(context.Background(), q, f.config(), loader.Append))
	_, err = loader.Finish()
	f.check(err)
	f.check(tx.Commit())
}

func (f *fixture) config() exec.Config {
	return exec.Config{Env: &expr.Env{}, Memory: memory.NewBudget(memoryBytes), Spill: f.spill, Workers: 2}
}

type planning func(*sql.Statement, planner.Context) (*bind.Bound, error)

func (f *fixture) plan(how planning, query string) (*plan.Query, error) {
	f.Helper()
	statements, err := sql.Parse(query)
	if err != nil {
		f.Fatalf("%s: %v", query, err)
	}
	snapshot := f.store.Snapshot()
	f.Cleanup(snapshot.Release)
	ctx := bind.Context{Snapshot: snapshot, Env: &expr.Env{}, Online: f.options, SourceOf: f.sourceOf}
	bound, err := how(statements[0], planner.Context{Context: ctx, Memory: memoryBytes})
	if err != nil {
		return nil, err
	}
	return bound.Query, nil
}

func (f *fixture) sourceOf(t *catalog.Table) source.Source {
	if f.unindexed {
		return struct{ source.Source }{stored.Table(t)}
	}
	return stored.Table(t)
}

// rows returns a result's rows sorted, without the columns that ONLINE adds unless all is set.
func (f *fixture) rows(how planning, query string, all bool) (rows []string, err error) {
	f.Helper()
	q, err := f.plan(how, query)
	if err != nil {
		return nil, err
	}
	var mu sync.Mutex
	err = exec.Run(context.Background(), q, f.config(), func(_ int, batch *vector.Batch) error {
		mu.Lock()
		defer mu.Unlock()
		for row := range batch.Rows {
			var cells []string
			for i, column := range batch.Columns {
				if name := q.Names[i]; all || !strings.HasPrefix(name, "_") && !strings.HasSuffix(name, "_ci") {
					cells = append(cells, format(column.Value(row)))
				}
			}
			rows = append(rows, strings.Join(cells, "|"))
		}
		return nil
	})
	slices.Sort(rows)
	return rows, err
}

func format(x vector.Value) string {
	if x.Null {
		return "NULL"
	}
	return value.Format(&value.Context{}, x)
}

// explain returns the plan, or the error.
func (f *fixture) explain(query string) string {
	f.Helper()
	q, err := f.plan(planner.Plan, query)
	if err != nil {
		return fmt.Sprint("ERROR: ", err)
	}
	return strings.Join(explain.Lines(q, nil), "\n")
}

// shows checks that the plan has the texts in order. One that starts with ! must be nowhere in it.
func (f *fixture) shows(query string, texts ...string) {
	f.Helper()
	whole := f.explain(query)
	rest := whole
	for _, text := range texts {
		var ok bool
		if absent, negated := strings.CutPrefix(text, "!"); negated {
			ok = !strings.Contains(whole, absent)
		} else {
			_, rest, ok = strings.Cut(rest, text)
		}
		if !ok {
			f.Errorf("%s\nwant %q of\n%s", query, text, whole)
			return
		}
	}
}

// shop has two large tables, the same two sliced by their join key, and two small ones.
func shop(t *testing.T) *fixture {
	f := newFixture(t)
	const orders = "SELECT i AS id, i % 500 AS customer, i % 3 AS status, i * 7 % 1000 AS placed FROM generate_series(1, 6000) i"
	const items = `SELECT i % 6100 AS order_id, (i * 37 % 1000 / 10.0)::numeric(8,2) AS price, nullif(i % 9, 0) AS quantity, 'tag' || i % 4 AS tag
		FROM generate_series(1, 24000) i`
	f.create("orders", "", orders)
	f.create("items", "", items)
	f.create("sliced_orders", "id", orders)
	f.create("sliced_items", "order_id", items)
	f.create("customers", "", "SELECT i AS id, i % 10 AS region, 'name' || i AS name FROM generate_series(0, 449) i")
	f.create("regions", "", "SELECT i AS id, 'region' || i AS name FROM generate_series(0, 9) i")
	return f
}
