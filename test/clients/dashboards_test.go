package clients

import (
	"fmt"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"oagsrv/test/testkit"
)

// The tools themselves are not run. testdata/dashboards.sql has queries of the shapes that they send.
func TestDashboardQueriesMatchPostgres(t *testing.T) {
	theirs := testkit.Connect(t, testkit.Postgres(t))
	// Checking the foreign key would take longer than all the rest.
	testkit.Exec(t, theirs, "SET session_replication_role = replica; SET jit = off;"+readFile(t, "testdata/schema.sql"))
	ours := startServer(t).Connect(t)
	for sql := range strings.SplitSeq(readFile(t, "testdata/dashboards.sql"), ";\n\n") {
		got, want := answer(t, ours, sql), answer(t, theirs, sql)
		if got != want {
			t.Errorf("%s\n got %s\nwant %s", sql, got, want)
		}
	}
}

func answer(t *testing.T, conn *pgx.Conn, sql string) string {
	result := conn.PgConn().ExecParams(t.Context(), sql, nil, nil, nil, nil).Read()
	if result.Err != nil {
		t.Errorf("%s: %v", sql, result.Err)
	}
	var columns []string
	for _, f := range result.FieldDescriptions {
		columns = append(columns, fmt.Sprint(f.Name, ":", f.DataTypeOID))
	}
	return fmt.Sprintf("%s %q", columns, result.Rows)
}
