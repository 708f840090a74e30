package protocol

import (
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"

	"oagsrv/server/pgwire"
	"oagsrv/server/session"
	"oagsrv/server/setting"
	"oagsrv/test/testkit"
)

func startup(parameters ...string) message {
	m := &pgproto3.StartupMessage{ProtocolVersion: pgproto3.ProtocolVersion30, Parameters: map[string]string{}}
	for i := 0; i < len(parameters); i += 2 {
		m.Parameters[parameters[i]] = parameters[i+1]
	}
	return m
}

func (w *wire) write(raw []byte) *wire {
	if _, err := w.socket.Write(raw); err != nil {
		w.t.Fatal(err)
	}
	return w
}

func header(kind byte, length int) []byte {
	return binary.BigEndian.AppendUint32([]byte{kind}, uint32(length))
}

func TestStartup(t *testing.T) {
	server := testkit.Server(t)
	address := net.JoinHostPort(server.Host, server.Port)

	dial(t, address).expect("FATAL 28000, closed", startup("database", "any"))
	dial(t, address).expect("AuthenticationOk, FATAL 22023, closed", startup("user", "u", "online.confidence", "2"))
	dial(t, address).expect("FATAL 42601, closed", startup("user", "u", "options", "-d 5"))
	dial(t, address).expect("Version 3.0 [_pq_.future], AuthenticationOk, BackendKeyData", startup("user", "u", "_pq_.future", "on"))
	dial(t, address).write([]byte("GET / HTTP/1.1\r\n\r\n")).expect("FATAL 08P01, closed")

	w := dial(t, address)
	for _, request := range []message{&pgproto3.GSSEncRequest{}, &pgproto3.SSLRequest{}} {
		encoded, _ := request.Encode(nil)
		answer := make([]byte, 1)
		if _, err := io.ReadFull(w.write(encoded).socket, answer); err != nil || answer[0] != 'N' {
			t.Fatalf("%T: %q, %v", request, answer, err)
		}
	}
	w.expect("AuthenticationOk", startup("user", "u", "client_encoding", "'utf-8'", "options", `-c online.max-error=0.5 --application_name=a\ b -conline.auto=on`))
	for answer := ""; answer != "Ready I" && answer != "closed"; {
		answer = w.next()
	}
	w.expect(`RESET, Columns s:25, ["0.5/a b/on"], SELECT 1, Ready I`,
		query("RESET ALL; SELECT concat_ws('/', current_setting('online.max_error'), current_setting('application_name'), current_setting('online.auto')) AS s"))

	for version, secretBytes := range map[string]int{"3.0": 4, "3.2": 32} {
		conn := testkit.Connect(t, fmt.Sprintf("%s?min_protocol_version=%s&max_protocol_version=%[2]s", server.URL, version))
		if got := len(conn.PgConn().SecretKey()); got != secretBytes {
			t.Errorf("protocol %s has a secret of %d bytes, want %d", version, got, secretBytes)
		}
	}
}

func TestVersionsAndReplication(t *testing.T) {
	server := testkit.Server(t)
	address := net.JoinHostPort(server.Host, server.Port)
	for version, want := range map[uint32]string{
		3<<16 | 1:    "Version 3.0 [], AuthenticationOk",
		3<<16 | 2:    "AuthenticationOk",
		3<<16 | 9999: "Version 3.2 [], AuthenticationOk",
		2 << 16:      "FATAL 0A000, closed",
		4 << 16:      "FATAL 0A000, closed",
	} {
		dial(t, address).expect(want, &pgproto3.StartupMessage{ProtocolVersion: version, Parameters: map[string]string{"user": "u"}})
	}
	for replication, want := range map[string]string{
		"false": "AuthenticationOk, BackendKeyData", "0": "AuthenticationOk, BackendKeyData",
		"true": "FATAL 0A000, closed", "database": "FATAL 0A000, closed", "perhaps": "FATAL 22023, closed",
	} {
		dial(t, address).expect(want, startup("user", "u", "replication", replication))
	}
}

