package expr

import (
	"bytes"
	"slices"
	"strings"
	"unicode/utf8"

	"oagsrv/internal/vector"
)

func init() {
	Define("quote_ident(text) text", Bytes(func(f *Frame, dst []byte) ([]byte, error) {
		return appendIdentifier(dst, f.Bytes(0)), nil
	}), Safe)
	quote := Bytes(func(f *Frame, dst []byte) ([]byte, error) {
		if f.IsNull(0) {
			return append(dst, "NULL"...), nil
		}
		return appendLiteral(dst, f.Bytes(0)), nil
	})
	Define("quote_literal(text) text", quote, Safe)
	Define("quote_nullable(text) text", quote, TakesNulls, Safe)
	for _, name := range []string{"quote_literal", "quote_nullable"} {
		DefineMacro(name+"(anyelement) text", func(args []Expr) (Expr, error) { return Function(name, asText(args[0])) })
	}
	Define(withOptional("parse_ident(text", "text[]", "bool"), Bytes(parseIdent))
}

// appendQuoted writes text between quotes, doubling the quote and one other byte.
func appendQuoted(dst, text []byte, quote, other byte) []byte {
	dst = append(dst, quote)
	copied := 0
	for i, c := range text {
		if c == quote || c == other {
			dst, copied = append(dst, text[copied:i+1]...), i
		}
	}
	return append(append(dst, text[copied:]...), quote)
}

// QuoteLiteral writes text as a SQL string constant.
func QuoteLiteral(text string) string { return string(appendLiteral(nil, []byte(text))) }

func appendLiteral(dst, text []byte) []byte {
	if bytes.IndexByte(text, '\\') >= 0 {
		dst = append(dst, 'E')
	}
	return appendQuoted(dst, text, '\'', '\\')
}

// QuoteIdentifier writes a name as SQL, in quotes if it needs them.
func QuoteIdentifier(name string) string { return string(appendIdentifier(nil, []byte(name))) }

var isKeyword = func() map[string]bool {
	set := map[string]bool{}
	for word := range strings.FieldsSeq(keywords) {
		set[word] = true
	}
	return set
}()

func appendIdentifier(dst, name []byte) []byte {
	needsQuotes := func(c byte) bool { return c-'a' >= 26 && c != '_' && !isDigit(c) }
	if len(name) == 0 || isDigit(name[0]) || slices.ContainsFunc(name, needsQuotes) || isKeyword[string(name)] {
		return appendQuoted(dst, name, '"', '"')
	}
	return append(dst, name...)
}

// cutIdentifier appends the name that text starts with, which is nothing if it starts with no name.
func cutIdentifier(dst, text []byte) (name, rest []byte) {
	if len(text) == 0 || text[0] != '"' {
		size := 0
		for ; size < len(text); size++ {
			c := text[size]
			if !isLetter(c) && c != '_' && c < utf8.RuneSelf && (size == 0 || !isDigit(c) && c != '$') {
				break
			}
		}
		return appendLower(dst, text[:size]), text[size:]
	}
	for name = dst; ; name = append(name, '"') {
		part, after, closed := bytes.Cut(text[1:], []byte(`"`))
		if !closed {
			return dst, text
		}
		if name, text = append(name, part...), after; len(text) == 0 || text[0] != '"' {
			return name, text
		}
	}
}

func parseIdent(f *Frame, dst []byte) ([]byte, error) {
	for rest := f.Bytes(0); ; rest = rest[1:] {
		if f.scratch, rest = cutIdentifier(f.scratch[:0], bytes.TrimSpace(rest)); len(f.scratch) == 0 {
			break
		}
		dst, rest = vector.AppendItem(dst, vector.BorrowedValue(vector.Text, f.scratch)), bytes.TrimSpace(rest)
		if len(rest) == 0 || rest[0] != '.' && f.intOr(1, 1) == 0 {
			return dst, nil
		}
		if rest[0] != '.' {
			break
		}
	}
	return nil, invalidParameter(`string is not a valid identifier: "%s"`, f.Text(0))
}
