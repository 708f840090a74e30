package main

import (
	"context"
	_ "embed"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"net"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"golang.org/x/term"

	"oagsrv/server/console"
	"oagsrv/server/engine"
)

//go:embed demo.sql
var demoTables string

//go:embed demo_examples.sql
var demoExamples string

// demoQueries are run in turn. The first goes on to the exact answer, and the others stop when they are close enough.
var demoQueries = []string{
	`SELECT ONLINE region, sum(price * quantity) AS revenue, avg(quantity) AS basket
FROM orders JOIN items USING (order_id)
GROUP BY region ORDER BY region
WITH (report_interval = '20ms');`,
	`SELECT ONLINE count(DISTINCT order_id) AS orders, avg(price) AS price
FROM items WHERE quantity >= 6
WITH (max_error = 0.02, emit = last);`,
	`SELECT ONLINE product_id, count(*) AS sold
FROM items GROUP BY product_id ORDER BY sold DESC LIMIT 10
WITH (max_error = 0.05, emit = last);`,
}

func init() {
	subcommands["demo"] = subcommand{
		"Generate example tables, and watch a join's estimate narrow to the exact answer", runDemo,
	}
}

func runDemo(ctx context.Context, args []string) error {
	c := serverConfig{examples: parseExamples(demoExamples), anyPort: true, Config: engine.Config{
		Memory: defaultMemory(),
		Log:    slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: slog.LevelWarn})),
	}}
	flags := flag.NewFlagSet("demo", flag.ContinueOnError)
	flags.StringVar(&c.listen, "listen", defaultAddress,
		"The `HOST:PORT` to serve on; another port is taken if it is in use")
	flags.StringVar(&c.http, "http", "127.0.0.1:8433",
		"The `HOST:PORT` of the console; another port is taken if it is in use")
	flags.Var((*sizeFlag)(&c.Memory), "memory", "The `SIZE` of memory for all queries and loads together")
	orders := flags.Uint("orders", 4_000_000, "The `NUMBER` of orders, which have four items each")
	err := parseFlags(flags, args)
	if err != nil {
		return err
	}
	if c.DataDir, err = os.MkdirTemp("", "oagsrv-demo"); err != nil {
		return err
	}
	defer os.RemoveAll(c.DataDir)
	s, err := openServer(c)
	if err != nil {
		return err
	}

	serving, stop := context.WithCancel(ctx)
	stopped := make(chan error)
	go func() { stopped <- s.serve(serving) }()
	address := s.listener.Addr().String()
	if err = showDemo(ctx, address, *orders); err == nil && term.IsTerminal(int(os.Stdout.Fd())) {
		s.invite()
		<-ctx.Done()
	}
	if stop(); ctx.Err() != nil {
		err = nil
	}
	return errors.Join(err, <-stopped)
}

func (s *server) invite() {
	host, port, _ := net.SplitHostPort(s.listener.Addr().String())
	fmt.Printf("\nStill serving orders, items and products. Try your own queries:\n\n  psql -h %s -p %s\n", host, port)
	if s.httpListener != nil {
		fmt.Printf("  http://%s/\n", s.httpListener.Addr())
	}
	fmt.Print("\nCtrl-C stops the server and deletes the tables.\n")
}

// parseExamples reads paragraphs that each begin with a comment, which is the title.
func parseExamples(text string) (examples []console.Example) {
	for paragraph := range strings.SplitSeq(strings.TrimSpace(text), "\n\n") {
		title, sql, _ := strings.Cut(paragraph, "\n")
		examples = append(examples, console.Example{Title: strings.TrimPrefix(title, "-- "), SQL: sql})
	}
	return examples
}

// showDemo is an ordinary client. It prints what psql would.
func showDemo(ctx context.Context, address string, orders uint) error {
	config, err := pgconn.ParseConfig("postgres://admin@" + address + "/demo?sslmode=disable&online.live=on")
	if err != nil {
		return err
	}
	config.OnNotice = func(_ *pgconn.PgConn, n *pgconn.Notice) { fmt.Printf("\n%s\n", n.Message) }
	conn, err := pgconn.ConnectConfig(ctx, config)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)

	fmt.Printf("Generating %d orders and %d items... ", orders, 4*orders)
	began := time.Now()
	if err := conn.Exec(ctx, strings.ReplaceAll(demoTables, "$orders", strconv.Itoa(int(orders)))).Close(); err != nil {
		return err
	}
	fmt.Printf("%.1f s\n", time.Since(began).Seconds())
	for _, query := range demoQueries {
		fmt.Printf("\n%s\n", query)
		if err := conn.Exec(ctx, query).Close(); err != nil {
			return err
		}
	}
	return nil
}
