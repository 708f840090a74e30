package pgwire

import (
	"context"
	"encoding/binary"
	"io"
	"slices"
	"time"

	"github.com/jackc/pgx/v5/pgproto3"

	"oagsrv/internal/pgerr"
)

func copyFormats(columns int, isBinary bool) (byte, []uint16) {
	if isBinary {
		return pgproto3.BinaryFormat, slices.Repeat([]uint16{pgproto3.BinaryFormat}, columns)
	}
	return pgproto3.TextFormat, make([]uint16, columns)
}

// CopyIn implements command.Copier.
func (c *conn) CopyIn(ctx context.Context, columns int, isBinary bool, read func(io.Reader) error) error {
	overall, formats := copyFormats(columns, isBinary)
	c.send(&pgproto3.CopyInResponse{OverallFormat: overall, ColumnFormatCodes: formats})
	if err := c.flush(); err != nil {
		return err
	}
	// A cancel must also end a wait for data. The reader keeps its place in a message that is cut short by that.
	interrupted := make(chan struct{})
	stop := context.AfterFunc(ctx, func() {
		_ = c.socket.SetReadDeadline(time.Now())
		close(interrupted)
	})
	defer func() {
		if !stop() {
			<-interrupted
			_ = c.socket.SetReadDeadline(time.Time{})
		}
	}()
	r := &copyReader{conn: c, ctx: ctx}
	if err := read(r); err != nil {
		return err
	}
	// The data may end before the messages do, and the client may still call the copy off.
	_, err := io.Copy(io.Discard, r)
	return err
}

// copyReader joins CopyData messages into a stream.
type copyReader struct {
	conn *conn
	ctx  context.Context
	data []byte
	err  error
}

func (r *copyReader) Read(p []byte) (int, error) {
	for len(r.data) == 0 {
		if r.err != nil {
			return 0, r.err
		}
		r.data, r.err = r.next()
	}
	n := copy(p, r.data)
	r.data = r.data[n:]
	return n, nil
}

func (r *copyReader) next() ([]byte, error) {
	message, err := r.conn.receive()
	switch m := message.(type) {
	case *pgproto3.CopyData:
		return m.Data, nil
	case *pgproto3.CopyDone:
		return nil, io.EOF
	case *pgproto3.CopyFail:
		return nil, pgerr.New(pgerr.QueryCanceled, "COPY from stdin failed: %s", m.Message)
	case *pgproto3.Flush, *pgproto3.Sync:
		// Clients send these before they know that the statement is a COPY.
		return nil, nil
	}
	switch {
	case err == nil:
		err = pgerr.New(pgerr.ProtocolViolation, "unexpected message during COPY from stdin")
	case isDisconnect(err) && r.ctx.Err() != nil:
		return nil, context.Cause(r.ctx)
	case isDisconnect(err):
		// Not the reader's own error, which could pass for the end of the data.
		err = errHungUp
	}
	r.conn.broken = err
	return nil, err
}

// CopyOut implements command.Copier.
func (c *conn) CopyOut(columns int, isBinary bool) {
	overall, formats := copyFormats(columns, isBinary)
	c.send(&pgproto3.CopyOutResponse{OverallFormat: overall, ColumnFormatCodes: formats})
}

// CopyData implements command.Copier.
func (c *conn) CopyData(row []byte) error {
	c.out = append(binary.BigEndian.AppendUint32(append(c.out, 'd'), uint32(4+len(row))), row...)
	if len(c.out) >= flushBytes {
		return c.flush()
	}
	return nil
}

// CopyDone implements command.Copier.
func (c *conn) CopyDone() { c.send(&pgproto3.CopyDone{}) }
