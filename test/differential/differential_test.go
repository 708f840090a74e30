package differential

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"oagsrv/test/differential/compose"
	"oagsrv/test/testkit"
)

var (
	queries = flag.Int("queries", 2*roundQueries, "how many queries to try, at least")
	first   = flag.Uint64("first", 1, "the first seed; each has its own data, time zone and queries")
)

// A round is the queries of one seed: those of package compose, which are online, and those of the families below
// that use small tables. The first rounds also have the families that use large ones, which cost far more.
const (
	composedQueries = 1325
	roundQueries    = composedQueries + 1800
	largeRounds     = 2
)

func eachSeed(test func(seed uint64)) {
	for round := range uint64((*queries + roundQueries - 1) / roundQueries) {
		test(*first + round)
	}
}

func TestComposedQueries(t *testing.T) {
	config := compose.Config{Postgres: testkit.Postgres(t), Server: testkit.Server(t).URL, Queries: composedQueries}
	eachSeed(func(seed uint64) {
		t.Run(fmt.Sprint("seed", seed), func(t *testing.T) {
			config.Seed = seed
			tally := compose.Run(t, config)
			t.Log(tally)
			if min(tally["exact"], tally["converged"], tally["stopped"]) < composedQueries/50 {
				t.Error("too few of the queries end in each way to test much")
			}
		})
	})
}

var families = []struct {
	name     string
	count    int
	generate func(*generator) string
	// Each query runs once after each of these statements.
	settings []string
}{
	{"typing", 500, (*generator).typingQuery, usual},
	{"scalar", 1000, (*generator).scalarQuery, usual},
	{"whole", 300, (*generator).wholeQuery, usual},
	{"large", 40, (*generator).largeQuery, slices.Concat(usual, tiny("auto"))},
	{"online", 15, (*generator).onlineQuery, slices.Concat(usual, tiny("auto", "pr", "hash_ripple", "early_hash", "merge", "adaptive", "grace"))},
}

var usual = []string{"RESET online.memory; RESET online.join_method"}

func tiny(joinMethods ...string) (settings []string) {
	for _, method := range joinMethods {
		settings = append(settings, "SET online.memory = '256kB'; SET online.join_method = "+method)
	}
	return settings
}

var zones = []string{"UTC", "America/New_York", "Australia/Lord_Howe"}

func TestAgreesWithPostgres(t *testing.T) {
	p := pair{theirs: testkit.Connect(t, testkit.Postgres(t)), ours: testkit.Server(t).Connect(t)}
	// PostgreSQL's merge join of timestamp with timestamptz loses rows whose time a clock change skips.
	testkit.Exec(t, p.theirs, "SET jit = off; SET enable_mergejoin = off")
	eachSeed(func(seed uint64) {
		large := seed-*first < largeRounds
		p.load(t, seed, large)
		for _, family := range families {
			if len(family.settings) > 1 && !large {
				continue
			}
			t.Run(fmt.Sprintf("%s/seed%d", family.name, seed), func(t *testing.T) {
				p.settings, p.answered, p.spilled = family.settings, 0, 0
				count := family.count
				for i := range uint64(count) {
					g := &generator{Rand: rand.New(rand.NewPCG(seed, i+1))}
					p.check(t, family.generate(g), g.pieces)
				}
				t.Logf("%d queries, of which PostgreSQL answered %d without an error, and %d spilled", count, p.answered, p.spilled)
				if len(p.settings) > 1 && p.spilled == 0 {
					t.Error("no query spilled")
				}
				if p.answered < count/5 {
					t.Error("too few of the queries are valid to test much")
				}
			})
		}
		p.exec(t, "DROP TABLE edges, few, one, empty, large, medium")
	})
}

// pair is a connection to each server.
type pair struct {
	theirs, ours *pgx.Conn
	// setup made the tables.
	setup, settings []string
	// inForce is the last of the settings that was run.
	inForce           string
	answered, spilled int
}

func (p *pair) exec(t *testing.T, sql string) {
	t.Helper()
	testkit.Exec(t, p.theirs, sql)
	testkit.Exec(t, p.ours, sql)
}

func (p *pair) load(t *testing.T, seed uint64, large bool) {
	p.apply(t, usual[0])
	p.setup = append([]string{"SET TimeZone = " + quote(zones[seed%uint64(len(zones))])}, schema(rand.New(rand.NewPCG(seed, 0)), large)...)
	for _, statement := range p.setup {
		p.exec(t, statement)
	}
	testkit.Exec(t, p.theirs, "ANALYZE edges, few, one, empty, large, medium")
}

