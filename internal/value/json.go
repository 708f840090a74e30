package value

import (
	"bytes"
	"strconv"

	"oagsrv/internal/jsontext"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/value/calendar"
	"oagsrv/internal/vector"
)

// jsonbVersion is the first byte of a jsonb's binary form. The rest is its text.
const jsonbVersion = 1

func jsonParser() Parser {
	var parser jsontext.Parser
	return func(v *vector.Vector, input []byte) error {
		err := parser.Check(input)
		if err == nil {
			v.AppendBytes(input)
		}
		return err
	}
}

func jsonbParser() Parser {
	var parser jsontext.Parser
	return func(v *vector.Vector, input []byte) error {
		start := len(v.Data)
		data, err := parser.Normalize(v.Data, input)
		if err == nil {
			v.Data = data
			v.EndBytes(start)
		}
		return err
	}
}

func binaryJSONBParser() Parser {
	parse := jsonbParser()
	return func(v *vector.Vector, input []byte) error {
		switch {
		case len(input) == 0:
			return errShortBinary
		case input[0] != jsonbVersion:
			return pgerr.New(pgerr.InvalidBinaryRepresentation, "unsupported jsonb version number %d", input[0])
		}
		if err := CheckText(input[1:]); err != nil {
			return err
		}
		return parse(v, input[1:])
	}
}

// JSONAppender returns the writer of what to_json makes of a type. Unlike other Appenders it takes NULL rows too.
// Normalizing its text gives to_jsonb's.
func JSONAppender(ctx *Context, t vector.Type) Appender {
	write := jsonAppender(ctx, t)
	return func(dst []byte, v *vector.Vector, row int) []byte {
		if v.IsNull(row) {
			return append(dst, "null"...)
		}
		return write(dst, v, row)
	}
}

func jsonAppender(ctx *Context, t vector.Type) Appender {
	write := TextAppender(ctx, t)
	var text []byte
	switch o := t.OID; {
	case o == vector.JSON, o == vector.JSONB, o.IsInteger():
		return write
	case o == vector.Bool:
		return func(dst []byte, v *vector.Vector, row int) []byte { return strconv.AppendBool(dst, v.Ints[row] != 0) }
	case o == vector.Numeric, o == vector.Float4, o == vector.Float8:
		return func(dst []byte, v *vector.Vector, row int) []byte {
			if text = write(text[:0], v, row); text[len(text)-1] > '9' { // NaN and the infinities are strings
				return jsontext.AppendQuoted(dst, text)
			}
			return append(dst, text...)
		}
	case o == vector.Timestamp, o == vector.TimestampTZ:
		return func(dst []byte, v *vector.Vector, row int) []byte {
			if text = write(text[:0], v, row); calendar.ValidTimestamp(v.Ints[row]) {
				text = toISO8601(text, o == vector.TimestampTZ)
			}
			return jsontext.AppendQuoted(dst, text)
		}
	case o == vector.Record, o.Element() != 0:
		return JSONListAppender(ctx, o, ",")
	default:
		return func(dst []byte, v *vector.Vector, row int) []byte {
			text = write(text[:0], v, row)
			return jsontext.AppendQuoted(dst, text)
		}
	}
}

// toISO8601 puts a T between the date and the time, and gives an offset of whole hours its minutes.
func toISO8601(text []byte, hasOffset bool) []byte {
	text[bytes.IndexByte(text, ' ')] = 'T'
	text, isBC := bytes.CutSuffix(text, []byte(" BC"))
	if hasOffset && text[len(text)-len("+00")] != ':' {
		text = append(text, ":00"...)
	}
	if isBC {
		text = append(text, " BC"...)
	}
	return text
}

// JSONListAppender writes an array as a JSON array, or a record as an object, with a separator between the items.
func JSONListAppender(ctx *Context, o vector.OID, separator string) Appender {
	brackets, items := "[]", Writer{Choose: JSONAppender}
	if o == vector.Record {
		brackets = "{}"
	}
	return func(dst []byte, v *vector.Vector, row int) []byte {
		dst = append(dst, brackets[0])
		names, list := vector.CutFieldNames(v.Bytes(row))
		for i, x := range vector.EachItem(list) {
			if i > 0 {
				dst = append(dst, separator...)
			}
			if len(names) > 0 {
				var name []byte
				name, names = vector.NextFieldName(names)
				dst = append(jsontext.AppendQuoted(dst, name), ':')
			} else if o == vector.Record {
				dst = append(strconv.AppendInt(append(dst, `"f`...), int64(i+1), 10), `":`...)
			}
			dst = items.Append(ctx, dst, x)
		}
		return append(dst, brackets[1])
	}
}

// JSONKeyAppender returns the writer of a type's values as the keys of an object, in their quotes. Its rows must not
// be NULL.
func JSONKeyAppender(ctx *Context, t vector.Type) (Appender, error) {
	if o := t.OID; o == vector.JSON || o == vector.JSONB || o == vector.Record || o.Element() != 0 {
		return nil, pgerr.New(pgerr.InvalidParameterValue, "key value must be scalar, not array, composite, or json")
	}
	write := jsonAppender(ctx, t)
	var text []byte
	return func(dst []byte, v *vector.Vector, row int) []byte {
		if text = write(text[:0], v, row); text[0] == '"' {
			return append(dst, text...)
		}
		return jsontext.AppendQuoted(dst, text)
	}, nil
}
