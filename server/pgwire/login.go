package pgwire

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"os"
	"time"

	"github.com/jackc/pgx/v5/pgproto3"

	"oagsrv/internal/option"
	"oagsrv/internal/pgerr"
	"oagsrv/server/session"
)

// login takes a connection as far as its first ReadyForQuery. One that only brings a cancel gets no session.
func (c *conn) login(ctx context.Context) error {
	_ = c.socket.SetDeadline(time.Now().Add(LoginTimeout))
	raw := c.socket
	defer context.AfterFunc(ctx, func() { _ = raw.SetDeadline(time.Now()) })()

	startup, err := c.greet()
	if err == nil && startup != nil {
		err = c.start(startup)
	}
	if errors.Is(err, os.ErrDeadlineExceeded) && ctx.Err() == nil {
		return pgerr.New(pgerr.QueryCanceled, "canceling authentication due to timeout")
	}
	_ = c.socket.SetDeadline(time.Time{})
	return err
}

// greet answers requests for encryption until the client says who it is, or asks for a cancel.
func (c *conn) greet() (*startup, error) {
	// A client asks for each kind of encryption at most once.
	for range 3 {
		code, body, err := readFirst(c.socket)
		if err != nil {
			return nil, err
		}
		switch code {
		case cancelCode:
			var request pgproto3.CancelRequest
			if err = request.Decode(body); err == nil {
				c.server.Engine.Cancel(request.ProcessID, request.SecretKey)
			}
			return nil, violation(err)
		case tlsCode:
			err = c.startTLS()
		case gssCode:
			_, err = c.socket.Write([]byte{'N'})
		default:
			return parseStartup(code, body)
		}
		if err != nil {
			return nil, err
		}
	}
	return nil, pgerr.New(pgerr.ProtocolViolation, "too many requests for encryption")
}

func (c *conn) startTLS() error {
	if _, already := c.socket.(*tls.Conn); already || c.server.TLS == nil {
		_, err := c.socket.Write([]byte{'N'})
		return err
	}
	if _, err := c.socket.Write([]byte{'S'}); err != nil {
		return err
	}
	secure := tls.Server(c.socket, c.server.TLS)
	c.readFrom(secure)
	return secure.Handshake()
}

func (c *conn) start(s *startup) (err error) {
	_, secure := c.socket.(*tls.Conn)
	if !secure && c.server.TLS != nil && !isLoopback(c.socket.RemoteAddr()) {
		return pgerr.New(pgerr.InvalidAuthorizationSpecification, "this server requires TLS").
			WithHint("Connect with sslmode=require or stricter.")
	}
	if s.negotiation != nil {
		c.send(s.negotiation)
	}
	if err := c.authenticate(s.User); err != nil {
		return err
	}
	c.send(&pgproto3.AuthenticationOk{})
	host, port, _ := net.SplitHostPort(c.socket.LocalAddr().String())
	s.Address, s.Fixed = c.socket.RemoteAddr().String(), []session.Setting{
		{Name: "listen_addresses", Value: host},
		{Name: "port", Value: port},
		{Name: "ssl", Value: option.FormatBool(secure)},
	}
	if c.session, err = c.server.Engine.Connect(s.Login, c); err != nil {
		return err
	}
	c.in.SetMaxBodyLen(MaxMessage)
	c.send(&pgproto3.BackendKeyData{ProcessID: c.session.PID(), SecretKey: c.session.Secret()})
	return nil
}

func isLoopback(address net.Addr) bool {
	tcp, ok := address.(*net.TCPAddr)
	return ok && tcp.IP.IsLoopback()
}
