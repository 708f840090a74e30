package jsontext

import (
	"bytes"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"oagsrv/internal/pgerr"
)

// A backslash and a byte of escapeLetters stand for the byte at the same place in escapedBytes.
const (
	escapeLetters = `"\bfnrt/`
	escapedBytes  = "\"\\\b\f\n\r\t/"
	unicodeEscape = len(`\u0000`)
)

var errNUL = pgerr.New(pgerr.UntranslatableCharacter, "unsupported Unicode escape sequence").
	WithDetail(`\u0000 cannot be converted to text.`)

// AppendQuoted appends text as a JSON string.
func AppendQuoted(dst, text []byte) []byte {
	const hex = "0123456789abcdef"
	dst = append(dst, '"')
	copied := 0
	for i, c := range text {
		if c >= ' ' && c != '"' && c != '\\' {
			continue
		}
		dst, copied = append(dst, text[copied:i]...), i+1
		if letter := strings.IndexByte(escapedBytes, c); letter >= 0 {
			dst = append(dst, '\\', escapeLetters[letter])
		} else {
			dst = append(dst, '\\', 'u', '0', '0', hex[c>>4], hex[c&15])
		}
	}
	return append(append(dst, text[copied:]...), '"')
}

// AppendText appends the content of a string, or the text of any other value. It fails for the escapes that json
// allows and text cannot hold, which a jsonb never has.
func (v Value) AppendText(dst []byte) ([]byte, error) {
	if v.Kind() != String {
		return append(dst, v...), nil
	}
	for rest := v[1 : len(v)-1]; ; {
		at := bytes.IndexByte(rest, '\\')
		if at < 0 {
			return append(dst, rest...), nil
		}
		dst, rest = append(dst, rest[:at]...), rest[at:]
		if rest[1] != 'u' {
			dst, rest = append(dst, escapedBytes[strings.IndexByte(escapeLetters, rest[1])]), rest[2:]
			continue
		}
		r := codeUnit(rest)
		if rest = rest[unicodeEscape:]; r == 0 {
			return nil, errNUL
		}
		if utf16.IsSurrogate(r) {
			if r = utf16.DecodeRune(r, codeUnit(rest)); r == utf8.RuneError {
				return nil, invalid("Unicode low surrogate must follow a high surrogate.")
			}
			rest = rest[unicodeEscape:]
		}
		dst = utf8.AppendRune(dst, r)
	}
}

// codeUnit reads the \u escape that text starts with, and gives -1 if it does not.
func codeUnit(text []byte) rune {
	if len(text) < unicodeEscape || text[0] != '\\' || text[1] != 'u' {
		return -1
	}
	unit, err := strconv.ParseUint(string(text[2:unicodeEscape]), 16, 16)
	if err != nil {
		return -1
	}
	return rune(unit)
}
