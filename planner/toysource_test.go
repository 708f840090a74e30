package planner_test

import (
	"context"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"oagsrv/catalog"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner"
	"oagsrv/planner/bind"
	"oagsrv/source"
	"oagsrv/sql"
)

// counting is a whole new kind of source: a table whose every column holds the numbers from 1 to units * unitRows.
type counting struct{}

const units, unitRows = 512, 100

func (counting) Traits() source.Traits {
	return source.Traits{Label: "Counting Scan", Rows: units * unitRows, Counted: true}
}

func (counting) Stats(int) catalog.Stats { return catalog.Stats{} }

func (counting) Open(_ context.Context, request source.Request) (*source.Scan, error) {
	order := rand.New(rand.NewPCG(uint64(request.Seed), 0)).Perm(units)
	return &source.Scan{Input: countingScan{request, order}, Random: true}, nil
}

type countingScan struct {
	source.Request
	order []int
}

func (countingScan) Units() int { return units }

func (s countingScan) Read(_, position int, emit func(*vector.Batch) error) error {
	numbers, all := vector.New(vector.Int4.Type()), &vector.Batch{Rows: unitRows}
	for row := range unitRows {
		numbers.AppendInt(int64(s.order[position]*unitRows + row + 1))
	}
	var columns []*expr.Column
	for _, c := range s.Request.Read {
		columns, all.Columns = append(columns, c.Column), append(all.Columns, numbers)
	}
	filter, err := expr.CompileFilter(s.Filters, columns, s.Env)
	if err != nil {
		return err
	}
	rows, err := filter.Select(all)
	if err != nil {
		return err
	}
	passed, out := vector.New(numbers.Type), &vector.Batch{Rows: len(rows)}
	passed.AppendRows(numbers, rows)
	for range s.Output {
		out.Columns = append(out.Columns, passed)
	}
	return emit(out)
}

func overCounting(statement *sql.Statement, ctx planner.Context) (*bind.Bound, error) {
	ctx.SourceOf = func(*catalog.Table) source.Source { return counting{} }
	return planner.Plan(statement, ctx)
}

// wantEstimate checks that a query's one row is an estimate of a value that has stopped early.
func (f *fixture) wantEstimate(how planning, query string, want float64) {
	f.Helper()
	rows, err := f.rows(how, query+" WITH (max_progress = 0.25, seed = 1)", true)
	f.check(err)
	cells := strings.Split(rows[0], "|")
	value, _ := strconv.ParseFloat(cells[0], 64)
	width, _ := strconv.ParseFloat(cells[1], 64)
	if cells[len(cells)-1] != "stopped" || value == want || math.Abs(value-want) > 2*width || width > want/4 {
		f.Errorf("%s: got %s, want an estimate of %v", query, rows[0], want)
	}
}

func TestANewKindOfSourceIsEstimated(t *testing.T) {
	f := newFixture(t)
	f.create("numbers", "", "SELECT 1 AS n")
	const evens = units * unitRows / 2
	f.wantEstimate(overCounting, "SELECT ONLINE sum(n) FROM numbers WHERE n % 2 = 0", evens*(evens+1))
	f.wantEstimate(overCounting, "SELECT ONLINE count(DISTINCT n) FROM numbers WHERE n % 2 = 0", evens)
	if rows, err := f.rows(overCounting, "SELECT count(*), max(n) FROM numbers WHERE n > 200", true); err != nil || rows[0] != "51000|51200" {
		t.Errorf("got %v, %v", rows, err)
	}
}
