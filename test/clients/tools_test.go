package clients

import (
	"fmt"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"oagsrv/test/testkit"
)

// pair is our server and a real PostgreSQL, with the same user and the same name for the database.
type pair struct {
	server
	ourURL, theirURL string
	ours, theirs     *pgx.Conn
}

func startPair(t *testing.T) pair {
	p := pair{server: server{testkit.Server(t)}, theirURL: testkit.Postgres(t)}
	address, err := url.Parse(p.theirURL)
	if err != nil {
		t.Fatal(err)
	}
	address.Host = p.Host + ":" + p.Port
	p.ourURL = address.String()
	p.ours, p.theirs = testkit.Connect(t, p.ourURL), testkit.Connect(t, p.theirURL)
	return p
}

// agree runs each statement of a script on both, and compares tags, column names and types, and rows in any order.
func (p pair) agree(t *testing.T, script string) {
	t.Helper()
	script = strings.ReplaceAll(script, ":database", p.theirs.Config().Database)
	for sql := range strings.SplitSeq(strings.TrimSuffix(script, ";\n"), ";\n") {
		got, want := answerLines(t, p.ours, sql), answerLines(t, p.theirs, sql)
		if !slices.Equal(got, want) {
			t.Errorf("%.300s\nonly ours:\n%s\nonly PostgreSQL's:\n%s", strings.TrimSpace(sql), without(got, want), without(want, got))
		}
	}
}

func answerLines(t *testing.T, conn *pgx.Conn, sql string) []string {
	result := conn.PgConn().ExecParams(t.Context(), sql, nil, nil, nil, nil).Read()
	if result.Err != nil {
		t.Errorf("%.100s: %v", strings.TrimSpace(sql), result.Err)
	}
	lines := []string{result.CommandTag.String()}
	for i, f := range result.FieldDescriptions {
		lines = append(lines, fmt.Sprintf("column %d: %s, type %d", i+1, f.Name, f.DataTypeOID))
	}
	for _, row := range result.Rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			if cells[i] = string(cell); cell == nil {
				cells[i] = `\N`
			}
		}
		lines = append(lines, strings.Join(cells, "|"))
	}
	slices.Sort(lines)
	return lines
}

// without shows the first few lines of a that b does not have as often.
func without(a, b []string) string {
	a = slices.Clone(a)
	for _, line := range b {
		if i := slices.Index(a, line); i >= 0 {
			a = slices.Delete(a, i, i+1)
		}
	}
	return "  " + strings.Join(a[:min(len(a), 8)], "\n  ")
}

// The tools that these scripts are named after are not run. The statements have the shapes of those that they send.
func TestToolsStatementsMatchPostgres(t *testing.T) {
	p := startPair(t)
	p.agree(t, readFile(t, "testdata/shop.sql"))
	scripts, _ := filepath.Glob("testdata/tools/*.sql")
	if len(scripts) == 0 {
		t.Fatal("there are no scripts")
	}
	for _, script := range scripts {
		t.Run(filepath.Base(script), func(t *testing.T) { p.agree(t, readFile(t, script)) })
	}
}

func TestEveryRelationIsReadOrRefused(t *testing.T) {
	conn := testkit.Server(t).Connect(t)
	testkit.Exec(t, conn, readFile(t, "testdata/shop.sql"))
	var refused []string
	for _, name := range testkit.Value[[]string](t, conn, `SELECT array_agg(oid::regclass::text ORDER BY relname) FROM pg_class
		WHERE relnamespace IN ('pg_catalog'::regnamespace, 'information_schema'::regnamespace)`) {
		if _, err := conn.Exec(t.Context(), "SELECT *, xmin, tableoid FROM "+name); testkit.Code(err) == "0A000" {
			refused = append(refused, strings.TrimPrefix(name, "information_schema."))
		} else if err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
	want := strings.Fields(`pg_config pg_stat_progress_copy pg_stat_progress_create_index pg_stat_ssl pg_statistic
		sql_features sql_implementation_info sql_parts sql_sizing`)
	if !slices.Equal(refused, want) {
		t.Errorf("refused %s, want %s", refused, want)
	}
}

func TestPythonTools(t *testing.T) {
	s := server{testkit.Server(t)}
	testkit.Exec(t, s.Connect(t), readFile(t, "testdata/shop.sql"))
	for name, modules := range map[string]string{"pgcli": "pgcli", "pandas": "pandas, sqlalchemy, psycopg2", "pyodbc": "pyodbc"} {
		t.Run(name, func(t *testing.T) {
			expect(t, output(t, s.python(t, modules, "testdata/with_"+name+".py")), "^ok$")
		})
	}
	t.Run("pgcli's prompt", func(t *testing.T) {
		pgcli := s.command(t, testkit.Need(t, "pgcli"), "--less-chatty")
		pgcli.Env = append(pgcli.Env, "XDG_CONFIG_HOME="+t.TempDir(), "PAGER=cat")
		pgcli.Stdin = strings.NewReader("SELECT 6 * 7000;\n\\dt marts.*\n\\d sale\n\\dv\n\\q\n")
		expect(t, output(t, pgcli), "42000", "sale_by_customer", "big_spend")
	})
}

func TestPostgresReadsUsAsForeignTables(t *testing.T) {
	p := startPair(t)
	testkit.Exec(t, p.ours, readFile(t, "testdata/shop.sql"))
	testkit.Exec(t, p.theirs, `CREATE EXTENSION postgres_fdw; CREATE SCHEMA marts;
		CREATE SERVER o FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host '`+p.Host+`', port '`+p.Port+`', fetch_size '2');
		CREATE USER MAPPING FOR CURRENT_USER SERVER o OPTIONS (user 'admin');
		IMPORT FOREIGN SCHEMA public FROM SERVER o INTO public; IMPORT FOREIGN SCHEMA marts FROM SERVER o INTO marts;
		INSERT INTO sale (id, customer, amount) VALUES (10, 2, 1); UPDATE sale SET amount = amount * 3 WHERE id = 10;
		DELETE FROM sale WHERE id = 2; ANALYZE sale`)
	p.agree(t, `TABLE customer;
TABLE sale;
TABLE marts.spend;
TABLE marts.top;
SELECT email, count(*), sum(amount) FROM customer c JOIN sale s ON s.customer = c.id WHERE amount > 1 GROUP BY 1 ORDER BY 3 LIMIT 5;
SELECT n, (SELECT max(at) FROM sale WHERE customer = n) FROM generate_series(1, 3) n;
`)
	if total := testkit.Value[string](t, p.ours, "SELECT sum(amount)::text FROM sale"); total != "108.45" {
		t.Errorf("after the writes the total is %s", total)
	}
}
