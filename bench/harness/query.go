package harness

import (
	"context"
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

// Null stands for NULL among the texts of a row.
const Null = "NULL"

// Answer is a result as text.
type Answer struct {
	Names []string
	Rows  [][]string
}

// Report summarises one report of an online query.
type Report struct {
	// At is when its first row reached the client.
	At       time.Duration
	Progress float64
	Status   string
	// Error is the widest interval over its estimate, and +Inf while one is withheld.
	Error float64
	// Bounded says that some estimate has an interval, or that the report is exact.
	Bounded bool
}

// Result is a query's run as the client saw it. For an online query, Answer is the select list of the last report.
type Result struct {
	Answer
	Time    time.Duration
	Reports []Report
}

// FirstIntervals returns the first report in which every estimate has an interval.
func (r *Result) FirstIntervals() (Report, bool) {
	i := slices.IndexFunc(r.Reports, func(report Report) bool { return !math.IsInf(report.Error, 1) })
	if i < 0 {
		return Report{}, false
	}
	return r.Reports[i], true
}

// Reached reports whether every interval of the last report is within a share of its estimate.
func (r *Result) Reached(share float64) bool {
	return len(r.Reports) > 0 && r.Reports[len(r.Reports)-1].Error <= share
}

// Status returns that of the last report.
func (r *Result) Status() string {
	if len(r.Reports) == 0 {
		return ""
	}
	return r.Reports[len(r.Reports)-1].Status
}

// Exec runs statements and drops their rows.
func Exec(conn *pgconn.PgConn, statements string) error {
	return conn.Exec(context.Background(), statements).Close()
}

// Query runs one query and reads its rows as they come.
func Query(conn *pgconn.PgConn, query string) (*Result, error) { return run(conn, query, func() {}) }

// UntilBounded cancels an online query at its first interval. The result's Time is when that arrived.
func UntilBounded(conn *pgconn.PgConn, query string) (*Result, error) {
	var cancelErr error
	result, err := run(conn, query, sync.OnceFunc(func() { cancelErr = conn.CancelRequest(context.Background()) }))
	if i := slices.IndexFunc(result.Reports, func(r Report) bool { return r.Bounded }); i >= 0 {
		result.Reports, result.Time = result.Reports[:i+1], result.Reports[i].At
		// A cancel that comes as the query ends may be an error.
		if e, ok := errors.AsType[*pgconn.PgError](err); ok && e.Code == "57014" {
			err = nil
		}
	}
	return result, errors.Join(err, cancelErr)
}

func run(conn *pgconn.PgConn, query string, bounded func()) (*Result, error) {
	start, result := time.Now(), new(Result)
	results := conn.Exec(context.Background(), query)
	for results.NextResult() {
		result.read(results.ResultReader(), start, bounded)
	}
	err := results.Close()
	result.Time = time.Since(start)
	return result, err
}

func (r *Result) read(rows *pgconn.ResultReader, start time.Time, bounded func()) {
	var names []string
	for _, field := range rows.FieldDescriptions() {
		names = append(names, field.Name)
	}
	number := slices.Index(names, "_report")
	var selected, intervals []int
	for i, name := range names {
		switch {
		case number >= 0 && i >= number:
		case number >= 0 && strings.HasSuffix(name, "_ci"):
			intervals = append(intervals, i)
		default:
			selected, r.Names = append(selected, i), append(r.Names, name)
		}
	}
	for current := ""; rows.NextRow(); {
		values := rows.Values()
		if number >= 0 && string(values[number]) != current {
			current, r.Rows = string(values[number]), nil
			progress, status := float(values[number+2]), string(values[number+4])
			r.Reports = append(r.Reports, Report{At: time.Since(start), Progress: progress, Status: status,
				Bounded: status == "exact"})
		}
		for _, i := range intervals {
			report := &r.Reports[len(r.Reports)-1]
			report.Error = max(report.Error, relativeError(values[i-1], values[i]))
			if values[i] != nil && !report.Bounded {
				report.Bounded = true
				bounded()
			}
		}
		row := make([]string, len(selected))
		for j, i := range selected {
			if row[j] = string(values[i]); values[i] == nil {
				row[j] = Null
			}
		}
		r.Rows = append(r.Rows, row)
	}
}

func relativeError(estimate, interval []byte) float64 {
	switch {
	case interval == nil:
		return math.Inf(1)
	case float(interval) == 0:
		return 0
	default:
		return float(interval) / math.Abs(float(estimate))
	}
}

func float(text []byte) float64 {
	x, _ := strconv.ParseFloat(string(text), 64)
	return x
}
