package joins

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"oagsrv/test/testkit"
)

const rows = 5000

// row has a NULL key where key is negative.
type row struct {
	id, key, at, length int
	tag                 string
}

// load makes a table whose keys repeat, are sometimes NULL, and are skewed.
func load(t *testing.T, conn *pgx.Conn, name string, seed uint64) []row {
	random, table := rand.New(rand.NewPCG(seed, 1)), make([]row, rows)
	var values [][]any
	for id := range table {
		r := row{id, random.IntN(rows) - 200, random.IntN(1_000_000), random.IntN(300), fmt.Sprint("tag ", random.IntN(3))}
		if random.IntN(50) == 0 {
			r.key = 7
		}
		var key any
		if r.key >= 0 {
			key = r.key
		}
		table[id], values = r, append(values, []any{r.id, key, r.at, r.length, r.tag, fmt.Sprintf("%040d", id)})
	}
	testkit.Exec(t, conn, "CREATE TABLE "+name+" (id int, key int, at int, length int, tag text, note text)")
	if _, err := conn.CopyFrom(t.Context(), pgx.Identifier{name}, []string{"id", "key", "at", "length", "tag", "note"}, pgx.CopyFromRows(values)); err != nil {
		t.Fatal(err)
	}
	return table
}

func column[T any](t *testing.T, conn *pgx.Conn, sql string) ([]T, error) {
	result, _ := conn.Query(t.Context(), sql, pgx.QueryExecModeSimpleProtocol)
	return pgx.CollectRows(result, pgx.RowTo[T])
}

func explain(t *testing.T, conn *pgx.Conn, sql string) string {
	t.Helper()
	lines, err := column[string](t, conn, "EXPLAIN "+sql)
	if err != nil {
		t.Fatalf("%s: %v", sql, err)
	}
	return strings.Join(lines, "\n")
}

var (
	methods = []string{"pr", "ripple", "hash_ripple", "early_hash", "merge", "adaptive", "grace"}
	spilled = regexp.MustCompile(`spill written=[1-9]`)
)

func TestMethodsThroughSQL(t *testing.T) {
	conn := testkit.Server(t).Connect(t)
	a, b := load(t, conn, "a", 1), load(t, conn, "b", 2)
	keyed := func(a, b *row) bool { return a.key >= 0 && a.key == b.key }
	for _, c := range []struct {
		on      string
		matches func(a, b *row) bool
		methods []string
	}{
		{"a.key = b.key AND a.length + b.length < 400", func(a, b *row) bool { return keyed(a, b) && a.length+b.length < 400 }, methods},
		{"a.key = b.key AND a.tag = b.tag AND (a.at < b.at OR a.id % 2 = 0)", func(a, b *row) bool {
			return keyed(a, b) && a.tag == b.tag && (a.at < b.at || a.id%2 == 0)
		}, methods},
		{"a.at BETWEEN b.at - 50 AND b.at + 80", func(a, b *row) bool { return b.at-50 <= a.at && a.at <= b.at+80 }, []string{"merge"}},
		{"a.at > b.at + 980000", func(a, b *row) bool { return a.at > b.at+980000 }, []string{"merge"}},
		{"a.at < b.at + b.length AND b.at < a.at + a.length AND a.tag <> b.tag", func(a, b *row) bool {
			return a.at < b.at+b.length && b.at < a.at+a.length && a.tag != b.tag
		}, []string{"merge"}},
		{"a.id < 4000 AND (a.at + b.at) % 10000 = 0", func(a, b *row) bool { return a.id < 4000 && (a.at+b.at)%10000 == 0 }, []string{"ripple"}},
	} {
		var want []int
		for i := range a {
			for k := range b {
				if c.matches(&a[i], &b[k]) {
					want = append(want, i*rows+k)
				}
			}
		}
		// The notes make the rows too wide for the least memory.
		query := fmt.Sprintf("SELECT a.id * %d + b.id + length(a.note || b.note) - 80 FROM a JOIN b ON %s", rows, c.on)
		for _, method := range c.methods {
			for _, memory := range []string{"0", "256kB"} {
				testkit.Exec(t, conn, fmt.Sprintf("SET online.join_method = %s; SET online.memory = '%s'", method, memory))
				got, err := column[int](t, conn, query)
				if slices.Sort(got); err != nil || len(want) == 0 || !slices.Equal(got, want) {
					t.Errorf("%s by %s in %s: %d rows, want %d; %v", c.on, method, memory, len(got), len(want), err)
				}
			}
			plan := explain(t, conn, "ANALYZE "+query)
			if !strings.Contains(plan, "("+method+")") || !spilled.MatchString(plan) {
				t.Errorf("%s does not run and spill:\n%s", method, plan)
			}
		}
	}

	t.Run("sorted output", func(t *testing.T) {
		testkit.Exec(t, conn, "SET online.join_method = merge; SET online.merge_variant = sorted")
		for _, on := range []string{"a.key = b.key", "a.key / 4.0 = b.key / 4.0"} {
			if keys, err := column[int](t, conn, "SELECT a.key FROM a JOIN b ON "+on); err != nil || len(keys) == 0 || !slices.IsSorted(keys) {
				t.Errorf("on %s, %d keys are not in order; %v", on, len(keys), err)
			}
		}
	})

	t.Run("refusals", func(t *testing.T) {
		for _, method := range methods {
			testkit.Exec(t, conn, "SET online.join_method = "+method)
			_, err := column[string](t, conn, "EXPLAIN SELECT FROM a JOIN b ON a.at + b.at = 5")
			if refused := err != nil && strings.Contains(err.Error(), "it needs an equality") && strings.Contains(err.Error(), "0A000"); refused != (method != "ripple") {
				t.Errorf("%s without a key: %v", method, err)
			}
		}
	})
}

func TestLimitTakesTheEarlyHashJoinOnlyWhileThatIsQuicker(t *testing.T) {
	conn := testkit.Server(t).Connect(t)
	testkit.Exec(t, conn, "CREATE TABLE one AS SELECT i FROM generate_series(1, 500000) i; CREATE TABLE other AS SELECT i FROM one")
	const join = "SELECT one.i - other.i FROM one JOIN other USING (i) LIMIT "
	if plan := explain(t, conn, join+"10"); !strings.Contains(plan, "(early_hash)") || !strings.Contains(plan, "LIMIT needs only the first rows") {
		t.Errorf("for a few rows:\n%s", plan)
	}
	if got, err := column[int](t, conn, join+"10"); err != nil || !slices.Equal(got, make([]int, 10)) {
		t.Errorf("got %v, %v", got, err)
	}
	if plan := explain(t, conn, join+"400000"); strings.Contains(plan, "(early_hash)") {
		t.Errorf("for most rows:\n%s", plan)
	}
}
