package storage

import (
	"testing"

	"golang.org/x/sys/unix"

	"oagsrv/test/testkit"
)

// A limit on the size of the server's files stands in for a full disk, which a test cannot make without privileges.
func TestAFullDiskFailsOneStatement(t *testing.T) {
	server := testkit.Server(t)
	conn := server.Connect(t)
	testkit.Exec(t, conn, "CREATE TABLE t AS SELECT 1 AS n")
	check(t, unix.Prlimit(server.PID(), unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: 1 << 20, Max: 1 << 20}, nil))
	_, err := conn.Exec(t.Context(), "INSERT INTO t SELECT generate_series(1, 500000)")
	wantFailure(t, err, "53100", server.DataDir)
	testkit.Exec(t, conn, "INSERT INTO t VALUES (2)")
	if sum, files := testkit.Value[int](t, conn, "SELECT sum(n) FROM t"), segmentFiles(t, server.DataDir); sum != 3 ||
		files > 1 {
		t.Errorf("the table sums to %d, and there are %d files", sum, files)
	}
}
