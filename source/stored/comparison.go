package stored

import (
	"math"
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
)

// comparison is a filter of the form column <op> constant, or column = ANY (constants).
type comparison struct {
	column   int
	operator string
	// constants has at least one, and no NULL.
	constants []vector.Value
}

var mirrored = map[string]string{"=": "=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}

// comparisons returns an entry for each filter, which is nil if it has another form.
func (s *scan) comparisons() []*comparison {
	const maxArrayBytes = 1 << 20
	found := make([]*comparison, len(s.request.Filters))
	for i, filter := range s.request.Filters {
		call, ok := filter.(*expr.Call)
		if !ok {
			continue
		}
		if symbol, all, ok := expr.Quantifier(call.Name); ok && symbol == "=" && !all {
			if array, ok := s.constant(call.Args[1]); ok && len(array.Bytes) <= maxArrayBytes {
				items := slices.DeleteFunc(vector.Items([]byte(array.Bytes)), func(x vector.Value) bool { return x.Null })
				found[i] = s.comparison(call.Args[0], symbol, items...)
			}
		} else if mirrored[call.Name] == "" {
			continue
		} else if x, ok := s.constant(call.Args[1]); ok {
			found[i] = s.comparison(call.Args[0], call.Name, x)
		} else if x, ok := s.constant(call.Args[0]); ok {
			found[i] = s.comparison(call.Args[1], mirrored[call.Name], x)
		}
	}
	return found
}

// constant returns the value of an expression that is the same for all rows, and is not NULL.
func (s *scan) constant(e expr.Expr) (x vector.Value, ok bool) {
	switch e := e.(type) {
	case *expr.Const:
		x, ok = e.Value, true
	case *expr.Column:
		x, ok = s.request.Env.Outer[e.ID]
		ok = ok && expr.PlaceOf(s.columns, e) < 0
	default:
		// This is worth doing early for a large table, as in ts > (SELECT max(ts) FROM t) - interval '1 day'. A subquery
		// with no outer columns keeps its value, and an error comes again if a row reaches it.
		if s.table.Rows() >= windowRows && len(expr.ColumnsUsed(e)) == 0 && !expr.IsVolatile(e) {
			value, err := expr.Evaluate(e, s.request.Env)
			x, ok = value, err == nil
		}
	}
	return x, ok && !x.Null
}

func isText(o vector.OID) bool { return o == vector.Text || o == vector.Varchar }

func (s *scan) comparison(left expr.Expr, operator string, constants ...vector.Value) *comparison {
	if call, ok := left.(*expr.Call); ok && call.Name == expr.Cast && call.Result == vector.Text.Type() &&
		isText(call.Args[0].Type().OID) {
		left = call.Args[0]
	}
	column, ok := left.(*expr.Column)
	if !ok || expr.PlaceOf(s.columns, column) < 0 || len(constants) == 0 {
		return nil
	}
	a, b := column.Result.OID, constants[0].Type.OID
	if a == b || a.IsInteger() && b.IsInteger() || isText(a) && isText(b) {
		return &comparison{expr.PlaceOf(s.columns, column), operator, constants}
	}
	return nil
}

var nothing = vector.Bounds{Min: 1}

// rangeOf returns the stored integers that pass a comparison, if they make a range. For several constants, it returns
// a range that has them all.
func (p *part) rangeOf(c *comparison) (wanted vector.Bounds, ok bool) {
	if c == nil || p.columns[c.column] == nil || !p.columns[c.column].Bounds().Known {
		return wanted, false
	}
	column := p.columns[c.column]
	if dict := column.Dict(); dict != nil {
		return codeOf(dict, c)
	}
	floor, ceiling := int64(math.MinInt64), int64(math.MaxInt64)
	for _, x := range c.constants {
		below, above, ok := atScale(x, column.Scale())
		if column.IsFloats() {
			below, above = vector.FloatKey(x.Float), vector.FloatKey(x.Float)
		} else if !ok || x.Bytes != "" || x.Type.OID.Info().Form != vector.Ints {
			return wanted, false
		}
		floor, ceiling = max(floor, below), min(ceiling, above)
	}
	return c.around(floor, ceiling)
}

// around returns the integers that pass, given the greatest at or below the constant and the least at or above it.
func (c *comparison) around(floor, ceiling int64) (wanted vector.Bounds, ok bool) {
	wanted = vector.Bounds{Min: math.MinInt64, Max: math.MaxInt64}
	switch c.operator {
	case "=":
		wanted.Min, wanted.Max = ceiling, floor
	case "<":
		wanted.Max = ceiling - 1
	case "<=":
		wanted.Max = floor
	case ">":
		wanted.Min = floor + 1
	default:
		wanted.Min = ceiling
	}
	return wanted, floor != math.MaxInt64 && ceiling != math.MinInt64
}

// atScale returns the integers at a column's scale on either side of x. They are equal if x is one.
func atScale(x vector.Value, scale uint8) (floor, ceiling int64, ok bool) {
	if x.Scale <= scale {
		floor, ok = vector.ScaleUp(x.Int, scale-x.Scale)
		return floor, floor, ok
	}
	divisor := vector.Pow10[x.Scale-scale]
	floor, ceiling = x.Int/divisor, x.Int/divisor
	if rest := x.Int % divisor; rest < 0 {
		floor--
	} else if rest > 0 {
		ceiling++
	}
	return floor, ceiling, true
}

// codeOf finds the one code that passes an equality.
func codeOf(dict *vector.Vector, c *comparison) (wanted vector.Bounds, ok bool) {
	const maxEntries = 1 << 12
	oid := c.constants[0].Type.OID
	if c.operator != "=" || len(c.constants) > 1 || dict.Len() > maxEntries ||
		!oid.ComparesAsBytes() && oid != vector.Bpchar {
		return wanted, false
	}
	var constant vector.Vector
	constant.Fill(c.constants[0], 1)
	wanted = nothing
	for code := range dict.Len() {
		if vector.Compare(&constant, 0, dict, code) != 0 {
			continue
		}
		if wanted != nothing {
			// Values of char that differ only in their padding are equal.
			return wanted, false
		}
		wanted = vector.Bounds{Min: int64(code), Max: int64(code)}
	}
	return wanted, true
}
