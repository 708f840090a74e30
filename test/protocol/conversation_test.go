package protocol

import (
	"fmt"
	"testing"

	"github.com/jackc/pgx/v5/pgproto3"

	"oagsrv/test/testkit"
)

// Each conversation has its own connection, and table names that no other uses.
var conversations = map[string]func(w *wire){
	"empty statements": func(w *wire) {
		for _, text := range []string{"", ";", "-- ping"} {
			w.expect("EmptyQueryResponse, Ready I", query(text))
			w.expect("ParseComplete, BindComplete, NoData, EmptyQueryResponse, Ready I", parse("", text), bound, describe('P', ""), run, sync)
		}
	},
	"positions count characters": func(w *wire) {
		w.expect(`Columns a:25, ["é"], SELECT 1, ERROR 42703 at 25, Ready I`, query("SELECT 'é' AS a; SELECT nothing"))
		w.expect("ERROR 22021, Ready I", query("SELECT '\xff'"))
	},
	"describe": func(w *wire) {
		w.expect("ParseComplete, Parameters [23 25], Columns n:23 t:25, Ready I", parse("s", "SELECT $1 + 1 AS n, upper($2) AS t"), describe('S', "s"), sync)
		w.expect("ParseComplete, Parameters [20], NoData, Ready I", &pgproto3.Parse{Query: "COMMIT", ParameterOIDs: []uint32{20}}, describe('S', ""), sync)
		w.expect("ParseComplete, Parameters [], Columns TimeZone:25, Ready I", parse("", "SHOW timezone"), describe('S', ""), sync)
		w.expect("ERROR 42P18, Ready I", parse("", "SELECT $2::int"), sync)
		w.expect("ERROR 42601, Ready I", parse("", "SELECT 1; SELECT 2"), sync)
		w.expect("ERROR 42P05, Ready I", parse("s", "SELECT 1"), sync)
		w.expect("CloseComplete, CloseComplete, ERROR 26000, Ready I",
			&pgproto3.Close{ObjectType: 'S', Name: "s"}, &pgproto3.Close{ObjectType: 'P', Name: "never"}, describe('S', "s"), sync)
	},
	"formats": func(w *wire) {
		w.expect(`ParseComplete, BindComplete, Columns a:23b b:23 c:25b, ["\x00\x00\x00\b" "7" ""], SELECT 1, Ready I`,
			parse("s", "SELECT $1::int + 1 AS a, $1 AS b, $2::text AS c"),
			&pgproto3.Bind{PreparedStatement: "s", ParameterFormatCodes: []int16{1}, Parameters: [][]byte{{0, 0, 0, 7}, {}}, ResultFormatCodes: []int16{1, 0, 1}},
			describe('P', ""), run, sync)
		w.expect("ERROR 08P01, Ready I", bind("", "s", "1"), sync)
		w.expect("ERROR 22P02, Ready I", bind("", "s", "one", ""), sync)
		w.expect("ERROR 08P01, Ready I", &pgproto3.Bind{PreparedStatement: "s", Parameters: [][]byte{nil, nil}, ResultFormatCodes: []int16{0, 0}}, sync)
		w.expect(`DECLARE CURSOR, Columns a:21b, ["\x00\x01"], FETCH 1, Ready I`, query("DECLARE c BINARY CURSOR FOR SELECT 1::int2 AS a; FETCH c"))
	},
	"suspended portals": func(w *wire) {
		w.expect(`ParseComplete, BindComplete, ["1"], ["2"], PortalSuspended`, parse("s", "SELECT generate_series(1, 4)"), bind("p", "s"), execute("p", 2), flush)
		w.expect(`["3"], ["4"], PortalSuspended, SELECT 0, SELECT 0, Ready I`, execute("p", 2), execute("p", 2), execute("p", 2), sync)
		w.expect("ERROR 34000, Ready I", execute("p", 0), sync)
		w.expect(`BEGIN, Ready T, BindComplete, BindComplete, ["1"], PortalSuspended, Ready T`, query("BEGIN"), bind("p", "s"), bind("q", "s"), execute("p", 1), sync)
		w.expect(`["1"], PortalSuspended, ["2"], PortalSuspended, Ready T`, execute("q", 1), execute("p", 1), sync)
		w.expect(`Columns generate_series:23, ["3"], FETCH 1, Ready T`, query("FETCH p"))
		w.expect(`DECLARE CURSOR, Ready T, Columns a:23, ["5"], SELECT 1, Ready T`, query("DECLARE c CURSOR FOR SELECT 5 AS a"), describe('P', "c"), execute("c", 0), sync)
		w.expect("ERROR 42P03, Ready E", bind("p", "s"), sync)
		w.expect("ERROR 25P02, Ready E", parse("", "SELECT 1"), sync)
		w.expect("ParseComplete, BindComplete, ROLLBACK, Ready I", parse("", "COMMIT"), bound, run, sync)
	},
	"a pipeline is a transaction": func(w *wire) {
		w.expect("CREATE TABLE, Ready I, ParseComplete, Ready I", query("CREATE TABLE piped (a int NOT NULL)"), parse("add", "INSERT INTO piped VALUES (nullif($1, 0))"), sync)
		w.expect("BindComplete, INSERT 0 1, BindComplete, ERROR 23502, Ready I, BindComplete, INSERT 0 1, Ready I",
			bind("", "add", "1"), run, bind("", "add", "0"), run, bind("", "add", "2"), run, query("SELECT 'skipped'"), sync,
			bind("", "add", "3"), run, sync)
		w.expect(`Columns a:23, ["3"], SELECT 1, Ready I`, query("SELECT * FROM piped"))
		w.expect("BindComplete, INSERT 0 1, ERROR 55000, Ready I", bind("", "add", "4"), run, run, sync)
	},
	"changed settings": func(w *wire) {
		w.expect("BEGIN, SET, application_name=x, Ready T", query("BEGIN; SET application_name = x"))
		w.expect("ROLLBACK, application_name=, Ready I", query("ROLLBACK"))
	},
	"date orders": func(w *wire) {
		for _, c := range [][3]string{
			{"iso,ymd", "ISO, YMD", "2001-02-03"}, {"ISO", "ISO, YMD", "2001-02-03"},
			{"European", "ISO, DMY", "2003-02-01"}, {"US, ISO, MDY", "ISO, MDY", "2003-01-02"},
		} {
			w.expect(`ParseComplete, BindComplete, ["t"], SELECT 1`,
				parse("", "SELECT set_config('DateStyle', $1, false) = $2"), bind("", "", c[0], c[1]), run, flush)
			w.expect(`ParseComplete, BindComplete, ["`+c[2]+`"], SELECT 1`, parse("", "SELECT date '01/02/03'"), bound, run, flush)
		}
		w.expect("ERROR 22023, Ready I", query("SET DateStyle = YMD, DMY"))
	},
	"message levels": func(w *wire) {
		for level, shown := range map[string]string{"DEBUG": "debug2", "debug5": "debug5", "info": "info", "error": "error"} {
			w.Send(query("SET client_min_messages = " + level + "; SHOW client_min_messages; RESET client_min_messages"))
			w.expectAmong(`["` + shown + `"]`)
		}
		w.expect("SET, NoticeResponse, DROP TABLE, Ready I", query("SET client_min_messages = info; DROP TABLE IF EXISTS never"))
	},
	"a client's encoding": func(w *wire) {
		w.expect("SET, client_encoding=WIN1252, Ready I", query("SET client_encoding = 'windows-1252'"))
		w.expect("Columns \xe9:25 n:23 z:25, "+`["\x80" "8364" ""], SELECT 1, Ready I`,
			query("SELECT '\x80' AS \xe9, ascii('\x80') AS n, NULL AS z"))
		w.expect(`ParseComplete, BindComplete, ["8364"], SELECT 1, Ready I`,
			parse("\xe9", "SELECT ascii($1)"), bind("", "\xe9", "\x80"), run, sync)
		w.expect("ERROR 22P05, Ready I", bind("", "\xe9", "\x81"), run, sync)
		w.expect("ERROR 22P05, Ready I", query("SELECT '\x81'"))
		w.expect(`Columns c:25, ["\xff"], ERROR 22P05, Ready I`, query("SELECT chr(n) AS c FROM generate_series(255, 256) n"))
		w.expect("ERROR 42703 at 13, Ready I", query("SELECT '\x80', \xe9"))
		if w.lastError != "column \"\xe9\" does not exist" {
			w.t.Errorf("the message is %q", w.lastError)
		}

		// An array of one text, and a record of one.
		const array = "\x00\x00\x00\x01\x00\x00\x00\x00\x00\x00\x00\x19\x00\x00\x00\x01\x00\x00\x00\x01\x00\x00\x00\x01\x80"
		const record = "\x00\x00\x00\x01\x00\x00\x00\x19\x00\x00\x00\x01\x80"
		w.expect(fmt.Sprintf("ParseComplete, BindComplete, %q, SELECT 1, Ready I", []string{array, record, "\x01", "\x80"}),
			parse("", "SELECT $1::text[], ROW($1[1]), $1[1] = chr(8364), $2::bytea"),
			&pgproto3.Bind{ParameterFormatCodes: []int16{1}, Parameters: [][]byte{[]byte(array), {0x80}}, ResultFormatCodes: []int16{1}},
			run, sync)

		w.expect("CREATE TABLE, CopyInResponse, COPY 1, Ready I", query("CREATE TABLE coded (a text); COPY coded FROM STDIN"), data("\x80\n"), copyDone)
		w.expect(`CopyOutResponse, "\x80\n", CopyDone, COPY 1, Ready I`, query("COPY coded TO STDOUT"))
		w.expect(`CopyOutResponse, "€\n", CopyDone, COPY 1, Ready I`, query("COPY coded TO STDOUT (ENCODING 'UTF8')"))

		// The second byte of this character is a backslash.
		w.expect("SET, client_encoding=SJIS, Ready I", query("SET client_encoding = SJIS"))
		w.expect(`Columns n:23 c:25, ["34920" "\x95\\"], SELECT 1, Ready I`, query("SELECT ascii(E'\x95\x5c') AS n, chr(34920) AS c"))
	},
	"copy in": func(w *wire) {
		const start = "COPY filled (b, a) FROM STDIN"
		w.expect("CREATE TABLE, Ready I", query("CREATE TABLE filled (a int, b text, c int DEFAULT 9)"))
		w.expect("CopyInResponse, COPY 2, Ready I", query(start), data("x\t"), data(""), data("1\ny"), data("\t2\n"), copyDone)
		w.expect("ParseComplete, BindComplete, CopyInResponse, COPY 1, Ready I", parse("", start), bound, run, sync, data("z\t3\n\\.\n"), copyDone, sync)
		w.expect("CopyInResponse, ERROR 57014, Ready I", query(start), data("lost\t4\n"), &pgproto3.CopyFail{Message: "never mind"})
		w.expect("CopyInResponse, ERROR 57014, Ready I", query(start), data("lost\t4\n\\.\n"), &pgproto3.CopyFail{Message: "never mind"})
		w.expect("CopyInResponse, ERROR 22P02, Ready I", query(start), data("lost\t4\nbad\tfive\n"), data("lost\t6\n"), copyDone)
		w.expect("ERROR 42703, Ready I", query("COPY filled (d) FROM STDIN"))
		w.expect(`Columns a:20 c:20, ["6" "27"], SELECT 1, Ready I`, query("SELECT sum(a) AS a, sum(c) AS c FROM filled"))
	},
	"copy out": func(w *wire) {
		w.expect("SELECT 1, Ready I", query("CREATE TABLE emptied AS SELECT 1::int2 AS a, 'x y' AS b"))
		w.expect(`CopyOutResponse, "b;a\n", "x y;1\n", CopyDone, COPY 1, Ready I`, query("COPY emptied (b, a) TO STDOUT (FORMAT csv, HEADER, DELIMITER ';')"))
		w.expect(`CopyOutResponse, "PGCOPY\n\xff\r\n\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x01\x00\x00\x00\x02\x00\x01", "\xff\xff", CopyDone, COPY 1, Ready I`,
			query("COPY (SELECT a FROM emptied) TO STDOUT (FORMAT binary)"))
		w.expect("CopyOutResponse, ERROR 22012, Ready I", query("COPY (SELECT 1 / (a - 1) FROM emptied) TO STDOUT"))
	},
}

func TestConversations(t *testing.T) {
	for name, start := range map[string]func(testing.TB) string{
		"oagsrv":   func(t testing.TB) string { return testkit.Server(t).URL },
		"postgres": testkit.Postgres,
	} {
		t.Run(name, func(t *testing.T) {
			url := start(t)
			for name, converse := range conversations {
				t.Run(name, func(t *testing.T) { converse(login(t, url)) })
			}
		})
	}
}

func TestPreparedStatementFollowsItsTable(t *testing.T) {
	w := login(t, testkit.Server(t).URL)
	w.expect("SELECT 1, Ready I, ParseComplete, Ready I", query("CREATE TABLE t AS SELECT 1 AS a"), parse("s", "SELECT * FROM t"), sync)
	w.expect(`DROP TABLE, SELECT 1, Ready I, BindComplete, ["2"], SELECT 1, Ready I`, query("DROP TABLE t; CREATE TABLE t AS SELECT 2 AS a"), bind("", "s"), run, sync)
	w.expect("ALTER TABLE, Ready I, BindComplete, ERROR 0A000, Ready I", query("ALTER TABLE t ADD b int"), bind("", "s"), run, sync)
}
