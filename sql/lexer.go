package sql

import "strings"

type tokenKind uint8

const (
	endToken tokenKind = iota
	wordToken
	// nameToken is a quoted identifier, or any word after a dot.
	nameToken
	stringToken
	numberToken
	parameterToken
	// symbolToken is one character. Operators need not be whole, since they are only counted.
	symbolToken
)

type token struct {
	kind  tokenKind
	start int32
	text  string
}

func (t token) end() int { return int(t.start) + len(t.text) }

// is reports whether t is the given symbol or lower-case keyword.
func (t token) is(text string) bool {
	return len(t.text) == len(text) && (t.kind == wordToken || t.kind == symbolToken) && strings.EqualFold(t.text, text)
}

func (t token) isAny(texts ...string) bool {
	for _, text := range texts {
		if t.is(text) {
			return true
		}
	}
	return false
}

// nesting is 1 for an opening bracket and -1 for a closing one.
func (t token) nesting() int {
	if t.kind == symbolToken {
		switch t.text[0] {
		case '(', '[':
			return 1
		case ')', ']':
			return -1
		}
	}
	return 0
}

// lexer agrees with PostgreSQL's on where comments, strings and names end, and costs far less than calling it. What
// is unterminated runs to the end of the text, for the parser to report.
type lexer struct {
	text     string
	at       int
	afterDot bool
}

func (l *lexer) next() token {
	if unterminated := l.skipSpace(); unterminated >= 0 {
		return token{stringToken, int32(unterminated), l.text[unterminated:]}
	}
	start := l.at
	kind := l.scan()
	if kind == wordToken && l.afterDot {
		kind = nameToken
	}
	t := token{kind, int32(start), l.text[start:l.at]}
	l.afterDot = t.is(".")
	return t
}

func (l *lexer) peek(ahead int) byte {
	if l.at+ahead < len(l.text) {
		return l.text[l.at+ahead]
	}
	return 0
}

func (l *lexer) skipWhile(accept func(byte) bool) {
	for l.at < len(l.text) && accept(l.text[l.at]) {
		l.at++
	}
}

// skipSpace passes white space and comments. It returns where a comment that never ends starts, or -1.
func (l *lexer) skipSpace() int {
	for {
		l.skipWhile(isSpace)
		switch {
		case l.peek(0) == '-' && l.peek(1) == '-':
			l.skipWhile(func(c byte) bool { return !isNewline(c) })
		case l.peek(0) == '/' && l.peek(1) == '*':
			if start := l.at; !l.skipBlockComment() {
				return start
			}
		default:
			return -1
		}
	}
}

func (l *lexer) skipBlockComment() (closed bool) {
	for depth := 0; l.at < len(l.text); l.at++ {
		if l.peek(0) == '/' && l.peek(1) == '*' {
			depth++
			l.at++
		} else if l.peek(0) == '*' && l.peek(1) == '/' {
			l.at++
			if depth--; depth == 0 {
				l.at++
				return true
			}
		}
	}
	return false
}

func (l *lexer) scan() tokenKind {
	switch c := l.peek(0); {
	case l.at == len(l.text):
		return endToken
	case c == '\'':
		l.skipQuoted(false)
		return stringToken
	case c|0x20 == 'e' && l.peek(1) == '\'':
		l.at++
		for l.skipQuoted(true); l.continuesString(); {
			l.skipQuoted(true)
		}
		return stringToken
	case c == '"':
		l.skipQuoted(false)
		return nameToken
	case isLetter(c):
		l.skipWhile(func(c byte) bool { return isAlphanumeric(c) || c == '$' })
		return wordToken
	case isDigit(c), c == '.' && isDigit(l.peek(1)):
		l.skipNumber()
		return numberToken
	case c == '$' && isDigit(l.peek(1)):
		l.at++
		l.skipWhile(isDigit)
		return parameterToken
	case c == '$' && l.skipDollarQuoted():
		return stringToken
	}
	l.at++
	return symbolToken
}

func (l *lexer) skipQuoted(escapes bool) {
	quote := l.peek(0)
	for l.at++; l.at < len(l.text); l.at++ {
		switch c := l.text[l.at]; {
		case c == quote && l.peek(1) != quote:
			l.at++
			return
		case c == quote, c == '\\' && escapes:
			l.at++
		}
	}
	l.at = len(l.text)
}

// continuesString moves to the quote of a string's next part. Parts are on separate lines, and share their escapes.
func (l *lexer) continuesString() bool {
	ahead := *l
	for ahead.skipWhile(isSpace); ahead.peek(0) == '-' && ahead.peek(1) == '-'; ahead.skipWhile(isSpace) {
		ahead.skipWhile(func(c byte) bool { return !isNewline(c) })
	}
	if ahead.peek(0) != '\'' || !strings.ContainsAny(l.text[l.at:ahead.at], "\n\r") {
		return false
	}
	l.at = ahead.at
	return true
}

func (l *lexer) skipDollarQuoted() bool {
	tag := lexer{text: l.text, at: l.at + 1}
	if tag.skipWhile(isAlphanumeric); tag.peek(0) != '$' {
		return false
	}
	delimiter := l.text[l.at : tag.at+1]
	_, after, _ := strings.Cut(l.text[tag.at+1:], delimiter)
	l.at = len(l.text) - len(after)
	return true
}

// skipNumber also takes any letters that touch the number, which are an exponent, a base or an error.
func (l *lexer) skipNumber() {
	start := l.at
	l.skipWhile(func(c byte) bool { return isDigit(c) || c == '_' })
	if l.peek(0) == '.' {
		l.at++
	}
	l.skipWhile(isAlphanumeric)
	hexadecimal := strings.ContainsAny(l.text[start:l.at], "xX")
	if c := l.peek(0); !hexadecimal && l.text[l.at-1]|0x20 == 'e' && (c == '+' || c == '-') && isDigit(l.peek(1)) {
		l.at++
		l.skipWhile(isAlphanumeric)
	}
}

func isNewline(c byte) bool      { return c == '\n' || c == '\r' }
func isSpace(c byte) bool        { return c == ' ' || '\t' <= c && c <= '\r' }
func isDigit(c byte) bool        { return '0' <= c && c <= '9' }
func isLetter(c byte) bool       { return 'a' <= c|0x20 && c|0x20 <= 'z' || c == '_' || c >= 0x80 }
func isAlphanumeric(c byte) bool { return isLetter(c) || isDigit(c) }
