package picture

import (
	"strings"
	"unicode/utf8"

	"github.com/cockroachdb/apd/v3"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
)

// numberReader collects a number's digits. Like PostgreSQL, it skips what does not fit the template.
type numberReader struct {
	*Number
	rest            string
	whole, fraction []byte
	point, negative bool
}

// Read sets d to the number in text.
func (n *Number) Read(d *apd.Decimal, text string) error {
	if n.has["RN"] || n.has["EEEE"] {
		return pgerr.Unsupported("RN or EEEE in to_number")
	}
	r := numberReader{Number: n, rest: text}
	for _, it := range n.items {
		r.read(it.pattern)
	}
	if r.whole == nil && r.fraction == nil {
		return pgerr.New(pgerr.InvalidTextRepresentation, `invalid input syntax for type numeric: " "`)
	}
	x, err := value.Parse(nil, vector.Numeric.Type(), string(r.whole)+"."+string(r.fraction))
	if err != nil {
		return err
	}
	if value.ValueToBig(x, d); r.negative {
		d.Neg(d)
	}
	if n.shift > 0 {
		d.Exponent -= int32(n.shift)
		value.RoundNumeric(d, d, 16)
	}
	return nil
}

func (r *numberReader) take(set string) bool {
	if r.rest == "" || strings.IndexByte(set, r.rest[0]) < 0 {
		return false
	}
	r.rest = r.rest[1:]
	return true
}

func (r *numberReader) takeSign() {
	if r.take("-") || r.has["PR"] && r.take("<") {
		r.negative = true
	} else {
		r.take("+")
	}
}

// skip passes one character, but never one of the number's own unless told to.
func (r *numberReader) skip(anything bool) {
	if _, size := utf8.DecodeRuneInString(r.rest); size > 0 && (anything || !strings.Contains("0123456789.,+-", r.rest[:size])) {
		r.rest = r.rest[size:]
	}
}

func (r *numberReader) read(pattern string) {
	switch pattern {
	case "9", "0", ".":
		r.readDigit()
	case ",", "G":
		r.take(",")
	case "MI", "PL", "SG":
		before := r.rest
		if r.takeSign(); r.rest == before {
			r.skip(false)
		}
	case "TH":
		r.skip(false)
		r.skip(false)
	case "L":
		r.skip(false)
	case "":
		r.skip(true)
	}
}

func (r *numberReader) readDigit() {
	if r.take(" "); r.whole == nil && r.fraction == nil {
		r.takeSign()
	}
	switch {
	case r.rest == "":
	case isDigit(r.rest[0]) && !r.point:
		r.whole = append(r.whole, r.rest[0])
	case isDigit(r.rest[0]) && len(r.fraction) < r.decimals:
		r.fraction = append(r.fraction, r.rest[0])
	case r.rest[0] == '.' && r.has["."]:
		r.point = true
	case r.rest[0] == '-' && !r.has["S"] && (r.has["MI"] || r.has["PL"] || r.has["SG"]):
		r.negative = true
	}
	if r.skip(true); r.has["S"] && (r.whole != nil || r.fraction != nil) {
		r.takeSign()
	}
}
