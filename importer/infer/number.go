package infer

import (
	"bytes"
	"strconv"
	"strings"

	"golang.org/x/text/width"

	"oagsrv/internal/vector"
)

// number is a cell read as a number.
type number struct {
	// text is the number as PostgreSQL spells it.
	text []byte
	// whole and decimals count digits.
	whole, decimals int
	// marked means that it has a point or a comma, and so depends on which is the decimal mark.
	marked, grouped bool
	// floating means an exponent or an infinity.
	floating bool
	// code means that it is more likely an identifier, as 007, +4930123456 and 10.100.100.200 are.
	code bool
	// unit is a currency sign or %.
	unit string
}

var units = strings.Fields("$ € £ ¥ ₹ % R$ US$ USD EUR GBP CHF")

// groupMarks may separate thousands whichever the decimal mark is.
var groupMarks = []string{" ", "\u00a0", "\u202f", "\u2009", "'", "’"}

// fullWidthLead starts the UTF-8 of the digits and signs that East Asian keyboards type.
const fullWidthLead = 0xef

func isDigit(c byte) bool { return c-'0' < 10 }

func countDigits(text []byte) (n int) {
	for n < len(text) && isDigit(text[n]) {
		n++
	}
	return n
}

// plainNumber reads the likes of 12 and -0.50, with few enough digits for any type. It returns 0 digits for all else.
func plainNumber(text []byte) (d vector.Decimal, digits int) {
	const mostDigits = 15
	negative := len(text) > 1 && text[0] == '-'
	if negative {
		text = text[1:]
	}
	point := -1
	for i, c := range text {
		if isDigit(c) {
			d.Units = d.Units*10 + int64(c-'0')
		} else if c != '.' || point >= 0 || i == 0 || i == len(text)-1 {
			return d, 0
		} else {
			point = i
		}
	}
	if digits = len(text); point >= 0 {
		digits, d.Scale = digits-1, uint8(digits-1-point)
	}
	if digits > mostDigits || digits > 1 && text[0] == '0' && point != 1 {
		return d, 0
	}
	if negative {
		d.Units = -d.Units
	}
	return d, digits
}

// read reads a number with the given decimal mark, reusing n's buffer.
func (n *number) read(text []byte, mark byte) bool {
	*n = number{text: n.text[:0]}
	if len(text) == 0 {
		return false
	}
	if text[0] == fullWidthLead {
		text = width.Fold.Bytes(text)
	}
	plus := text[0] == '+'
	if !isDigit(text[0]) || !isDigit(text[len(text)-1]) {
		if text = n.cutSignAndUnit(text); bytes.EqualFold(text, []byte("inf")) || bytes.EqualFold(text, []byte("infinity")) {
			n.text, n.floating = append(n.text, text...), true
			return n.unit == ""
		}
	}
	rest, ok := n.readWhole(text, mark)
	if len(rest) > 0 && rest[0] == mark {
		n.decimals, n.marked = countDigits(rest[1:]), true
		n.text, rest = append(append(n.text, '.'), rest[1:1+n.decimals]...), rest[1+n.decimals:]
	}
	if len(rest) > 1 && rest[0]|0x20 == 'e' {
		exponent, err := strconv.Atoi(string(rest[1:]))
		// 12E3 is a part's number; programs write 1.2E4 or 12e+3.
		n.code = !n.marked && isDigit(rest[1]) && rest[0] == 'E'
		n.text, n.floating, ok, rest = append(n.text, rest...), true, ok && err == nil && exponent > -1000 &&
			exponent < 1000, nil
	}
	n.code = n.code || n.whole > 1 && text[0] == '0' || plus && n.whole >= 8 && !n.marked
	return ok && len(rest) == 0 && n.whole+n.decimals > 0
}

