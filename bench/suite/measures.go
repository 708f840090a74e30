package suite

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"oagsrv/bench/harness"
)

// measure is one way to run a query on the server.
type measure struct {
	name, about string
	// early measures are given as how much sooner than DuckDB they come.
	early bool
	// run checks an exact answer against want, which may be nil.
	run func(d *Database, q Query, maxError float64, want *harness.Result) (*harness.Result, error)
}

var measures = []measure{
	{"plain", "the query as it is", false,
		func(d *Database, q Query, _ float64, want *harness.Result) (*harness.Result, error) {
			return d.Exact(q, q.Text, want)
		}},
	{"end", "ONLINE with no options, to the exact answer", false,
		func(d *Database, q Query, _ float64, want *harness.Result) (*harness.Result, error) {
			return d.Exact(q, q.Online(), want)
		}},
	{"first", "ONLINE with no options, to the first report with an interval (* if it lacks others)", true,
		func(d *Database, q Query, _ float64, _ *harness.Result) (*harness.Result, error) {
			return harness.UntilBounded(d.Conn, q.Online())
		}},
	{"error", "ONLINE with max_error, and the progress at which it stopped", true,
		func(d *Database, q Query, maxError float64, want *harness.Result) (*harness.Result, error) {
			got, err := d.ToError(q, maxError)
			if err == nil && want != nil && got.Status() == "exact" {
				err = compare(q, got.Answer, want.Answer)
			}
			return got, err
		}},
	{"column", "the same with error_scale = 'column'", true,
		func(d *Database, q Query, maxError float64, _ *harness.Result) (*harness.Result, error) {
			return harness.Query(d.Conn, q.Online(fmt.Sprint("max_error = ", maxError), "error_scale = 'column'"))
		}},
	{"auto", "the query as it is, under online.auto and max_error", true,
		func(d *Database, q Query, maxError float64, _ *harness.Result) (*harness.Result, error) {
			const text = "SET LOCAL online.auto = on; SET LOCAL online.max_error = %g; %s"
			return harness.Query(d.Conn, fmt.Sprintf(text, maxError, q.Text))
		}},
}

func measuresHelp() (help string) {
	for _, m := range measures {
		help += fmt.Sprintf("\n  %-6s %s", m.name, m.about)
	}
	return help
}

// measuresNamed returns those in a list, with plain first.
func measuresNamed(list string) ([]measure, error) {
	names := strings.Split(list, ",")
	named := slices.DeleteFunc(slices.Clone(measures), func(m measure) bool { return !slices.Contains(names, m.name) })
	if len(named) != len(names) {
		return nil, fmt.Errorf("--measure takes a list of:%s", measuresHelp())
	}
	return named, nil
}

// remark says what else there is to know of a run's time.
func (m measure) remark(r *harness.Result) string {
	if !m.early || len(r.Reports) == 0 {
		return ""
	}
	last := r.Reports[len(r.Reports)-1]
	switch {
	case m.name != "first":
		return fmt.Sprintf("(%.3g%%)", 100*last.Progress)
	case math.IsInf(last.Error, 1):
		return "*"
	}
	return ""
}

// runPeer runs a query in DuckDB, and saves the result if it is the quickest yet.
func (b *Bench) runPeer(d *Database, q Query) (*harness.Result, error) {
	path := filepath.Join(d.duckDir, "saved", fmt.Sprintf("%x", sha256.Sum256(fmt.Append(nil, q.Text, b.cold))))
	saved := new(harness.Result)
	text, err := os.ReadFile(path)
	found := err == nil && json.Unmarshal(text, saved) == nil
	if found && b.peer == "saved" {
		return saved, nil
	}
	result, err := d.Duck.Run(q.Text)
	if err != nil || found && saved.Time < result.Time {
		return result, err
	}
	text, err = json.Marshal(result)
	return result, errors.Join(err, os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, text, 0o644))
}
