package clients

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"oagsrv/test/testkit"
)

// example saves the manual's first code block in a language, with the test server's port for the default one.
func (s server) example(t *testing.T, language, name string) string {
	_, rest, found := strings.Cut(readFile(t, "../../docs/clients.md"), "```"+language+"\n")
	if !found {
		t.Fatalf("the manual has no %s example", language)
	}
	code, _, _ := strings.Cut(rest, "```")
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(strings.ReplaceAll(code, "5433", s.Port)), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestTheManualsExamples(t *testing.T) {
	s := startServer(t)
	testkit.Exec(t, s.Connect(t), "DROP VIEW late; ALTER TABLE flights RENAME TO stored; CREATE VIEW flights AS SELECT * FROM stored WHERE "+dawdling)
	for name, command := range map[string]func(*testing.T) *exec.Cmd{
		"pgx":     func(t *testing.T) *exec.Cmd { return s.command(t, "go", "run", s.example(t, "go", "main.go")) },
		"pgJDBC":  func(t *testing.T) *exec.Cmd { return s.java(t, s.example(t, "java", "Watch.java")) },
		"psycopg": func(t *testing.T) *exec.Cmd { return s.python(t, "psycopg", s.example(t, "python", "watch.py")) },
	} {
		t.Run(name, func(t *testing.T) {
			expect(t, output(t, command(t)), `^\d+\.\d\d ± \d+\.\d\d running$`, `^49\.50 ± 0\.00 exact\n\z`)
		})
	}
	t.Run("psql", func(t *testing.T) {
		testkit.Need(t, "psql")
		expect(t, output(t, s.command(t, "sh", s.example(t, "sh", "watch.sh"))), `\d ± \d`, `49\.50* \| +0 \|.*\| exact`)
	})
}
