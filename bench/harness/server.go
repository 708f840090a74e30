// Package harness holds what the benchmark commands share: the real server as a child process, timed queries, and tables.
package harness

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

// Build compiles the server of this source tree into dir, and returns the binary's path.
func Build(dir string) (string, error) {
	root, err := exec.Command("go", "list", "-m", "-f", "{{.Dir}}", "oagsrv").Output()
	if err != nil {
		return "", fmt.Errorf("finding the server's source (run this from bench/): %w", err)
	}
	binary, err := filepath.Abs(filepath.Join(dir, "oagsrv"))
	if err != nil {
		return "", err
	}
	build := exec.Command("go", "build", "-o", binary, "./cmd/oagsrv")
	build.Dir, build.Stderr = strings.TrimSpace(string(root)), os.Stderr
	return binary, build.Run()
}

// Server is a running server.
type Server struct {
	URL string
	cmd *exec.Cmd
}

var listening = regexp.MustCompile(`msg=listening address=(\S+)`)

// Start serves a data directory on a free loopback port.
func Start(binary, data string, flags ...string) (*Server, error) {
	cmd := exec.Command(binary, append([]string{"serve", "--listen", "127.0.0.1:0", "--data", data}, flags...)...)
	stderr, err := cmd.StderrPipe()
	if err != nil {
		return nil, err
	}
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	var logged strings.Builder
	for lines := bufio.NewReader(stderr); ; {
		line, err := lines.ReadString('\n')
		logged.WriteString(line)
		if m := listening.FindStringSubmatch(line); m != nil {
			go forwardFailures(lines)
			return &Server{URL: "postgres://admin@" + m[1] + "/oagsrv?sslmode=disable", cmd: cmd}, nil
		}
		if err != nil {
			return nil, errors.Join(fmt.Errorf("the server did not start: %s", &logged), cmd.Wait())
		}
	}
}

// Temporary serves an empty directory, with a binary or else with this tree's, for as long as use has its connection.
func Temporary(binary string, use func(*pgconn.PgConn) error) error {
	dir, err := os.MkdirTemp("", "oagsrv-bench")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	if binary == "" {
		if binary, err = Build(dir); err != nil {
			return err
		}
	}
	server, err := Start(binary, filepath.Join(dir, "data"))
	if err != nil {
		return err
	}
	defer server.Stop()
	conn, err := server.Connect()
	if err != nil {
		return err
	}
	defer conn.Close(context.Background())
	return use(conn)
}

// forwardFailures shows what the server logs beyond its routine.
func forwardFailures(log *bufio.Reader) {
	for {
		line, err := log.ReadString('\n')
		if !strings.Contains(line, "level=INFO") && !strings.Contains(line, "level=WARN") {
			_, _ = io.WriteString(os.Stderr, line)
		}
		if err != nil {
			return
		}
	}
}

// Stop shuts the server down and waits for it.
func (s *Server) Stop() {
	_ = s.cmd.Process.Signal(syscall.SIGTERM) // It may have ended already.
	_ = s.cmd.Wait()
}

// PID returns the server's process id.
func (s *Server) PID() int { return s.cmd.Process.Pid }

// Connect opens a connection.
func (s *Server) Connect() (*pgconn.PgConn, error) {
	return pgconn.Connect(context.Background(), s.URL)
}

var anonymous = regexp.MustCompile(`RssAnon:\s*(\d+) kB`)

// AnonymousMemory is the function of that name for the server.
func (s *Server) AnonymousMemory() (int64, error) { return AnonymousMemory(s.PID()) }

// AnonymousMemory returns a process's resident bytes that no file backs. It needs Linux.
func AnonymousMemory(pid int) (int64, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	m := anonymous.FindSubmatch(status)
	if m == nil {
		return 0, errors.Join(errors.New("the process's memory is not known"), err)
	}
	kilobytes, err := strconv.ParseInt(string(m[1]), 10, 64)
	return kilobytes << 10, err
}

// CPUTime returns how long the server's threads have run. It needs Linux.
func (s *Server) CPUTime() (total time.Duration, err error) {
	files, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", s.cmd.Process.Pid))
	if len(files) == 0 {
		return 0, errors.New("the server's processor time is not known")
	}
	for _, file := range files {
		// A thread may end meanwhile.
		if text, err := os.ReadFile(file); err == nil {
			field, _, _ := strings.Cut(string(text), " ")
			nanoseconds, _ := strconv.ParseInt(field, 10, 64)
			total += time.Duration(nanoseconds)
		}
	}
	return total, nil
}

var readBytes = regexp.MustCompile(`(?m)^read_bytes: (\d+)`)

// DiskBytes returns how much a process has read from storage, not counting the page cache. It needs Linux.
func DiskBytes(pid int) (int64, error) {
	counts, err := os.ReadFile(fmt.Sprintf("/proc/%d/io", pid))
	m := readBytes.FindSubmatch(counts)
	if m == nil {
		return 0, errors.Join(errors.New("the bytes read are not known"), err)
	}
	return strconv.ParseInt(string(m[1]), 10, 64)
}
