package pgwire

import (
	"github.com/jackc/pgx/v5/pgproto3"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/server/command"
	"oagsrv/server/session"
)

func (c *conn) parse(m *pgproto3.Parse) error {
	types := make([]vector.Type, len(m.ParameterOIDs))
	for i, oid := range m.ParameterOIDs {
		types[i] = vector.OID(oid).Type()
	}
	if err := c.session.Prepare(m.Name, m.Query, types); err != nil {
		return err
	}
	c.send(&pgproto3.ParseComplete{})
	return nil
}

func (c *conn) bind(m *pgproto3.Bind) error {
	statement, err := c.session.Statement(m.PreparedStatement)
	if err != nil {
		return err
	}
	binaryParameters, err := formats(m.ParameterFormatCodes, len(m.Parameters), "parameter")
	if err != nil {
		return err
	}
	binaryResults, err := formats(m.ResultFormatCodes, len(statement.Columns), "result")
	if err != nil {
		return err
	}
	arguments := make([]session.Argument, len(m.Parameters))
	for i, data := range m.Parameters {
		if len(data) > 0 && i < len(statement.ParameterTypes) && c.charset().Converts() {
			data, err = convertValue(c.charset().Decode, statement.ParameterTypes[i], binaryParameters[i], data)
			if err != nil {
				return err
			}
		}
		arguments[i] = session.Argument{Data: data, Binary: binaryParameters[i]}
	}
	if err := c.session.Bind(m.DestinationPortal, statement, arguments, binaryResults); err != nil {
		return err
	}
	c.send(&pgproto3.BindComplete{})
	return nil
}

// formats says which of n values are binary. No code means text, and one code goes for all.
func formats(codes []int16, n int, what string) ([]bool, error) {
	if len(codes) > 1 && len(codes) != n && n > 0 {
		return nil, pgerr.New(pgerr.ProtocolViolation, "bind message has %d %s formats but needs %d", len(codes), what, n)
	}
	binary := make([]bool, n)
	for i := 0; i < n && len(codes) > 0; i++ {
		code := codes[min(i, len(codes)-1)]
		if code != pgproto3.TextFormat && code != pgproto3.BinaryFormat {
			return nil, pgerr.New(pgerr.InvalidParameterValue, "unsupported format code: %d", code)
		}
		binary[i] = code == pgproto3.BinaryFormat
	}
	return binary, nil
}

func (c *conn) describe(m *pgproto3.Describe) error {
	var columns []command.Column
	switch m.ObjectType {
	case 'S':
		statement, err := c.session.Statement(m.Name)
		if err != nil {
			return err
		}
		oids := make([]uint32, len(statement.ParameterTypes))
		for i, t := range statement.ParameterTypes {
			oids[i] = uint32(t.OID)
		}
		c.send(&pgproto3.ParameterDescription{ParameterOIDs: oids})
		columns = statement.Columns
	case 'P':
		portal, err := c.session.Portal(m.Name)
		if err != nil {
			return err
		}
		columns = portal.Columns
	default:
		return pgerr.New(pgerr.ProtocolViolation, "invalid DESCRIBE message subtype %d", m.ObjectType)
	}
	if columns == nil {
		c.send(&pgproto3.NoData{})
	} else {
		c.send(c.rowDescription(columns))
	}
	return nil
}

func (c *conn) execute(m *pgproto3.Execute) error {
	portal, err := c.session.Portal(m.Portal)
	if err != nil {
		return err
	}
	c.columns, c.appenders = portal.Columns, nil
	suspended, err := c.session.Execute(portal, int64(int32(m.MaxRows)))
	if suspended {
		c.send(&pgproto3.PortalSuspended{})
	}
	return err
}

func (c *conn) close(m *pgproto3.Close) error {
	switch m.ObjectType {
	case 'S':
		c.session.CloseStatement(m.Name)
	case 'P':
		c.session.ClosePortal(m.Name)
	default:
		return pgerr.New(pgerr.ProtocolViolation, "invalid CLOSE message subtype %d", m.ObjectType)
	}
	c.send(&pgproto3.CloseComplete{})
	return nil
}
