package joinplan_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"oagsrv/catalog"
	"oagsrv/internal/expr"
	"oagsrv/internal/option"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/planner"
	"oagsrv/planner/bind"
	"oagsrv/planner/plan"
	"oagsrv/source"
	"oagsrv/sql"
)

// madeUp is a table of integers that has only statistics. Its first column, id, is unique.
type madeUp struct {
	source.Indexed
	columns string
	// distinct counts each column's values, and so starts with the rows.
	distinct []float64
	indexes  [][]int
	sliceBy  string
}

func (m madeUp) Traits() source.Traits {
	return source.Traits{Rows: int64(m.distinct[0]), Counted: true}
}
func (m madeUp) Indexes() [][]int { return m.indexes }

func (m madeUp) Stats(column int) catalog.Stats {
	n := m.distinct[column]
	return catalog.Stats{Rows: m.Traits().Rows, Min: 1, Max: n, HasRange: true, Distinct: n, Width: 8, Unique: column == 0}
}

var tables = map[string]madeUp{
	"items":     {columns: "id order_id product price", distinct: []float64{60e6, 15e6, 2e6, 1000}, indexes: [][]int{{0}}},
	"orders":    {columns: "id customer kind", distinct: []float64{15e6, 1.5e6, 5}, indexes: [][]int{{0}, {1}}},
	"customers": {columns: "id nation", distinct: []float64{1.5e6, 25}, indexes: [][]int{{0}}},
	"nations":   {columns: "id region", distinct: []float64{25, 5}},
	"stock":     {columns: "id product nation", distinct: []float64{50e6, 2e6, 25}, indexes: [][]int{{1, 2}}},
	"bare":      {columns: "id customer kind", distinct: []float64{15e6, 1.5e6, 5}},
	"heads":     {columns: "id kind", distinct: []float64{15e6, 5}, sliceBy: "id"},
	"lines":     {columns: "id head", distinct: []float64{60e6, 15e6}, sliceBy: "head"},
}

const (
	toError   = " WITH (max_error = 0.01)"
	itemsJoin = "SELECT ONLINE kind, sum(price) FROM items JOIN %s o ON o.id = order_id GROUP BY 1"
	chain     = "region, sum(price) FROM items JOIN orders o ON o.id = order_id JOIN customers c ON c.id = customer " +
		"JOIN nations n ON n.id = nation GROUP BY 1"
)

// In a plan, ~ marks a sampled table. A join is hash, slices, the name of a non-blocking method, lookup if it never
// builds a hash table, or lookup-first if it may.
func TestGoldenPlans(t *testing.T) {
	indexed, bare := fmt.Sprintf(itemsJoin, "orders"), fmt.Sprintf(itemsJoin, "bare")
	plans := newPlans(t)
	for _, c := range []struct{ name, query, want string }{
		{"the smaller side is built", "SELECT count(*) FROM orders o JOIN items ON o.id = order_id", "hash(items, orders)"},
		{"a chain is joined from its small end", "SELECT " + chain, "hash(items, hash(orders, hash(customers, nations)))"},
		{"a small left side is built", "SELECT count(*) FROM customers c WHERE EXISTS (SELECT FROM bare WHERE customer = c.id)",
			"hash(bare, customers)"},
		{"tables sliced alike", "SELECT ONLINE sum(kind) FROM lines JOIN heads h ON h.id = head", "slices(~lines, ~heads)"},
		{"a band", "SELECT count(*) FROM bare a JOIN customers c ON a.id BETWEEN c.id AND c.id + 2", "merge(bare, customers)"},
		{"a small limit", "SELECT kind FROM items JOIN bare o ON o.id = order_id LIMIT 5", "early_hash(bare, items)"},

		{"no index, to an error", bare + toError, "pr(~bare, ~items)"},
		{"no index, to the end", bare, "pr(~bare, ~items)"},
		{"no index and no room", bare + " WITH (memory = '32MB')", "pr(~bare, ~items)"},
		{"an index, to an error", indexed + toError, "lookup-first(~items, orders)"},
		{"an index, to the end", indexed, "lookup-first(~items, orders)"},
		{"an index and no room", indexed + " WITH (memory = '32MB')", "lookup(~items, orders)"},
		{"an index and no time", indexed + " WITH (max_time = '50ms')", "lookup(~items, orders)"},
		{"a chain of indexes keeps its order", "SELECT ONLINE " + chain,
			"lookup-first(~items, lookup-first(orders, hash(customers, nations)))"},
		{"a left join", "SELECT ONLINE sum(kind) FROM items LEFT JOIN orders o ON o.id = order_id", "lookup-first(~items, orders)"},
		{"an anti join", "SELECT ONLINE count(*) FROM items WHERE NOT EXISTS (SELECT FROM orders o WHERE o.id = order_id)",
			"lookup-first(~items, orders)"},
		{"a key of two columns", "SELECT ONLINE sum(s.id) FROM items i JOIN stock s ON s.product = i.product AND nation = price % 25",
			"lookup-first(~items, stock)"},
		{"half of such a key", "SELECT ONLINE sum(s.id) FROM items i JOIN stock s USING (product)" + toError, "pr(~items, ~stock)"},
		{"the many side is sampled though smaller", "SELECT ONLINE sum(price) FROM items i JOIN bare ON i.id = customer" + toError,
			"lookup-first(~bare, items)"},
		{"a few rows look theirs up", "SELECT kind FROM items i JOIN orders o ON o.id = order_id WHERE i.id = 7",
			"lookup-first(items, orders)"},
		{"one to many", "SELECT kind FROM customers c JOIN orders ON customer = c.id WHERE c.id < 50", "lookup-first(customers, orders)"},
		{"a random filter is tested once", "SELECT ONLINE sum(kind) FROM items LEFT JOIN (SELECT * FROM orders WHERE random() < 0.5) o " +
			"ON o.id = order_id", "hash(~items, orders)"},

		{"forced PR-Join", indexed + " WITH (join_method = pr)", "pr(~items, ~orders)"},
		{"forced look-ups", "SELECT ONLINE " + chain + " WITH (join_method = lookup)",
			"lookup(lookup(~items, orders), hash(customers, nations))"},
		{"forced look-ups with no index", bare + " WITH (join_method = lookup)", "0A000"},
	} {
		if got := plans.of(c.query); got != c.want {
			t.Errorf("%s: %s\n got %s\nwant %s", c.name, c.query, got, c.want)
		}
	}
}

