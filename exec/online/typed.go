package online

import (
	"math"
	"strconv"

	"oagsrv/internal/vector"
)

const dayMicros = 86400e6

// appendEstimate appends an estimate in the call's type, and makes e's value the one appended.
func appendEstimate(dst *vector.Vector, c *call, e *estimate) {
	if e.null {
		dst.AppendNull()
		return
	}
	x := roundToDigits(e.value, c.digits)
	e.value = x
	switch c.result.OID {
	case vector.Float8:
		dst.AppendFloat(x)
	case vector.Float4:
		e.value = float64(float32(x))
		dst.AppendFloat(e.value)
	case vector.Numeric:
		e.value = appendNumeric(dst, x, c)
	case vector.Interval:
		days := min(max(math.Trunc(x/dayMicros), math.MinInt32), math.MaxInt32)
		dst.AppendBytes(vector.Duration{Days: int32(days), Micros: toInt(x - days*dayMicros)}.Append(nil))
	default:
		e.value = float64(toInt(x))
		dst.AppendInt(toInt(x))
	}
	if finite(x) {
		// Near 1e15, even the step from one float to the next can be more than the sampling error.
		e.rounding = math.Abs(e.value-x) + math.Abs(x)*0x1p-52
	}
}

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

func roundToDigits(x float64, digits int) float64 {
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
