// Command demo starts three ClickHouse shards and the server on this machine, puts the tables of oagsrv demo on the
// shards, and serves them until Ctrl-C. Run it from the root of the repository:
//
//	go run ./test/cluster/demo
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"net"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"oagsrv/test/cluster/shards"
)

const query = `SELECT ONLINE region, sum(price * quantity) AS revenue, avg(quantity) AS basket
FROM orders JOIN items USING (order_id) GROUP BY region ORDER BY region`

func main() {
	orders := flag.Uint("orders", 1_000_000, "the number of orders, which have four items each")
	listen := flag.String("listen", "127.0.0.1:5433", "where the server listens")
	flag.Parse()
	log.SetFlags(0)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, *listen, *orders)
	if interrupted := ctx.Err() != nil; err != nil && !interrupted {
		log.Fatal(err)
	}
	stop()
}

func run(ctx context.Context, listen string, orders uint) error {
	tables, err := os.ReadFile("cmd/oagsrv/demo.sql")
	if err != nil {
		return fmt.Errorf("run this from the root of the repository: %w", err)
	}
	library, err := shards.Install()
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "oagsrv-cluster")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	log.Print("Building the server, and starting three shards...")
	binary := filepath.Join(dir, "oagsrv")
	if out, err := exec.CommandContext(ctx, "go", "build", "-o", binary, "./cmd/oagsrv").CombinedOutput(); err != nil {
		return fmt.Errorf("%w\n%s", err, out)
	}
	cluster, err := shards.Start(library, dir, 3)
	if err != nil {
		return err
	}
	defer cluster.Stop()
	// The demo must not put its tables in a server that is already there.
	probe, err := net.Listen("tcp", listen)
	if err != nil {
		return fmt.Errorf("%w; choose another address with --listen", err)
	}
	_ = probe.Close()
	server := exec.Command(binary, "serve", "--listen", listen, "--data", filepath.Join(dir, "data"))
	if err := server.Start(); err != nil {
		return err
	}
	defer func() {
		_ = server.Process.Kill() // Its data goes with it.
		_ = server.Wait()
	}()

	const onCluster = " WITH (server = 'big', slice_by = 'order_id') AS"
	statements := strings.NewReplacer("$orders", fmt.Sprint(orders),
		"TABLE orders AS", "TABLE orders"+onCluster, "TABLE items AS", "TABLE items"+onCluster).Replace(string(tables))
	log.Printf("Loading %d orders and %d items...", orders, 4*orders)
	if err := show(ctx, listen, cluster.Attach("big", cluster.Nodes[0].Port)+";"+statements); err != nil {
		return err
	}
	host, port, _ := net.SplitHostPort(listen)
	log.Printf("\nThe shards hold orders and items, and products is local. Try your own queries:\n\n  psql -h %s -p %s\n\n"+
		"Ctrl-C stops everything and deletes the tables.", host, port)
	<-ctx.Done()
	return nil
}

// show runs the statements once the server is up, and then prints the reports of the query.
func show(ctx context.Context, address, statements string) error {
	config, err := pgconn.ParseConfig("postgres://admin@" + address + "/demo?sslmode=disable&online.live=on")
	if err != nil {
		return err
	}
	config.OnNotice = func(_ *pgconn.PgConn, n *pgconn.Notice) { fmt.Printf("\n%s\n", n.Message) }
	conn, err := pgconn.ConnectConfig(ctx, config)
	for deadline := time.Now().Add(time.Minute); err != nil && ctx.Err() == nil && time.Now().Before(deadline); {
		time.Sleep(50 * time.Millisecond)
		conn, err = pgconn.ConnectConfig(ctx, config)
	}
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	if err := conn.Exec(ctx, statements).Close(); err != nil {
		return err
	}
	fmt.Printf("\n%s;\n", query)
	return conn.Exec(ctx, query).Close()
}
