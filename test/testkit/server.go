package testkit

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
)

// build asks the go command for the binary, which it keeps in its build cache: test runs share it and leave no files.
var build = sync.OnceValues(func() (string, error) {
	if path := os.Getenv("OAGSRV_TEST_BINARY"); path != "" {
		return path, nil
	}
	watchSources()
	// Test packages that start together take turns, so that only the first compiles and links.
	if lock, err := os.Open(Root()); err == nil {
		defer lock.Close()
		_ = syscall.Flock(int(lock.Fd()), syscall.LOCK_EX)
	}
	// The first call may link the binary and name a temporary copy. The second then names the cached one.
	for range 3 {
		var stderr strings.Builder
		cmd := exec.Command("go", slices.Concat([]string{"run", "-exec", "echo"}, buildFlags(), []string{"./cmd/oagsrv"})...)
		cmd.Dir, cmd.Stderr = Root(), &stderr
		out, err := cmd.Output()
		if err != nil {
			return "", fmt.Errorf("building the server: %w\n%s", err, &stderr)
		}
		path := strings.TrimSpace(string(out))
		if _, err := os.Stat(path); err == nil {
			return path, nil
		}
	}
	return "", errors.New("the go command did not keep the server's binary in its cache")
})

// buildFlags builds the server with the test's own tags and race detector. It leaves out the debugger's tables, which
// slow the link, and which stack traces do not need.
func buildFlags() []string {
	flags := []string{"-ldflags=-s -w"}
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, setting := range info.Settings {
			if setting.Key == "-race" || setting.Key == "-tags" {
				flags = append(flags, setting.Key+"="+setting.Value)
			}
		}
	}
	return flags
}

// watchSources looks at every source file, so that go test does not reuse a result from before one changed.
func watchSources() {
	_ = filepath.WalkDir(Root(), func(path string, entry fs.DirEntry, _ error) error {
		switch {
		case entry != nil && entry.IsDir() && strings.HasPrefix(entry.Name(), "."):
			return filepath.SkipDir
		case strings.HasSuffix(path, ".go"):
			_, _ = os.Stat(path)
		}
		return nil
	})
}

// Binary returns the path of the server's binary, built once for a test run. OAGSRV_TEST_BINARY overrides it.
func Binary(t testing.TB) string {
	t.Helper()
	path, err := build()
	if err != nil {
		t.Fatal(err)
	}
	return path
}

// Process is a running server.
type Process struct {
	// URL connects as admin, with no password.
	URL        string
	Host, Port string
	// HTTP is the address of the console, if --http was given.
	HTTP    string
	DataDir string

	cmd  *exec.Cmd
	done chan struct{}
	mu   sync.Mutex
	log  strings.Builder
}

// Server starts the real binary on a free port and an empty data directory. Flags follow those defaults, so they
// can override them; an argument NAME=value in capitals sets an environment variable.
func Server(t testing.TB, flags ...string) *Process {
	t.Helper()
	p := &Process{DataDir: filepath.Join(t.TempDir(), "data"), done: make(chan struct{})}
	p.cmd = exec.Command(Binary(t), "serve", "--listen", "127.0.0.1:0", "--data", p.DataDir, "--memory", "1GB")
	p.cmd.Env = os.Environ()
	for i, flag := range flags {
		if variable.MatchString(flag) {
			p.cmd.Env = append(p.cmd.Env, flag)
			continue
		}
		p.cmd.Args = append(p.cmd.Args, flag)
		if i > 0 && flags[i-1] == "--data" {
			p.DataDir = flag
		}
	}
	stderr, err := p.cmd.StderrPipe()
	if err != nil {
		t.Fatal(err)
	}
	if err := p.cmd.Start(); err != nil {
		t.Fatal(err)
	}
	ready := make(chan struct{})
	go p.watch(stderr, ready)
	t.Cleanup(func() {
		p.Kill()
		if log := p.Log(); t.Failed() || strings.Contains(log, "DATA RACE") {
			t.Errorf("the server's log:\n%s", log[max(0, len(log)-8000):])
		}
	})
	select {
	case <-ready:
	case <-p.done:
		t.Fatal("the server ended before it listened")
	case <-time.After(time.Minute):
		t.Fatal("the server did not start")
	}
	return p
}

var (
	variable  = regexp.MustCompile(`^[A-Z_]+=`)
	listening = regexp.MustCompile(`msg=listening address=(\S+)(?: http=(\S+))?`)
)

// watch collects the log until the process ends.
func (p *Process) watch(stderr io.Reader, ready chan<- struct{}) {
	defer close(p.done)
	for lines := bufio.NewReader(stderr); ; {
		line, err := lines.ReadString('\n')
		p.mu.Lock()
		p.log.WriteString(line)
		p.mu.Unlock()
		if m := listening.FindStringSubmatch(line); m != nil && p.URL == "" {
			p.Host, p.Port, _ = net.SplitHostPort(m[1])
			p.URL, p.HTTP = "postgres://admin@"+m[1]+"/oagsrv", m[2]
			close(ready)
		}
		if err != nil {
			_ = p.cmd.Wait() // Stop reads the exit code from ProcessState.
			return
		}
	}
}

// Connect opens a connection as admin.
func (p *Process) Connect(t testing.TB) *pgx.Conn {
	t.Helper()
	return Connect(t, p.URL)
}

// PID returns the process's id.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Log returns what the server has logged so far.
func (p *Process) Log() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.log.String()
}

// Stop sends SIGTERM, waits, and returns the exit code.
func (p *Process) Stop() int {
	_ = p.cmd.Process.Signal(syscall.SIGTERM) // It may have ended already.
	<-p.done
	return p.cmd.ProcessState.ExitCode()
}

// Kill sends SIGKILL and waits.
func (p *Process) Kill() {
	_ = p.cmd.Process.Kill() // It may have ended already.
	<-p.done
}