// cutSignAndUnit takes -5, 5-, (5), -$5, $-5 and 5 € down to 5.
func (n *number) cutSignAndUnit(text []byte) []byte {
	signs := 0
	cutSign := func() {
		for _, sign := range [...]string{"-", "−", "+"} {
			if rest, ok := bytes.CutPrefix(text, []byte(sign)); ok && signs == 0 {
				if text, signs = rest, 1; sign != "+" {
					n.text = append(n.text, '-')
				}
			}
		}
	}
	if last := len(text) - 1; last > 1 && text[0] == '(' && text[last] == ')' {
		text, n.text, signs = text[1:last], append(n.text, '-'), 1
	} else if last > 0 && text[last] == '-' {
		text, n.text, signs = text[:last], append(n.text, '-'), 1
	}
	if cutSign(); len(text) > 0 && isDigit(text[0]) && isDigit(text[len(text)-1]) {
		return text
	}
	for _, unit := range units {
		rest, ok := bytes.CutSuffix(text, []byte(unit))
		if !ok {
			rest, ok = bytes.CutPrefix(text, []byte(unit))
		}
		if ok {
			text, n.unit = bytes.TrimSpace(rest), unit
			break
		}
	}
	cutSign()
	return text
}

// readWhole reads digits that may be grouped in threes, or in India's twos before a last three.
func (n *number) readWhole(text []byte, mark byte) (rest []byte, ok bool) {
	n.whole = countDigits(text)
	n.text, rest = append(n.text, text[:n.whole]...), text[n.whole:]
	if len(rest) == 0 || rest[0] == mark || n.whole == 0 || n.whole > 3 || text[0] == '0' {
		return rest, true
	}
	separator := ","
	if mark == ',' {
		separator = "."
	}
	for _, other := range groupMarks {
		if bytes.HasPrefix(rest, []byte(other)) {
			separator = other
		}
	}
	groups, size := 1, 3
	for ; bytes.HasPrefix(rest, []byte(separator)); groups++ {
		rest = rest[len(separator):]
		if size = countDigits(rest); size != 3 && (size != 2 || separator != ",") {
			return rest, false
		}
		n.text, n.whole, rest = append(n.text, rest[:size]...), n.whole+size, rest[size:]
		n.grouped, n.marked = true, separator == "," || separator == "."
	}
	n.code = separator == "." && groups == 4 && len(rest) == 0
	return rest, size == 3
}

// fitsFloat reports whether a float of so many bits keeps every digit.
func (n *number) fitsFloat(bits int) bool {
	if digits := n.whole + n.decimals; (digits <= 6 || digits <= 15 && bits == 64) && !n.floating {
		return true
	}
	x, err := strconv.ParseFloat(string(n.text), bits)
	mantissa, _, _ := bytes.Cut(bytes.ToLower(n.text), []byte("e"))
	digits := bytes.Trim(bytes.ReplaceAll(mantissa, []byte("."), nil), "-0")
	if err != nil || n.whole+n.decimals == 0 || len(digits) == 0 {
		return err == nil
	}
	again, _, _ := strings.Cut(strconv.FormatFloat(x, 'e', len(digits)-1, 64), "e")
	return strings.NewReplacer(".", "", "-", "").Replace(again) == string(digits)
}

func (n *number) fitsBigint() bool {
	if n.decimals > 0 || n.floating {
		return false
	}
	if n.whole <= 18 {
		return true
	}
	_, err := strconv.ParseInt(string(n.text), 10, 64)
	return err == nil
}

// readBoolean returns a word's truth and which pair of words it is from.
func readBoolean(text []byte) (truth bool, pair int, ok bool) {
	for i, word := range booleanWords {
		if len(text) == len(word) && bytes.EqualFold(text, []byte(word)) {
			return i%2 == 0, i / 2, true
		}
	}
	return false, 0, false
}

// booleanWords are in pairs. The first certainPairs mean nothing else, unlike F or NO.
var booleanWords = strings.Fields("true false wahr falsch vrai faux verdadero falso yes no y n t f on off")

const certainPairs = 4
