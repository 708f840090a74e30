package clickhouse

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"os"
	"regexp"
	"strings"

	"github.com/ClickHouse/ch-go"
	"github.com/ClickHouse/ch-go/proto"

	"oagsrv/internal/pgerr"
	"oagsrv/source"
	"oagsrv/source/foreign"
)

// Older versions lack settings that we fix, and some get NULLs or the conditions of joins wrong.
const oldestMajor, oldestMinor = 25, 8

// settings fix what our SQL means, whatever the user's profile says. Above all, no answer may be cut short.
var settings = func() (list []ch.Setting) {
	const fixed = `skip_unavailable_shards=0 distributed_group_by_no_merge=0 optimize_skip_unused_shards=0
		max_parallel_replicas=1 use_query_cache=0 limit=0 offset=0
		read_overflow_mode=throw read_overflow_mode_leaf=throw result_overflow_mode=throw timeout_overflow_mode=throw
		timeout_overflow_mode_leaf=throw group_by_overflow_mode=throw sort_overflow_mode=throw set_overflow_mode=throw
		join_overflow_mode=throw transfer_overflow_mode=throw
		enable_analyzer=1 join_use_nulls=1 transform_null_in=0 joined_subquery_requires_alias=0
		aggregate_functions_null_for_empty=0 empty_result_for_aggregation_by_empty_set=0
		short_circuit_function_evaluation=enable compile_expressions=0 compile_aggregate_expressions=0
		max_query_size=0 max_ast_elements=10000000 max_expanded_ast_elements=10000000 max_distributed_depth=100
		date_time_output_format=iso
		async_insert=0 insert_deduplicate=0 distributed_foreground_insert=1 send_profile_events=0`
	for setting := range strings.FieldsSeq(fixed) {
		name, value, _ := strings.Cut(setting, "=")
		list = append(list, ch.Setting{Key: name, Value: value, Important: name != "send_profile_events"})
	}
	return list
}()

// node is one of a server's machines as one user reaches it. Unless Node is set, it is the one in the server's options.
type node struct{ foreign.Login }

func entryOf(s *source.Statement, server uint32) node {
	return node{foreign.Login{Server: s.Snapshot.ServerByOID(server), User: s.User}}
}

func (n node) secure() bool { return foreign.Bool(n.Server.Options["secure"], false) }

func (n node) address() string {
	port := map[bool]string{false: "9000", true: "9440"}[n.secure()]
	options := n.Server.Options
	return cmp.Or(n.Node, net.JoinHostPort(cmp.Or(options["host"], "localhost"), cmp.Or(options["port"], port)))
}

type conn struct {
	client *ch.Client
	socket *foreign.Socket
}

var kept foreign.Keeper[*conn]

// Close ignores errors, as ClickHouse ends a query however its connection ends.
func (c *conn) Close() { _ = c.socket.Close() }

func (n node) connect(ctx context.Context) (*conn, error) {
	mapping, err := foreign.Mapping(n.Server, n.User)
	if err != nil {
		return nil, err
	}
	limit := foreign.ConnectTimeout(n.Server)
	connecting, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	c, err := n.dial(connecting, ch.Options{
		Database: databaseOf(n.Server), User: cmp.Or(mapping["user"], "default"), Password: mapping["password"],
		ClientName: "oagsrv", Compression: ch.CompressionLZ4, ReadTimeout: ch.NoTimeout, HandshakeTimeout: limit,
		// A shard that is silent for as long is an error too.
		Settings: append(settings[:len(settings):len(settings)], ch.Setting{
			Key: "receive_timeout", Value: fmt.Sprint(max(foreign.ResponseTimeout(n.Server).Seconds(), 1)),
		}),
	})
	switch {
	case err == nil:
	case ctx.Err() != nil:
		return nil, context.Cause(ctx)
	case connecting.Err() != nil:
		err = fmt.Errorf("there was no answer within its connect_timeout of %v", limit)
		fallthrough
	default:
		failure := foreign.Unreachable(n.Server).WithDetail("%s: %v", n.address(), firstLine(err))
		if n.Node != "" {
			failure.Message = fmt.Sprintf("could not connect to shard %s of server \"%s\"", n.Node, n.Server.Name)
		}
		return nil, failure
	}
	if v := c.client.ServerInfo(); v.Major < oldestMajor || v.Major == oldestMajor && v.Minor < oldestMinor {
		c.Close()
		return nil, pgerr.Unsupported("ClickHouse %d.%d", v.Major, v.Minor).
			WithDetail("Server \"%s\" runs it at %s.", n.Server.Name, n.address()).
			WithHint("Use version %d.%d or later.", oldestMajor, oldestMinor)
	}
	c.socket.Timeout = foreign.ResponseTimeout(n.Server)
	return c, nil
}

func (n node) dial(ctx context.Context, options ch.Options) (*conn, error) {
	var dialer ch.Dialer = new(net.Dialer)
	if n.secure() {
		dialer = new(tls.Dialer)
	}
	socket, err := dialer.DialContext(ctx, "tcp", n.address())
	if err != nil {
		return nil, err
	}
	c := &conn{socket: &foreign.Socket{Conn: socket}}
	defer context.AfterFunc(ctx, c.Close)()
	if c.client, err = ch.Connect(ctx, c.socket, options); err != nil {
		c.Close()
	}
	return c, err
}

