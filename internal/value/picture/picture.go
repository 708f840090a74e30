// Package picture formats and reads values by the templates of to_char, to_date, to_timestamp and to_number, in the
// C locale. A compiled template never changes, so goroutines may share it.
package picture

import (
	"strings"
	"unicode/utf8"
)

// item is a pattern, such as YYYY, or one literal character.
type item struct {
	// pattern is in upper case, and is empty for a literal. text is what the template has.
	pattern, text string
	quoted        bool
}

// split cuts a template into items. Where one pattern starts another, the longer must come first.
func split(template string, patterns []string) (items []item) {
	for quoted := false; template != ""; {
		if template[0] == '"' {
			quoted, template = !quoted, template[1:]
			continue
		}
		it := item{quoted: quoted}
		if template[0] == '\\' && len(template) > 1 && (quoted || template[1] == '"') {
			template = template[1:]
		} else if !quoted {
			it.pattern = patternAt(template, patterns)
		}
		size := len(it.pattern)
		if size == 0 {
			_, size = utf8.DecodeRuneInString(template)
		}
		it.text, template = template[:size], template[size:]
		items = append(items, it)
	}
	return items
}

func patternAt(template string, patterns []string) string {
	for _, p := range patterns {
		if len(template) < len(p) {
			continue
		}
		switch text := template[:len(p)]; {
		case text == p, text == strings.ToLower(p):
			return p
		case (p == "MONTH" || p == "MON" || p == "DAY" || p == "DY") && text == p[:1]+strings.ToLower(p[1:]):
			return p
		}
	}
	return ""
}

// inCaseOf returns a word in capitals, capitalized or in lower case, as the template wrote the pattern.
func (it item) inCaseOf(word string) string {
	switch {
	case it.text == it.pattern:
		return strings.ToUpper(word)
	case it.text[0] == it.pattern[0]:
		return word
	default:
		return strings.ToLower(word)
	}
}

// ordinalSuffix returns what follows digits in 1st, 2nd, 3rd, 4th.
func ordinalSuffix(digits []byte) string {
	last := digits[len(digits)-1] - '0'
	if last > 3 || len(digits) > 1 && digits[len(digits)-2] == '1' {
		last = 0
	}
	return [...]string{"th", "st", "nd", "rd"}[last]
}

func roman(n int64) string {
	var numeral strings.Builder
	values := []int64{1000, 900, 500, 400, 100, 90, 50, 40, 10, 9, 5, 4, 1}
	for i, symbol := range strings.Fields("M CM D CD C XC L XL X IX V IV I") {
		numeral.WriteString(strings.Repeat(symbol, int(n/values[i])))
		n %= values[i]
	}
	return numeral.String()
}

func isDigit(c byte) bool { return c-'0' < 10 }
