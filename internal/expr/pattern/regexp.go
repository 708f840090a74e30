package pattern

import (
	"errors"
	"iter"
	"regexp"
	"regexp/syntax"
	"unicode/utf8"

	"oagsrv/internal/pgerr"
)

// Regexp is a compiled POSIX regular expression in PostgreSQL's dialect. It belongs to one goroutine.
type Regexp struct {
	// Global is the flag g.
	Global bool
	search *regexp.Regexp
	// afterRune matches one character and then the pattern, which lets ^ and \y see what precedes a later start. It
	// is nil if the pattern has no such constraint.
	afterRune *regexp.Regexp
	// boundsSuffice means that the longest match is wanted, and has no groups.
	boundsSuffice bool
	uses          int
	automaton     *automaton
	bounds        [2]int
}

// usesBeforeAutomaton saves building one for a pattern that changes from row to row.
const usesBeforeAutomaton = 32

// isWarm counts a use, and reports whether there is an automaton.
func (r *Regexp) isWarm() bool {
	if r.uses++; r.automaton == nil && r.uses > usesBeforeAutomaton {
		r.automaton = newAutomaton(r.search.String())
	}
	return r.automaton != nil
}

// CompileRegexp reads a pattern and the flags of a regexp function.
func CompileRegexp(pattern, flags string) (*Regexp, error) {
	r, t := new(Regexp), new(translator)
	for _, flag := range flags {
		if flag == 'g' {
			r.Global = true
		} else if !t.setFlag(flag) {
			return nil, pgerr.New(pgerr.InvalidParameterValue, "invalid regular expression option: %q", string(flag))
		}
	}
	source, err := t.translate(pattern)
	if err != nil {
		return nil, err
	}
	if r.search, err = t.compile(source); err == nil && t.looksBack {
		r.afterRune, err = t.compile(`\A(?s:.)(?:` + source + `)`)
	}
	r.boundsSuffice = err == nil && !t.prefersShortest && r.Groups() == 0
	return r, err
}

func (t *translator) compile(source string) (*regexp.Regexp, error) {
	re, err := regexp.Compile(source)
	if bad, ok := errors.AsType[*syntax.Error](err); ok {
		return nil, invalidRegexp(bad.Code.String())
	}
	if err == nil && !t.prefersShortest {
		re.Longest()
	}
	return re, err
}

func invalidRegexp(reason string) error {
	return pgerr.New(pgerr.InvalidRegularExpression, "invalid regular expression: %s", reason)
}

// Groups returns the number of capturing parentheses.
func (r *Regexp) Groups() int { return r.search.NumSubexp() }

// Match reports whether the pattern occurs in text.
func (r *Regexp) Match(text []byte) bool {
	if r.isWarm() {
		if end, _ := r.automaton.scan(text, 0, 1); end != cannotTell {
			return end != noMatch
		}
	}
	return r.search.Match(text)
}

// Matches yields each match from a byte offset on, as the start and end of the whole and then of each group. A group
// that took no part has -1. A match lasts until the next search.
func (r *Regexp) Matches(text []byte, from int) iter.Seq[[]int] {
	return func(yield func([]int) bool) {
		for from <= len(text) {
			match := r.find(text, from)
			if match == nil {
				return
			}
			if from = match[1]; match[0] == from {
				from += runeSize(text[from:])
			}
			if !yield(match) {
				return
			}
		}
	}
}

func runeSize(text []byte) int {
	_, size := utf8.DecodeRune(text)
	return max(size, 1)
}

func (r *Regexp) find(text []byte, from int) []int {
	if r.isWarm() {
		start, end := r.automaton.find(text, from)
		if from, r.bounds = start, [2]int{start, end}; end == noMatch {
			return nil
		} else if end >= 0 && r.boundsSuffice {
			return r.bounds[:]
		}
	}
	if from == 0 || r.afterRune == nil {
		return shift(r.search.FindSubmatchIndex(text[from:]), from)
	}
	for ; from <= len(text); from += runeSize(text[from:]) {
		_, size := utf8.DecodeLastRune(text[:from])
		if match := shift(r.afterRune.FindSubmatchIndex(text[from-size:]), from-size); match != nil {
			match[0] = from
			return match
		}
	}
	return nil
}

func shift(match []int, by int) []int {
	for i, offset := range match {
		if offset >= 0 {
			match[i] += by
		}
	}
	return match
}

// AppendReplacement appends a template in which \1 to \9 stand for the groups of a match, and \& for all of it.
func AppendReplacement(dst, template, text []byte, match []int) []byte {
	for i := 0; i < len(template); i++ {
		if template[i] != '\\' || i+1 == len(template) {
			dst = append(dst, template[i])
			continue
		}
		i++
		switch c := template[i]; {
		case c == '&':
			dst = append(dst, text[match[0]:match[1]]...)
		case c >= '1' && c <= '9':
			if at := 2 * int(c-'0'); at < len(match) && match[at] >= 0 {
				dst = append(dst, text[match[at]:match[at+1]]...)
			}
		case c == '\\':
			dst = append(dst, c)
		default:
			dst = append(dst, '\\', c)
		}
	}
	return dst
}

// AppendSimilar appends the regular expression that a SIMILAR TO pattern stands for.
func AppendSimilar(dst, pattern, escape []byte) ([]byte, error) {
	if err := checkEscape(escape); err != nil {
		return nil, err
	}
	dst = append(dst, "^(?:"...)
	escaped, inBrackets, markers, firstPart := false, false, 0, len(dst)
	for _, c := range string(pattern) {
		switch {
		case escaped && c == '"' && !inBrackets:
			if markers++; markers > 2 {
				return nil, pgerr.New(pgerr.InvalidUseOfEscapeCharacter,
					"SQL regular expression may not contain more than two escape-double-quote separators")
			} else if markers == 1 {
				dst = append(dst[:firstPart], shortest(dst[firstPart:])+")("...)
			} else {
				dst = append(dst, ")(?:"...)
			}
		case escaped:
			dst = utf8.AppendRune(append(dst, '\\'), c)
		case string(c) == string(escape):
			escaped = true
			continue
		case c == '\\', !inBrackets && (c == '.' || c == '^' || c == '$'):
			dst = append(dst, '\\', byte(c))
		case inBrackets || c == '[':
			dst, inBrackets = utf8.AppendRune(dst, c), c != ']'
		case c == '%':
			dst = append(dst, ".*"...)
		case c == '_':
			dst = append(dst, '.')
		case c == '(':
			dst = append(dst, "(?:"...)
		default:
			dst = utf8.AppendRune(dst, c)
		}
		escaped = false
	}
	return append(dst, ")$"...), nil
}

var repetition = regexp.MustCompile(`\\.|\[[^\]]*\]|[*+]\??`)

// shortest makes the part before a SIMILAR pattern's first marker match as little as it can.
func shortest(source []byte) string {
	return repetition.ReplaceAllStringFunc(string(source), func(token string) string {
		if len(token) == 1 {
			return token + "?"
		}
		return token
	})
}
