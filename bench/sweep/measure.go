package main

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"oagsrv/bench/duck"
	"oagsrv/bench/harness"
)

// A case stands out if it takes more than these multiples of a peer's time.
const (
	duckLimit          = 5.0
	postgresLimit      = 1.0
	exactPostgresLimit = 0.5
)

type engines struct {
	ours, postgres *pgconn.PgConn
	duck           *duck.Database
}

// measurement has zero for the time of a case that DuckDB cannot run.
type measurement struct{ large, duck, small, postgres time.Duration }

func (e *engines) sweep(cases []sweepCase) error {
	title := fmt.Sprintf("Times over DuckDB's on %d rows, and over PostgreSQL's on %d", *duckRows, *postgresRows)
	table := harness.NewTable(title, "Case", "Time", "Over DuckDB", "Over PostgreSQL")
	var overDuck, overPostgres []float64
	outliers, failures := 0, 0
	for _, c := range cases {
		name := "`" + strings.ReplaceAll(c.text, "|", `\|`) + "`"
		m, err := e.measure(c)
		if err != nil {
			table.Row(name, err, "", "")
			failures++
			continue
		}
		toPostgres := harness.Ratio(m.small, m.postgres)
		standsOut := toPostgres > postgresLimit || c.section == "exact" && toPostgres > exactPostgresLimit
		overPostgres = append(overPostgres, toPostgres)
		var toDuck any = "lacks it"
		if ratio := harness.Ratio(m.large, m.duck); m.duck > 0 {
			toDuck, overDuck = ratio, append(overDuck, ratio)
			standsOut = standsOut || ratio > duckLimit && c.section != "exact"
		}
		if standsOut {
			outliers++
		}
		if standsOut || *showAll {
			table.Row(name, m.large, toDuck, toPostgres)
		}
	}
	table.Row("Geometric mean", "", harness.GeometricMean(overDuck), harness.GeometricMean(overPostgres))
	fmt.Printf("\n%d of %d cases stand out. DuckDB ran %d.\n", outliers, len(cases), len(overDuck))
	if failures > 0 {
		return fmt.Errorf("%d cases failed", failures)
	}
	return nil
}

var volatile = regexp.MustCompile(`random|clock_`)

func (e *engines) measure(c sweepCase) (m measurement, err error) {
	typed, err := harness.Query(e.postgres, "SELECT pg_typeof((SELECT x FROM ("+c.rows(c.text, "small")+") s WHERE false))")
	if err != nil {
		return m, fmt.Errorf("PostgreSQL: %w", err)
	}
	typeName := typed.Rows[0][0]
	query := func(expression, table string) string {
		return "SELECT " + summaryOf(typeName) + " FROM (" + c.rows(expression, table) + ") s"
	}
	on := func(conn *pgconn.PgConn, table string) (time.Duration, string, error) {
		return best(func() (*harness.Result, error) { return harness.Query(conn, query(c.text, table)) })
	}
	var got, want string
	if m.postgres, want, err = on(e.postgres, "small"); err != nil {
		return m, fmt.Errorf("PostgreSQL: %w", err)
	}
	if m.small, got, err = on(e.ours, "small"); err != nil {
		return m, err
	}
	if got != want && !volatile.MatchString(c.text) && (typeName != "double precision" || !isClose(got, want)) {
		return m, fmt.Errorf("the answer is %.60q, and PostgreSQL's is %.60q", got, want)
	}
	// An error is DuckDB's way of saying that it lacks the function.
	m.duck, _, _ = best(func() (*harness.Result, error) { return e.duck.Run(query(c.duck, "large")) })
	m.large, _, err = on(e.ours, "large")
	return m, err
}

// isClose allows for floats being added in another order.
func isClose(a, b string) bool {
	x, xErr := strconv.ParseFloat(a, 64)
	y, yErr := strconv.ParseFloat(b, 64)
	return xErr == nil && yErr == nil && math.Abs(x-y) <= 1e-9*math.Abs(y)
}

// best returns the least time of up to three runs. It stops early once they are long enough to have little noise.
func best(run func() (*harness.Result, error)) (least time.Duration, answer string, err error) {
	const runs, enough = 3, 8 * time.Millisecond
	least = math.MaxInt64
	for i, spent := 0, time.Duration(0); i < runs && spent < enough; i++ {
		result, err := run()
		if err != nil {
			return 0, "", err
		}
		least, answer, spent = min(least, result.Time), result.Rows[0][0], spent+result.Time
	}
	return least, answer, nil
}
