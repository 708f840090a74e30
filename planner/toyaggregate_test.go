package planner_test

import (
	"testing"

	"oagsrv/internal/aggregate"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner"
)

// sum_of_squares is a whole new aggregate, with a state of its own.
func init() {
	aggregate.Register(aggregate.Function{
		Name: "sum_of_squares", Overloads: []aggregate.Overload{{Args: []vector.OID{vector.Float8}, Result: vector.Float8}},
		Arguments: func(args []expr.Expr, _ vector.Type) ([]expr.Expr, error) {
			square, err := expr.Operator("*", args[0], args[0])
			return []expr.Expr{square}, err
		},
		Recipe: func(args []expr.Expr, _ vector.Type) (aggregate.Recipe, error) {
			state := aggregate.State{Name: "squares", Args: args, New: func() aggregate.Accumulator { return new(squares) }}
			return aggregate.AsExported(state), nil
		},
		Estimation: aggregate.Estimation{Method: aggregate.Sum},
	})
}

type squares struct{ sums []float64 }

func (s *squares) Grow(groups int) int64 {
	s.sums = append(s.sums, make([]float64, groups-len(s.sums))...)
	return int64(8 * cap(s.sums))
}

func (s *squares) Add(groups []int32, args []*vector.Vector, _ aggregate.Counts) error {
	for row, group := range groups {
		s.sums[group] += args[0].Floats[row]
	}
	return nil
}

func (s *squares) Types() []vector.Type { return []vector.Type{vector.Float8.Type()} }

func (s *squares) Export(dst []*vector.Vector, groups []int32) error {
	for _, group := range groups {
		dst[0].AppendFloat(s.sums[group])
	}
	return nil
}

func (s *squares) Totals(dst []float64) { copy(dst, s.sums) }

func TestANewAggregateIsEstimated(t *testing.T) {
	f := newFixture(t)
	f.create("digits", "", "SELECT i % 10 AS d FROM generate_series(1, 20000) i")
	const want = 2000 * (1 + 4 + 9 + 16 + 25 + 36 + 49 + 64 + 81)
	f.wantEstimate(planner.Plan, "SELECT ONLINE sum_of_squares(d) FROM digits", want)
	if rows, err := f.rows(planner.Plan, "SELECT sum_of_squares(d) FROM digits", true); err != nil || rows[0] != "570000" {
		t.Errorf("got %v, %v", rows, err)
	}
}
