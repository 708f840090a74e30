// Command appends measures what many single-row inserts do to queries on a large table.
//
//	go run ./appends --rows 6000000 --inserts 10000
//
// It makes two equal tables and inserts into one. Each query then runs on both in turn, so that the ratio does not
// depend on how busy the machine was before and after.
package main

import (
	"flag"
	"fmt"
	"log"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"oagsrv/bench/harness"
)

var queries = []struct{ name, text string }{
	{"Grouped sums", "SELECT region, sum(price * quantity), avg(quantity) FROM %s GROUP BY 1"},
	{"Selective filter", "SELECT sum(price) FROM %s WHERE day >= DATE '2021-01-01' AND day < DATE '2021-04-01' AND quantity < 10"},
	{"Grouped sums, online to the end", "SELECT ONLINE region, sum(price * quantity), avg(quantity) FROM %s GROUP BY 1"},
	{"Grouped sums, to ±1%", "SELECT ONLINE region, sum(price * quantity), avg(quantity) FROM %s GROUP BY 1 WITH (max_error = 0.01)"},
}

var (
	rows    = flag.Int("rows", 6_000_000, "rows of the large table")
	inserts = flag.Int("inserts", 10_000, "single-row inserts, each its own transaction")
	repeat  = flag.Int("repeat", 101, "timed runs of each query; the median counts")
	binary  = flag.String("server", "", "the server's binary (default: built from this tree)")
)

func main() {
	log.SetFlags(0)
	flag.Parse()
	if err := harness.Temporary(*binary, run); err != nil {
		log.Fatal("appends: ", err)
	}
}

func run(conn *pgconn.PgConn) (err error) {
	err = harness.Exec(conn, fmt.Sprintf(`CREATE TABLE untouched AS SELECT n AS id, 'region ' || n %% 5 AS region,
			(n::bigint * 7919 %% 100000 / 100.0)::numeric(9, 2) AS price, n %% 47 + 1 AS quantity, DATE '2020-01-01' + n %% 1499 AS day
		FROM generate_series(1, %d) n; CREATE TABLE appended AS SELECT * FROM untouched`, *rows))
	if err != nil {
		return err
	}
	start := time.Now()
	for n := range *inserts {
		insert := fmt.Sprintf("INSERT INTO appended VALUES (%d, 'region %d', %d.5, %d, DATE '2020-01-01' + %d)", *rows+1+n, n%5, n%1000, n%47+1, n%1499)
		if err := harness.Exec(conn, insert); err != nil {
			return err
		}
	}
	fmt.Printf("%d rows, then %d inserts at %.0f µs each.\n", *rows, *inserts, time.Since(start).Seconds()*1e6/float64(*inserts))
	return compare(conn)
}

func compare(conn *pgconn.PgConn) error {
	table := harness.NewTable("After the inserts, with no pause", "Query", "Untouched", "Appended to", "Ratio")
	for _, q := range queries {
		times := map[string][]time.Duration{}
		for range *repeat {
			for _, name := range []string{"untouched", "appended"} {
				result, err := harness.Query(conn, fmt.Sprintf(q.text, name))
				if err != nil {
					return err
				}
				times[name] = append(times[name], result.Time)
			}
		}
		before, after := harness.Median(times["untouched"]), harness.Median(times["appended"])
		table.Row(q.name, before, after, harness.Ratio(after, before))
	}
	count, err := harness.Query(conn, "SELECT count(*) FROM appended")
	if err == nil && count.Rows[0][0] != fmt.Sprint(*rows+*inserts) {
		err = fmt.Errorf("the table has %s rows", count.Rows[0][0])
	}
	return err
}
