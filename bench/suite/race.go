package suite

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"oagsrv/bench/duck"
	"oagsrv/bench/harness"
)

// grace is added to a plain query's time when an online one is compared with it, as a report has a fixed cost.
const grace = 4 * time.Millisecond

// entrant is one way to run every query of a race, and its runs of the current one.
type entrant struct {
	measure
	title string
	// database is the server that it runs on, unless it is the peer.
	database *Database
	isPeer   bool
	ratios   []*ratio

	runs   []outcome
	failed bool
}

type outcome struct {
	*harness.Result
	diskBytes int64
}

// ratio is a column that divides one entrant's time by another's.
type ratio struct {
	title       string
	over, under *entrant
	// plus is added to the time under the line.
	plus   time.Duration
	values Ratios
}

// Race times queries beside DuckDB, and prints a table. It goes on after a wrong answer or an error, to show them all.
func (b *Bench) Race(l Layout, queries []Query, usualMeasures string) (err error) {
	if b.file != "" {
		text, err := os.ReadFile(b.file)
		if err != nil {
			return err
		}
		queries = Parse(string(text))
	}
	if queries = b.Chosen(queries); len(queries) == 0 {
		return errors.New("--queries names none of its queries")
	}
	entrants, err := b.lineUp(l, cmp.Or(b.measures, usualMeasures))
	if err != nil {
		return err
	}
	header := []string{"Query"}
	for _, e := range entrants {
		header = append(header, e.title)
		for _, r := range e.ratios {
			header = append(header, r.title)
		}
	}
	title := fmt.Sprintf("%s, max_error = %g", l.Title, b.maxError)
	if b.cold {
		title += ", from a cold cache"
	}
	table := harness.NewTable(title, header...)
	for _, q := range queries {
		err = errors.Join(err, b.runRounds(entrants, q))
		table.Row(row(q.Name, entrants, func(e *entrant) any { return e.cell(b.cold) }, (*ratio).next)...)
	}
	for _, summary := range []struct {
		name string
		of   func([]float64) float64
	}{{"Geometric mean", harness.GeometricMean}, {"Least", slices.Min[[]float64]}, {"Greatest", slices.Max[[]float64]}} {
		table.Row(row(summary.name, entrants, func(*entrant) any { return "" }, func(r *ratio) any {
			if len(r.values) == 0 {
				return ""
			}
			return summary.of(r.values)
		})...)
	}
	return err
}

func row(name string, entrants []*entrant, ofEntrant func(*entrant) any, ofRatio func(*ratio) any) []any {
	cells := []any{name}
	for _, e := range entrants {
		cells = append(cells, ofEntrant(e))
		for _, r := range e.ratios {
			cells = append(cells, ofRatio(r))
		}
	}
	return cells
}

// lineUp returns the entrants in the order that they run. DuckDB is first, as it gives the right answer.
func (b *Bench) lineUp(l Layout, names string) (entrants []*entrant, err error) {
	measures, err := measuresNamed(names)
	if err != nil {
		return nil, err
	}
	databases, err := b.contenders(l)
	if err != nil {
		return nil, err
	}
	var peer, plain *entrant
	if b.peer != "none" {
		peer = &entrant{title: "DuckDB", database: databases[0], isPeer: true}
		if entrants = append(entrants, peer); b.peer == "saved" {
			peer.title += ", saved"
		}
	}
	for _, m := range measures {
		e := &entrant{measure: m, title: m.name, database: databases[0]}
		switch {
		case peer != nil && m.early:
			e.ratios = append(e.ratios, &ratio{title: "Sooner", over: peer, under: e})
		case peer != nil && m.name == "plain":
			e.ratios = append(e.ratios, &ratio{title: "÷ DuckDB", over: e, under: peer})
		}
		switch {
		case m.name == "plain":
			plain = e
		case plain != nil && m.name == "first":
			e.ratios = append(e.ratios, &ratio{title: "÷ plain", over: e, under: plain})
		case plain != nil:
			e.ratios = append(e.ratios, &ratio{title: "÷ (plain + 4 ms)", over: e, under: plain, plus: grace})
		}
		if entrants = append(entrants, e); len(databases) > 1 {
			other := &entrant{measure: m, title: m.name + ", beside", database: databases[1]}
			other.ratios = []*ratio{{title: "Ours ÷ beside", over: e, under: other}}
			entrants = append(entrants, other)
		}
	}
	// A long run is not repeated, so it must not be the one that reads the files.
	for _, d := range databases {
		if !b.cold {
			err = errors.Join(err, eachFile(d.dataDir, warm))
		}
	}
	if !b.cold && b.peer == "run" {
		err = errors.Join(err, warm(duck.Path(databases[0].duckDir)))
	}
	return entrants, err
}

// runRounds runs the entrants in turn, so that a slow spell of the machine falls on all alike.
func (b *Bench) runRounds(entrants []*entrant, q Query) (failures error) {
	for _, e := range entrants {
		e.runs, e.failed = nil, false
	}
	rounds := b.Repeat + 1
	if b.cold {
		rounds = b.Repeat
	}
	var want *harness.Result
	for round := range rounds {
		for _, e := range entrants {
			if e.failed || round > 0 && (e.runs[0].Time > b.long || e.isPeer && b.peer == "saved") {
				continue
			}
			got, err := b.runOnce(e, q, want)
			if e.failed = err != nil; e.failed {
				failures = errors.Join(failures, fmt.Errorf("%s, %s: %w", q.Name, e.title, err))
				continue
			}
			if round == 1 && !b.cold {
				e.runs = nil // That one warmed up.
			}
			if e.runs = append(e.runs, got); e.isPeer {
				want = got.Result
			}
		}
	}
	return failures
}

func (b *Bench) runOnce(e *entrant, q Query, want *harness.Result) (got outcome, err error) {
	if b.cold {
		if err := b.chill(); err != nil {
			return got, err
		}
	}
	d := e.database
	pid, run := os.Getpid(), func() (*harness.Result, error) { return b.runPeer(d, q) }
	if !e.isPeer {
		pid, run = d.Server.PID(), func() (*harness.Result, error) { return e.run(d, q, b.maxError, want) }
		if err := harness.Exec(d.Conn, fmt.Sprint("SET statement_timeout = ", b.timeout.Milliseconds())); err != nil {
			return got, err
		}
	}
	if !b.cold {
		got.Result, err = run()
		return got, err
	}
	before, beforeErr := harness.DiskBytes(pid)
	got.Result, err = run()
	after, afterErr := harness.DiskBytes(pid)
	got.diskBytes = after - before
	return got, errors.Join(err, beforeErr, afterErr)
}

func (e *entrant) median() outcome {
	slices.SortFunc(e.runs, func(a, b outcome) int { return cmp.Compare(a.Time, b.Time) })
	return e.runs[len(e.runs)/2]
}

func (e *entrant) cell(cold bool) string {
	if e.failed {
		return "FAILED"
	}
	run := e.median()
	text := strings.TrimSpace(harness.Milliseconds(run.Time) + " " + e.remark(run.Result))
	if cold {
		text += ", " + megabytes(run.diskBytes)
	}
	return text
}

// next notes the ratio for the current query, and returns its cell.
func (r *ratio) next() any {
	if r.over.failed || r.under.failed {
		return ""
	}
	return r.values.Add(r.over.median().Time, r.under.median().Time+r.plus)
}
