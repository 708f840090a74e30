package clients

import (
	"reflect"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"oagsrv/test/testkit"
)

func TestPgx(t *testing.T) {
	s := startServer(t)
	for _, mode := range []string{"cache_statement", "cache_describe", "describe_exec", "exec", "simple_protocol"} {
		t.Run(mode, func(t *testing.T) {
			conn := testkit.Connect(t, s.URL+"?default_query_exec_mode="+mode)
			if err := conn.Ping(t.Context()); err != nil {
				t.Fatal(err)
			}
			checkTypes(t, conn)
			checkLoads(t, conn)
			checkCancel(t, conn)
		})
	}
}

func checkTypes(t *testing.T, conn *pgx.Conn) {
	type airport struct {
		Code   string
		Height float64
		Opened time.Time
		Age    time.Duration
		Known  bool
		None   *int64
		List   []int32
	}
	opened := time.Date(2001, 1, 1, 0, 0, 0, 0, time.UTC)
	for range 2 { // the second time from the driver's cache
		rows, _ := conn.Query(t.Context(), `SELECT iata, height, opened, $1 - opened, $2::bool, $3::int8, $4::int[]
			FROM airports WHERE iata = ANY ($5) AND height > $6`,
			opened.Add(time.Hour), true, nil, []int32{1, 2}, []string{"A1", "A3"}, 2.5)
		got, err := pgx.CollectExactlyOneRow(rows, pgx.RowToStructByPos[airport])
		got.Opened = got.Opened.UTC()
		if want := (airport{"A3", 4.5, opened, time.Hour, true, nil, []int32{1, 2}}); err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("got %+v, %v", got, err)
		}
	}
}

func checkLoads(t *testing.T, conn *pgx.Conn) {
	testkit.Exec(t, conn, "TRUNCATE scratch")
	source := pgx.CopyFromSlice(1000, func(i int) ([]any, error) { return []any{i, "copied"}, nil })
	if n, err := conn.CopyFrom(t.Context(), pgx.Identifier{"scratch"}, []string{"n", "label"}, source); n != 1000 || err != nil {
		t.Fatalf("copied %d rows: %v", n, err)
	}
	var count int
	batch := &pgx.Batch{}
	batch.Queue("INSERT INTO scratch VALUES ($1, $2)", 1, "it's")
	batch.Queue("SELECT count(*) FROM scratch WHERE n = $1", 1).QueryRow(func(row pgx.Row) error { return row.Scan(&count) })
	if err := conn.SendBatch(t.Context(), batch).Close(); err != nil || count != 2 {
		t.Fatalf("the batch saw %d rows: %v", count, err)
	}
	failing := &pgx.Batch{}
	failing.Queue("DELETE FROM scratch")
	failing.Queue("SELECT 1 / $1::int", 0)
	if err := conn.SendBatch(t.Context(), failing).Close(); err == nil {
		t.Fatal("divided by zero")
	}
	if n := testkit.Value[int](t, conn, "SELECT count(*) FROM scratch"); n != 1001 {
		t.Fatalf("a failed batch left %d rows", n)
	}
}

func checkCancel(t *testing.T, conn *pgx.Conn) {
	rows, _ := conn.Query(t.Context(), endless)
	var statuses []string
	for rows.Next() {
		var status string
		if err := rows.Scan(nil, nil, nil, nil, nil, nil, &status); err != nil {
			t.Fatal(err)
		}
		if statuses = append(statuses, status); len(statuses) == 1 {
			if err := conn.PgConn().CancelRequest(t.Context()); err != nil {
				t.Fatal(err)
			}
		}
	}
	if rows.Err() != nil || len(statuses) < 2 || statuses[0] != "running" || statuses[len(statuses)-1] != "cancelled" {
		t.Fatalf("reports %v: %v", statuses, rows.Err())
	}
}
