package charset

import (
	"encoding/binary"

	"oagsrv/internal/vector"
)

// Conversion is a Charset's Encode or Decode.
type Conversion func(text []byte) ([]byte, error)

const wordBytes = 4

// Binary converts the text inside the binary form of a value, as PostgreSQL does. A malformed value is left for its
// parser to refuse.
func (convert Conversion) Binary(t vector.OID, data []byte) ([]byte, error) {
	switch {
	case t.Info() == nil || len(data) == 0:
		return data, nil
	case t.Info().Category == 'S' || t == vector.JSON || t == vector.JSONB || t == vector.NodeTree || t == vector.Unknown:
		return convert(data)
	case t == vector.Record:
		// The header is the number of fields.
		return convert.items(0, data, wordBytes)
	case t.Element() != 0 && len(data) >= wordBytes:
		// The header is the number of dimensions, a flag, the element type, and two words for each dimension.
		return convert.items(t.Element(), data, (3+2*int(binary.BigEndian.Uint32(data)))*wordBytes)
	}
	return data, nil
}

// items converts the sized values that follow a header. With no element type, each has its own type before it.
func (convert Conversion) items(element vector.OID, data []byte, header int) ([]byte, error) {
	if header > len(data) {
		return data, nil
	}
	out, rest := append([]byte(nil), data[:header]...), data[header:]
	for len(rest) >= wordBytes {
		t := element
		if t == 0 && len(rest) >= 2*wordBytes {
			t, out, rest = vector.OID(binary.BigEndian.Uint32(rest)), append(out, rest[:wordBytes]...), rest[wordBytes:]
		}
		size := int(int32(binary.BigEndian.Uint32(rest)))
		if size > len(rest)-wordBytes {
			break
		} else if size < 0 {
			out, rest = append(out, rest[:wordBytes]...), rest[wordBytes:]
			continue
		}
		item, err := convert.Binary(t, rest[wordBytes:][:size])
		if err != nil {
			return nil, err
		}
		out, rest = append(binary.BigEndian.AppendUint32(out, uint32(len(item))), item...), rest[wordBytes+size:]
	}
	return append(out, rest...), nil
}