type plans struct {
	*testing.T
	snapshot *catalog.Snapshot
}

func newPlans(t *testing.T) plans {
	p := plans{T: t}
	store, err := catalog.Open(t.TempDir(), catalog.Options{ManualMerge: true})
	p.check(err)
	t.Cleanup(func() { store.Close() })
	tx := store.Begin()
	for name, m := range tables {
		definition := catalog.Table{Name: name, SliceBy: m.sliceBy}
		for column := range strings.FieldsSeq(m.columns) {
			definition.Columns = append(definition.Columns, catalog.Column{Name: column, Type: vector.Int4.Type()})
		}
		_, err := tx.CreateTable(definition)
		p.check(err)
	}
	p.check(tx.Commit())
	p.snapshot = store.Snapshot()
	t.Cleanup(p.snapshot.Release)
	return p
}

func (p plans) check(err error) {
	p.Helper()
	if err != nil {
		p.Fatal(err)
	}
}

// of returns the joins of a query's plan, or the code of its error.
func (p plans) of(query string) string {
	statements, err := sql.Parse(query)
	p.check(err)
	sourceOf := func(table *catalog.Table) source.Source { return tables[table.Name] }
	names := bind.Context{Snapshot: p.snapshot, Env: &expr.Env{}, Online: option.Defaults(), SourceOf: sourceOf}
	bound, err := planner.Plan(statements[0], planner.Context{Context: names, Memory: 4 << 30})
	if err != nil {
		return string(pgerr.From(err).Code)
	}
	return outline(bound.Root)
}

func outline(n plan.Node) string {
	if online, ok := n.(*plan.Online); ok {
		n = online.Input
	}
	var inputs []string
	for _, input := range n.Inputs() {
		inputs = append(inputs, outline(*input))
	}
	method := "hash"
	switch n := n.(type) {
	case *plan.Scan:
		if n.Sampled {
			return "~" + n.Table.Name
		}
		return n.Table.Name
	case *plan.StreamJoin:
		// Its sides are alike, so their order says nothing.
		method = string(n.Method)
		slices.Sort(inputs)
	case *plan.Join:
		switch {
		case n.BySlice:
			method = "slices"
		case n.Lookup != nil && n.Lookup.Limit == plan.NoLimit:
			method = "lookup"
		case n.Lookup != nil:
			method = "lookup-first"
		}
	default:
		return strings.Join(inputs, ", ")
	}
	return method + "(" + strings.Join(inputs, ", ") + ")"
}
