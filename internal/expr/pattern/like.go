// Package pattern matches text against SQL's three kinds of pattern: LIKE, SIMILAR TO and regular expressions.
// Case is folded for ASCII letters only, as in the C collation.
package pattern

import (
	"bytes"
	"unicode/utf8"

	"oagsrv/internal/pgerr"
)

// Like is a compiled LIKE pattern, whose escape is the backslash.
type Like struct {
	// pieces are what stands between the percent signs. The first is anchored at the start, and the last at the end.
	pieces []piece
	// Dangling marks a pattern that ends in an escape. Match then reports whether a text gets that far.
	Dangling bool
}

// piece is literal text, in which anyCharacter stands for an underscore.
type piece struct {
	text     []byte
	hasHoles bool
}

// anyCharacter occurs in no UTF-8 text.
const anyCharacter = 0xff

// ErrDanglingEscape is for a text that a Dangling pattern matches.
var ErrDanglingEscape = pgerr.New(pgerr.InvalidEscapeSequence, "LIKE pattern must not end with escape character")

// CompileLike reads a pattern.
func CompileLike(pattern []byte) *Like {
	l := &Like{pieces: make([]piece, 1, 3)}
	for i := 0; i < len(pattern); i++ {
		last := &l.pieces[len(l.pieces)-1]
		switch c := pattern[i]; {
		case c == '%':
			l.pieces = append(l.pieces, piece{})
		case c == '_':
			last.text, last.hasHoles = append(last.text, anyCharacter), true
		case c != '\\':
			last.text = append(last.text, c)
		case i+1 < len(pattern):
			i++
			last.text = append(last.text, pattern[i])
		default:
			last.text, last.hasHoles = append(last.text, anyCharacter), true
			l.pieces, l.Dangling = append(l.pieces, piece{}), true
		}
	}
	return l
}

// Match reports whether the whole of text matches.
func (l *Like) Match(text []byte) bool {
	text, ok := l.pieces[0].cutPrefix(text)
	if !ok || len(l.pieces) == 1 {
		return ok && len(text) == 0
	}
	last := len(l.pieces) - 1
	if text, ok = l.pieces[last].cutSuffix(text); !ok {
		return false
	}
	for i := 1; i < last && ok; i++ {
		text, ok = l.pieces[i].cutThrough(text)
	}
	return ok
}

func (p *piece) cutPrefix(text []byte) ([]byte, bool) {
	if !p.hasHoles {
		return bytes.CutPrefix(text, p.text)
	}
	for _, c := range p.text {
		if len(text) == 0 || (c != anyCharacter && c != text[0]) {
			return nil, false
		}
		size := 1
		if c == anyCharacter {
			_, size = utf8.DecodeRune(text)
		}
		text = text[size:]
	}
	return text, true
}

func (p *piece) cutSuffix(text []byte) ([]byte, bool) {
	if !p.hasHoles {
		return bytes.CutSuffix(text, p.text)
	}
	for i := len(p.text) - 1; i >= 0; i-- {
		c, size := p.text[i], 1
		if len(text) == 0 || (c != anyCharacter && c != text[len(text)-1]) {
			return nil, false
		}
		if c == anyCharacter {
			_, size = utf8.DecodeLastRune(text)
		}
		text = text[:len(text)-size]
	}
	return text, true
}

// cutThrough returns what follows the first occurrence of p.
func (p *piece) cutThrough(text []byte) ([]byte, bool) {
	if !p.hasHoles {
		_, after, found := bytes.Cut(text, p.text)
		return after, found
	}
	for i, c := range text {
		if !utf8.RuneStart(c) {
			continue
		}
		if after, ok := p.cutPrefix(text[i:]); ok {
			return after, true
		}
	}
	return nil, false
}

// AppendLikeEscape appends a pattern with its own escape character, which may be none, replaced by the backslash.
func AppendLikeEscape(dst, pattern, escape []byte) ([]byte, error) {
	if err := checkEscape(escape); err != nil {
		return nil, err
	}
	for escaped := false; len(pattern) > 0; {
		if rest, ok := bytes.CutPrefix(pattern, escape); ok && len(escape) > 0 && !escaped {
			dst, pattern, escaped = append(dst, '\\'), rest, true
			continue
		}
		if pattern[0] == '\\' && !escaped {
			dst = append(dst, '\\')
		}
		dst, pattern, escaped = append(dst, pattern[0]), pattern[1:], false
	}
	return dst, nil
}

func checkEscape(escape []byte) error {
	if utf8.RuneCount(escape) > 1 {
		return pgerr.New(pgerr.InvalidEscapeSequence,
			"invalid escape string").WithHint("Escape string must be empty or one character.")
	}
	return nil
}
