package pattern

import (
	"regexp"
	"strconv"
	"strings"

	"oagsrv/internal/pgerr"
)

// translator rewrites PostgreSQL's regular expressions in Go's syntax, and refuses those that Go cannot match.
type translator struct {
	foldsCase, isLiteral, isExpanded bool
	// dotStops keeps . and [^x] from matching a newline, and anchorsLines lets ^ and $ match at one.
	dotStops, anchorsLines bool

	rest string
	out  strings.Builder
	// The first quantifier decides whether the whole match is the longest or the shortest.
	sawQuantifier, prefersShortest bool
	looksBack                      bool
}

func (t *translator) setFlag(flag rune) bool {
	switch flag {
	case 'c', 'i':
		t.foldsCase = flag == 'i'
	case 'm', 'n', 'p', 'w', 's':
		t.dotStops, t.anchorsLines = flag != 'w' && flag != 's', flag != 'p' && flag != 's'
	case 'q':
		t.isLiteral = true
	case 't', 'x':
		t.isExpanded = flag == 'x'
	default:
		return false
	}
	return true
}

var (
	embeddedFlags = regexp.MustCompile(`^\(\?[a-z]+\)`)
	quantifier    = regexp.MustCompile(`^(?:[*+?]|\{(\d+)(?:,(\d*))?\})\??`)
	namedClass    = regexp.MustCompile(`^\[:[a-z]+:\]`)
	codePoint     = regexp.MustCompile(`^(?:x[[:xdigit:]]+|u[[:xdigit:]]{4}|U[[:xdigit:]]{8})`)
	startsWord    = regexp.MustCompile(`^(?:\w|\\[wd])(?:[^*?{]|$)`)
	endsWord      = regexp.MustCompile(`(?:(?:^|[^\\])\w|\\[wd])\+?$`)
)

func (t *translator) cut(prefix string) (found bool) {
	t.rest, found = strings.CutPrefix(t.rest, prefix)
	return found
}

func (t *translator) take(token *regexp.Regexp) string {
	found := token.FindString(t.rest)
	t.rest = t.rest[len(found):]
	return found
}

func (t *translator) translate(pattern string) (string, error) {
	t.rest = pattern
	if t.isLiteral = t.isLiteral || t.cut("***="); !t.isLiteral {
		t.cut("***:")
		for _, flag := range strings.Trim(t.take(embeddedFlags), "(?)") {
			if !t.setFlag(flag) {
				return "", invalidRegexp("invalid embedded option")
			}
		}
	}
	for flag, on := range map[string]bool{"(?i)": t.foldsCase, "(?s)": !t.dotStops, "(?m)": t.anchorsLines} {
		if on {
			t.out.WriteString(flag)
		}
	}
	if t.isLiteral {
		return t.out.String() + regexp.QuoteMeta(t.rest), nil
	}
	for t.rest != "" {
		if err := t.token(); err != nil {
			return "", err
		}
	}
	return t.out.String(), nil
}

func (t *translator) token() error {
	switch c := t.rest[0]; {
	case t.cut(`\`):
		return t.escape(false)
	case t.cut("["):
		return t.brackets()
	case t.cut("(?:"):
		t.out.WriteString("(?:")
	case t.cut("(?="), t.cut("(?!"), t.cut("(?<="), t.cut("(?<!"):
		return pgerr.Unsupported("lookahead or lookbehind in a regular expression")
	case t.cut("(?#"):
		_, t.rest, _ = strings.Cut(t.rest, ")")
	case t.cut("(?"):
		return invalidRegexp("quantifier operand invalid")
	case t.isExpanded && c == '#':
		_, t.rest, _ = strings.Cut(t.rest, "\n")
	case t.isExpanded && strings.IndexByte(" \t\n\r\f\v", c) >= 0:
		t.rest = t.rest[1:]
	case c == '*' || c == '+' || c == '?' || (c == '{' && len(t.rest) > 1 && t.rest[1]-'0' <= 9):
		return t.quantify()
	default:
		t.looksBack = t.looksBack || c == '^'
		t.copyByte()
	}
	return nil
}

func (t *translator) copyByte() {
	t.out.WriteByte(t.rest[0])
	t.rest = t.rest[1:]
}

func (t *translator) quantify() error {
	const maxCount = 255
	parts := quantifier.FindStringSubmatch(t.rest)
	if parts == nil {
		return invalidRegexp("braces {} not balanced")
	}
	for _, count := range parts[1:] {
		if n, _ := strconv.Atoi(count); n > maxCount {
			return invalidRegexp("invalid repetition count(s)")
		}
	}
	token := t.take(quantifier)
	if !t.sawQuantifier {
		t.sawQuantifier, t.prefersShortest = true, len(token) > 1 && strings.HasSuffix(token, "?")
	}
	t.out.WriteString(token)
	return nil
}

func (t *translator) brackets() error {
	t.out.WriteByte('[')
	negated := t.cut("^")
	if negated {
		t.out.WriteByte('^')
	}
	for first := true; first || !strings.HasPrefix(t.rest, "]"); first = false {
		switch {
		case t.rest == "":
			return invalidRegexp("brackets [] not balanced")
		case t.cut(`\`):
			if err := t.escape(true); err != nil {
				return err
			}
		case t.cut("[."), t.cut("[="), t.cut("[:<:]"), t.cut("[:>:]"):
			return pgerr.Unsupported("a collating element or word bracket in a regular expression")
		case namedClass.MatchString(t.rest):
			t.out.WriteString(t.take(namedClass))
		case t.cut("-]"):
			t.rest = `\-]` + t.rest
		default:
			t.copyByte()
		}
	}
	if negated && t.dotStops {
		t.out.WriteString(`\n`)
	}
	t.copyByte()
	return nil
}

var (
	characterEscapes = map[byte]string{'a': `\a`, 'b': `\x08`, 'B': `\\`, 'e': `\x1b`, 'f': `\f`, 'n': `\n`, 'r': `\r`,
		't': `\t`, 'v': `\v`, '0': `\0`}
	constraintEscapes = map[byte]string{'A': `\A`, 'Z': `\z`, 'y': `\b`, 'Y': `\B`, 'm': `\b`, 'M': `\b`}
)

func (t *translator) escape(inBrackets bool) error {
	if t.rest == "" {
		return invalidRegexp(`invalid escape \ sequence`)
	}
	if code := t.take(codePoint); code != "" {
		t.out.WriteString(`\x{` + code[1:] + "}")
		return nil
	}
	c := t.rest[0]
	t.rest = t.rest[1:]
	switch isLetter := (c|0x20)-'a' < 26; {
	case characterEscapes[c] != "":
		t.out.WriteString(characterEscapes[c])
	case strings.IndexByte("dDsSwW", c) >= 0:
		t.out.Write([]byte{'\\', c})
	case c == 'm' && !startsWord.MatchString(t.rest), c == 'M' && !endsWord.MatchString(t.out.String()):
		// Go has only the two-sided word boundary, which is the same thing next to a word character.
		return pgerr.Unsupported(`\%c that is not next to a word character`, c)
	case constraintEscapes[c] != "" && !inBrackets:
		t.looksBack = true
		t.out.WriteString(constraintEscapes[c])
	case c-'0' <= 9:
		return pgerr.Unsupported("a back reference in a regular expression")
	case isLetter:
		return invalidRegexp(`invalid escape \ sequence`)
	case c < 0x80:
		t.out.WriteString(`\x{` + strconv.FormatInt(int64(c), 16) + "}")
	default:
		t.out.WriteByte(c)
	}
	return nil
}