func TestBrokenMessagesEndOnlyTheirConnection(t *testing.T) {
	server := testkit.Server(t)
	bystander := login(t, server.URL)
	login(t, server.URL).write(header('?', 4)).expect("FATAL 08P01, closed")
	login(t, server.URL).write(header('Q', 2)).expect("FATAL 08P01, closed")
	login(t, server.URL).write(append(header('B', 6), 0, 0)).expect("FATAL 08P01, closed")
	login(t, server.URL).write(header('Q', pgwire.MaxMessage+5)).expect("FATAL 54000, closed")

	bystander.expect("CREATE TABLE, Ready I", query("CREATE TABLE t (a int)"))
	login(t, server.URL).expect("CopyInResponse, FATAL 08P01, closed", query("COPY t FROM STDIN"), data("1\n"), query("SELECT 1"))
	cut := login(t, server.URL)
	cut.expect("CopyInResponse", query("COPY t FROM STDIN"), data("1\n"))
	if err := cut.socket.(*net.TCPConn).CloseWrite(); err != nil {
		t.Fatal(err)
	}
	cut.expect("closed")
	bystander.expect("Columns a:23, SELECT 0, Ready I", query("SELECT * FROM t"))
}

func TestMessagesAreSmallBeforeLogin(t *testing.T) {
	server := testkit.Server(t, "OAGSRV_PASSWORD=secret")
	w := dial(t, net.JoinHostPort(server.Host, server.Port))
	w.expect("AuthenticationSASL", startup("user", "admin"))
	w.write(header('p', pgwire.MaxLoginMessage+5)).expect("FATAL 54000, closed")
}

func TestSilentClientIsDropped(t *testing.T) {
	t.Parallel()
	server := testkit.Server(t)
	dial(t, net.JoinHostPort(server.Host, server.Port)).expect("FATAL 57014, closed")
}

func TestSessionLimits(t *testing.T) {
	t.Parallel()
	w := login(t, testkit.Server(t).URL)
	for i := range session.MaxPrepared {
		w.expect("ParseComplete", parse(fmt.Sprint("s", i), ""), flush)
	}
	w.expect("ERROR 54000, Ready I, DEALLOCATE, Ready I", parse("more", "SELECT 1"), sync, query("DEALLOCATE s0"))
	w.expect("ParseComplete", parse("more", "SELECT 1"), flush)
	for i := range session.MaxPortals {
		w.expect("BindComplete", bind(fmt.Sprint("p", i), "more"), flush)
	}
	w.expect("ERROR 54000, Ready I", bind("more", "more"), sync)

	w.expect("ERROR 54001 at 8007, Ready I", parse("", "SELECT 1"+strings.Repeat("+1", 200_000)), sync)
	w.expect("CREATE TABLE, INSERT 0 10000, Ready I", query("CREATE TABLE t (a int); INSERT INTO t VALUES (1)"+strings.Repeat(", (2)", 9999)))
	w.expect(`Columns a:23, ["1"], SELECT 1, Ready I`, query("SELECT * FROM t WHERE a IN (1"+strings.Repeat(", 3", 9999)+")"))
}

func TestConnectionLimitKeepsRoomForAdministrators(t *testing.T) {
	t.Parallel()
	server := testkit.Server(t)
	testkit.Exec(t, server.Connect(t), "CREATE USER viewer")
	open := 1
	for _, c := range []struct {
		user string
		want int
	}{{"viewer", setting.MaxConnections - 3}, {"admin", setting.MaxConnections}} {
		for ; open <= setting.MaxConnections; open++ {
			conn, err := pgconn.Connect(t.Context(), server.URL+"?sslmode=disable&user="+c.user)
			if err != nil {
				if testkit.Code(err) != "53300" {
					t.Fatal(err)
				}
				break
			}
			t.Cleanup(func() { _ = conn.Conn().Close() })
		}
		if open != c.want {
			t.Errorf("%s was refused at %d connections, want %d", c.user, open, c.want)
		}
	}
}
