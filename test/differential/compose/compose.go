// Package compose tests the server with random aggregate queries over freely nested relations, on tables that are
// large enough to be sampled. Each query runs on PostgreSQL, then on the server as it is, and then online under
// random settings. The checks are the promises of docs/online-queries.md:
//
//   - The plain answer, and a report marked exact, are PostgreSQL's answer.
//   - In an earlier report, a value with no interval column is exact or NULL, one with an interval of 0 is exact, and
//     any other is within a generous multiple of its interval. No group is invented.
//   - A converged report has the right rows, but for near ties and groups too small to have been seen.
//
// Now and then a random UPDATE or DELETE changes the tables. A failing query is shrunk,
// and written to a file with all that is needed to run it again.
package compose

import (
	"fmt"
	"math/rand/v2"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// Config says where to run the queries, and which.
type Config struct {
	// Postgres and Server are URLs. The tables events, crm.users, lines and staff are made anew in both.
	Postgres, Server string
	// Seed picks the tables' rows and the queries.
	Seed    uint64
	Queries int
	// TableOptions, if set, returns what follows the columns in the server's CREATE TABLE. sliceBy may be empty.
	TableOptions func(sliceBy string) string
	// AppendOnly says that such tables take no UPDATE or DELETE.
	AppendOnly bool
	// Prelude is put at the top of a reproduction, for what TableOptions relies on.
	Prelude string
}

// Tally counts queries by the status that their online form ended with, or by why it did not run.
type Tally map[string]int

const (
	// mostReported is how many failures of one kind are shrunk and written out. The rest are counted.
	mostReported    = 2
	mostShrinks     = 400
	queriesPerWrite = 100
)

type run struct {
	Config
	t            *testing.T
	theirs, ours *client
	setup        []string
}

// Run checks the queries, and fails t for each kind of problem.
func Run(t *testing.T, config Config) Tally {
	r := &run{Config: config, t: t}
	r.load()
	tally := Tally{}
	for i := range uint64(config.Queries) {
		record, random := new(choices), rand.New(rand.NewPCG(config.Seed, i))
		if i%queriesPerWrite == queriesPerWrite-1 && !config.AppendOnly {
			r.change(random)
		}
		status, found := r.check(compose(&chooser{record: record, random: random}))
		if tally[status]++; found != nil {
			if tally[found.kind]++; tally[found.kind] <= mostReported {
				r.report(record, found)
			}
		}
	}
	return tally
}

func (r *run) load() {
	// A timeout on the server is for a query that hangs. Nested loops are how PostgreSQL comes to need one.
	r.ours = connect(r.t, r.Server, map[string]string{"statement_timeout": "5min"})
	r.theirs = connect(r.t, r.Postgres, map[string]string{
		"jit": "off", "enable_nestloop": "off", "max_parallel_workers_per_gather": "0", "work_mem": "64MB",
	})
	options := r.TableOptions
	if options == nil {
		options = func(sliceBy string) string {
			return map[bool]string{true: " WITH (slice_by = '" + sliceBy + "')"}[sliceBy != ""]
		}
	}
	r.setup = schema(r.Seed, options)
	theirs := schema(r.Seed, func(string) string { return "" })
	if !r.AppendOnly {
		r.setup, theirs = append(r.setup, changes...), append(theirs, changes...)
	}
	theirs = append(theirs, indexes, "VACUUM ANALYZE events, users, lines, staff")
	for c, statements := range map[*client][]string{r.ours: r.setup, r.theirs: theirs} {
		for _, statement := range statements {
			if err := c.run(r.t, statement).err; err != nil {
				r.t.Fatalf("%s: %v", statement, err)
			}
		}
	}
}

func (q query) plain() string { return q.statements(false) + q.sql("") }

func (q query) online() string {
	if q.auto {
		return q.statements(true) + q.sql("")
	}
	if q.nested {
		return q.statements(true) + "SELECT * FROM (" + q.sql("ONLINE ") + ") report"
	}
	return q.statements(true) + q.sql("ONLINE ")
}

var digits = regexp.MustCompile(`\d+`)

func (r *run) check(q query) (status string, found *problem) {
	want := r.theirs.run(r.t, q.sql(""))
	if want.unplanned() {
		return "refused by PostgreSQL", nil
	} else if want.err != nil {
		return "invalid", complain("the query is invalid", "%v", want.err)
	}
	var got result
	for i, sql := range []string{q.plain(), q.online()} {
		switch got = r.ours.run(r.t, sql); {
		case got.err != nil && q.forcesJoin && got.err.Code == "0A000" &&
			strings.Contains(got.err.Message, "cannot run this query"):
			return "refused for its join method", nil
		case got.err != nil:
			return "failed", complain("error "+got.err.Code+": "+digits.ReplaceAllString(got.err.Message, "N"), "%v",
				got.err)
		case i == 0:
			if found = sameRows("the plain answer is wrong", q, got, want); found != nil {
				return "failed", found
			}
		}
	}
	last := reportOf(got, q.settings)
	if last.status == "exact" {
		return last.status, sameRows("an answer marked exact is wrong", q, got, want)
	}
	if found = last.judgeValues(q, want); found == nil && !slices.Equal(got.keys(), want.keys()) {
		found = last.judgeRows(q, r.theirs.run(r.t, q.candidates()))
	}
	return last.status, found
}

// report shrinks a failing query for as long as it fails in the same way.
func (r *run) report(record *choices, found *problem) {
	q, tries := compose(&chooser{record: record}), 0
	accept := func() bool {
		smaller := compose(&chooser{record: record})
		if len(smaller.online()) >= len(q.online()) || tries == mostShrinks {
			return false
		}
		tries++
		_, again := r.check(smaller)
		if again == nil || again.kind != found.kind {
			return false
		}
		q, found = smaller, again
		return true
	}
	for record.shrink(accept) {
	}
	what := found.kind + ": " + found.detail
	path := Save(r.t, what, slices.Concat([]string{r.Prelude}, r.setup, []string{q.plain(), q.online()}))
	r.t.Errorf("%s\n%s\nTo run it again: %s", what, q.online(), path)
}

// Save writes statements that show a problem to a file that outlives the test, and returns its name.
func Save(t *testing.T, problem string, statements []string) string {
	file, err := os.CreateTemp("", "oagsrv-difference-*.sql")
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	statements = slices.DeleteFunc(slices.Clone(statements), func(s string) bool { return s == "" })
	comment := "-- " + strings.ReplaceAll(problem, "\n", "\n-- ")
	if _, err := fmt.Fprintf(file, "%s\n%s;\n", comment, strings.Join(statements, ";\n")); err != nil {
		t.Fatal(err)
	}
	return file.Name()
}
