package soak

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"oagsrv/internal/option"
)

const regions = 5

// totals is the answer to the join, by region.
type totals [regions]int64

const join = "region, sum(price) FROM orders JOIN items USING (id) GROUP BY region"

// createTables makes the tables, and works out the join's answer without the server.
func createTables(ctx context.Context, conn *pgx.Conn, orders int) (truth totals, err error) {
	for i := 1; i <= 4*orders; i++ {
		truth[(1+i%orders)%regions] += int64(i % 997)
	}
	_, err = conn.Exec(ctx, fmt.Sprintf(`
		CREATE TABLE orders AS SELECT i AS id, i %% %[2]d AS region FROM generate_series(1, %[1]d) AS i;
		CREATE TABLE items AS SELECT 1 + i %% %[1]d AS id, i %% 997 AS price FROM generate_series(1, 4 * %[1]d) AS i;
		CREATE TABLE ledger (client int, amount int);
		CREATE TABLE accounts AS SELECT i AS id, '{"balance": 0}'::jsonb AS doc FROM generate_series(0, 99) AS i`,
		orders, regions))
	return truth, err
}

var actions = []struct {
	name string
	run  func(*client, context.Context) error
}{
	{"online join", (*client).onlineJoin},
	{"plain join", (*client).plainJoin},
	{"cancel", (*client).cancel},
	{"dropped connection", (*client).dropConnection},
	{"abandoned cursor", (*client).abandonCursor},
	{"load and drop", (*client).loadAndDrop},
	{"append and delete", (*client).appendAndDelete},
	{"abandoned load", (*client).abandonLoad},
	{"update", (*client).update},
	{"schema", (*client).useSchema},
	{"poll", (*client).poll},
}

type client struct {
	id     int
	config Config
	truth  totals
	random *rand.Rand
	conn   *pgx.Conn
}

func (c *client) do(ctx context.Context, action func(*client, context.Context) error) (err error) {
	if c.conn == nil {
		if c.conn, err = pgx.Connect(ctx, c.config.URL); err != nil {
			return err
		}
	}
	return action(c, ctx)
}

// hangUp closes the socket with no goodbye.
func (c *client) hangUp() {
	if c.conn != nil {
		_ = c.conn.PgConn().Conn().Close()
		c.conn = nil
	}
}

func (c *client) exec(ctx context.Context, sql string) error {
	return c.conn.PgConn().Exec(ctx, sql).Close()
}

// moment returns a wait that is as often under 20 ms as over it, and at most two seconds.
func (c *client) moment() time.Duration { return 200 * time.Microsecond << c.random.IntN(14) }

// onlineSQL returns the join with any method, and with memory from a little of what it wants to a fair share.
func (c *client) onlineSQL() string {
	memory := []int{0, max(4096, c.config.Orders/128), max(4096, c.config.Orders/32)}[c.random.IntN(3)]
	method := option.JoinMethods[c.random.IntN(len(option.JoinMethods))]
	return fmt.Sprintf("SELECT ONLINE %s WITH (join_method = '%s', memory = '%dkB', report_interval = '20ms')", join, method, memory)
}

// readReports runs the online join, and checks the last report if that claims to be exact.
func (c *client) readReports(ctx context.Context) (status string, err error) {
	var (
		got           totals
		region, total int64
		sql           = c.onlineSQL()
	)
	rows, _ := c.conn.Query(ctx, sql)
	_, err = pgx.ForEachRow(rows, []any{&region, &total, nil, nil, nil, nil, nil, &status}, func() error {
		got[region] = total
		return nil
	})
	if err == nil && status == "exact" {
		err = c.check(got)
	}
	if err != nil {
		return "", fmt.Errorf("%s: %w", sql, err)
	}
	return status, nil
}

func (c *client) check(got totals) error {
	if got != c.truth {
		return fmt.Errorf("wrong answer %v, want %v", got, c.truth)
	}
	return nil
}

func (c *client) onlineJoin(ctx context.Context) error {
	status, err := c.readReports(ctx)
	if err == nil && status != "exact" {
		return fmt.Errorf("the last report is %q", status)
	}
	return err
}

func (c *client) plainJoin(ctx context.Context) error {
	var (
		got           totals
		region, total int64
	)
	rows, _ := c.conn.Query(ctx, "SELECT "+join)
	_, err := pgx.ForEachRow(rows, []any{&region, &total}, func() error {
		got[region] = total
		return nil
	})
	if err != nil {
		return err
	}
	return c.check(got)
}

func (c *client) cancel(ctx context.Context) error {
	sent, conn := make(chan error), c.conn.PgConn()
	time.AfterFunc(c.moment(), func() { sent <- conn.CancelRequest(ctx) })
	status, err := c.readReports(ctx)
	if e, ok := errors.AsType[*pgconn.PgError](err); ok && e.Code == "57014" {
		err = nil
	} else if err == nil && status != "exact" && status != "cancelled" {
		err = fmt.Errorf("the last report is %q", status)
	}
	return errors.Join(err, <-sent)
}

