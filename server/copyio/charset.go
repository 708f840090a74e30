package copyio

import (
	"bytes"
	"strings"
	"unicode/utf8"

	"oagsrv/internal/charset"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
)

func charsetNamed(name string) (*charset.Charset, error) {
	if c := charset.Named(name); c != nil {
		return c, nil
	}
	err := pgerr.New(pgerr.InvalidParameterValue, `argument to option "encoding" must be a valid encoding name`)
	if strings.HasPrefix(strings.NewReplacer("-", "", "_", "").Replace(strings.ToLower(name)), "utf16") {
		err = err.WithHint("oagsrv import reads UTF-16 files.")
	}
	return nil, err
}

// SetClientEncoding gives the encoding that ENCODING defaults to. The binary format always has it, as in PostgreSQL.
func (o *Options) SetClientEncoding(name string) {
	if !o.encodingGiven || o.Format == Binary {
		o.charset = charset.Named(name)
	}
}

// firstInvalid finds the first byte of decoded text that cannot be stored, and says why. It is len(text) if none.
func (o *Options) firstInvalid(text []byte) (int, error) {
	if o.charset.Converts() {
		// Decoders put U+FFFD for bytes that mean nothing.
		if at := bytes.IndexRune(text, utf8.RuneError); at >= 0 && value.FirstInvalid(text[:at]) < 0 {
			return at, o.charset.ErrUndecodable()
		}
	}
	if at := value.FirstInvalid(text); at >= 0 {
		return at, value.CheckText(text[at:])
	}
	return len(text), nil
}

// encode converts what dst has from start on.
func (o *Options) encode(dst []byte, start int) ([]byte, error) {
	converted, err := o.charset.Encode(dst[start:])
	return append(dst[:start], converted...), err
}

// decoding returns a parser of binary values that first converts the text inside them.
func (o *Options) decoding(t vector.OID, parse value.ColumnParser) value.ColumnParser {
	var decoded vector.Vector
	return func(v, inputs *vector.Vector) (int, error) {
		decoded.Reset(inputs.Type)
		for row := range inputs.Len() {
			if inputs.IsNull(row) {
				decoded.AppendNull()
			} else if data, err := charset.Conversion(o.charset.Decode).Binary(t, inputs.Bytes(row)); err != nil {
				return row, err
			} else {
				decoded.AppendBytes(data)
			}
		}
		return parse(v, &decoded)
	}
}
