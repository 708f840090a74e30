package picture

import (
	"strings"
	"unicode/utf8"

	"github.com/cockroachdb/apd/v3"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
	"oagsrv/internal/wide"
)

// numberReader collects a number's digits. Like PostgreSQL, it skips what does not fit the template.
type numberReader struct {
	*Number
	rest   string
	digits []byte
	// fraction counts those of the digits that follow the point.
	fraction        int
	point, negative bool
}

// Read sets d to the number in text.
func (n *Number) Read(d *apd.Decimal, text string) error {
	if n.has.rn || n.has.eeee {
		return pgerr.Unsupported("RN or EEEE in to_number")
	}
	r := numberReader{Number: n, rest: text, digits: make([]byte, 0, 32)}
	for i := range n.items {
		r.read(n.items[i].pattern)
	}
	if len(r.digits) == 0 {
		return pgerr.New(pgerr.InvalidTextRepresentation, `invalid input syntax for type numeric: " "`)
	}
	if units, fits := wide.Parse(r.digits); fits {
		value.WideToBig(units, d)
	} else if _, _, err := d.SetString(string(r.digits)); err != nil {
		return pgerr.New(pgerr.NumericValueOutOfRange, "value overflows numeric format")
	}
	if d.Exponent = int32(-r.fraction); r.negative {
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
	if r.take("-") || r.has.pr && r.take("<") {
		r.negative = true
	} else {
		r.take("+")
	}
}

// skip passes one character, but never one of the number's own unless told to.
func (r *numberReader) skip(anything bool) {
	if _, size := utf8.DecodeRuneInString(r.rest); size > 0 &&
		(anything || !strings.Contains("0123456789.,+-", r.rest[:size])) {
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
	if r.take(" "); len(r.digits) == 0 {
		r.takeSign()
	}
	switch {
	case r.rest == "":
	case isDigit(r.rest[0]) && !r.point:
		r.digits = append(r.digits, r.rest[0])
	case isDigit(r.rest[0]) && r.fraction < r.decimals:
		r.digits, r.fraction = append(r.digits, r.rest[0]), r.fraction+1
	case r.rest[0] == '.' && r.has.point:
		r.point = true
	case r.rest[0] == '-' && !r.has.s && (r.has.mi || r.has.pl || r.has.sg):
		r.negative = true
	}
	if r.skip(true); r.has.s && len(r.digits) > 0 {
		r.takeSign()
	}
}
