package cardinality

import (
	"math"

	"oagsrv/catalog"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// column is what is known of a column's values.
type column struct {
	// distinct counts the values that the column draws from, however few rows other conditions have left.
	distinct  float64
	nullShare float64
	// low and high count only if ranged.
	low, high float64
	ranged    bool
	// aggregated is set for the result of an aggregate function.
	aggregated bool
	// textBytes is the mean length of a value that is not held in a machine word.
	textBytes float64
}

func stored(table *catalog.Table, c plan.TableColumn) column {
	rows := max(1, float64(table.Rows()))
	if c.Index == plan.RowID {
		return column{distinct: rows}
	}
	stats := table.Stats(c.Index)
	if stats.Rows == 0 {
		return column{distinct: rows}
	}
	return column{
		distinct: max(1, min(stats.Distinct, rows)), nullShare: float64(stats.Nulls) / float64(stats.Rows),
		low: stats.Min, high: stats.Max, ranged: stats.HasRange, textBytes: stats.Width,
	}
}

// describe derives an expression's statistics from its columns'.
func (e *Estimator) describe(x expr.Expr) column {
	switch x := plan.Uncast(x).(type) {
	case *expr.Column:
		if c, ok := e.columns[x.ID]; ok {
			return c
		}
		return column{distinct: groupsGuess}
	case *expr.Call:
		return column{distinct: e.callDistinct(x)}
	default:
		return column{distinct: 1}
	}
}

func (e *Estimator) callDistinct(call *expr.Call) float64 {
	distinct := 1.0
	for _, arg := range call.Args {
		distinct = max(distinct, e.Distinct(arg))
	}
	switch call.Name {
	case "extract", "date_trunc", "date_bin", "to_char", "substr", "substring", "left", "length", "width_bucket":
		return min(distinct, 25)
	case "%", "mod":
		if divisor, ok := Number(call.Args[1]); ok {
			return min(distinct, max(1, math.Abs(divisor)))
		}
	case "/":
		if divisor, ok := Number(call.Args[1]); ok && call.Result.OID.IsInteger() {
			return max(1, distinct/max(1, math.Abs(divisor)))
		}
	case expr.Case:
		distinct = e.Distinct(call.Args[len(call.Args)-1])
		for i := 1; i < len(call.Args); i += 2 {
			distinct += e.Distinct(call.Args[i])
		}
	}
	if call.Result.OID == vector.Bool {
		return 2
	}
	return distinct
}

// Distinct estimates how many values x draws from.
func (e *Estimator) Distinct(x expr.Expr) float64 { return max(1, e.describe(x).distinct) }

// Width estimates the bytes that a row of these columns takes in memory.
func (e *Estimator) Width(columns []*expr.Column) (bytes float64) {
	for _, c := range columns {
		bytes += 8
		if c.Result.OID.Info().Form == vector.Bytes {
			bytes += max(8, e.columns[c.ID].textBytes)
		}
	}
	return bytes
}

// Number returns the value of a constant number, date or time, in the units of stored ranges.
func Number(x expr.Expr) (float64, bool) {
	c, ok := x.(*expr.Const)
	if !ok || c.Value.Null || c.Value.Bytes != "" {
		return 0, false
	}
	switch v := c.Value; v.Type.OID.Info().Form {
	case vector.Ints:
		return float64(v.Int) / math.Pow10(int(v.Scale)), true
	case vector.Floats:
		return v.Float, !math.IsNaN(v.Float) && !math.IsInf(v.Float, 0)
	default:
		return 0, false
	}
}
