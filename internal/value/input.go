package value

import (
	"encoding/hex"
	"math"
	"strings"

	"github.com/cockroachdb/apd/v3"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
)

// Parser adds one value to v, applying the modifier of the type that it was chosen for. It keeps no part of input.
type Parser func(v *vector.Vector, input []byte) error

// Parse reads the text form of a value.
func Parse(ctx *Context, t vector.Type, text string) (vector.Value, error) {
	input := []byte(text)
	if err := CheckText(input); err != nil {
		return vector.Value{}, err
	}
	return parseOne(TextParser(ctx, t), t, input)
}

func parseOne(parse Parser, t vector.Type, input []byte) (vector.Value, error) {
	v := vector.New(t)
	if err := parse(v, input); err != nil {
		return vector.Value{}, err
	}
	return v.Value(0), nil
}

// TextParser returns the reader of a type's text form. Its input must have passed CheckText.
func TextParser(ctx *Context, t vector.Type) Parser {
	ctx = ctx.orDefault()
	switch o := t.OID; o {
	case vector.Bool:
		return intParser(parseBool)
	case vector.Int2, vector.Int4, vector.Int8, vector.Oid, vector.Xid, vector.Cid:
		return intParser(func(text string) (int64, error) { return parseInteger(o, text) })
	case vector.Float4, vector.Float8:
		return func(v *vector.Vector, input []byte) error {
			x, err := parseFloat(o, view(input))
			if err == nil {
				v.AppendFloat(x)
			}
			return err
		}
	case vector.Numeric:
		return func(v *vector.Vector, input []byte) error { return parseNumeric(v, t, input) }
	case vector.Text, vector.Unknown, vector.Varchar, vector.Bpchar, vector.Name, vector.NodeTree, vector.ACLItem:
		return func(v *vector.Vector, input []byte) error { return AppendFitted(v, t, input, false) }
	case vector.Date, vector.Time, vector.TimeTZ, vector.Timestamp, vector.TimestampTZ:
		return intParser(datetimeScanner(ctx, t))
	case vector.Interval:
		return bytesParser(func(dst []byte, text string) ([]byte, error) { return parseInterval(dst, t, text) })
	case vector.Char:
		return bytesParser(parseChar)
	case vector.Bytea:
		return bytesParser(parseBytea)
	case vector.UUID:
		return bytesParser(parseUUID)
	case vector.JSON:
		return jsonParser()
	case vector.JSONB:
		return jsonbParser()
	case vector.Void:
		return bytesParser(func(dst []byte, _ string) ([]byte, error) { return dst, nil })
	case vector.Record:
		return refuseRecord
	default:
		if o.IsReg() {
			return intParser(func(text string) (int64, error) { return parseObject(ctx, o, text) })
		}
		return bytesParser(func(dst []byte, text string) ([]byte, error) {
			list, err := parseArray(ctx, t, text)
			return append(dst, list...), err
		})
	}
}

func refuseRecord(*vector.Vector, []byte) error {
	return pgerr.New(pgerr.FeatureNotSupported, "input of anonymous composite types is not implemented")
}

func intParser(scan func(text string) (int64, error)) Parser {
	return func(v *vector.Vector, input []byte) error {
		x, err := scan(view(input))
		if err == nil {
			v.AppendInt(x)
		}
		return err
	}
}

func bytesParser(scan func(dst []byte, text string) ([]byte, error)) Parser {
	return func(v *vector.Vector, input []byte) error {
		start := len(v.Data)
		data, err := scan(v.Data, view(input))
		if err == nil {
			v.Data = data
			v.EndBytes(start)
		}
		return err
	}
}

func parseBool(text string) (int64, error) {
	s := trimSpace(text)
	abbreviates := func(word string) bool { return s != "" && len(s) <= len(word) && equalFold(s, word[:len(s)]) }
	switch {
	case abbreviates("true") || abbreviates("yes") || s == "1" || equalFold(s, "on"):
		return 1, nil
	case abbreviates("false") || abbreviates("no") || s == "0" || len(s) > 1 && abbreviates("off"):
		return 0, nil
	default:
		return 0, invalidText(vector.Bool, text)
	}
}

func integerRange(o vector.OID) (low, high int64) {
	switch o {
	case vector.Int2:
		return math.MinInt16, math.MaxInt16
	case vector.Int4:
		return math.MinInt32, math.MaxInt32
	case vector.Oid, vector.Xid, vector.Cid:
		return math.MinInt32, math.MaxUint32
	default:
		return math.MinInt64, math.MaxInt64
	}
}

