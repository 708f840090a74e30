package expr

import (
	"bytes"
	"iter"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
)

func init() {
	DefinePrepared("concat(any...) text; concat_ws(text, any...) text", prepareConcat, TakesNulls, Stable, Safe)
	DefinePrepared("format(text) text; format(text, any...) text", func(*Call) (Kernel, error) {
		return bytesOrNull(new(formatter).row), nil
	}, TakesNulls, Stable)
	Define(withOptional("string_to_array(text, text", "text[]", "text"),
		bytesOrNull(func(f *Frame, dst []byte) ([]byte, bool, error) {
			marker := f.Null()
			if len(f.Args) > 2 {
				marker = f.peek(2)
			}
			for field := range splitText(f.peek(0), f.peek(1), marker) {
				dst = vector.AppendItem(dst, field)
			}
			return dst, !f.IsNull(0), nil
		}), TakesNulls, Safe)
	DefineSet(withOptional("string_to_table(text, text", "text", "text"),
		func(_ *Env, args []vector.Value, emit emitter) error {
			marker := vector.Value{Null: true}
			if len(args) > 2 {
				marker = args[2]
			}
			return emitEach(splitText(args[0], args[1], marker), args[:1], emit)
		})
}

// argumentWriter keeps an appender for each argument of a call that has needed one.
type argumentWriter []value.Appender

func (w *argumentWriter) append(f *Frame, dst []byte, arg int) []byte {
	if *w == nil {
		*w = make(argumentWriter, len(f.Args))
	}
	if (*w)[arg] == nil {
		(*w)[arg] = value.TextAppender(&f.Context, f.Args[arg].Type)
	}
	return (*w)[arg](dst, f.Args[arg], f.Row)
}

func prepareConcat(call *Call) (Kernel, error) {
	var w argumentWriter
	first := int(bit(call.Name == "concat_ws"))
	return bytesOrNull(func(f *Frame, dst []byte) ([]byte, bool, error) {
		var separator []byte
		for arg := first; arg < len(f.Args); arg++ {
			if f.IsNull(arg) {
				continue
			}
			if dst = w.append(f, append(dst, separator...), arg); first > 0 {
				separator = f.Bytes(0)
			}
		}
		return dst, first == 0 || !f.IsNull(0), nil
	}), nil
}

// splitText splits into characters if the separator is NULL. A field that equals marker becomes NULL.
func splitText(text, separator, marker vector.Value) iter.Seq[vector.Value] {
	return func(yield func(vector.Value) bool) {
		for rest, more := text.Bytes, text.Bytes != ""; more; {
			field := textValue(rest)
			switch {
			case separator.Null:
				_, size := utf8.DecodeRuneInString(rest)
				field.Bytes, rest, more = rest[:size], rest[size:], size < len(rest)
			case separator.Bytes == "":
				more = false
			default:
				field.Bytes, rest, more = strings.Cut(rest, separator.Bytes)
			}
			if field.Null = !marker.Null && field.Bytes == marker.Bytes; !yield(field) {
				return
			}
		}
	}
}

var specifierSyntax = regexp.MustCompile(`(?s)%(?:(\d+)\$)?(-*)(?:(\*)(?:(\d+)\$)?|(\d+))?(.?)`)

// specifier is a field of format's template, with the text before it. A position of -1 means the next argument.
type specifier struct {
	before, kind                   string
	position, width, widthPosition int
	leftAligned, widthIsArgument   bool
}

// formatter computes format, and reads the template again only when it changes.
type formatter struct {
	template, tail string
	specifiers     []specifier
	writer         argumentWriter
	// last is the position of the latest argument taken.
	last int
}

func (m *formatter) read(template string) {
	m.template, m.specifiers = template, nil
	number := func(digits string, usual int) int {
		if digits != "" {
			usual, _ = strconv.Atoi(digits)
		}
		return usual
	}
	copied := 0
	for _, at := range specifierSyntax.FindAllStringIndex(template, -1) {
		parts := specifierSyntax.FindStringSubmatch(template[at[0]:at[1]])
		s := specifier{
			before: template[copied:at[0]], kind: parts[6], leftAligned: parts[2] != "", widthIsArgument: parts[3] != "",
			position: number(parts[1], -1), widthPosition: number(parts[4], -1), width: number(parts[5], 0),
		}
		if parts[0] == "%%" {
			s.kind = parts[0]
		}
		m.specifiers, copied = append(m.specifiers, s), at[1]
	}
	m.tail = template[copied:]
}

func (m *formatter) row(f *Frame, dst []byte) (_ []byte, ok bool, err error) {
	if f.IsNull(0) {
		return nil, false, nil
	}
	if m.last = 0; m.template != string(f.Bytes(0)) {
		m.read(f.Text(0))
	}
	for i := 0; i < len(m.specifiers) && err == nil; i++ {
		dst, err = m.field(f, append(dst, m.specifiers[i].before...), &m.specifiers[i])
	}
	return append(dst, m.tail...), true, err
}

// take moves last to an argument.
func (m *formatter) take(f *Frame, position int) error {
	if m.last++; position >= 0 {
		m.last = position
	}
	switch {
	case m.last == 0:
		return invalidParameter("format specifies argument 0, but arguments are numbered from 1")
	case m.last >= len(f.Args):
		return invalidParameter("too few arguments for format()")
	default:
		return nil
	}
}

// width is negative for a field that is aligned to the left.
func (m *formatter) width(f *Frame, s *specifier) (int, error) {
	width := s.width
	if s.widthIsArgument {
		if err := m.take(f, s.widthPosition); err != nil || f.IsNull(m.last) {
			return 0, err
		}
		x, err := value.Parse(&f.Context, vector.Int4.Type(), string(m.writer.append(f, nil, m.last)))
		if width = int(x.Int); err != nil {
			return 0, err
		}
	}
	if s.leftAligned {
		return min(width, -width), nil
	}
	return width, nil
}

func (m *formatter) field(f *Frame, dst []byte, s *specifier) ([]byte, error) {
	switch s.kind {
	case "s", "I", "L":
	case "%%":
		return append(dst, '%'), nil
	case "":
		return nil, invalidParameter("unterminated format() type specifier")
	default:
		return nil, invalidParameter("unrecognized format() type specifier %q", s.kind)
	}
	width, err := m.width(f, s)
	if err == nil {
		err = m.take(f, s.position)
	}
	if err == nil {
		err = checkSize(max(len(dst), width, -width))
	}
	if err != nil {
		return nil, err
	}
	start := len(dst)
	switch isNull := f.IsNull(m.last); {
	case isNull && s.kind == "I":
		return nil, pgerr.New(pgerr.NullValueNotAllowed, "null values cannot be formatted as an SQL identifier")
	case isNull && s.kind == "L":
		dst = append(dst, "NULL"...)
	case isNull:
	case s.kind == "s":
		dst = m.writer.append(f, dst, m.last)
	case s.kind == "I":
		f.scratch = m.writer.append(f, f.scratch[:0], m.last)
		dst = appendIdentifier(dst, f.scratch)
	default:
		f.scratch = m.writer.append(f, f.scratch[:0], m.last)
		dst = appendLiteral(dst, f.scratch)
	}
	if width == 0 {
		return dst, nil
	}
	padding := bytes.Repeat([]byte(" "), max(0, max(width, -width)-utf8.RuneCount(dst[start:])))
	if width < 0 {
		return append(dst, padding...), nil
	}
	return slices.Insert(dst, start, padding...), nil
}
