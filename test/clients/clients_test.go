package clients

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"oagsrv/test/testkit"
)

// endless has 25 billion pairs to join, so it is still running whenever a test stops it.
const endless = `SELECT ONLINE avg((a.delay + b.distance) % 13) AS mean FROM flights a JOIN flights b ON a.origin = b.origin
	WITH (join_method = 'ripple')`

// dawdling is a condition that makes a scan of flights last. A report that is not read by the end is replaced.
const dawdling = "pg_sleep((random() < 0.002)::int * 0.001)::text = ''"

// patience bounds a wait for something that takes milliseconds on an idle machine.
const patience = 60 * time.Second

// server is a running server with the tables of testdata/schema.sql.
type server struct{ *testkit.Process }

func startServer(t *testing.T) server {
	s := server{testkit.Server(t)}
	testkit.Exec(t, s.Connect(t), readFile(t, "testdata/schema.sql"))
	return s
}

func readFile(t *testing.T, path string) string {
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// command prepares a client, which finds the server and the endless query in its environment.
func (s server) command(t *testing.T, program string, args ...string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Env = append(os.Environ(), "PGHOST="+s.Host, "PGPORT="+s.Port, "PGUSER=admin", "PGDATABASE=oagsrv", "ENDLESS="+endless,
		"PSQL_HISTORY=/dev/null", "TERM=dumb", "LC_ALL=C.UTF-8", "TZ=UTC")
	return cmd
}

// output runs a client that must succeed.
func output(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, out)
	}
	return string(out)
}

func expect(t *testing.T, text string, patterns ...string) {
	t.Helper()
	for _, pattern := range patterns {
		if !regexp.MustCompile("(?m)" + pattern).MatchString(text) {
			t.Errorf("no match for %s in:\n%s", pattern, text)
		}
	}
}

func (s server) java(t *testing.T, file string) *exec.Cmd {
	const driver = "/usr/share/java/postgresql.jar"
	testkit.Need(t, "javac") // running a source file takes the compiler
	if _, err := os.Stat(driver); err != nil {
		testkit.Missing(t, "pgJDBC")
	}
	return s.command(t, testkit.Need(t, "java"), "-XX:TieredStopAtLevel=1", "-Dstdout.encoding=UTF-8", "-cp", driver, file)
}

// python runs a file with the first interpreter that has the modules. Debian's packages are only in its own.
func (s server) python(t *testing.T, modules, file string) *exec.Cmd {
	for _, interpreter := range []string{"/usr/bin/python3", "python3"} {
		if exec.Command(interpreter, "-c", "import "+modules).Run() == nil {
			return s.command(t, interpreter, file)
		}
	}
	testkit.Missing(t, "Python's "+modules)
	return nil
}

func (s server) node(t *testing.T, file string) *exec.Cmd {
	modules := strings.TrimSpace(output(t, exec.Command(testkit.Need(t, "npm"), "root", "--global")))
	if _, err := os.Stat(filepath.Join(modules, "pg")); err != nil {
		testkit.Missing(t, "node-postgres")
	}
	cmd := s.command(t, testkit.Need(t, "node"), file)
	cmd.Env = append(cmd.Env, "NODE_PATH="+modules)
	return cmd
}

// The programs in testdata check their own results, and print "ok" after the last check.
func TestDrivers(t *testing.T) {
	s := startServer(t)
	for name, command := range map[string]func(*testing.T) *exec.Cmd{
		"pgJDBC":  func(t *testing.T) *exec.Cmd { return s.java(t, "testdata/Jdbc.java") },
		"psycopg": func(t *testing.T) *exec.Cmd { return s.python(t, "psycopg", "testdata/with_psycopg.py") },
		"SQLAlchemy": func(t *testing.T) *exec.Cmd {
			return s.python(t, "sqlalchemy, psycopg2", "testdata/with_sqlalchemy.py")
		},
		"asyncpg":       func(t *testing.T) *exec.Cmd { return s.python(t, "asyncpg", "testdata/with_asyncpg.py") },
		"node-postgres": func(t *testing.T) *exec.Cmd { return s.node(t, "testdata/with_node.js") },
	} {
		t.Run(name, func(t *testing.T) {
			testkit.Exec(t, s.Connect(t), "TRUNCATE scratch")
			expect(t, output(t, command(t)), "^ok$")
		})
	}
}
