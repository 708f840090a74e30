package expr

import (
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
)

func init() {
	Define("concat(any...) text", Bytes(func(f *Frame, dst []byte) ([]byte, error) { return f.appendJoined(dst, 0, nil), nil }), TakesNulls, Stable, Safe)
	Define("concat_ws(text, any...) text", Values(func(f *Frame) (vector.Value, error) {
		return vector.Value{Null: f.IsNull(0), Bytes: string(f.appendJoined(nil, 1, f.Bytes(0)))}, nil
	}), TakesNulls, Stable, Safe)
	Define("format(text) text; format(text, any...) text", Values(format), TakesNulls, Stable)
	Define("quote_ident(text) text", Bytes(func(f *Frame, dst []byte) ([]byte, error) {
		return append(dst, QuoteIdentifier(f.Text(0))...), nil
	}), Safe)
	Define("quote_literal(text) text", Bytes(func(f *Frame, dst []byte) ([]byte, error) {
		return append(dst, QuoteLiteral(f.Text(0))...), nil
	}), Safe)
	Define("quote_nullable(text) text", Bytes(func(f *Frame, dst []byte) ([]byte, error) {
		if f.IsNull(0) {
			return append(dst, "NULL"...), nil
		}
		return append(dst, QuoteLiteral(f.Text(0))...), nil
	}), TakesNulls, Safe)
	for _, name := range []string{"quote_literal", "quote_nullable"} {
		DefineMacro(name+"(anyelement) text", func(args []Expr) (Expr, error) { return Function(name, asText(args[0])) })
	}
	Define(withOptional("parse_ident(text", "text[]", "bool"), Bytes(parseIdent))
	Define(withOptional("string_to_array(text, text", "text[]", "text"), Values(func(f *Frame) (vector.Value, error) {
		marker := f.Null()
		if len(f.Args) > 2 {
			marker = f.Value(2)
		}
		return vector.Value{Null: f.IsNull(0), Bytes: string(appendItems(nil, splitText(f.Value(0), f.Value(1), marker)))}, nil
	}), TakesNulls, Safe)
	DefineSet(withOptional("string_to_table(text, text", "text", "text"), func(_ *Env, args []vector.Value, emit func(...vector.Value) error) error {
		return emitEach(splitText(args[0], args[1], append(args, vector.Value{Null: true})[2]), emit)
	})
}

func (f *Frame) appendJoined(dst []byte, first int, separator []byte) []byte {
	var pending []byte
	for _, arg := range f.Args[first:] {
		if !arg.IsNull(f.Row) {
			dst, pending = value.AppendText(&f.Context, append(dst, pending...), arg, f.Row), separator
		}
	}
	return dst
}

// splitText splits into characters if the separator is NULL. A field that equals marker becomes NULL.
func splitText(text, separator, marker vector.Value) (fields []vector.Value) {
	if text.Bytes == "" {
		return nil
	}
	parts := []string{text.Bytes}
	if separator.Null || separator.Bytes != "" {
		parts = strings.Split(text.Bytes, separator.Bytes)
	}
	for _, part := range parts {
		field := textValue(part)
		field.Null = !marker.Null && part == marker.Bytes
		fields = append(fields, field)
	}
	return fields
}

// QuoteLiteral writes text as a SQL string constant.
func QuoteLiteral(text string) string {
	quoted := "'" + strings.ReplaceAll(text, "'", "''") + "'"
	if strings.Contains(text, `\`) {
		return "E" + strings.ReplaceAll(quoted, `\`, `\\`)
	}
	return quoted
}

var plainIdentifier = regexp.MustCompile(`^[a-z_][a-z0-9_]*$`)

// QuoteIdentifier writes a name as SQL, in quotes if it needs them.
func QuoteIdentifier(name string) string {
	if plainIdentifier.MatchString(name) && !strings.Contains(keywords, " "+name+" ") {
		return name
	}
	return `"` + strings.ReplaceAll(name, `"`, `""`) + `"`
}

var leadingIdentifier = regexp.MustCompile(`^\s*(?:"((?:[^"]|"")+)"|([A-Za-z_\x{80}-\x{10ffff}][\w$\x{80}-\x{10ffff}]*))\s*`)

func parseIdent(f *Frame, dst []byte) ([]byte, error) {
	for rest := f.Text(0); ; rest = rest[1:] {
		match := leadingIdentifier.FindStringSubmatch(rest)
		if match == nil {
			break
		}
		name := strings.ReplaceAll(match[1], `""`, `"`) + string(appendLower(nil, []byte(match[2])))
		dst, rest = vector.AppendItem(dst, textValue(name)), rest[len(match[0]):]
		if rest == "" || (rest[0] != '.' && f.intOr(1, 1) == 0) {
			return dst, nil
		}
		if rest[0] != '.' {
			break
		}
	}
	return nil, invalidParameter(`string is not a valid identifier: "%s"`, f.Text(0))
}

// specifier matches position, flags, width from an argument, that argument's position, plain width, and type.
var specifier = regexp.MustCompile(`(?s)%(?:(\d+)\$)?(-*)(?:(\*)(?:(\d+)\$)?|(\d+))?(.?)`)

// formatter hands out the arguments of format.
type formatter struct {
	*Frame
	last int
}

func format(f *Frame) (vector.Value, error) {
	if f.IsNull(0) {
		return f.Null(), nil
	}
	var err error
	state, size := formatter{Frame: f}, 0
	text := specifier.ReplaceAllStringFunc(f.Text(0), func(token string) (field string) {
		if token == "%%" {
			return "%"
		}
		if err == nil {
			field, err = state.field(specifier.FindStringSubmatch(token))
		}
		if size += len(field); err == nil {
			err = checkSize(size)
		}
		return field
	})
	return textValue(text), err
}

func (f *formatter) argument(position string) (vector.Value, error) {
	if f.last++; position != "" {
		f.last, _ = strconv.Atoi(position)
	}
	switch {
	case f.last == 0:
		return f.Null(), invalidParameter("format specifies argument 0, but arguments are numbered from 1")
	case f.last >= len(f.Args):
		return f.Null(), invalidParameter("too few arguments for format()")
	default:
		return f.Value(f.last), nil
	}
}

func (f *formatter) field(parts []string) (string, error) {
	position, leftAligned, kind := parts[1], parts[2] != "", parts[6]
	if kind == "" {
		return "", invalidParameter("unterminated format() type specifier")
	} else if !strings.Contains("sIL", kind) {
		return "", invalidParameter("unrecognized format() type specifier %q", kind)
	}
	width, _ := strconv.Atoi(parts[5])
	if parts[3] != "" {
		x, err := f.argument(parts[4])
		if err == nil && !x.Null {
			x, err = value.Parse(&f.Context, vector.Int4.Type(), value.Format(&f.Context, x))
		}
		if err != nil {
			return "", err
		}
		width, leftAligned = int(max(x.Int, -x.Int)), leftAligned || x.Int < 0
	}
	x, err := f.argument(position)
	if err == nil {
		err = checkSize(width)
	}
	if err != nil {
		return "", err
	}
	text := value.Format(&f.Context, x)
	switch {
	case kind == "I" && x.Null:
		return "", pgerr.New(pgerr.NullValueNotAllowed, "null values cannot be formatted as an SQL identifier")
	case kind == "I":
		text = QuoteIdentifier(text)
	case kind == "L" && !x.Null:
		text = QuoteLiteral(text)
	case kind == "s" && x.Null:
		text = ""
	}
	padding := strings.Repeat(" ", max(0, width-utf8.RuneCountInString(text)))
	if leftAligned {
		return text + padding, nil
	}
	return padding + text, nil
}
