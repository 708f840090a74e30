package engine

import (
	"context"
	"log/slog"
	"slices"
	"testing"

	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/server/command"
	"oagsrv/server/session"
)

// tags is a client that keeps only command tags.
type tags []string

func (*tags) Columns([]command.Column)        {}
func (*tags) Rows(*vector.Batch) error        { return nil }
func (*tags) EndReport(context.Context) error { return nil }
func (*tags) Notice(string, *pgerr.Error)     {}
func (c *tags) Complete(tag string)           { *c = append(*c, tag) }

func init() {
	expr.Define("explode(int4) int4", expr.Ints(func(*expr.Frame) (int64, error) { panic("a bug") }))
}

func open(t *testing.T, password string) *Engine {
	e, err := Open(Config{DataDir: t.TempDir(), Memory: 256 << 20, Password: password, Log: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = e.Close() })
	return e
}

func TestPanicFailsOnlyItsStatement(t *testing.T) {
	defer slog.SetDefault(slog.Default())
	slog.SetDefault(slog.New(slog.DiscardHandler))
	e, client := open(t, ""), new(tags)
	s, err := e.Connect(session.Login{User: "admin"}, client)
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	if err := s.Query("CREATE TABLE t AS SELECT generate_series(1, 100000) AS a"); err != nil {
		t.Fatal(err)
	}
	for _, text := range []string{
		"SELECT explode(1)",
		"SELECT explode(a) FROM t ORDER BY 1",
		"SELECT ONLINE sum(explode(a)) FROM t",
		"SELECT ONLINE sum(explode(t.a)) FROM t JOIN t AS u USING (a) WITH (join_method = 'pr')",
		"INSERT INTO t SELECT explode(a) FROM t",
		"CREATE ONLINE VIEW v AS SELECT sum(explode(a)) FROM t; COMMIT; SELECT * FROM v",
	} {
		if err := s.Query(text); err == nil || pgerr.From(err).Code != pgerr.InternalError {
			t.Errorf("%s: %v", text, err)
		}
	}
	if err := s.Query("SELECT * FROM t"); err != nil || !slices.Equal(*client, []string{"SELECT 100000", "CREATE VIEW", "COMMIT", "SELECT 100000"}) {
		t.Errorf("afterwards: %q, %v", *client, err)
	}
	if stats := e.Stats(); stats.Running != 0 || stats.Reserved != 0 || stats.SpillBytes != 0 {
		t.Errorf("left over: %+v", stats)
	}
}

func TestCheckPassword(t *testing.T) {
	e := open(t, "right")
	if e.CheckPassword("admin", "right") != nil || e.CheckPassword("admin", "wrong") == nil || e.CheckPassword("nobody", "right") == nil {
		t.Error("only admin's own password may pass")
	}
	if err := open(t, "").CheckPassword("anyone", ""); err != nil {
		t.Errorf("with no password set: %v", err)
	}
}
