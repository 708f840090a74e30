package picture

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/cockroachdb/apd/v3"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
	"oagsrv/internal/wide"
)

var numberPatterns = strings.Fields(`9 0 . , B C D EEEE FM G L MI PL PR RN SG SP S TH V`)

// Number is a template for numbers.
type Number struct {
	items []item
	seen  map[string]bool
	// has repeats what is asked of seen for every value.
	has struct{ fm, point, mi, sg, s, pr, pl, eeee, rn bool }
	// whole and decimals count the digit positions either side of the point. shift counts those after V.
	whole, decimals, shift int
	// Whole positions from zerosFrom on, and the first keptDecimals, show a zero that could be left out.
	zerosFrom, keptDecimals int
	// signLeads says that S comes before the last whole digit.
	signLeads bool
}

// NewNumber compiles a template.
func NewNumber(template string) (*Number, error) {
	n := &Number{items: split(template, numberPatterns), seen: map[string]bool{}, zerosFrom: len(template)}
	for i := range n.items {
		pattern := n.items[i].pattern
		if pattern == "D" {
			pattern = "."
		}
		if problem := n.conflict(pattern); problem != "" {
			return nil, pgerr.New(pgerr.SyntaxError, "%s", problem)
		}
		if n.items[i].pattern, n.seen[pattern] = pattern, true; pattern == "9" || pattern == "0" {
			n.addDigit(pattern == "0")
		}
	}
	for pattern, flag := range map[string]*bool{
		"FM": &n.has.fm, ".": &n.has.point, "MI": &n.has.mi, "SG": &n.has.sg, "S": &n.has.s, "PR": &n.has.pr,
		"PL": &n.has.pl, "EEEE": &n.has.eeee, "RN": &n.has.rn,
	} {
		*flag = n.seen[pattern]
	}
	return n, nil
}

func (n *Number) addDigit(zero bool) {
	switch {
	case n.seen["."]:
		if n.decimals++; zero {
			n.keptDecimals = n.decimals
		}
		return
	case n.seen["V"] && !zero:
		n.shift++
	case zero:
		n.zerosFrom = min(n.zerosFrom, n.whole)
	}
	n.whole, n.signLeads = n.whole+1, n.seen["S"]
}

func (n *Number) conflict(pattern string) string {
	isSign := func(p string) bool { return p == "S" || p == "PR" || p == "MI" || p == "PL" || p == "SG" }
	hasAny := func(patterns ...string) bool {
		return slices.ContainsFunc(patterns, func(p string) bool { return n.seen[p] })
	}
	switch {
	case pattern == "":
		return ""
	case n.seen["EEEE"]:
		return `"EEEE" must be the last pattern used`
	case (pattern == "9" || pattern == "0") && n.seen["PR"]:
		return `"` + pattern + `" must be ahead of "PR"`
	case pattern == "." && n.seen["."]:
		return "multiple decimal points"
	case pattern == "." && n.seen["V"], pattern == "V" && n.seen["."]:
		return `cannot use "V" and decimal point together`
	case isSign(pattern) && n.seen["S"], (pattern == "S" || pattern == "PR") && hasAny("MI", "PL", "SG"),
		pattern == "S" && n.seen["PR"]:
		return `cannot use "` + pattern + `" together with another sign pattern`
	case pattern == "EEEE" && hasAny("B", "FM", "S", "PR", "MI", "PL", "SG", "RN", "V"):
		return `"EEEE" is incompatible with other formats`
	default:
		return ""
	}
}

// SetFloat sets d to x, rounded for the template as C's printf would: by its exact value, with halves to even.
func (n *Number) SetFloat(d *apd.Decimal, x float64, significant int) error {
	wholeDigits := len(strconv.FormatFloat(math.Abs(x), 'f', 0, 64))
	text := strconv.FormatFloat(x, 'f', max(min(n.decimals+n.shift, significant-wholeDigits), 0), 64)
	if n.has.eeee {
		text = strconv.FormatFloat(x, 'e', n.decimals, 64)
	}
	_, _, err := d.SetString(text)
	return err
}

// Append formats x. Decimals beyond its first significant digits are left out, for they would be a float's noise.
func (n *Number) Append(dst []byte, x *apd.Decimal, significant int) []byte {
	switch {
	case n.has.eeee:
		return n.appendScientific(dst, x)
	case n.has.rn:
		return n.appendRoman(dst, x)
	}
	var rounded apd.Decimal
	rounded.Set(x).Exponent += int32(n.shift)
	wholeDigits := max(int(rounded.NumDigits())+int(rounded.Exponent), 1)
	scale, negativeZero := max(min(n.decimals, significant-wholeDigits), 0), x.IsZero() && x.Negative
	value.RoundNumeric(&rounded, &rounded, scale)
	negative := rounded.Negative || negativeZero // only a float has one
	return n.appendDigits(dst, rounded.Abs(&rounded).Text('f'), scale, negative, x.Form == apd.Finite)
}

// AppendWide is Append for the usual numbers and templates. It reports false for the others.
func (n *Number) AppendWide(dst []byte, x wide.Decimal) ([]byte, bool) {
	rounded, ok := wide.Round(x, n.decimals, wide.Nearest)
	if !ok || n.has.eeee || n.has.rn || n.shift != 0 {
		return dst, false
	}
	var text [48]byte
	return n.appendDigits(dst, string(rounded.Abs().Append(text[:0])), n.decimals, rounded.Negative, true), true
}

