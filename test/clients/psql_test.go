package clients

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/creack/pty"

	"oagsrv/test/testkit"
)

func (s server) psql(t *testing.T, commands ...string) string {
	t.Helper()
	args := []string{"--no-psqlrc", "--no-align", "--set=ON_ERROR_STOP=1"}
	for _, command := range commands {
		args = append(args, "--command", command)
	}
	return output(t, s.command(t, testkit.Need(t, "psql"), args...))
}

func TestPsql(t *testing.T) {
	testkit.Need(t, "psql")
	s := startServer(t)
	testkit.Exec(t, s.Connect(t), "CREATE ROLE dashboard LOGIN; CREATE ONLINE VIEW mean_delay AS SELECT avg(delay) FROM flights")
	for command, patterns := range map[string][]string{
		`\l`:       {`^oagsrv\|\w+\|UTF8\|C\|`},
		`\l+`:      {`^oagsrv\|.*\|\d+ [kM]B\|pg_default\|`},
		`\dn`:      {`^public\|`, `\(1 row\)`},
		`\dt`:      {`^public\|airports\|table\|admin$`, `^public\|flights\|table\|`, `\(3 rows\)`},
		`\dt fli*`: {`flights`, `\(1 row\)`},
		`\dt+`:     {`^public\|airports\|table\|admin\|permanent\|heap\|\d+ \w+\|Where flights start$`},
		`\dv`:      {`^public\|late\|view\|`, `^public\|mean_delay\|view\|`, `\(2 rows\)`},
		`\du`:      {`^admin\|Superuser`, `^dashboard\|\|`},
		`\di`:      {`^public\|airports_pkey\|index\|admin\|airports$`},
		`\dp`:      {`^public\|flights\|table\|`},
		`\df sqrt`: {`^pg_catalog\|sqrt\|numeric\|numeric\|func$`},
		`\dT int*`: {`^pg_catalog\|interval\|`},
		`\d`:       {`\(5 rows\)`},
		`\d airports`: {
			`^iata\|character varying\(4\)\|\|not null\|$`, `^state\|text\|\|not null\|'NA'`, `^height\|numeric\(6,1\)\|\|\|$`,
			`"airports_pkey" PRIMARY KEY, btree \(iata\)`, `Referenced by:\n +TABLE "flights"`,
		},
		`\d flights`:    {`^date\|timestamp without time zone\|`, `FOREIGN KEY \(origin\) REFERENCES airports\(iata\)`},
		`\d+ airports`:  {`^state\|text\|.*\|Two letters$`, `Access method: heap`},
		`\d+ late`:      {`^origin\|character varying\(4\)\|`, `View definition:\n SELECT origin, delay FROM flights`},
		`\d mean_delay`: {`^avg_ci\|double precision\|`, `^_status\|text\|`},
		`\d pg_class`:   {`^relname\|name\|`},
	} {
		t.Run(command, func(t *testing.T) { expect(t, s.psql(t, command), patterns...) })
	}

	t.Run("copy", func(t *testing.T) {
		const rows = "n,label\n1,\"a, \"\"b\"\"\"\n2,\n3,é\n"
		in, out := filepath.Join(t.TempDir(), "in.csv"), filepath.Join(t.TempDir(), "out.csv")
		if err := os.WriteFile(in, []byte(rows), 0o600); err != nil {
			t.Fatal(err)
		}
		expect(t, s.psql(t, `\copy scratch FROM '`+in+`' csv header`, `\copy (TABLE scratch ORDER BY n) TO '`+out+`' csv header`), "COPY 3\nCOPY 3")
		if got := readFile(t, out); got != rows {
			t.Errorf("copied out %q", got)
		}
	})

	t.Run("FETCH_COUNT", func(t *testing.T) {
		out := s.psql(t, `\set FETCH_COUNT 1`, "SELECT ONLINE avg(delay) FROM flights WHERE "+dawdling+" WITH (report_interval = 0)")
		if expect(t, out, `\|running$`, `^49\.50*\|0\|.*\|exact$`); strings.Contains(out, "NOTICE") {
			t.Errorf("a cursor sent notices:\n%s", out)
		}
	})

	t.Run("terminal", func(t *testing.T) {
		psql := s.command(t, "psql", "--no-psqlrc", "--pset=pager=off")
		screen, err := pty.StartWithSize(psql, &pty.Winsize{Rows: 50, Cols: 200})
		if err != nil {
			t.Fatal(err)
		}
		defer screen.Close()
		// typeAndSee reads until the screen shows a match. Reading fails once psql has run out of patience.
		typeAndSee := func(keys, pattern string) {
			t.Helper()
			if _, err := screen.WriteString(keys); err != nil {
				t.Fatal(err)
			}
			var shown []byte
			for want, buffer := regexp.MustCompile("(?s)"+pattern), make([]byte, 4096); !want.Match(shown); {
				n, err := screen.Read(buffer)
				if shown = append(shown, buffer[:n]...); err != nil {
					t.Fatalf("after %q, no match for %s in:\n%s", keys, pattern, shown)
				}
			}
		}
		typeAndSee("", "=# ")
		typeAndSee("SELECT count(*) FROM fli\t", "flights ")
		typeAndSee("WHERE dist\t", "distance ")
		typeAndSee("> 0;\n", "500000.*=# ")
		typeAndSee("SET online.max_e\t", `max_error`)
		typeAndSee("= 0;\n", "SET.*=# ")
		typeAndSee(endless+";\n", `\d ± \d`)
		typeAndSee("\x03", `Cancel request sent.*=# `)
		typeAndSee("SELECT 6 * 7;\n", "42.*=# ")
		typeAndSee("\\q\n", "q")
		if err := psql.Wait(); err != nil {
			t.Error(err)
		}
	})
}
