package value

import (
	"bytes"
	"errors"
	"math"
	"math/big"
	"strconv"
	"strings"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
)

// floatDigits returns the decimal digits that always survive a trip through a float of that size.
func floatDigits(bits int) int {
	if bits == 32 {
		return 6
	}
	return 15
}

func floatBits(o vector.OID) int { return 8 * int(o.Info().Size) }

func appendFloat(dst []byte, x float64, bits, digitsDropped int) []byte {
	magnitude := math.Abs(x)
	switch {
	case math.IsNaN(x):
		return append(dst, "NaN"...)
	case math.IsInf(x, 1):
		return append(dst, "Infinity"...)
	case math.IsInf(x, -1):
		return append(dst, "-Infinity"...)
	case digitsDropped > 0:
		return strconv.AppendFloat(dst, x, 'g', max(floatDigits(bits)+1-digitsDropped, 1), 64)
	case magnitude >= float64(vector.Pow10[floatDigits(bits)]):
		return appendLargeFloat(dst, x, bits)
	case x == 0 || magnitude >= 1e-4 || bits == 32 && float32(magnitude) == 1e-4:
		return strconv.AppendFloat(dst, x, 'f', -1, bits)
	default:
		return strconv.AppendFloat(dst, x, 'e', -1, bits)
	}
}

// appendLargeFloat writes the shortest digits that are strictly nearest to x. Go also accepts digits that lie
// halfway to a neighbour (1e+23), where PostgreSQL writes more (9.999999999999999e+22).
func appendLargeFloat(dst []byte, x float64, bits int) []byte {
	start := len(dst)
	dst = strconv.AppendFloat(dst, x, 'e', -1, bits)
	digits := bytes.IndexByte(dst[start:], 'e') - len("-.")
	for ; !strictlyNearest(dst[start:], x, bits); digits++ {
		dst = strconv.AppendFloat(dst[:start], x, 'e', max(digits, 0), bits)
	}
	return dst
}

func strictlyNearest(text []byte, x float64, bits int) bool {
	precision := uint(53)
	if bits == 32 {
		precision = 24
	}
	if back, _ := strconv.ParseFloat(view(text), bits); back != x {
		return false
	}
	// A halfway point needs exactly one bit more than the type has.
	exact, _, _ := big.ParseFloat(string(text), 10, 1100, big.ToNearestEven)
	return exact.MinPrec() != precision+1
}

func parseFloat(o vector.OID, text string) (float64, error) {
	s := trimSpace(text)
	unsigned, _ := cutSign(s)
	if equalFold(unsigned, "nan") {
		return math.NaN(), nil
	}
	if len(unsigned) > 2 && equalFold(unsigned[:2], "0x") && !strings.ContainsAny(s, "pP") {
		s += "p0"
	}
	x, err := strconv.ParseFloat(s, floatBits(o))
	switch {
	case errors.Is(err, strconv.ErrSyntax) || strings.IndexByte(s, '_') >= 0:
		return 0, invalidText(o, text)
	case err != nil || x == 0 && hasNonzeroMantissa(s):
		return 0, pgerr.New(pgerr.NumericValueOutOfRange, `"%s" is out of range for type %s`, text, o)
	default:
		return x, nil
	}
}

func hasNonzeroMantissa(s string) bool {
	first := strings.IndexAny(s, "123456789eEpP")
	return first >= 0 && s[first] <= '9'
}
