package clients

import (
	"testing"

	"github.com/jackc/pgx/v5"

	"oagsrv/test/testkit"
)

func TestCatalogsRespectRights(t *testing.T) {
	s := testkit.Server(t)
	admin := s.Connect(t)
	testkit.Exec(t, admin, `CREATE TABLE open AS SELECT n % 2 AS n FROM generate_series(1, 1000) n; CREATE TABLE closed AS TABLE open;
		CREATE SEQUENCE counter; SELECT nextval('counter');
		CREATE USER board; REVOKE pg_read_all_data FROM board; GRANT SELECT ON open TO board;
		ALTER DEFAULT PRIVILEGES IN SCHEMA public GRANT SELECT ON TABLES TO board`)
	board := testkit.Connect(t, s.URL+"?user=board")
	for sql, want := range map[string][2]string{
		"SELECT tablename || n_distinct FROM pg_stats":                                    {"closed2 open2", "open2"},
		"SELECT table_name FROM information_schema.columns WHERE table_schema = 'public'": {"closed open", "open"},
		"SELECT last_value FROM pg_sequences":                                             {"1", ""},
		"SELECT has_table_privilege('closed', 'select')":                                  {"true", "false"},
		"SELECT pg_has_role('pg_read_all_data', 'member')":                                {"true", "false"},
		"SELECT defaclacl FROM pg_default_acl":                                            {"{board=r/admin}", "{board=r/admin}"},
		"SELECT inet_server_port()":                                                       {s.Port, s.Port},
		"SELECT relacl FROM pg_class WHERE relname = 'open'": {
			"{admin=arwdDxt/admin,board=r/admin}", "{admin=arwdDxt/admin,board=r/admin}",
		},
	} {
		for i, conn := range []*pgx.Conn{admin, board} {
			got := testkit.Value[string](t, conn, "SELECT coalesce(string_agg(x::text, ' ' ORDER BY x::text), '') FROM ("+sql+") q (x)")
			if got != want[i] {
				t.Errorf("%s, as %s: got %q, want %q", sql, conn.Config().User, got, want[i])
			}
		}
	}
	for relation, code := range map[string]string{"pg_authid": "42501", "pg_user_mapping": "42501", "pg_statistic": "0A000"} {
		if _, err := board.Exec(t.Context(), "TABLE "+relation); testkit.Code(err) != code {
			t.Errorf("%s: got %v, want %s", relation, err, code)
		}
	}
}
