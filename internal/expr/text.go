package expr

import (
	"bytes"
	"math"
	"slices"
	"unicode/utf8"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
)

func init() {
	defineTextMeasures()
	defineSubstrings()
	defineTrims()
	defineTextEdits()
	Define("|| textcat(text, text) text; ||(bytea, bytea) bytea", Bytes(func(f *Frame, dst []byte) ([]byte, error) {
		return append(append(dst, f.Bytes(0)...), f.Bytes(1)...), nil
	}), Safe)
	DefineMacro("||(text, anynonarray) text; ||(anynonarray, text) text", func(args []Expr) (Expr, error) {
		return Function("||", asText(args[0]), asText(args[1]))
	})
	Define("lower(text) text", Bytes(func(f *Frame, dst []byte) ([]byte, error) {
		return appendLower(dst, f.Bytes(0)), nil
	}), Safe)
	Define("upper(text) text", Bytes(func(f *Frame, dst []byte) ([]byte, error) {
		return appendUpper(dst, f.Bytes(0)), nil
	}), Safe)
	Define("initcap(text) text", Bytes(initcap), Safe)
	Define("starts_with ^@(text, text) bool", Bools(func(f *Frame) (bool, error) {
		return bytes.HasPrefix(f.Bytes(0), f.Bytes(1)), nil
	}), Safe)
}

// asText cannot fail: every type converts to text.
func asText(e Expr) Expr {
	text, _ := Coerce(e, vector.Text.Type(), Explicit)
	return text
}

// offsetOf returns the byte offset that follows count characters, or the end.
func offsetOf(text []byte, count int64) int {
	for i, c := range text {
		if utf8.RuneStart(c) {
			if count <= 0 {
				return i
			}
			count--
		}
	}
	return len(text)
}

// offset is offsetOf for the first argument's type: a bytea is counted in bytes.
func (f *Frame) offset(text []byte, count int64) int {
	if f.Args[0].Type.OID == vector.Bytea {
		return int(max(0, min(count, int64(len(text)))))
	}
	return offsetOf(text, count)
}

func (f *Frame) length(text []byte) int64 {
	if f.Args[0].Type.OID == vector.Bytea {
		return int64(len(text))
	}
	return int64(utf8.RuneCount(text))
}

func defineTextMeasures() {
	measure := func(signatures string, fn func(f *Frame, text []byte) int64) {
		Define(signatures, Ints(func(f *Frame) (int64, error) { return fn(f, f.Bytes(0)), nil }), Safe)
	}
	measure("length char_length character_length(text) int4; length(bytea) int4", (*Frame).length)
	measure("length char_length character_length(bpchar) int4", func(f *Frame, text []byte) int64 {
		return f.length(trimPadding(text))
	})
	measure(forTypes("octet_length(T) int4", "text", "bpchar", "bytea"), func(_ *Frame, text []byte) int64 {
		return int64(len(text))
	})
	measure("bit_length(text) int4; bit_length(bytea) int4", func(_ *Frame, text []byte) int64 {
		return 8 * int64(len(text))
	})
	measure("position strpos(text, text) int4; position(bytea, bytea) int4", func(f *Frame, text []byte) int64 {
		if at := bytes.Index(text, f.Bytes(1)); at >= 0 {
			return f.length(text[:at]) + 1
		}
		return 0
	})
	measure("ascii(text) int4", func(_ *Frame, text []byte) int64 {
		first, size := utf8.DecodeRune(text)
		return int64(first) * bit(size > 0)
	})
}

// stretches makes a kernel of a function that picks a stretch of its first argument, which is then not copied.
func stretches(pick func(f *Frame, text []byte) (start, end int, err error)) Kernel {
	return func(f *Frame) error {
		source := f.Args[0]
		entries := source
		if source.Form == vector.Coded {
			entries = source.Dict
		}
		spans := f.Out.MakeSpans(f.Out.Type, entries.Data, f.Rows)
		for f.Row = range spans {
			entry := f.Row
			if source.Form == vector.Coded {
				entry = int(source.Ints[entry])
			}
			start, end, err := pick(f, entries.Bytes(entry))
			if err != nil {
				return err
			}
			base := entries.Spans[entry].Start
			spans[f.Row] = vector.Span{Start: base + uint32(start), End: base + uint32(end)}
		}
		return nil
	}
}

var errNegativeLength = pgerr.New(pgerr.SubstringError, "negative substring length not allowed")

func defineSubstrings() {
	Define(forTypes(withOptional("substring substr(T, int4", "T", "int4"), "text", "bytea"),
		stretches(func(f *Frame, text []byte) (int, int, error) {
			skipped := f.Int(1) - 1
			start := f.offset(text, skipped)
			switch {
			case len(f.Args) == 2:
				return start, len(text), nil
			case f.Int(2) < 0:
				return 0, 0, errNegativeLength
			default:
				return start, start + f.offset(text[start:], f.Int(2)+min(skipped, 0)), nil
			}
		}))
	// A negative count means all but that many.
	kept := func(f *Frame, text []byte) int64 {
		if f.Int(1) < 0 {
			return f.length(text) + f.Int(1)
		}
		return f.Int(1)
	}
	Define("left(text, int4) text", stretches(func(f *Frame, text []byte) (int, int, error) {
		return 0, offsetOf(text, kept(f, text)), nil
	}), Safe)
	Define("right(text, int4) text", stretches(func(f *Frame, text []byte) (int, int, error) {
		return offsetOf(text, f.length(text)-kept(f, text)), len(text), nil
	}), Safe)
	Define("split_part(text, text, int4) text", stretches(splitPart))
}