func (p *pair) apply(t *testing.T, setting string) {
	if setting != p.inForce {
		testkit.Exec(t, p.ours, setting)
		p.inForce = setting
	}
}

// check reports a disagreement by the smallest piece of the query that shows one.
func (p *pair) check(t *testing.T, sql string, pieces []string) {
	want := run(t, p.theirs, sql)
	if want.code == "" {
		p.answered++
	}
	problem := p.compare(t, sql, want)
	if problem == "" {
		if len(p.settings) > 1 && strings.Contains(fmt.Sprint(run(t, p.ours, "EXPLAIN ANALYZE "+ourForm(sql)).rows), "spill") {
			p.spilled++
		}
		return
	}
	for _, piece := range pieces {
		if smaller := p.compare(t, piece, run(t, p.theirs, piece)); smaller != "" {
			problem, sql = smaller, piece
			break
		}
	}
	t.Errorf("%s\nTo run it again: %s", problem, compose.Save(t, problem, slices.Concat(p.setup, []string{p.inForce, ourForm(sql)})))
}

func (p *pair) compare(t *testing.T, sql string, want outcome) string {
	for _, setting := range p.settings {
		p.apply(t, setting)
		got := run(t, p.ours, ourForm(sql))
		if want.failedOnData() && got.failedOnData() && strings.HasSuffix(sql, " FROM edges") {
			return p.compareEachRow(t, sql)
		}
		if difference := got.differenceFrom(want); difference != "" {
			return fmt.Sprintf("%s\n%s (%s)", sql, difference, setting)
		}
	}
	return ""
}

// compareEachRow is for a failing expression. Which row fails first is not defined, but each row's outcome is.
func (p *pair) compareEachRow(t *testing.T, sql string) string {
	const rowsTried = 8
	for id := range rowsTried {
		one := fmt.Sprintf("%s WHERE id = %d", sql, id)
		if difference := run(t, p.ours, one).differenceFrom(run(t, p.theirs, one)); difference != "" {
			return one + "\n" + difference
		}
	}
	return ""
}

// outcome is a result or an error.
type outcome struct {
	code, message string
	columns       string
	rows          []string
}

func (o outcome) failedOnData() bool { return o.code != "" && !strings.HasPrefix(o.code, "42") }

func run(t *testing.T, conn *pgx.Conn, sql string) (o outcome) {
	statement, err := conn.PgConn().Prepare(t.Context(), "", sql, nil)
	if err != nil {
		return failure(t, sql, err)
	}
	reader := conn.PgConn().ExecPrepared(t.Context(), "", make([][]byte, len(statement.ParamOIDs)), nil, nil)
	o.columns = fmt.Sprint("parameters ", statement.ParamOIDs, " ")
	for _, f := range statement.Fields {
		o.columns += fmt.Sprintf("[%s type %d modifier %d]", f.Name, f.DataTypeOID, f.TypeModifier)
	}
	for reader.NextRow() {
		var row []byte
		for _, value := range reader.Values() {
			if value == nil {
				row = append(row, "NULL "...)
			} else {
				row = fmt.Appendf(row, "%q ", value)
			}
		}
		o.rows = append(o.rows, string(row))
	}
	if _, err := reader.Close(); err != nil {
		return failure(t, sql, err)
	}
	if !strings.HasPrefix(sql, orderedMark) {
		slices.Sort(o.rows)
	}
	return o
}

func failure(t *testing.T, sql string, err error) outcome {
	refusal, ok := errors.AsType[*pgconn.PgError](err)
	if !ok {
		t.Fatalf("%s: %v", sql, err)
	}
	return outcome{code: refusal.Code, message: refusal.Message}
}

func (o outcome) differenceFrom(want outcome) string {
	switch {
	case o.code != want.code:
		return fmt.Sprintf("got error %q %s, want %q %s", o.code, o.message, want.code, want.message)
	case o.columns != want.columns:
		return fmt.Sprintf("got columns %s, want %s", o.columns, want.columns)
	case slices.Equal(o.rows, want.rows):
		return ""
	}
	at := 0
	for at < min(len(o.rows), len(want.rows)) && o.rows[at] == want.rows[at] {
		at++
	}
	return fmt.Sprintf("got %d rows, want %d; the first to differ is %.300s, want %.300s",
		len(o.rows), len(want.rows), append(o.rows, "missing")[at], append(want.rows, "missing")[at])
}
