package sql

import (
	"context"
	"errors"
	"flag"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"oagsrv/internal/option"
	"oagsrv/test/testkit"
)

var update = flag.Bool("update", false, "rewrite the scripts' expected output")

const (
	outputMark   = "--> "
	switchMark   = `\as `
	postgresMark = "-- Also on PostgreSQL."
)

func TestScripts(t *testing.T) {
	paths, err := filepath.Glob("*.sql")
	if err != nil || len(paths) == 0 {
		t.Fatal("no scripts", err)
	}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		t.Run(strings.TrimSuffix(path, ".sql"), func(t *testing.T) {
			if *update {
				rewrite(t, path, parse(string(text)))
			} else {
				runVariants(t, string(text))
			}
		})
	}
}

func runVariants(t *testing.T, text string) {
	steps := parse(text)
	variants := map[string]map[string]string{"plain": nil, "tiny memory": {"online.memory": "2MB"}}
	if strings.Contains(text, " JOIN ") {
		for _, method := range option.JoinMethods[1:] {
			variants[string(method)] = map[string]string{"online.join_method": string(method), "online.memory": "4MB"}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(variants)) {
		t.Run(name, func(t *testing.T) {
			check(t, steps, &client{url: testkit.Server(t).URL, settings: variants[name]}, slices.Clone)
		})
	}
	if strings.Contains(text, postgresMark) {
		t.Run("postgres", func(t *testing.T) { check(t, steps, &client{url: testkit.Postgres(t), oneUser: true}, withoutWording) })
	}
}

// step is a statement, with the comments before it and the output after it.
type step struct {
	line        int
	source, sql string
	user        string
	want        []string
}

func parse(text string) (steps []step) {
	next := step{user: "admin"}
	for i, line := range strings.Split(strings.TrimRight(text, "\n"), "\n") {
		if want, ok := strings.CutPrefix(line+" ", outputMark); ok {
			last := &steps[len(steps)-1]
			last.want = append(last.want, strings.TrimRight(want, " "))
			continue
		}
		next.source += line + "\n"
		if user, ok := strings.CutPrefix(line, switchMark); ok {
			next.user = user
		} else if !strings.HasPrefix(line, "--") {
			if next.sql += line + "\n"; strings.HasSuffix(line, ";") {
				next.line = i + 1
				steps, next = append(steps, next), step{user: next.user}
			}
		}
	}
	if next.source != "" {
		steps = append(steps, next)
	}
	return steps
}

func check(t *testing.T, steps []step, c *client, compared func([]string) []string) {
	for _, s := range steps {
		if got := c.run(t, s); !slices.Equal(compared(got), compared(s.want)) {
			t.Errorf("line %d: %s\ngot:\n%s\nwant:\n%s", s.line, strings.TrimSpace(s.sql), strings.Join(got, "\n"), strings.Join(s.want, "\n"))
		}
	}
}

func rewrite(t *testing.T, path string, steps []step) {
	var script strings.Builder
	c := &client{url: testkit.Server(t).URL}
	for _, s := range steps {
		script.WriteString(s.source)
		for _, line := range c.run(t, s) {
			script.WriteString(strings.TrimRight(outputMark+line, " ") + "\n")
		}
	}
	if err := os.WriteFile(path, []byte(script.String()), 0o644); err != nil {
		t.Fatal(err)
	}
}

var wording = regexp.MustCompile(`^((?:ERROR|WARNING|NOTICE) \w{5}):.*`)

func withoutWording(lines []string) []string {
	lines = slices.Clone(lines)
	for i, line := range lines {
		lines[i] = wording.ReplaceAllString(line, "$1")
	}
	return lines
}

// client holds a script's connections.
type client struct {
	url      string
	settings map[string]string
	// oneUser opens every connection as the URL's user.
	oneUser bool
	conns   map[string]*pgconn.PgConn
	output  []string
}

func (c *client) conn(t *testing.T, user string) (*pgconn.PgConn, error) {
	if conn := c.conns[user]; conn != nil {
		return conn, nil
	}
	config, err := pgconn.ParseConfig(c.url)
	if err != nil {
		return nil, err
	}
	if maps.Copy(config.RuntimeParams, c.settings); !c.oneUser {
		config.User = user
	}
	config.OnNotice = func(_ *pgconn.PgConn, n *pgconn.Notice) { c.say(n.Severity + " " + n.Code + ": " + n.Message) }
	conn, err := pgconn.ConnectConfig(t.Context(), config)
	if err != nil {
		return nil, err
	}
	t.Cleanup(func() { _ = conn.Close(context.Background()) })
	if c.conns == nil {
		c.conns = make(map[string]*pgconn.PgConn)
	}
	c.conns[user] = conn
	return conn, nil
}

func (c *client) say(text string) {
	for line := range strings.SplitSeq(text, "\n") {
		c.output = append(c.output, strings.TrimRight(line, " "))
	}
}

func (c *client) run(t *testing.T, s step) []string {
	c.output = nil
	conn, err := c.conn(t, s.user)
	if err == nil {
		results := conn.Exec(t.Context(), s.sql)
		for results.NextResult() {
			c.sayResult(results.ResultReader())
		}
		err = results.Close()
	}
	if e, ok := errors.AsType[*pgconn.PgError](err); ok {
		c.say(e.Severity + " " + e.Code + ": " + e.Message)
	} else if err != nil {
		t.Fatalf("line %d: %v", s.line, err)
	}
	return c.output
}

var countedTag = regexp.MustCompile(`\d$`)

func (c *client) sayResult(result *pgconn.ResultReader) {
	hasRows := result.FieldDescriptions() != nil
	for result.NextRow() {
		cells := make([]string, len(result.Values()))
		for i, value := range result.Values() {
			if cells[i] = string(value); value == nil {
				cells[i] = "NULL"
			}
		}
		c.say(strings.Join(cells, "|"))
	}
	// The caller gets any error again.
	if tag, _ := result.Close(); !hasRows && countedTag.MatchString(tag.String()) {
		c.say(tag.String())
	}
}