// appendDigits lays out a magnitude that has been rounded to a scale.
func (n *Number) appendDigits(dst []byte, digits string, scale int, negative, finite bool) []byte {
	whole, decimals, _ := strings.Cut(digits, ".")
	if len(whole) <= n.whole {
		// PostgreSQL writes nothing after the point that NaN and the infinities lack, not even a sign.
		var cells [48]byte
		return n.layOut(dst, n.cells(cells[:0], whole, decimals), negative, !finite && n.has.point)
	}
	overflow := strings.Repeat("#", n.whole)
	if n.has.point {
		overflow += "." + strings.Repeat("#", scale)
	}
	return n.layOut(dst, []byte(overflow), negative, false)
}

// omitted stands in a cell for a digit that is not shown.
const omitted = ' '

// cells fills an empty buffer with a character for each digit position and the point.
func (n *Number) cells(cells []byte, whole, decimals string) []byte {
	shown := len(decimals)
	if n.has.fm {
		shown = min(max(len(strings.TrimRight(decimals, "0")), n.keptDecimals), shown)
	}
	if whole == "0" && n.zerosFrom >= n.whole && shown > 0 {
		whole = ""
	}
	for i := range n.whole - len(whole) {
		if cells = append(cells, omitted); i >= n.zerosFrom {
			cells[i] = '0'
		}
	}
	if cells = append(cells, whole...); decimals != "" {
		cells = append(append(cells, '.'), decimals[:shown]...)
	}
	return cells
}

// signs returns what goes just before and just after the digits.
func (n *Number) signs(negative bool) (before, after string) {
	sign, blank := "+", n.blank()
	if negative {
		sign = "-"
	}
	switch {
	case n.has.mi || n.has.sg:
		return "", ""
	case n.has.s && n.signLeads:
		return sign, ""
	case n.has.s:
		return "", sign
	case n.has.pr && negative:
		return "<", ">"
	case n.has.pr:
		return blank, blank
	case negative:
		return sign, ""
	case n.whole+n.decimals == 0:
		return "", ""
	default:
		return blank, ""
	}
}

func (n *Number) blank() string {
	if n.has.fm {
		return ""
	}
	return " "
}

func (n *Number) layOut(dst, cells []byte, negative, endsAtPoint bool) []byte {
	before, after := n.signs(negative)
	either := func(test bool, yes, no string) {
		if !test {
			yes = no
		}
		dst = append(dst, yes...)
	}
	at, afterDigit := 0, false
	for _, it := range n.items {
		if endsAtPoint && it.pattern == "." {
			break
		}
		switch it.pattern {
		case "9", "0", ".":
			switch afterDigit = at < len(cells) && cells[at] != omitted && cells[at] != '.'; {
			case at >= len(cells):
			case cells[at] == omitted:
				dst = append(dst, n.blank()...)
			default:
				dst, before = append(append(dst, before...), cells[at]), ""
				either(at == len(cells)-1 && !endsAtPoint, after, "")
			}
			at++
		case ",", "G":
			either(afterDigit, ",", n.blank())
		case "MI":
			either(negative, "-", n.blank())
		case "PL":
			either(negative, n.blank(), "+")
		case "SG":
			either(negative, "-", "+")
		case "L":
			dst = append(dst, ' ')
		case "TH":
			if !negative && !n.has.point && len(cells) > 0 && isDigit(cells[len(cells)-1]) {
				dst = append(dst, it.inCaseOf(ordinalSuffix(cells))...)
			}
		case "":
			dst = append(dst, it.text...)
		}
	}
	return dst
}

func (n *Number) appendScientific(dst []byte, x *apd.Decimal) []byte {
	if x.Form != apd.Finite {
		return append(dst, " "+strings.Repeat("#", n.whole)+"."+strings.Repeat("#", n.decimals+len("e+00"))...)
	}
	var mantissa apd.Decimal
	exponent := 0
	if !x.IsZero() {
		exponent = int(x.NumDigits()) + int(x.Exponent) - 1
	}
	mantissa.Set(x).Exponent -= int32(exponent)
	if value.RoundNumeric(&mantissa, &mantissa, n.decimals); !mantissa.Negative {
		dst = append(dst, ' ')
	}
	return fmt.Appendf(dst, "%se%+03d", mantissa.Text('f'), exponent)
}

func (n *Number) appendRoman(dst []byte, x *apd.Decimal) []byte {
	const width, largest = 15, 3999
	var rounded apd.Decimal
	value.RoundNumeric(&rounded, x, 0)
	numeral := strings.Repeat("#", width)
	if whole, err := rounded.Int64(); err == nil && whole >= 1 && whole <= largest {
		numeral = roman(whole)
	}
	for _, it := range n.items {
		switch it.pattern {
		case "RN":
			dst = append(dst, strings.Repeat(n.blank(), width-len(numeral))+it.inCaseOf(numeral)...)
		case "":
			dst = append(dst, it.text...)
		}
	}
	return dst
}
