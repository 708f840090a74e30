// Package dateparse reads dates, times and intervals in the spellings that PostgreSQL accepts.
//
// The ISO forms take a short path. Anything else is cut into tokens, each of which fills in some fields; a field
// that is given twice, or not at all, is an error.
package dateparse

import (
	"strconv"
	"strings"

	"oagsrv/internal/pgerr"
)

// problem is what is wrong with an input. Its message needs the whole input, so it is worded last.
type problem uint8

const (
	fine problem = iota
	badFormat
	fieldRange
	dayOrMonthRange
	offsetRange
)

func (p problem) explain(typeName, text string) error {
	outOfRange := pgerr.New(pgerr.DatetimeFieldOverflow, `date/time field value out of range: "%s"`, text)
	switch p {
	case fieldRange:
		return outOfRange
	case dayOrMonthRange:
		return outOfRange.WithHint(`Perhaps you need a different "datestyle" setting.`)
	case offsetRange:
		return pgerr.New(pgerr.InvalidTimeZoneDisplacementValue, `time zone displacement out of range: "%s"`, text)
	default:
		return pgerr.New(pgerr.InvalidDatetimeFormat, `invalid input syntax for type %s: "%s"`, typeName, text)
	}
}

type tokenKind uint8

const (
	numberToken tokenKind = iota // 12, 12.5
	clockToken                   // 12:30:00.5
	joinedToken                  // 2001-02-03, jan-02-2001, america/new_york
	signedToken                  // +05:30, -3
	wordToken                    // january, -infinity
)

type token struct {
	kind tokenKind
	text string
}

const (
	digits    = "0123456789"
	letters   = "abcdefghijklmnopqrstuvwxyz"
	spaces    = " \t\n\v\f\r"
	maxTokens = 25
)

// tokenize cuts text into lower-case tokens, dropping spaces and stray punctuation.
func tokenize(text string) ([]token, problem) {
	var tokens []token
	for s := strings.ToLower(text); s != ""; {
		var t token
		switch c := s[0]; {
		case isDigit(s):
			t, s = cutNumeric(s)
		case c == '.':
			t, s = cut(numberToken, s, strings.TrimLeft(s[1:], digits))
		case isLetter(s):
			t, s = cutWord(s)
		case c == '+' || c == '-':
			switch s = strings.TrimLeft(s[1:], spaces); {
			case isDigit(s):
				t, s = cut(signedToken, s, strings.TrimLeft(s, digits+":.-"))
			case isLetter(s):
				t, s = cut(wordToken, s, strings.TrimLeft(s, letters))
			default:
				return nil, badFormat
			}
			t.text = string(c) + t.text
		case c >= ' ' && c < 0x7f || strings.IndexByte(spaces, c) >= 0:
			s = s[1:]
			continue
		default:
			return nil, badFormat
		}
		if tokens = append(tokens, t); len(tokens) > maxTokens {
			return nil, badFormat
		}
	}
	return tokens, fine
}

// cut makes a token of what s has before its suffix rest.
func cut(kind tokenKind, s, rest string) (token, string) {
	return token{kind, s[:len(s)-len(rest)]}, rest
}

func cutNumeric(s string) (token, string) {
	rest := strings.TrimLeft(s, digits)
	if strings.HasPrefix(rest, ":") {
		return cut(clockToken, s, strings.TrimLeft(rest, digits+":."))
	}
	if !startsWithAny(rest, "-/.") {
		return cut(numberToken, s, rest)
	}
	joiner := rest[:1]
	if !isDigit(rest[1:]) {
		return cut(joinedToken, s, strings.TrimLeft(rest, digits+letters+joiner))
	}
	switch rest = strings.TrimLeft(rest[1:], digits); {
	case strings.HasPrefix(rest, joiner):
		return cut(joinedToken, s, strings.TrimLeft(rest, digits+joiner))
	case joiner == ".":
		return cut(numberToken, s, rest)
	default:
		return cut(joinedToken, s, rest)
	}
}

func cutWord(s string) (token, string) {
	word, rest := cut(wordToken, s, strings.TrimLeft(s, letters))
	if startsWithAny(rest, "-/.") || startsWithAny(rest, digits+"+") && !isKeyword(word.text) {
		return cut(joinedToken, s, strings.TrimLeft(rest, digits+letters+"+-/_.:"))
	}
	return word, rest
}

func startsWithAny(s, set string) bool { return s != "" && strings.IndexByte(set, s[0]) >= 0 }

func isDigit(s string) bool { return s != "" && s[0]-'0' < 10 }

func isLetter(s string) bool { return s != "" && s[0]-'a' < 26 }

// cutInt reads the digits that s starts with, which count as 0 if there are none, as a number of at most that many bits.
func cutInt(s string, bits int) (x int64, rest string, p problem) {
	rest = strings.TrimLeft(s, digits)
	if len(rest) == len(s) {
		return 0, s, fine
	}
	x, err := strconv.ParseInt(s[:len(s)-len(rest)], 10, bits)
	if err != nil {
		return 0, rest, fieldRange
	}
	return x, rest, fine
}

// fraction reads all of s as a point and decimals. Nothing at all is zero.
func fraction(s string) (float64, problem) {
	if s == "" {
		return 0, fine
	}
	if s[0] != '.' || strings.TrimLeft(s[1:], digits) != "" {
		return 0, badFormat
	}
	x, _ := strconv.ParseFloat("0"+s, 64)
	return x, fine
}
