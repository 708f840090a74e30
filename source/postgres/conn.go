package postgres

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"oagsrv/catalog"
	"oagsrv/internal/pgerr"
	"oagsrv/source/foreign"
)

// grace is how long a request may still take to end by itself, once its query has, before it is cancelled.
const grace = 50 * time.Millisecond

// endpoint is a foreign server as one user reaches it.
type endpoint struct {
	foreign.Login
	config *pgconn.Config
}

func newEndpoint(server *catalog.Server, user string) (*endpoint, error) {
	mapping, err := foreign.Mapping(server, user)
	if err != nil {
		return nil, err
	}
	options := server.Options
	// The empty values keep out the files that the driver would otherwise look for in the home directory.
	settings := "passfile='' sslcert='' sslkey='' sslrootcert=''"
	for name, text := range map[string]string{
		"host":    cmp.Or(options["hostaddr"], options["host"], "localhost"),
		"port":    cmp.Or(options["port"], "5432"),
		"sslmode": cmp.Or(options["sslmode"], "prefer"),
	} {
		settings += " " + name + "='" + escapeQuotes.Replace(text) + "'"
	}
	config, err := pgconn.ParseConfig(settings)
	if err != nil {
		return nil, pgerr.New(pgerr.InvalidParameterValue, "invalid options of server \"%s\"", server.Name).
			WithDetail("%v", err)
	}
	if config.TLSConfig != nil && options["host"] != "" && options["hostaddr"] != "" {
		config.TLSConfig.ServerName = options["host"]
	}
	config.User, config.Password = cmp.Or(mapping["user"], user), mapping["password"]
	config.Database = cmp.Or(options["dbname"], config.User)
	config.RuntimeParams = map[string]string{
		"application_name": cmp.Or(options["application_name"], "oagsrv"), "client_encoding": "UTF8",
	}
	config.ConnectTimeout = foreign.ConnectTimeout(server)
	return &endpoint{foreign.Login{Server: server, User: user}, config}, nil
}

var escapeQuotes = strings.NewReplacer(`\`, `\\`, `'`, `\'`)

// conn is one statement's use of a connection, which lasts until a context ends.
//
// Its requests take no context. When the query ends during one, the socket is closed under it; the driver answers
// that, as it does a timeout, by sending the remote a cancel request.
type conn struct {
	*endpoint
	ctx    context.Context
	pg     *pgconn.PgConn
	socket *foreign.Socket
	// idle holds a token while nobody is using the connection.
	idle chan struct{}
}

var kept foreign.Keeper[*conn]

// connect returns a connection that is in use.
func (e *endpoint) connect(ctx context.Context) (*conn, error) {
	var socket *foreign.Socket
	config := e.config.Copy()
	config.AfterNetConnect = func(_ context.Context, _ *pgconn.Config, plain net.Conn) (net.Conn, error) {
		socket = &foreign.Socket{Conn: plain}
		return socket, nil
	}
	pg, err := pgconn.ConnectConfig(ctx, config)
	if ctx.Err() != nil && err != nil {
		return nil, context.Cause(ctx)
	} else if err != nil {
		detail := err.Error()
		if pgconn.Timeout(err) || errors.Is(err, context.DeadlineExceeded) {
			detail = fmt.Sprintf("There was no answer within its connect_timeout of %v.", config.ConnectTimeout)
		}
		return nil, foreign.Unreachable(e.Server).WithDetail("%s", detail)
	}
	socket.Timeout = foreign.ResponseTimeout(e.Server)
	return e.adopt(ctx, pg, socket), nil
}

func (e *endpoint) adopt(ctx context.Context, pg *pgconn.PgConn, socket *foreign.Socket) *conn {
	c := &conn{endpoint: e, ctx: ctx, pg: pg, socket: socket, idle: make(chan struct{}, 1)}
	context.AfterFunc(ctx, c.shutDown)
	return c
}

// Close ignores errors, as the remote ends the transaction however the connection ends.
func (c *conn) Close() { _ = c.pg.Close(context.Background()) }

func (c *conn) shutDown() {
	select {
	case <-c.idle:
		if _, err := c.exec("ROLLBACK"); err == nil {
			kept.Keep(c.Login, c)
		} else {
			c.Close()
		}
	case <-time.After(grace):
		_ = c.socket.Close()
	}
}

// explain turns the error of a request into the user's.
func (c *conn) explain(err error) error {
	if err == nil {
		return nil
	}
	if c.ctx.Err() != nil {
		return context.Cause(c.ctx)
	}
	if remote, ok := errors.AsType[*pgconn.PgError](err); ok {
		where := fmt.Sprintf("on foreign server \"%s\"", c.Server.Name)
		if remote.SeverityUnlocalized == "ERROR" {
			return &pgerr.Error{
				Code: pgerr.Code(remote.Code), Message: remote.Message, Detail: remote.Detail, Hint: remote.Hint,
				Where: where,
			}
		}
	}
	if pgconn.Timeout(err) || errors.Is(err, os.ErrDeadlineExceeded) {
		return foreign.Silent(c.Server)
	}
	return foreign.Lost(c.Server, err)
}

// exec runs statements, and returns the rows of the last as text.
func (c *conn) exec(statements string) ([][][]byte, error) {
	results, err := c.pg.Exec(context.Background(), statements).ReadAll()
	if err != nil {
		return nil, c.explain(err)
	}
	if len(results) == 0 {
		return nil, c.malformed()
	}
	return results[len(results)-1].Rows, nil
}

// rows is exec for rows of a known width. A NULL is the empty string.
func (c *conn) rows(width int, statements string) (rows [][]string, err error) {
	raw, err := c.exec(statements)
	for _, values := range raw {
		if len(values) != width {
			return nil, c.malformed()
		}
		row := make([]string, width)
		for i, x := range values {
			row[i] = string(x)
		}
		rows = append(rows, row)
	}
	return rows, err
}

func (c *conn) malformed() error {
	return pgerr.New(pgerr.ProtocolViolation, "server \"%s\" does not answer as PostgreSQL does", c.Server.Name)
}

func quoteName(name string) string { return `"` + strings.ReplaceAll(name, `"`, `""`) + `"` }

var doubleQuotes = strings.NewReplacer(`\`, `\\`, `'`, `''`)

func quoteText(text string) string { return "E'" + doubleQuotes.Replace(text) + "'" }
