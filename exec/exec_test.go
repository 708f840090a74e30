package exec

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"oagsrv/exec/work"
	"oagsrv/internal/expr"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
	"oagsrv/spill"
	"oagsrv/spill/memory"
)

// budgets are ample, and so small that every operator spills.
var budgets = []int64{1 << 30, 1 << 20}

type row = []vector.Value

// table is rows that a plan can read, and that a test can loop over.
type table struct {
	columns []*expr.Column
	rows    []row
}

var lastID expr.ColumnID

func column(oid vector.OID) *expr.Column {
	lastID++
	return &expr.Column{ID: lastID, Result: oid.Type()}
}

// newTable has a column of each type, of which the i-th has about distinct[i] values, and some NULLs.
func newTable(random *rand.Rand, rows int, oids []vector.OID, distinct []int64) *table {
	t := new(table)
	for _, oid := range oids {
		t.columns = append(t.columns, column(oid))
	}
	for range rows {
		var r row
		for i, oid := range oids {
			r = append(r, valueOf(oid, random.Int64N(distinct[i]), random.IntN(50) == 0))
		}
		t.rows = append(t.rows, r)
	}
	return t
}

func valueOf(oid vector.OID, n int64, null bool) vector.Value {
	switch {
	case null:
		return vector.NullValue(oid.Type())
	case oid == vector.Text:
		return vector.BytesValue(oid, fmt.Sprintf("text %07d", n))
	case oid == vector.Int8:
		// Far apart, so that they are hashed rather than indexed.
		return vector.IntValue(oid, n*1_000_000_007)
	default:
		return vector.IntValue(oid, n)
	}
}

func (t *table) Rows(context.Context) (*vector.Batch, error) {
	batch := vector.NewBatch(work.Types(t.columns))
	for _, r := range t.rows {
		batch.AppendValues(r...)
	}
	return batch, nil
}

// node reads the table on all workers if it is large.
func (t *table) node() plan.Node {
	return &plan.Shared{Result: &plan.SharedResult{Root: &plan.Virtual{Source: t, Output: t.columns}}, Output: t.columns}
}

func format(r ...vector.Value) string {
	var text strings.Builder
	for _, x := range r {
		if !x.Null {
			text.WriteString(value.Format(new(value.Context), x))
		}
		text.WriteByte('|')
	}
	return text.String()
}

// execute returns a plan's rows, and checks that it leaves nothing behind.
func execute(t *testing.T, root plan.Node, bytes int64) []string {
	t.Helper()
	dir, err := spill.OpenDir(t.TempDir(), 0)
	if err != nil {
		t.Fatal(err)
	}
	var (
		mu   sync.Mutex
		rows []string
	)
	budget := memory.NewBudget(bytes)
	err = Run(t.Context(), &plan.Query{Root: root}, Config{Env: new(expr.Env), Memory: budget, Spill: dir, Workers: 3}, func(_ int, b *vector.Batch) error {
		mu.Lock()
		defer mu.Unlock()
		r := make(row, len(b.Columns))
		for i := range b.Rows {
			for c, v := range b.Columns {
				r[c] = v.Value(i)
			}
			rows = append(rows, format(r...))
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	if budget.Used() != 0 || dir.Used() != 0 {
		t.Errorf("%d bytes of memory and %d of disk are still held", budget.Used(), dir.Used())
	}
	return rows
}

func expectInOrder(t *testing.T, got, want []string) {
	t.Helper()
	for i := range min(len(got), len(want)) {
		if got[i] != want[i] {
			t.Fatalf("row %d is %s, want %s (%d rows, want %d)", i, got[i], want[i], len(got), len(want))
		}
	}
	if len(got) != len(want) {
		t.Fatalf("%d rows, want %d", len(got), len(want))
	}
}

func expectInAnyOrder(t *testing.T, got, want []string) {
	t.Helper()
	expectInOrder(t, slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want)))
}
