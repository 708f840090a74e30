package value

import (
	"strings"
	"unsafe"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
)

// view reads b as a string without copying it. The result must not outlive b's contents.
func view(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }

func isSpace(c byte) bool { return c == ' ' || c-'\t' < 5 }

func trimSpace(s string) string { return strings.Trim(s, " \t\n\v\f\r") }

// equalFold compares ASCII only: equal lengths rule out the other letters that fold to it.
func equalFold(s, lower string) bool { return len(s) == len(lower) && strings.EqualFold(s, lower) }

func cutSign(s string) (rest string, negative bool) {
	if s != "" && (s[0] == '-' || s[0] == '+') {
		return s[1:], s[0] == '-'
	}
	return s, false
}

func cutDigits(s string) (digits, rest string) {
	n := 0
	for n < len(s) && s[n]-'0' < 10 {
		n++
	}
	return s[:n], s[n:]
}

type scanStatus uint8

const (
	scanned scanStatus = iota
	malformed
	overflowed
)

// scanInt reads a whole number with an optional sign and spaces around it. If junk follows, it still returns the number.
func scanInt(text string) (int64, scanStatus) {
	s, negative := cutSign(trimSpace(text))
	digits, rest := cutDigits(s)
	const limit = 1 << 63
	var x uint64
	for i := range len(digits) {
		if x > limit/10 {
			return 0, overflowed
		}
		x = x*10 + uint64(digits[i]-'0')
	}
	if x > limit || x == limit && !negative {
		return 0, overflowed
	}
	if negative {
		x = -x
	}
	if digits == "" || rest != "" {
		return int64(x), malformed
	}
	return int64(x), scanned
}

func invalidText(o vector.OID, text string) *pgerr.Error {
	return pgerr.New(pgerr.InvalidTextRepresentation, `invalid input syntax for type %s: "%s"`, o, text)
}
