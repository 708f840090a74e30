// Package shards runs a ClickHouse cluster on loopback, from the library libchdb.so. Its nodes end with this process.
package shards

import (
	"context"
	"crypto/rand"
	_ "embed"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"text/template"
	"time"

	"github.com/ClickHouse/ch-go"
	"github.com/ClickHouse/ch-go/proto"
)

// Package is the npm package that holds the library, and Variable the environment variable that gives its path.
const (
	Package  = "@chdb/lib-linux-x64-gnu@26.7.3-stable.1"
	Variable = "OAGSRV_TEST_CHDB"
)

// The launcher is not named .c, which would make this a cgo package.
//
//go:embed node.c.txt
var launcherSource string

//go:embed config.xml
var configTemplate string

// Cluster is named main, and has one node for each shard. Its user is named oagsrv.
type Cluster struct {
	Nodes    []*Node
	Password string

	library, launcher string
}

// Node is one shard's process.
type Node struct {
	Port string

	cluster *Cluster
	dir     string
	cmd     *exec.Cmd
	ended   chan struct{}
}

// Start runs so many shards, which keep their files under dir.
func Start(library, dir string, shards int) (*Cluster, error) {
	c := &Cluster{Password: rand.Text(), library: library, launcher: filepath.Join(dir, "node")}
	compile := exec.Command("cc", "-x", "c", "-o", c.launcher, "-", "-ldl", "-lpthread")
	compile.Stdin = strings.NewReader(launcherSource)
	if out, err := compile.CombinedOutput(); err != nil {
		return nil, fmt.Errorf("compiling the launcher: %w\n%s", err, out)
	}
	ports, err := freePorts(shards)
	if err != nil {
		return nil, err
	}
	for i, port := range ports {
		n := &Node{Port: port, cluster: c, dir: filepath.Join(dir, fmt.Sprint("shard", i+1))}
		if err = n.configure(ports); err == nil {
			err = n.Start()
		}
		if c.Nodes = append(c.Nodes, n); err != nil {
			c.Stop()
			return nil, err
		}
	}
	return c, nil
}

func freePorts(count int) (ports []string, err error) {
	for range count {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			return nil, err
		}
		defer listener.Close()
		ports = append(ports, fmt.Sprint(listener.Addr().(*net.TCPAddr).Port))
	}
	return ports, nil
}

// Attach returns the statements that make the cluster a server of oagsrv, reached at a port. It is patient, as
// three shards can keep a small machine very busy.
func (c *Cluster) Attach(server, port string) string {
	return fmt.Sprintf(`CREATE SERVER %[1]s FOREIGN DATA WRAPPER clickhouse_fdw
	OPTIONS (host '127.0.0.1', port '%[2]s', dbname 'default', cluster 'main',
		connect_timeout '5min', response_timeout '1h');
CREATE USER MAPPING FOR PUBLIC SERVER %[1]s OPTIONS (user 'oagsrv', password '%[3]s')`, server, port, c.Password)
}

// Stop kills every node.
func (c *Cluster) Stop() {
	for _, n := range c.Nodes {
		n.Kill()
	}
}

func (n *Node) configure(ports []string) error {
	if err := os.MkdirAll(n.dir, 0o700); err != nil {
		return err
	}
	var config strings.Builder
	err := template.Must(template.New("").Parse(configTemplate)).Execute(&config, map[string]any{
		"Port": n.Port, "Dir": n.dir, "Ports": ports, "Password": n.cluster.Password,
		"Threads": max(runtime.NumCPU()/len(ports), 1),
	})
	return errors.Join(err, os.WriteFile(filepath.Join(n.dir, "config.xml"), []byte(config.String()), 0o600))
}

// Start runs a node that is not running, and waits until it answers.
func (n *Node) Start() error {
	const serveForever = "SYSTEM START LISTEN TCP; " +
		"SELECT sleep(1) FROM system.numbers SETTINGS max_block_size = 1 FORMAT Null"
	cmd := exec.Command(n.cluster.launcher, n.cluster.library, "--interactive",
		"--config-file="+filepath.Join(n.dir, "config.xml"), "--path="+filepath.Join(n.dir, "data"),
		"--listen_host=127.0.0.1", "--tcp_port="+n.Port, "--query="+serveForever)
	cmd.Dir, cmd.Env = n.dir, append(os.Environ(), "AWS_EC2_METADATA_DISABLED=true", "HOME="+n.dir)
	var output strings.Builder
	cmd.Stdout, cmd.Stderr = &output, &output
	if _, err := cmd.StdinPipe(); err != nil {
		return err
	}
	if err := cmd.Start(); err != nil {
		return err
	}
	n.cmd, n.ended = cmd, make(chan struct{})
	go func() {
		defer close(n.ended)
		_ = cmd.Wait() // It only ever ends by being killed, or with a message.
	}()
	for deadline := time.After(2 * time.Minute); ; {
		_, err := n.Query("SELECT ''")
		if err == nil {
			return nil
		}
		select {
		case <-n.ended:
			return fmt.Errorf("ClickHouse ended at its start: %s", &output)
		case <-deadline:
			return err
		case <-time.After(20 * time.Millisecond):
		}
	}
}

// Kill sends SIGKILL and waits.
func (n *Node) Kill() {
	if n.cmd != nil {
		_ = n.cmd.Process.Kill() // It may have ended already.
		<-n.ended
	}
}

// Query runs a statement of ClickHouse's own SQL. If it returns rows, they must have one column, a String.
func (n *Node) Query(sql string) (rows []string, err error) {
	client, err := ch.Dial(context.Background(), ch.Options{
		Address: "127.0.0.1:" + n.Port, User: "oagsrv", Password: n.cluster.Password,
	})
	if err != nil {
		return nil, err
	}
	defer client.Close()
	var column proto.ColStr
	err = client.Do(context.Background(), ch.Query{
		Body: sql, Result: proto.Results{{Data: &column}},
		OnResult: func(context.Context, proto.Block) error {
			for i := range column.Rows() {
				rows = append(rows, column.Row(i))
			}
			return nil
		},
	})
	return rows, err
}
