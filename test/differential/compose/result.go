package compose

import (
	"errors"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
)

const null = "NULL"

// client is a connection that keeps the notices of its last statement.
type client struct {
	conn    *pgconn.PgConn
	notices string
}

func connect(t *testing.T, url string, parameters map[string]string) *client {
	config, err := pgconn.ParseConfig(url)
	if err != nil {
		t.Fatal(err)
	}
	c := new(client)
	config.OnNotice = func(_ *pgconn.PgConn, notice *pgconn.Notice) { c.notices += notice.Message + "\n" }
	for parameter, value := range parameters {
		config.RuntimeParams[parameter] = value
	}
	if c.conn, err = pgconn.ConnectConfig(t.Context(), config); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = c.conn.Conn().Close() })
	return c
}

// result is the outcome of a query whose columns are named k0, k1, ... for keys and v0, v1, ... for values.
type result struct {
	err     *pgconn.PgError
	notices string
	names   []string
	rows    []row
}

type row struct {
	key   string
	cells []string
}

// run returns the result of the last of some statements.
func (c *client) run(t *testing.T, sql string) (r result) {
	c.notices = ""
	results, err := c.conn.Exec(t.Context(), sql).ReadAll()
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
		return result{err: refusal}
	} else if err != nil {
		t.Fatalf("%s: %v", sql, err)
	}
	last := results[len(results)-1]
	for _, f := range last.FieldDescriptions {
		r.names = append(r.names, f.Name)
	}
	for _, values := range last.Rows {
		next := row{cells: make([]string, len(values))}
		for i, value := range values {
			if next.cells[i] = canonical(value); r.names[i][0] == 'k' && !strings.HasSuffix(r.names[i], "_ci") {
				next.key += next.cells[i] + "|"
			}
		}
		r.rows = append(r.rows, next)
	}
	r.notices = c.notices
	return r
}

var decimal = regexp.MustCompile(`^-?\d+\.\d+$`)

// canonical drops the zeros that end a fraction: which of 1 and 1.00 stands for their group is not defined.
func canonical(value []byte) string {
	switch {
	case value == nil:
		return null
	case len(value) > 0 && value[len(value)-1] == '0' && decimal.Match(value):
		return strings.TrimSuffix(strings.TrimRight(string(value), "0"), ".")
	case string(value) == "-0":
		return "0"
	}
	return string(value)
}

// cell returns a row's value in a column, or nothing if there is no such column.
func (r result) cell(of row, column string) string {
	if i := slices.Index(r.names, column); i >= 0 {
		return of.cells[i]
	}
	return ""
}

// unplanned is true of the one refusal to expect of PostgreSQL, which runs only the full joins that it can hash.
func (r result) unplanned() bool {
	return r.err != nil && strings.HasPrefix(r.err.Message, "FULL JOIN is only supported")
}

func (r result) keys() []string {
	keys := make([]string, len(r.rows))
	for i, each := range r.rows {
		keys[i] = each.key
	}
	slices.Sort(keys)
	return keys
}

func (r result) byKey() map[string]row {
	rows := make(map[string]row, len(r.rows))
	for _, each := range r.rows {
		rows[each.key] = each
	}
	return rows
}

// number is NaN for a cell that is not one, with which every comparison is false.
func number(cell string) float64 {
	x, err := strconv.ParseFloat(cell, 64)
	if err != nil {
		return math.NaN()
	}
	return x
}