func parseInteger(o vector.OID, text string) (int64, error) {
	x, status := scanInt(text)
	switch low, high := integerRange(o); {
	case status == malformed && (x >= low && x <= high || o == vector.Oid):
		return 0, invalidText(o, text)
	case status == overflowed || x < low || x > high:
		return 0, pgerr.New(pgerr.NumericValueOutOfRange, `value "%s" is out of range for type %s`, text, o)
	case !o.IsInteger():
		return int64(uint32(x)), nil
	default:
		return x, nil
	}
}

func parseNumeric(v *vector.Vector, t vector.Type, input []byte) error {
	if d, ok := scanDecimal(input); ok && t.Mod == 0 {
		v.AppendDecimal(d)
		return nil
	}
	var d apd.Decimal
	if err := scanBig(&d, view(input)); err != nil {
		return err
	}
	return appendFittedBig(v, t, &d)
}

func appendFittedBig(v *vector.Vector, t vector.Type, d *apd.Decimal) error {
	if err := FitNumeric(d, t); err != nil {
		return err
	}
	return AppendBig(v, d)
}

// scanDecimal reads the plain form of a number with at most 18 digits.
func scanDecimal(text []byte) (d vector.Decimal, ok bool) {
	negative := len(text) > 0 && text[0] == '-'
	if negative {
		text = text[1:]
	}
	digits, point := len(text), len(text)
	for i, c := range text {
		switch {
		case c-'0' < 10:
			d.Units = d.Units*10 + int64(c-'0')
		case c == '.' && point == len(text):
			point, digits = i, digits-1
		default:
			return d, false
		}
	}
	if negative {
		d.Units = -d.Units
	}
	d.Scale = uint8(digits - point)
	return d, digits > 0 && digits <= vector.MaxScale
}

func parseChar(dst []byte, text string) ([]byte, error) {
	if c, ok := octalEscape(text); ok && len(text) == 4 {
		text = string([]byte{c})
	}
	if text == "" || text[0] == 0 {
		return dst, nil
	}
	return append(dst, text[0]), nil
}

func octalEscape(s string) (byte, bool) {
	if len(s) < 4 || s[0] != '\\' || s[1]-'0' > 3 || s[2]-'0' > 7 || s[3]-'0' > 7 {
		return 0, false
	}
	return (s[1]-'0')<<6 | (s[2]-'0')<<3 | (s[3] - '0'), true
}

func parseBytea(dst []byte, text string) ([]byte, error) {
	if digits, ok := strings.CutPrefix(text, `\x`); ok {
		return parseHex(dst, digits)
	}
	for text != "" {
		switch c, ok := octalEscape(text); {
		case ok:
			dst, text = append(dst, c), text[4:]
		case text[0] != '\\':
			dst, text = append(dst, text[0]), text[1:]
		case strings.HasPrefix(text, `\\`):
			dst, text = append(dst, '\\'), text[2:]
		default:
			return nil, pgerr.New(pgerr.InvalidTextRepresentation, "invalid input syntax for type bytea")
		}
	}
	return dst, nil
}

func parseHex(dst []byte, digits string) ([]byte, error) {
	for run := range strings.FieldsFuncSeq(digits, func(r rune) bool {
		return r == ' ' || r == '\t' || r == '\n' || r == '\r'
	}) {
		if rest := strings.TrimLeft(run, "0123456789abcdefABCDEF"); rest != "" {
			return nil, pgerr.New(pgerr.InvalidParameterValue, `invalid hexadecimal digit: "%c"`, []rune(rest)[0])
		}
		var err error
		if dst, err = hex.AppendDecode(dst, []byte(run)); err != nil {
			return nil, pgerr.New(pgerr.InvalidParameterValue, "invalid hexadecimal data: odd number of digits")
		}
	}
	return dst, nil
}

func parseUUID(dst []byte, text string) ([]byte, error) {
	s := text
	if len(s) > 2 && s[0] == '{' && s[len(s)-1] == '}' {
		s = s[1 : len(s)-1]
	}
	for group := range 8 {
		if group > 0 {
			s = strings.TrimPrefix(s, "-")
		}
		var err error
		if dst, err = hex.AppendDecode(dst, []byte(s[:min(len(s), 4)])); err != nil || len(s) < 4 || group == 7 &&
			len(s) > 4 {
			return nil, invalidText(vector.UUID, text)
		}
		s = s[4:]
	}
	return dst, nil
}

func parseObject(ctx *Context, kind vector.OID, text string) (int64, error) {
	switch _, rest := cutDigits(text); {
	case text == "-":
		return 0, nil
	case rest == "" && text != "":
		return parseInteger(vector.Oid, text)
	case ctx.Objects == nil:
		return 0, pgerr.Unsupported("a %s given by name here", kind)
	default:
		return ctx.Objects.ObjectID(kind, strings.Clone(text))
	}
}
