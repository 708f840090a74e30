package pgwire

import (
	"context"
	"errors"
	"io"
	"net"
	"time"

	"github.com/jackc/pgx/v5/pgproto3"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
	"oagsrv/server/command"
	"oagsrv/server/session"
)

// conn is one client's connection. It is the command.Client of its session.
type conn struct {
	server  *Server
	socket  net.Conn
	probe   *probe
	in      *pgproto3.Backend
	session *session.Session

	out []byte
	// flushed is when out was last sent, or the present statement arrived.
	flushed time.Time
	// broken is the error that made the connection useless.
	broken error
	// columns describes the rows being sent, and appenders write them once there are any.
	columns   []command.Column
	appenders []value.Appender
	// skipping is set from an error in the extended protocol until the next Sync.
	skipping bool
}

func newConn(s *Server, socket net.Conn) *conn {
	c := &conn{server: s, probe: newProbe(socket)}
	c.readFrom(socket)
	return c
}

func (c *conn) readFrom(socket net.Conn) {
	c.socket, c.in = socket, pgproto3.NewBackend(socket, io.Discard)
	c.in.SetMaxBodyLen(MaxLoginMessage)
}

// farewellTime is how long a last message may take to leave.
const farewellTime = time.Second

// serve answers messages until the client leaves or the session is ended.
func (c *conn) serve() error {
	life := c.session.Context()
	defer context.AfterFunc(life, func() {
		_ = c.socket.SetReadDeadline(time.Now())
		_ = c.socket.SetWriteDeadline(time.Now().Add(farewellTime))
	})()
	c.ready()
	for c.broken == nil && life.Err() == nil {
		message, err := c.receive()
		if _, leaving := message.(*pgproto3.Terminate); leaving {
			return nil
		}
		if err != nil {
			c.broken = err
			break
		}
		c.session.Wake()
		c.answer(message)
	}
	if life.Err() != nil {
		return context.Cause(life)
	}
	return c.broken
}

func (c *conn) answer(message pgproto3.FrontendMessage) {
	if _, sync := message.(*pgproto3.Sync); c.skipping && !sync {
		return
	}
	err := c.decode(message)
	if err == nil {
		err = c.act(message)
	}
	if _, simple := message.(*pgproto3.Query); simple {
		c.report(err)
		c.ready()
	} else if err != nil {
		c.skipping = true
		c.report(err)
	}
	if len(c.out) >= flushBytes || err != nil {
		_ = c.flush()
	}
}

func (c *conn) act(message pgproto3.FrontendMessage) error {
	switch m := message.(type) {
	case *pgproto3.Query:
		return c.watched(func() error { return c.session.Query(m.String) })
	case *pgproto3.Sync:
		c.skipping = false
		c.report(c.session.Sync())
		c.ready()
	case *pgproto3.Parse:
		return c.parse(m)
	case *pgproto3.Bind:
		return c.bind(m)
	case *pgproto3.Describe:
		return c.describe(m)
	case *pgproto3.Execute:
		return c.watched(func() error { return c.execute(m) })
	case *pgproto3.Close:
		return c.close(m)
	case *pgproto3.Flush:
		_ = c.flush() // A failure is kept in c.broken.
	case *pgproto3.FunctionCall:
		c.report(pgerr.Unsupported("the fast-path function call"))
		c.ready()
	case *pgproto3.CopyData, *pgproto3.CopyDone, *pgproto3.CopyFail:
		// The rest of a COPY that has failed.
	default:
		c.broken = pgerr.New(pgerr.ProtocolViolation, "unexpected message after login")
	}
	return nil
}

// watched runs a statement, and ends the session if the client hangs up meanwhile.
func (c *conn) watched(run func() error) error {
	c.flushed = time.Now()
	defer c.probe.onHangUp(func() { c.session.Terminate(errHungUp) })()
	return run()
}

// report sends a statement's error, which also fails its transaction. A dying session sends only its cause of death.
func (c *conn) report(err error) {
	if err != nil && c.broken == nil && c.session.Context().Err() == nil {
		c.session.Fail()
		c.send(c.errorResponse("ERROR", pgerr.From(err)))
	}
}

func (c *conn) ready() {
	if c.broken != nil || c.session.Context().Err() != nil {
		return
	}
	for _, s := range c.session.ChangedSettings() {
		c.send(&pgproto3.ParameterStatus{Name: s.Name, Value: c.field(s.Value)})
	}
	c.send(&pgproto3.ReadyForQuery{TxStatus: byte(c.session.Rest())})
	_ = c.flush()
}

// fatal tells the client why its connection is about to close.
func (c *conn) fatal(err error) {
	_ = c.socket.SetWriteDeadline(time.Now().Add(farewellTime))
	c.send(c.errorResponse("FATAL", pgerr.From(err)))
	_, _ = c.socket.Write(c.out)
}

func (c *conn) receive() (pgproto3.FrontendMessage, error) {
	message, err := c.in.Receive()
	return message, violation(err)
}

// violation words an error from reading a message, unless the network caused it.
func violation(err error) error {
	if tooLong, ok := errors.AsType[*pgproto3.ExceededMaxBodyLenErr](err); ok {
		return pgerr.New(pgerr.ProgramLimitExceeded, "a message of %d bytes is longer than the limit of %d",
			tooLong.ActualBodyLen, tooLong.MaxExpectedBodyLen)
	}
	if err == nil || isDisconnect(err) {
		return err
	}
	return pgerr.New(pgerr.ProtocolViolation, "%v", err)
}

var errHungUp = pgerr.New(pgerr.ConnectionFailure, "connection to client lost")

func isDisconnect(err error) bool {
	_, network := errors.AsType[*net.OpError](err)
	return network || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, errHungUp)
}
