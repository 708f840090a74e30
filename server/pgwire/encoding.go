package pgwire

import (
	"encoding/binary"

	"github.com/jackc/pgx/v5/pgproto3"

	"oagsrv/internal/charset"
	"oagsrv/internal/vector"
)

// A session sees only UTF-8. Text in the client's encoding is converted here, as it crosses the wire, except for the
// data of COPY, which has an encoding of its own.

func (c *conn) charset() *charset.Charset {
	if c.session == nil {
		return charset.UTF8
	}
	return c.session.Settings().Charset
}

// decode converts the statements and names in a message.
func (c *conn) decode(message pgproto3.FrontendMessage) error {
	if !c.charset().Converts() {
		return nil
	}
	var texts []*string
	switch m := message.(type) {
	case *pgproto3.Query:
		texts = []*string{&m.String}
	case *pgproto3.Parse:
		texts = []*string{&m.Name, &m.Query}
	case *pgproto3.Bind:
		texts = []*string{&m.DestinationPortal, &m.PreparedStatement}
	case *pgproto3.Describe:
		texts = []*string{&m.Name}
	case *pgproto3.Execute:
		texts = []*string{&m.Portal}
	case *pgproto3.Close:
		texts = []*string{&m.Name}
	}
	for _, text := range texts {
		decoded, err := c.charset().Decode([]byte(*text))
		if err != nil {
			return err
		}
		*text = string(decoded)
	}
	return nil
}

func convertValue(convert charset.Conversion, t vector.Type, isBinary bool, data []byte) ([]byte, error) {
	if isBinary {
		return convert.Binary(t.OID, data)
	}
	return convert(data)
}

// encodeLast converts the sized value that out has from start on, which is one of a column.
func (c *conn) encodeLast(out []byte, start, column int) ([]byte, error) {
	const sizeBytes = 4
	if len(out) == start+sizeBytes { // NULL, or empty
		return out, nil
	}
	data, err := convertValue(c.charset().Encode, c.columns[column].Type, c.columns[column].Binary, out[start+sizeBytes:])
	return append(binary.BigEndian.AppendUint32(out[:start], uint32(len(data))), data...), err
}
