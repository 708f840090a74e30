package online

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"oagsrv/test/testkit"
)

// client is a connection whose queries send only their last report.
type client struct {
	*testing.T
	conn    *pgx.Conn
	notices *[]string
}

func newClient(t *testing.T, setup string) client {
	config, err := pgx.ParseConfig(testkit.Server(t).URL)
	if err != nil {
		t.Fatal(err)
	}
	c := client{T: t, notices: new([]string)}
	config.OnNotice = func(_ *pgconn.PgConn, n *pgconn.Notice) { *c.notices = append(*c.notices, n.Severity+": "+n.Message) }
	if c.conn, err = pgx.ConnectConfig(t.Context(), config); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = c.conn.PgConn().Conn().Close() })
	testkit.Exec(t, c.conn, setup+"; SET online.emit = last; SET online.seed = 1")
	return c
}

// result has a statement's rows as text, with "NULL" for NULL.
type result struct {
	*testing.T
	query   string
	names   []string
	rows    [][]string
	notices []string
}

func (c client) run(query string) result {
	c.Helper()
	*c.notices = nil
	reader := c.conn.PgConn().ExecParams(c.Context(), query, nil, nil, nil, nil)
	r := result{T: c.T, query: query}
	for _, field := range reader.FieldDescriptions() {
		r.names = append(r.names, field.Name)
	}
	for reader.NextRow() {
		var row []string
		for _, cell := range reader.Values() {
			if row = append(row, string(cell)); cell == nil {
				row[len(row)-1] = "NULL"
			}
		}
		r.rows = append(r.rows, row)
	}
	if _, err := reader.Close(); err != nil {
		c.Fatalf("%s: %v", query, err)
	}
	r.notices = *c.notices
	return r
}

// online runs a plain query with ONLINE in its outermost SELECT, which is marked by being in capitals.
func (c client) online(query, options string) result {
	c.Helper()
	if options != "" {
		query += " WITH (" + options + ")"
	}
	return c.run(strings.Replace(query, "SELECT ", "SELECT ONLINE ", 1))
}

func (r result) cell(row int, name string) string {
	r.Helper()
	at := slices.Index(r.names, name)
	if at < 0 || row >= len(r.rows) {
		r.Fatalf("%s\nhas no %s in row %d: %v %v", r.query, name, row, r.names, r.rows)
	}
	return r.rows[row][at]
}

// number returns NaN for NULL.
func (r result) number(row int, name string) float64 {
	r.Helper()
	x, err := strconv.ParseFloat(r.cell(row, name), 64)
	if err != nil {
		return math.NaN()
	}
	return x
}

func (r result) wantStatus(status string) result {
	r.Helper()
	if got := r.cell(0, "_status"); got != status {
		r.Errorf("%s\nended %s at %s, want %s; notices %q", r.query, got, r.cell(0, "_progress"), status, r.notices)
	}
	return r
}

func (r result) wantNotices(words string, count int) result {
	r.Helper()
	if got := len(slices.DeleteFunc(slices.Clone(r.notices), func(n string) bool { return !strings.Contains(n, words) })); got != count {
		r.Errorf("%s\nhas notices %q, want %d with %q", r.query, r.notices, count, words)
	}
	return r
}

// generous is a multiple of a 95% interval that a sound estimate does not leave.
const generous = 2.5

// wantNear checks that a report has the rows of the exact answer, whose first column tells them apart if there are
// several. An estimate must have an interval and be near the exact value, and any other value must be it.
func (r result) wantNear(exact result) result {
	r.Helper()
	if len(r.rows) != len(exact.rows) {
		r.Fatalf("%s\nhas %d rows, want %d", r.query, len(r.rows), len(exact.rows))
	}
	for want := range exact.rows {
		row := slices.IndexFunc(r.rows, func(row []string) bool { return len(r.rows) == 1 || row[0] == exact.rows[want][0] })
		if row < 0 {
			r.Fatalf("%s\nlacks the row %v", r.query, exact.rows[want])
		}
		for _, name := range exact.names {
			ok, width := r.cell(row, name) == exact.cell(want, name), "none"
			if slices.Contains(r.names, name+"_ci") && exact.cell(want, name) != "NULL" && r.cell(row, name+"_ci") != "0" {
				width = r.cell(row, name+"_ci")
				ok = math.Abs(r.number(row, name)-exact.number(want, name)) <= generous*r.number(row, name+"_ci")
			}
			if !ok {
				r.Errorf("%s\nhas %s = %s ± %s, want %s", r.query, name, r.cell(row, name), width, exact.cell(want, name))
			}
		}
	}
	return r
}

// agrees checks a query's last report under some options against its plain answer, and its report at the end too.
func (c client) agrees(query, options, status string) result {
	c.Helper()
	exact := c.run(query)
	c.online(query, "").wantStatus("exact").wantNear(exact)
	return c.online(query, options).wantStatus(status).wantNear(exact)
}

func (c client) wantPlan(query, words string) {
	c.Helper()
	var plan strings.Builder
	for _, row := range c.online("EXPLAIN "+query, "").rows {
		plan.WriteString(row[0] + "\n")
	}
	if !strings.Contains(plan.String(), words) {
		c.Errorf("%s\nwant %q in\n%s", query, words, &plan)
	}
}