func (c *client) dropConnection(ctx context.Context) error {
	c.conn.PgConn().Exec(ctx, c.onlineSQL())
	time.Sleep(c.moment())
	c.hangUp()
	return nil
}

func (c *client) abandonCursor(ctx context.Context) error {
	if err := c.exec(ctx, "BEGIN; DECLARE c CURSOR FOR "+c.onlineSQL()+"; FETCH 1 c"); err != nil {
		return err
	}
	time.Sleep(c.moment())
	return c.exec(ctx, "ROLLBACK")
}

func (c *client) loadAndDrop(ctx context.Context) error {
	table, rows := fmt.Sprint("own", c.id), 1+c.random.IntN(c.config.Orders/4)
	if err := c.exec(ctx, "CREATE TABLE "+table+" (n int, label text)"); err != nil {
		return err
	}
	source := pgx.CopyFromSlice(rows, func(i int) ([]any, error) { return []any{i, fmt.Sprint("row ", i)}, nil })
	if _, err := c.conn.CopyFrom(ctx, pgx.Identifier{table}, []string{"n", "label"}, source); err != nil {
		return err
	}
	if err := c.expect(ctx, fmt.Sprintf("SELECT sum(n) = %d AND count(DISTINCT label) = %d FROM %s", rows*(rows-1)/2, rows, table)); err != nil {
		return err
	}
	return c.exec(ctx, "DROP TABLE "+table)
}

func (c *client) expect(ctx context.Context, sql string) error {
	var holds bool
	if err := c.conn.QueryRow(ctx, sql).Scan(&holds); err != nil || holds {
		return err
	}
	return fmt.Errorf("wrong answer: %s is false", sql)
}

// appendAndDelete commits only changes that sum to zero, so any other sum shows part of a transaction.
func (c *client) appendAndDelete(ctx context.Context) error {
	sql := fmt.Sprintf(`
		INSERT INTO ledger SELECT %[1]d, i FROM generate_series(1, %[2]d) AS i;
		INSERT INTO ledger SELECT %[1]d, -i FROM generate_series(1, %[2]d) AS i;
		DELETE FROM ledger WHERE client = %[1]d AND abs(amount) %% 3 = %[3]d`, c.id, 1+c.random.IntN(5000), c.random.IntN(3))
	if err := c.exec(ctx, sql); err != nil {
		return err
	}
	return c.expect(ctx, "SELECT coalesce(sum(amount), 0) = 0 FROM ledger")
}

// update moves one unit between two accounts that others are changing too.
func (c *client) update(ctx context.Context) error {
	err := c.exec(ctx, fmt.Sprintf(`
		UPDATE accounts SET doc = jsonb_build_object('balance', (doc->>'balance')::int + change)
		FROM (VALUES (%d, -1), (%d, 1)) AS moved (account, change) WHERE id = account`,
		c.random.IntN(3), 3+c.random.IntN(3)))
	if e, ok := errors.AsType[*pgconn.PgError](err); err != nil && (!ok || e.Code != "40001") {
		return err
	}
	return c.expect(ctx,
		"SELECT count(*) = 100 AND count(DISTINCT id) = 100 AND sum((doc->>'balance')::int) = 0 FROM accounts")
}

// useSchema builds in a schema of its own, and leaves a temporary table for the disconnection to drop.
func (c *client) useSchema(ctx context.Context) error {
	defer c.hangUp()
	err := c.exec(ctx, fmt.Sprintf(`
		CREATE SCHEMA own%[1]d; SET search_path = own%[1]d, public;
		CREATE TEMP TABLE drawn (id serial, n int); INSERT INTO drawn (n) SELECT generate_series(1, 5000);
		CREATE TABLE ledger AS SELECT * FROM drawn; CREATE INDEX ON ledger (id);
		CREATE MATERIALIZED VIEW total AS SELECT sum(n) FROM ledger WHERE id = n`, c.id))
	if err == nil {
		err = c.expect(ctx, "SELECT sum = 5000 * 5001 / 2 FROM total")
	}
	return errors.Join(err, c.exec(ctx, fmt.Sprintf("DROP SCHEMA own%d CASCADE", c.id)))
}

func (c *client) abandonLoad(ctx context.Context) error {
	if err := c.exec(ctx, "BEGIN"); err != nil {
		return err
	}
	defer c.hangUp()
	_, err := c.conn.PgConn().CopyFrom(ctx, strings.NewReader(strings.Repeat("0\t1\n", 20_000)), "COPY ledger FROM STDIN")
	return err
}

func (c *client) poll(ctx context.Context) error {
	return c.expect(ctx, "SELECT _status <> 'exact' OR coalesce(sum, 0) = 0 FROM balance")
}
