package wide

import "math"

// An inexact result has about 16 significant digits, and no fewer decimals than its arguments. PostgreSQL sets its
// scale from an estimate of its weight, the power of ten that it is near, so the estimates here are PostgreSQL's.
const (
	// maxDigits leaves eight guard digits, as PostgreSQL does, of the 34 that binary.go is good for.
	maxDigits = 26
	// maxExponent bounds x in e^x.
	maxExponent = 60
	// GuessDigits is the precision of the logarithm from which the weight of a power is estimated.
	GuessDigits = 8
	// Log10E is cut short where PostgreSQL's is.
	Log10E = 0.434294481903252
)

// LogWeight estimates the weight of ln(x) away from 1, from x's first two digits in base 10,000: x is about
// lead * 10^power.
func LogWeight(lead uint64, power int) int {
	size := math.Abs(math.Log(float64(lead)) + float64(power)*math.Ln10)
	if size > 0.11 && size < 9.9 { // the usual case needs no second logarithm
		return 0
	}
	return int(math.Log10(size))
}

var tenth = New(1, 1)

func logWeight(x Decimal) int {
	if size := x.Float(); size > 1.2 && size < 2e4 {
		return 0
	}
	if excess, ok := Subtract(x, one); ok && Compare(excess.Abs(), tenth) <= 0 {
		if excess.Units.isZero() {
			return 0
		}
		return excess.Units.digits() - int(excess.Scale) - 1
	}
	weight, lead := x.leadingGroup()
	if 4*weight <= -int(x.Scale) {
		return LogWeight(lead, 4*weight)
	}
	return LogWeight(x.above(4*weight-4), 4*weight-4)
}

// Ln returns the natural logarithm.
func Ln(x Decimal) (Decimal, bool) {
	if x.Sign() <= 0 {
		return x, false
	}
	scale := max(Significant-logWeight(x), int(x.Scale))
	if scale > maxDigits {
		return x, false
	}
	return realToDecimal(getTables().log(x), scale), true
}

// Log returns the logarithm of x to a base.
func Log(base, x Decimal) (Decimal, bool) {
	if base.Sign() <= 0 || x.Sign() <= 0 {
		return x, false
	}
	baseWeight, weight := logWeight(base), logWeight(x)
	scale := max(Significant-weight+baseWeight, int(base.Scale), int(x.Scale))
	// Dividing by a small logarithm magnifies the errors of both.
	if scale-min(baseWeight, 0)+max(weight-baseWeight, 0) > maxDigits {
		return x, false
	}
	t := getTables()
	top, topNegative := magnitude(t.log(x))
	bottom, bottomNegative := magnitude(t.log(base))
	if Compare(base, one) == 0 {
		return x, false
	}
	return DivideTo(signed(top, 0, topNegative), signed(bottom, 0, bottomNegative), scale, Nearest)
}

// exponentialScale returns the decimals of a result near e^exponent, if it can be computed here.
func exponentialScale(exponent float64, least uint8) (scale int, ok bool) {
	weight := int(exponent * Log10E)
	scale = max(Significant-weight, int(least))
	return scale, math.Abs(exponent) < maxExponent && scale <= MaxScale && weight+scale <= maxDigits
}

// Exp returns e^x.
func Exp(x Decimal) (Decimal, bool) {
	scale, ok := exponentialScale(x.NearestFloat(), x.Scale)
	if !ok {
		return x, false
	}
	return getTables().exp(timesDecimal(Uint{Lo: 1}.shiftedUp(realBits), x), scale), true
}

// Power returns x^y.
func Power(x, y Decimal) (Decimal, bool) {
	if whole, rest := divide(Uint{}, y.Units, pow10[y.Scale]); rest.isZero() {
		return wholePower(x, whole, y.Negative)
	}
	// A large y would magnify the error of the logarithm.
	const maxY = 100
	if x.Sign() <= 0 || math.Abs(y.Float()) > maxY {
		return x, false
	}
	t, guessScale := getTables(), GuessDigits-logWeight(x)
	if guessScale > maxDigits {
		return x, false
	}
	log := t.log(x)
	guess, multiplied := Multiply(realToDecimal(log, guessScale), y)
	guess, rounded := Round(guess, guessScale, Nearest)
	if !multiplied || !rounded {
		return x, false
	}
	scale, ok := exponentialScale(guess.NearestFloat(), max(x.Scale, y.Scale))
	if !ok {
		return x, false
	}
	return t.exp(timesDecimal(log, y), scale), true
}

func wholePower(x Decimal, n Uint, inverse bool) (result Decimal, ok bool) {
	result, ok = one, n.less(Uint{Lo: 128})
	for i := uint64(0); ok && i < n.Lo; i++ {
		result, ok = Multiply(result, x)
	}
	switch scale := max(Significant, int(x.Scale)); {
	case !ok:
		return x, false
	case inverse:
		return DivideTo(one, result, scale, Nearest)
	default:
		return Round(result, scale, Nearest)
	}
}

// RootScale returns the decimals of the square root of a number whose first digit in base 10,000 has a weight.
func RootScale(weight int) int { return Significant - (2*weight + 1) }

// Sqrt returns the square root.
func Sqrt(x Decimal) (Decimal, bool) {
	weight, _ := x.leadingGroup()
	return SqrtTo(x, max(RootScale(weight), int(x.Scale)))
}

// SqrtTo returns the square root with a count of decimals, which is at least half of x's.
func SqrtTo(x Decimal, scale int) (Decimal, bool) {
	shift := 2*scale - int(x.Scale)
	if x.Negative || scale > MaxScale || uint(shift) > 2*maxPower {
		return x, false
	}
	guess := math.Sqrt(x.Units.float() * math.Pow10(shift))
	if guess == 0 || guess >= 0x1p86 {
		return Decimal{Scale: uint8(scale)}, guess == 0
	}
	// The guess is good to 51 bits, so square - root^2 fits in 128 bits though neither term need. One step of Newton's
	// method on it gives the nearest whole root or its neighbour.
	square := x.Units.times(pow10[shift/2]).times(pow10[shift-shift/2])
	high := math.Floor(guess * 0x1p-64)
	root := Uint{uint64(high), uint64(guess - high*0x1p64)}
	for {
		// The nearest root has root^2 - root < square <= root^2 + root.
		off, tooHigh := magnitude(square.minus(root.times(root)))
		step := Uint{Lo: max(1, uint64(off.float()/(2*guess)+0.5))}
		switch {
		case tooHigh && !off.less(root):
			root = root.minus(step)
		case !tooHigh && root.less(off):
			root = root.plus(step)
		default:
			return Decimal{Units: root, Scale: uint8(scale)}, true
		}
	}
}
