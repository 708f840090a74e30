package value

import (
	"bytes"
	"fmt"
	"unicode/utf8"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
)

// maxNameBytes is the length at which a name is cut off.
const maxNameBytes = 63

// CheckText refuses what a text value cannot hold: invalid UTF-8 and NUL.
func CheckText(b []byte) error {
	bad := FirstInvalid(b)
	if bad < 0 {
		return nil
	}
	size := 1
	switch lead := b[bad]; {
	case lead>>5 == 0b110:
		size = 2
	case lead>>4 == 0b1110:
		size = 3
	case lead>>3 == 0b11110:
		size = 4
	}
	sequence := fmt.Sprintf("% #x", b[bad:min(bad+size, len(b))])
	return pgerr.New(pgerr.CharacterNotInRepertoire, `invalid byte sequence for encoding "UTF8": %s`, sequence)
}

// FirstInvalid returns the offset of the first byte that CheckText refuses, or -1.
func FirstInvalid(b []byte) int {
	if utf8.Valid(b) {
		return bytes.IndexByte(b, 0)
	}
	for at := 0; ; {
		r, size := utf8.DecodeRune(b[at:])
		if r == 0 || r == utf8.RuneError && size == 1 {
			return at
		}
		at += size
	}
}

// AppendFitted adds text to v as a string type holds it: char(n) is padded, and what is too long is an error unless
// only spaces are lost or truncate is set, as it is for an explicit cast.
func AppendFitted(v *vector.Vector, t vector.Type, text []byte, truncate bool) error {
	padding := 0
	if length, declared := t.Length(); declared && (len(text) > length || t.OID == vector.Bpchar) {
		end := 0
		for padding = length; padding > 0 && end < len(text); padding-- {
			_, size := utf8.DecodeRune(text[end:])
			end += size
		}
		if !truncate && len(bytes.TrimLeft(text[end:], " ")) > 0 {
			return pgerr.New(pgerr.StringDataRightTruncation, "value too long for type %s(%d)", t.OID, length)
		}
		text = text[:end]
	}
	if t.OID == vector.Name && len(text) > maxNameBytes {
		end := maxNameBytes
		for end > 0 && !utf8.RuneStart(text[end]) {
			end--
		}
		text = text[:end]
	}
	v.AppendBytes(text)
	if t.OID == vector.Bpchar {
		for range padding {
			v.Data = append(v.Data, ' ')
		}
		v.Spans[len(v.Spans)-1].End = uint32(len(v.Data))
	}
	return nil
}

// AreValidTexts reports whether all of a vector's Data is valid text, and none of its spans starts inside a character.
// If the spans adjoin, each is then valid too.
func AreValidTexts(v *vector.Vector) bool {
	for _, s := range v.Spans {
		if int(s.Start) < len(v.Data) && !utf8.RuneStart(v.Data[s.Start]) {
			return false
		}
	}
	return FirstInvalid(v.Data) < 0
}
