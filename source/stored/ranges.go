package stored

import (
	"math"
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
)

// comparison is a filter of the form column <op> constant.
type comparison struct {
	column   int
	operator string
	constant vector.Value
}

// packedRange keeps the rows whose stored integer is within Bounds.
type packedRange struct {
	column int
	vector.Bounds
}

var mirrored = map[string]string{"=": "=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}

// comparisons returns an entry for each filter, which is nil if it has another form.
func (s *Scan) comparisons() []*comparison {
	found := make([]*comparison, len(s.request.Filters))
	for i, filter := range s.request.Filters {
		call, ok := filter.(*expr.Call)
		if !ok || mirrored[call.Name] == "" {
			continue
		}
		if found[i] = s.comparison(call.Args[0], call.Name, call.Args[1]); found[i] == nil {
			found[i] = s.comparison(call.Args[1], mirrored[call.Name], call.Args[0])
		}
	}
	return found
}

func (s *Scan) comparison(left expr.Expr, operator string, right expr.Expr) *comparison {
	column, ok := left.(*expr.Column)
	if !ok || expr.PlaceOf(s.columns, column) < 0 {
		return nil
	}
	var constant vector.Value
	switch right := right.(type) {
	case *expr.Const:
		constant = right.Value
	case *expr.Column:
		if constant, ok = s.request.Env.Outer[right.ID]; !ok || expr.PlaceOf(s.columns, right) >= 0 {
			return nil
		}
	default:
		return nil
	}
	if a, b := column.Result.OID, constant.Type.OID; constant.Null || a != b && (!a.IsInteger() || !b.IsInteger()) {
		return nil
	}
	return &comparison{expr.PlaceOf(s.columns, column), operator, constant}
}

// restrict turns what filters it can into ranges, and reports whether any row of the segment may pass.
func (src *part) restrict(comparisons []*comparison) bool {
	for filter, c := range comparisons {
		wanted, ok := src.rangeOf(c)
		if !ok || src.columns[c.column].HasNulls() {
			src.residual = append(src.residual, filter)
		}
		if !ok {
			continue
		}
		at := slices.IndexFunc(src.ranges, func(r packedRange) bool { return r.column == c.column })
		if at < 0 {
			at, src.ranges = len(src.ranges), append(src.ranges, packedRange{c.column, src.columns[c.column].Bounds()})
		}
		r := &src.ranges[at]
		if r.Min, r.Max = max(r.Min, wanted.Min), min(r.Max, wanted.Max); r.Min > r.Max {
			return false
		}
	}
	src.ranges = slices.DeleteFunc(src.ranges, func(r packedRange) bool { return r.Bounds == src.columns[r.column].Bounds() })
	return true
}

var nothing = vector.Bounds{Min: 1}

// rangeOf returns the stored integers that pass a comparison, if they make a range.
func (src *part) rangeOf(c *comparison) (wanted vector.Bounds, ok bool) {
	if c == nil || src.columns[c.column] == nil {
		return wanted, false
	}
	column := src.columns[c.column]
	// An error will come again when the rows are read.
	if _, ok, err := column.Packed(0, 0); !ok || err != nil || !column.Bounds().Known {
		return wanted, false
	}
	if dict := column.Dict(); dict != nil {
		return codeOf(dict, c)
	}
	if c.constant.Bytes != "" || c.constant.Type.OID.Info().Form != vector.Ints {
		return wanted, false
	}
	floor, ceiling, ok := atScale(c.constant, column.Scale())
	if !ok || floor == math.MaxInt64 || ceiling == math.MinInt64 {
		return wanted, false
	}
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
	return wanted, true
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
	oid := c.constant.Type.OID
	if c.operator != "=" || dict.Len() > maxEntries || !oid.ComparesAsBytes() && oid != vector.Bpchar {
		return wanted, false
	}
	var constant vector.Vector
	constant.Fill(c.constant, 1)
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
