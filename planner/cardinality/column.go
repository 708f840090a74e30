package cardinality

import (
	"math"

	"oagsrv/catalog"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
	"oagsrv/source"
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
	// bytes is what a value takes in memory, or 0 if that is not known.
	bytes float64
	// stats has a stored column's quantiles and frequent values, until a condition on the column outdates them.
	stats *catalog.Stats
}

func stored(table source.Source, c source.Column) column {
	rows := max(1, float64(table.Traits().Rows))
	if c.Index == source.RowID {
		return column{distinct: rows}
	}
	stats := table.Stats(c.Index)
	if stats.Rows == 0 {
		return column{distinct: rows}
	}
	return column{
		distinct: max(1, min(stats.Distinct, rows)), nullShare: float64(stats.Nulls) / float64(stats.Rows),
		low: stats.Min, high: stats.Max, ranged: stats.HasRange, bytes: packedBytes(c.Column.Result, stats),
		stats: &stats,
	}
}

// dictionaryValues is the most values of a text column that is expected to be held as codes.
const dictionaryValues = 1000

// packedBytes allows for integers being held in as few bytes as their range needs.
func packedBytes(t vector.Type, stats catalog.Stats) float64 {
	span := stats.Max - stats.Min
	switch form := t.OID.Info().Form; {
	case form == vector.Bytes && stats.Distinct <= dictionaryValues:
		span = stats.Distinct
	case form == vector.Bytes:
		return 8 + stats.Width
	case t.OID == vector.Numeric:
		_, scale, declared := t.PrecisionScale()
		if span *= math.Pow10(scale); !declared {
			return 8
		}
	case form == vector.Floats:
		return 8
	}
	bytes := 1.0
	for bytes < 8 && span >= math.Pow(256, bytes) {
		bytes *= 2
	}
	if stats.Nulls > 0 {
		bytes++
	}
	return bytes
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
		return e.describeCall(x)
	default:
		return column{distinct: 1}
	}
}

// Distinct estimates how many values x draws from.
func (e *Estimator) Distinct(x expr.Expr) float64 { return max(1, e.describe(x).distinct) }

// Span returns the distance from an integer column's least value to its greatest, or infinity if that is not known.
func (e *Estimator) Span(c *expr.Column) float64 {
	if known := e.columns[c.ID]; known.ranged && c.Result.OID.IsInteger() {
		return known.high - known.low
	}
	return math.Inf(1)
}

// Width estimates the bytes that a row of these columns takes in memory.
func (e *Estimator) Width(columns []*expr.Column) (bytes float64) {
	for _, c := range columns {
		switch known := e.columns[c.ID].bytes; {
		case known > 0:
			bytes += known
		case c.Result.OID.Info().Form == vector.Bytes:
			bytes += 32
		default:
			bytes += 8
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