func splitPart(f *Frame, text []byte) (start, end int, err error) {
	separator, position := f.Bytes(1), f.Int(2)
	switch {
	case position == 0:
		return 0, 0, invalidParameter("field position must not be zero")
	case len(separator) == 0:
		return 0, len(text) * int(bit(position == 1 || position == -1)), nil
	case position < 0:
		position += int64(bytes.Count(text, separator)) + 2
	}
	for field := range bytes.SplitSeq(text, separator) {
		if position--; position == 0 {
			return start, start + len(field), nil
		}
		start += len(field) + len(separator)
	}
	return 0, 0, nil
}

func defineTrims() {
	for name, sides := range map[string]struct{ left, right bool }{"btrim": {true, true}, "ltrim": {left: true},
		"rtrim": {right: true}} {
		Define(withOptional(name+"(text", "text", "text"), stretches(func(f *Frame, text []byte) (start, end int, _ error) {
			characters := " "
			if len(f.Args) > 1 {
				characters = f.Text(1)
			}
			if sides.right {
				text = bytes.TrimRight(text, characters)
			}
			if sides.left {
				start = len(text) - len(bytes.TrimLeft(text, characters))
			}
			return start, len(text), nil
		}), Safe)
	}
}

func defineTextEdits() {
	Define("replace(text, text, text) text", Bytes(func(f *Frame, dst []byte) ([]byte, error) {
		text, old := f.Bytes(0), f.Bytes(1)
		for len(old) > 0 && checkSize(len(dst)) == nil {
			before, after, found := bytes.Cut(text, old)
			if !found {
				break
			}
			dst, text = append(append(dst, before...), f.Bytes(2)...), after
		}
		return append(dst, text...), nil
	}), Safe)
	Define("translate(text, text, text) text", Bytes(func(f *Frame, dst []byte) ([]byte, error) {
		from, to := bytes.Runes(f.Bytes(1)), bytes.Runes(f.Bytes(2))
		for _, c := range string(f.Bytes(0)) {
			if i := slices.Index(from, c); i < 0 {
				dst = utf8.AppendRune(dst, c)
			} else if i < len(to) {
				dst = utf8.AppendRune(dst, to[i])
			}
		}
		return dst, nil
	}), Safe)
	Define("reverse(text) text", Bytes(func(f *Frame, dst []byte) ([]byte, error) {
		text := f.Bytes(0)
		dst = append(dst, text...)
		reversed := dst[len(dst)-len(text):]
		slices.Reverse(reversed)
		// Each character of several bytes now ends with its first, and is turned back.
		for start, end := 0, 0; end < len(reversed); end++ {
			if !utf8.RuneStart(reversed[end]) {
				continue
			}
			if end > start {
				slices.Reverse(reversed[start : end+1])
			}
			start = end + 1
		}
		return dst, nil
	}), Safe)
	Define("repeat(text, int4) text", Bytes(func(f *Frame, dst []byte) ([]byte, error) {
		count := int(max(f.Int(1), 0))
		if err := checkSize(len(dst) + count*len(f.Bytes(0))); err != nil {
			return nil, err
		}
		start, size := len(dst), count*len(f.Bytes(0))
		dst = slices.Grow(dst, size)[:start+size]
		for done := copy(dst[start:], f.Bytes(0)); done < size; done *= 2 {
			copy(dst[start+done:], dst[start:start+done])
		}
		return dst, nil
	}))
	Define(withOptional("lpad(text, int4", "text", "text"), pad(true))
	Define(withOptional("rpad(text, int4", "text", "text"), pad(false))
	Define(forTypes(withOptional("overlay(T, T, int4", "T", "int4"), "text", "bytea"), Bytes(overlay))
}

func pad(onLeft bool) Kernel {
	return Bytes(func(f *Frame, dst []byte) ([]byte, error) {
		text, width, filler := f.Bytes(0), f.Int(1), f.bytesOr(2, " ")
		if err := checkSize(len(dst) + int(width)); err != nil {
			return nil, err
		}
		if text = text[:offsetOf(text, width)]; !onLeft {
			dst = append(dst, text...)
		}
		for missing := width - f.length(text); missing > 0 && len(filler) > 0; missing -= f.length(filler) {
			dst = append(dst, filler[:offsetOf(filler, missing)]...)
		}
		if onLeft {
			dst = append(dst, text...)
		}
		return dst, nil
	})
}

func overlay(f *Frame, dst []byte) ([]byte, error) {
	text, from := f.Bytes(0), f.Int(2)
	resume := from + f.intOr(3, f.length(f.Bytes(1)))
	switch {
	case from <= 0:
		return nil, errNegativeLength
	case resume > math.MaxInt32:
		return nil, outOfRange(vector.Int4)
	}
	dst = append(append(dst, text[:f.offset(text, from-1)]...), f.Bytes(1)...)
	return append(dst, text[f.offset(text, resume-1):]...), nil
}

func initcap(f *Frame, dst []byte) ([]byte, error) {
	start, inWord := len(dst), int64(0)
	dst = appendLower(dst, f.Bytes(0))
	for i, c := range dst[start:] {
		letter := bit(c-'a' < 26)
		dst[start+i], inWord = c^byte(letter&^inWord)<<5, letter|bit(isDigit(c))
	}
	return dst, nil
}

func isLetter(c byte) bool { return (c|0x20)-'a' < 26 }

func isDigit(c byte) bool { return c-'0' <= 9 }
