package protocol

import (
	"fmt"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"
)

type message = pgproto3.FrontendMessage

// wire is a connection with no driver on top.
type wire struct {
	t      *testing.T
	socket net.Conn
	*pgproto3.Frontend
	lastError string
}

// dial connects without logging in.
func dial(t *testing.T, address string) *wire {
	socket, err := net.Dial("tcp", address)
	if err != nil {
		t.Fatal(err)
	}
	return newWire(t, socket)
}

func newWire(t *testing.T, socket net.Conn) *wire {
	t.Cleanup(func() { _ = socket.Close() })
	_ = socket.SetDeadline(time.Now().Add(time.Minute))
	return &wire{t: t, socket: socket, Frontend: pgproto3.NewFrontend(socket, socket)}
}

func login(t *testing.T, url string) *wire {
	conn, err := pgconn.Connect(t.Context(), url)
	if err != nil {
		t.Fatal(err)
	}
	hijacked, err := conn.Hijack()
	if err != nil {
		t.Fatal(err)
	}
	return newWire(t, hijacked.Conn)
}

// expect sends messages, and reads as many answers as want has. They are separated by commas.
func (w *wire) expect(want string, messages ...message) {
	w.t.Helper()
	for _, m := range messages {
		w.Send(m)
	}
	if err := w.Flush(); err != nil {
		w.t.Fatal(err)
	}
	var got []string
	for answer := range strings.SplitSeq(want, ", ") {
		if got = append(got, w.next()); got[len(got)-1] != answer {
			w.t.Fatalf("\n got %s\nwant %s", strings.Join(got, ", "), want)
		}
	}
}

// expectAmong reads all the answers to what was sent, one of which must be want.
func (w *wire) expectAmong(want string) {
	w.t.Helper()
	if err := w.Flush(); err != nil {
		w.t.Fatal(err)
	}
	var got []string
	for !slices.Contains(got, "Ready I") && !slices.Contains(got, "closed") && !slices.Contains(got, "silence") {
		got = append(got, w.next())
	}
	if !slices.Contains(got, want) {
		w.t.Errorf("got %s, without %s", got, want)
	}
}

func (w *wire) next() string {
	received, err := w.Receive()
	switch m := received.(type) {
	case nil:
		if timeout, ok := err.(net.Error); ok && timeout.Timeout() { //nolint:errorlint // Receive does not wrap it.
			return "silence"
		}
		return "closed"
	case *pgproto3.ErrorResponse:
		if w.lastError = m.Message; m.Position > 0 {
			return fmt.Sprintf("%s %s at %d", m.Severity, m.Code, m.Position)
		}
		return m.Severity + " " + m.Code
	case *pgproto3.ReadyForQuery:
		return "Ready " + string(m.TxStatus)
	case *pgproto3.CommandComplete:
		return string(m.CommandTag)
	case *pgproto3.DataRow:
		return fmt.Sprintf("%q", m.Values)
	case *pgproto3.CopyData:
		return fmt.Sprintf("%q", m.Data)
	case *pgproto3.ParameterDescription:
		return fmt.Sprint("Parameters ", m.ParameterOIDs)
	case *pgproto3.NegotiateProtocolVersion:
		return fmt.Sprintf("Version %d.%d %s", m.NewestMinorProtocol>>16, uint16(m.NewestMinorProtocol), m.UnrecognizedOptions)
	case *pgproto3.ParameterStatus:
		return m.Name + "=" + m.Value
	case *pgproto3.RowDescription:
		text := "Columns"
		for _, f := range m.Fields {
			text += fmt.Sprintf(" %s:%d%s", f.Name, f.DataTypeOID, strings.Repeat("b", int(f.Format)))
		}
		return text
	}
	return strings.TrimPrefix(fmt.Sprintf("%T", received), "*pgproto3.")
}

func query(text string) message       { return &pgproto3.Query{String: text} }
func parse(name, text string) message { return &pgproto3.Parse{Name: name, Query: text} }
func data(text string) message        { return &pgproto3.CopyData{Data: []byte(text)} }

func bind(portal, statement string, arguments ...string) message {
	m := &pgproto3.Bind{DestinationPortal: portal, PreparedStatement: statement}
	for _, argument := range arguments {
		m.Parameters = append(m.Parameters, []byte(argument))
	}
	return m
}

func execute(portal string, rows uint32) message {
	return &pgproto3.Execute{Portal: portal, MaxRows: rows}
}

func describe(kind byte, name string) message {
	return &pgproto3.Describe{ObjectType: kind, Name: name}
}

var (
	sync     = &pgproto3.Sync{}
	flush    = &pgproto3.Flush{}
	copyDone = &pgproto3.CopyDone{}
	// bound and run are the usual steps after an unnamed Parse.
	bound, run = bind("", ""), execute("", 0)
)