// do runs queries in one session. The end of ctx cancels them on every shard.
func (n node) do(ctx context.Context, queries ...ch.Query) error {
	if c, ok := kept.Take(n.Login); ok {
		// If nothing comes, the node may have restarted since, and only a new connection can say what is wrong.
		before := c.socket.Received
		err := n.run(ctx, c, queries)
		if err == nil || c.socket.Received > before || ctx.Err() != nil || errors.Is(err, os.ErrDeadlineExceeded) {
			return n.explain(ctx, err)
		}
	}
	c, err := n.connect(ctx)
	if err != nil {
		return err
	}
	return n.explain(ctx, n.run(ctx, c, queries))
}

func (n node) run(ctx context.Context, c *conn, queries []ch.Query) (err error) {
	// The driver would notice a cancel only with the next packet. Closing the socket ends the query at once.
	stop := context.AfterFunc(ctx, c.Close)
	for i := 0; i < len(queries) && err == nil; i++ {
		err = c.client.Do(context.WithoutCancel(ctx), queries[i])
	}
	// A session of several has temporary tables, which end with it.
	if stop() && err == nil && len(queries) == 1 {
		kept.Keep(n.Login, c)
	} else {
		c.Close()
	}
	return err
}

// rows runs a statement whose columns, if it has any, are so many Strings.
func (n node) rows(ctx context.Context, width int, sql string) (rows [][]string, err error) {
	columns, results := make([]proto.ColStr, width), make(proto.Results, width)
	for i := range columns {
		results[i].Data = &columns[i]
	}
	err = n.do(ctx, ch.Query{Body: sql, Result: results, OnResult: func(_ context.Context, block proto.Block) error {
		for i := range block.Rows {
			row := make([]string, width)
			for j := range row {
				row[j] = columns[j].Row(i)
			}
			rows = append(rows, row)
		}
		return nil
	}})
	return rows, err
}

var (
	ownError     = regexp.MustCompile(`Exception: ` + raised + `(\w{5}) ([^;]*);`)
	shardAddress = regexp.MustCompile(`(\[[0-9a-f:]+\]|[\w.-]+):\d{2,5}\b`)
)

// sqlStates has the errors of ClickHouse that PostgreSQL has too.
var sqlStates = map[proto.Error]pgerr.Code{
	32:  pgerr.ConnectionFailure,      // ATTEMPT_TO_READ_AFTER_EOF
	47:  pgerr.UndefinedColumn,        // UNKNOWN_IDENTIFIER
	60:  pgerr.UndefinedTable,         // UNKNOWN_TABLE
	70:  pgerr.NumericValueOutOfRange, // CANNOT_CONVERT_TYPE
	81:  pgerr.FDWSchemaNotFound,      // UNKNOWN_DATABASE
	164: pgerr.InsufficientPrivilege,  // READONLY
	209: pgerr.ConnectionFailure,      // SOCKET_TIMEOUT
	210: pgerr.ConnectionFailure,      // NETWORK_ERROR
	241: pgerr.OutOfMemory,            // MEMORY_LIMIT_EXCEEDED
	243: pgerr.DiskFull,               // NOT_ENOUGH_SPACE
	279: pgerr.ConnectionFailure,      // ALL_CONNECTION_TRIES_FAILED
	497: pgerr.InsufficientPrivilege,  // ACCESS_DENIED
}

// explain turns the error of a query into the user's.
func (n node) explain(ctx context.Context, err error) error {
	if err == nil {
		return nil
	}
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	if ours, ok := errors.AsType[*pgerr.Error](err); ok {
		return ours
	}
	remote, ok := ch.AsException(err)
	switch {
	case ok:
	case errors.Is(err, os.ErrDeadlineExceeded):
		return foreign.Silent(n.Server)
	default:
		return pgerr.New(pgerr.ConnectionFailure, "lost the connection to server \"%s\" at %s", n.Server.Name, n.address()).
			WithDetail("%s", firstLine(err))
	}
	if m := ownError.FindStringSubmatch(remote.Message); m != nil {
		return pgerr.New(pgerr.Code(m[1]), "%s", m[2])
	}
	code, message := cmp.Or(sqlStates[remote.Code], pgerr.FDWError), strings.ToValidUTF8(remote.Message, "?")
	if shard := shardAddress.FindString(message); code == pgerr.ConnectionFailure && shard != "" {
		return pgerr.New(code, "shard %s of server \"%s\" is down or was lost", shard, n.Server.Name).
			WithDetail("%s", message)
	}
	failure := pgerr.New(code, "%s", strings.TrimPrefix(message, "DB::Exception: "))
	failure.Where = fmt.Sprintf("on foreign server \"%s\" at %s", n.Server.Name, n.address())
	return failure
}

func firstLine(err error) string {
	line, _, _ := strings.Cut(err.Error(), "\n")
	return line
}
