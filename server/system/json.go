package system

import (
	"encoding/json"
	"strings"

	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
)

// The server has no JSON functions but this one, which SQLAlchemy's reflection calls.
func init() {
	expr.Define("json_build_object(any...) json", expr.Bytes(buildObject), expr.Stable, expr.TakesNulls)
}

func buildObject(f *expr.Frame, dst []byte) ([]byte, error) {
	if len(f.Args)%2 != 0 {
		return nil, pgerr.New(pgerr.InvalidParameterValue, "argument list must have even number of elements")
	}
	dst = append(dst, '{')
	for i := 0; i < len(f.Args); i += 2 {
		if f.IsNull(i) {
			return nil, pgerr.New(pgerr.InvalidParameterValue, "argument %d cannot be null", i+1)
		}
		if i > 0 {
			dst = append(dst, ", "...)
		}
		text, err := jsonText(&f.Context, f.Value(i+1))
		if err != nil {
			return nil, err
		}
		dst = append(dst, jsonString(value.Format(&f.Context, f.Value(i)))+" : "+text...)
	}
	return append(dst, '}'), nil
}

func jsonText(ctx *value.Context, x vector.Value) (string, error) {
	if x.Null {
		return "null", nil
	}
	switch text, oid := value.Format(ctx, x), x.Type.OID; {
	case oid == vector.Bool && x.Int != 0:
		return "true", nil
	case oid == vector.Bool:
		return "false", nil
	case oid == vector.JSON:
		return text, nil
	case oid.IsInteger(), oid == vector.Numeric, oid == vector.Float4, oid == vector.Float8:
		// NaN and the infinities are not JSON numbers.
		if json.Valid([]byte(text)) {
			return text, nil
		}
		return jsonString(text), nil
	case oid == vector.Timestamp, oid == vector.TimestampTZ, oid == vector.Record, oid.Element() != 0:
		return "", pgerr.Unsupported("a value of type %s in JSON", oid)
	default:
		return jsonString(text), nil
	}
}

func jsonString(text string) string {
	var out strings.Builder
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(text) // a string always encodes
	return strings.TrimSuffix(out.String(), "\n")
}
