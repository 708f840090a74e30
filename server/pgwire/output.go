package pgwire

import (
	"context"
	"encoding/binary"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgproto3"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
	"oagsrv/server/command"
)

// Output is sent once there is this much of it, or once it has been this long in coming.
const (
	flushBytes = 64 << 10
	flushDelay = 2 * time.Millisecond
)

func (c *conn) send(message pgproto3.BackendMessage) {
	out, err := message.Encode(c.out)
	if err != nil {
		c.broken = err
		return
	}
	c.out = out
}

func (c *conn) flush() error {
	if c.broken == nil && len(c.out) > 0 {
		if _, err := c.socket.Write(c.out); err != nil {
			c.broken = errHungUp
		}
		c.flushed = time.Now()
	}
	c.out = c.out[:0]
	if cap(c.out) > 4*flushBytes {
		c.out = nil
	}
	return c.broken
}

// Columns implements command.Client.
func (c *conn) Columns(columns []command.Column) {
	c.columns, c.appenders = columns, nil
	c.send(c.rowDescription(columns))
}

func (c *conn) rowDescription(columns []command.Column) *pgproto3.RowDescription {
	fields := make([]pgproto3.FieldDescription, len(columns))
	for i, column := range columns {
		fields[i] = pgproto3.FieldDescription{
			Name: []byte(c.field(column.Name)), TableOID: column.Table, TableAttributeNumber: column.Number,
			DataTypeOID: uint32(column.Type.OID), DataTypeSize: column.Type.OID.Info().Size,
			TypeModifier: column.Type.TypeMod(),
		}
		if column.Binary {
			fields[i].Format = pgproto3.BinaryFormat
		}
	}
	return &pgproto3.RowDescription{Fields: fields}
}

// Rows implements command.Client. It writes DataRow messages in place, which spares a copy of every value.
func (c *conn) Rows(batch *vector.Batch) (err error) {
	if batch.Rows > 0 && c.appenders == nil {
		c.chooseAppenders()
	}
	converts := c.charset().Converts()
	for row := range batch.Rows {
		start := len(c.out)
		out := binary.BigEndian.AppendUint16(append(c.out, 'D', 0, 0, 0, 0), uint16(len(batch.Columns)))
		for i, v := range batch.Columns {
			at := len(out)
			if out = c.appenders[i].AppendSized(out, v, row); converts {
				if out, err = c.encodeLast(out, at, i); err != nil {
					return err
				}
			}
		}
		binary.BigEndian.PutUint32(out[start+1:], uint32(len(out)-start-1))
		if c.out = out; len(out) >= flushBytes && c.flush() != nil {
			return c.broken
		}
	}
	if time.Since(c.flushed) > flushDelay {
		return c.flush()
	}
	return nil
}

func (c *conn) chooseAppenders() {
	for _, column := range c.columns {
		choose := value.TextAppender
		if column.Binary {
			choose = value.BinaryAppender
		}
		c.appenders = append(c.appenders, choose(c.session.Format(), column.Type))
	}
}

// EndReport implements command.Client. It waits until the report has left this machine, so that the next one is
// chosen when there is room for it, not queued behind this one.
func (c *conn) EndReport(ctx context.Context) error {
	if err := c.flush(); err != nil {
		return err
	}
	const shortest, longest = 100 * time.Microsecond, 20 * time.Millisecond
	for pause := shortest; ctx.Err() == nil && c.probe.unsent(); pause = min(2*pause, longest) {
		time.Sleep(pause)
	}
	return nil
}

// Complete implements command.Client.
func (c *conn) Complete(tag string) {
	if tag == "" {
		c.send(&pgproto3.EmptyQueryResponse{})
	} else {
		c.send(&pgproto3.CommandComplete{CommandTag: []byte(tag)})
	}
}

// Notice implements command.Client.
func (c *conn) Notice(severity string, notice *pgerr.Error) {
	c.send((*pgproto3.NoticeResponse)(c.errorResponse(severity, notice)))
	_ = c.flush() // A failure is kept in c.broken.
}

func (c *conn) errorResponse(severity string, e *pgerr.Error) *pgproto3.ErrorResponse {
	return &pgproto3.ErrorResponse{
		Severity: severity, SeverityUnlocalized: severity, Code: string(e.Code), Position: int32(e.Position),
		Message: c.field(e.Message), Detail: c.field(e.Detail), Hint: c.field(e.Hint), Where: c.field(e.Where),
	}
}

// field makes text safe to send. Messages quote the client's input, and a NUL in it would end the field early.
func (c *conn) field(text string) string {
	return c.charset().EncodeLoosely(strings.ReplaceAll(strings.ToValidUTF8(text, "\uFFFD"), "\x00", `\0`))
}
