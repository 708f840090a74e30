package tally

import (
	"math"
	"strconv"

	"oagsrv/exec/online/uncertain"
	"oagsrv/internal/vector"
)

// appendEstimate appends an estimate in the call's type, and returns how far it moved to fit.
func appendEstimate(dst *vector.Vector, c *call, estimate float64) (moved float64) {
	x := RoundToDigits(estimate, c.digits)
	appended := x
	switch c.result.OID {
	case vector.Float8:
		dst.AppendFloat(x)
	case vector.Float4:
		appended = float64(float32(x))
		dst.AppendFloat(appended)
	case vector.Numeric:
		appended = appendNumeric(dst, x, c)
	case vector.Interval:
		days := min(max(math.Trunc(x/uncertain.DayMicros), math.MinInt32), math.MaxInt32)
		dst.AppendBytes(vector.Duration{Days: int32(days), Micros: toInt(x - days*uncertain.DayMicros)}.Append(nil))
	default:
		appended = float64(toInt(x))
		dst.AppendInt(toInt(x))
	}
	if !finite(x) {
		return 0
	}
	// Near 1e15, even the step from one float to the next can be more than the sampling error.
	return math.Abs(appended-x) + math.Abs(x)*0x1p-52
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

// toInt rounds x. An estimate beyond bigint is no error, since the exact value may yet fit.
func toInt(x float64) int64 {
	const largest = math.MaxInt64 - 1023
	return int64(min(max(math.Round(x), -largest), largest))
}

// decimalsFor returns how many decimals give x so many significant digits.
func decimalsFor(x float64, digits int) int {
	if x == 0 {
		return 0
	}
	return digits - 1 - int(math.Floor(math.Log10(math.Abs(x))))
}

// RoundToDigits rounds x to so many significant digits.
func RoundToDigits(x float64, digits int) float64 {
	if digits >= allDigits || !finite(x) {
		return x
	}
	// Powers of ten up to this one are exact, so the result is the float nearest to a short decimal.
	const exactPowers = 22
	switch decimals := decimalsFor(x, digits); {
	case decimals < -exactPowers || decimals > exactPowers:
		rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'e', digits-1, 64), 64)
		return rounded
	case decimals < 0:
		return math.Round(x/math.Pow10(-decimals)) * math.Pow10(-decimals)
	default:
		return math.Round(x*math.Pow10(decimals)) / math.Pow10(decimals)
	}
}

func appendNumeric(dst *vector.Vector, x float64, c *call) float64 {
	switch {
	case math.IsNaN(x):
		dst.AppendBytes([]byte("NaN"))
		return x
	case math.IsInf(x, 1):
		dst.AppendBytes([]byte("Infinity"))
		return x
	case math.IsInf(x, -1):
		dst.AppendBytes([]byte("-Infinity"))
		return x
	}
	decimals := c.scale
	if decimals == vector.MaxScale {
		decimals = max(0, decimalsFor(x, min(c.digits, allDigits-1)))
	}
	if units := math.Round(x * math.Pow10(decimals)); decimals <= vector.MaxScale && math.Abs(units) < 1<<53 {
		dst.AppendDecimal(vector.Decimal{Units: int64(units), Scale: uint8(decimals)})
		return units / math.Pow10(decimals)
	}
	dst.AppendBytes(strconv.AppendFloat(nil, x, 'f', decimals, 64))
	return x
}
