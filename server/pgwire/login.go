package pgwire

import (
	"context"
	"crypto/tls"
	"errors"
	"maps"
	"net"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgproto3"

	"oagsrv/internal/pgerr"
	"oagsrv/server/engine"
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
func (c *conn) greet() (*pgproto3.StartupMessage, error) {
	// A client asks for each kind of encryption at most once.
	for range 3 {
		message, err := c.in.ReceiveStartupMessage()
		if err != nil {
			return nil, violation(err)
		}
		switch m := message.(type) {
		case *pgproto3.StartupMessage:
			return m, nil
		case *pgproto3.CancelRequest:
			c.server.Engine.Cancel(m.ProcessID, m.SecretKey)
			return nil, nil
		case *pgproto3.SSLRequest:
			err = c.startTLS()
		default:
			_, err = c.socket.Write([]byte{'N'})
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
	// A new reader also drops any plain text that was sent ahead of the handshake.
	c.readFrom(secure)
	return secure.Handshake()
}

func (c *conn) start(startup *pgproto3.StartupMessage) error {
	login := engine.Login{
		User: startup.Parameters["user"], Database: startup.Parameters["database"],
		Address: c.socket.RemoteAddr().String(), SecretBytes: 4,
	}
	if startup.ProtocolVersion == pgproto3.ProtocolVersion32 {
		login.SecretBytes = 32
	}
	if login.User == "" {
		return pgerr.New(pgerr.InvalidAuthorizationSpecification, "no user name in the startup message")
	}
	if _, secure := c.socket.(*tls.Conn); !secure && c.server.TLS != nil && !isLoopback(c.socket.RemoteAddr()) {
		return pgerr.New(pgerr.InvalidAuthorizationSpecification, "this server requires TLS").WithHint("Connect with sslmode=require or stricter.")
	}
	settings, extensions, err := startupSettings(startup.Parameters)
	if err != nil {
		return err
	}
	login.Settings = settings
	if len(extensions) > 0 {
		c.send(&pgproto3.NegotiateProtocolVersion{NewestMinorProtocol: startup.ProtocolVersion, UnrecognizedOptions: extensions})
	}
	if err := c.authenticate(login.User); err != nil {
		return err
	}
	c.send(&pgproto3.AuthenticationOk{})
	if c.session, err = c.server.Engine.Connect(login, c); err != nil {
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

// startupSettings sorts a startup message's parameters into settings and protocol extensions, of which we know none.
func startupSettings(parameters map[string]string) (settings []engine.Setting, extensions []string, err error) {
	if settings, err = parseOptions(parameters["options"]); err != nil {
		return nil, nil, err
	}
	for _, name := range slices.Sorted(maps.Keys(parameters)) {
		switch {
		case name == "user" || name == "database" || name == "options":
		case strings.HasPrefix(name, "_pq_."):
			extensions = append(extensions, name)
		default:
			settings = append(settings, engine.Setting{Name: name, Value: parameters[name]})
		}
	}
	return settings, extensions, nil
}

// parseOptions reads "-c name=value" and "--name=value" arguments.
func parseOptions(options string) ([]engine.Setting, error) {
	var settings []engine.Setting
	for words := splitOptions(options); len(words) > 0; words = words[1:] {
		word := words[0]
		if word == "-c" && len(words) > 1 {
			words = words[1:]
			word += words[0]
		}
		name, text, ok := strings.Cut(word[min(2, len(word)):], "=")
		if !ok || !strings.HasPrefix(word, "-c") && !strings.HasPrefix(word, "--") {
			return nil, pgerr.New(pgerr.SyntaxError, "invalid connection option %q", word).WithHint("Write -c name=value.")
		}
		settings = append(settings, engine.Setting{Name: strings.ReplaceAll(name, "-", "_"), Value: text})
	}
	return settings, nil
}

// splitOptions splits at spaces, except after a backslash.
func splitOptions(options string) []string {
	var split strings.Builder
	for i := 0; i < len(options); i++ {
		switch c := options[i]; {
		case c == '\\' && i+1 < len(options):
			i++
			split.WriteByte(options[i])
		case c == ' ' || c == '\t' || c == '\n':
			split.WriteByte(0)
		default:
			split.WriteByte(c)
		}
	}
	return strings.FieldsFunc(split.String(), func(r rune) bool { return r == 0 })
}
