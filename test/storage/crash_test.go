package storage

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"oagsrv/test/testkit"
)

var rounds = flag.Int("rounds", 8, "how many times to kill the server")

// contents is the count and the sum of the numbers in a batch of rows.
type contents struct{ count, sum int64 }

// writer loads and deletes batches of its own in a shared table, and remembers what it was told.
type writer struct {
	random *rand.Rand
	// next is the number of its next batch.
	next int64
	// acknowledged is what the table must hold, but that the batch in doubt may hold inDoubt instead.
	acknowledged map[int64]contents
	sizes        map[int64]int64
	doubted      int64
	inDoubt      contents
	commits      atomic.Int64
}

// work makes changes until one fails.
func (w *writer) work(conn *pgx.Conn) error {
	for {
		batch, after, change := w.choose(conn.PgConn())
		w.doubted, w.inDoubt = batch, after
		if err := change(); err != nil {
			return err
		}
		w.settle(after)
		w.commits.Add(1)
	}
}

func (w *writer) settle(found contents) {
	if w.acknowledged[w.doubted] = found; found.count == 0 {
		delete(w.acknowledged, w.doubted)
	}
	w.doubted = 0
}

func (w *writer) choose(conn *pgconn.PgConn) (batch int64, after contents, change func() error) {
	exec := func(format string, args ...any) func() error {
		return func() error { return conn.Exec(context.Background(), fmt.Sprintf(format, args...)).Close() }
	}
	if w.random.IntN(60) < len(w.acknowledged) {
		for batch = range w.acknowledged {
			break
		}
		if w.random.IntN(3) == 0 {
			// An update replaces rows by others, and a kill must leave just one of each.
			return batch, w.acknowledged[batch], exec(`UPDATE shop.t SET note = '{"seen": 1.0}' WHERE batch = %d`, batch)
		}
		if half := w.sizes[batch] / 2; w.acknowledged[batch].count > half && w.random.IntN(2) == 0 {
			return batch, contents{half, half * (half + 1)},
				exec("DELETE FROM shop.t WHERE batch = %d AND n %% 2 = 1", batch)
		}
		return batch, contents{}, exec("DELETE FROM shop.t WHERE batch = %d", batch)
	}
	batch, w.next = w.next, w.next+1
	size := []int64{1, 1, 1, 1, 2, 300, 5000, 70000}[w.random.IntN(8)]
	w.sizes[batch], after = size, contents{size, size * (size + 1) / 2}
	if w.random.IntN(2) == 0 {
		const insert = "INSERT INTO shop.t SELECT %[1]d, n, 'row ' || n FROM generate_series"
		return batch, after, exec("BEGIN; "+insert+"(1, 1) n; "+insert+"(2, %[2]d) n; COMMIT", batch, size)
	}
	var rows strings.Builder
	for n := range size {
		fmt.Fprintf(&rows, "%d\t%d\trow %[2]d\n", batch, n+1)
	}
	return batch, after, func() error {
		_, err := conn.CopyFrom(context.Background(), strings.NewReader(rows.String()),
			"COPY shop.t (batch, n, label) FROM STDIN")
		return err
	}
}

func verify(t *testing.T, conn *pgx.Conn, writers []*writer) {
	rows, _ := conn.Query(t.Context(), "SELECT batch, count(*), sum(n) FROM shop.t WHERE label = 'row ' || n GROUP BY 1")
	found := map[int64]contents{}
	var batch int64
	var c contents
	if _, err := pgx.ForEachRow(rows, []any{&batch, &c.count, &c.sum},
		func() error { found[batch] = c; return nil }); err != nil {
		t.Fatal(err)
	}
	for _, w := range writers {
		if w.doubted != 0 && found[w.doubted] == w.inDoubt {
			w.settle(w.inDoubt)
		}
		for batch, want := range w.acknowledged {
			if found[batch] != want {
				t.Fatalf("batch %d holds %+v, and %+v was acknowledged", batch, found[batch], want)
			}
			delete(found, batch)
			// An even number is never deleted alone, and is found through the index.
			var rows int64
			err := conn.QueryRow(t.Context(), "SELECT count(*) FROM shop.t WHERE batch = $1 AND n = 2", batch).Scan(&rows)
			if err != nil || rows != min(w.sizes[batch]-1, 1) {
				t.Fatalf("batch %d has %d rows with one key: %v", batch, rows, err)
			}
		}
	}
	if len(found) > 0 {
		t.Fatalf("these batches were deleted, or are part of a load: %+v", found)
	}
}

func segmentFiles(t *testing.T, dir string) int {
	files, err := filepath.Glob(filepath.Join(dir, "segments", "*"))
	if err != nil {
		t.Fatal(err)
	}
	return len(files)
}

func TestKillsLoseNothingAcknowledged(t *testing.T) {
	dir, random := t.TempDir(), rand.New(rand.NewPCG(1, 1))
	writers := make([]*writer, 3)
	for i := range writers {
		writers[i] = &writer{random: rand.New(rand.NewPCG(2, uint64(i))), next: int64(i+1) << 32,
			acknowledged: map[int64]contents{}, sizes: map[int64]int64{}}
	}
	commits := func() int64 { return writers[0].commits.Load() + writers[1].commits.Load() + writers[2].commits.Load() }
	unfinished := 0
	for round := 0; ; round++ {
		left := segmentFiles(t, dir)
		// So little memory makes the larger loads write runs and merge them.
		server := testkit.Server(t, "--data", dir, "--memory", "16MB")
		if segmentFiles(t, dir) < left {
			unfinished++
		}
		conn := server.Connect(t)
		testkit.Exec(t, conn, "CREATE SCHEMA IF NOT EXISTS shop")
		testkit.Exec(t, conn,
			"CREATE TABLE IF NOT EXISTS shop.t (batch bigint, n int, label text, note jsonb, UNIQUE (batch, n))")
		if verify(t, conn, writers); round == *rounds {
			server.Stop()
			break
		}
		var running sync.WaitGroup
		before := commits()
		for _, w := range writers {
			conn := server.Connect(t)
			running.Go(func() {
				if refused, ok := errors.AsType[*pgconn.PgError](w.work(conn)); ok {
					t.Error(refused)
				}
			})
		}
		for commits() == before && !t.Failed() {
			time.Sleep(time.Millisecond)
		}
		time.Sleep(time.Duration(20+random.IntN(300)) * time.Millisecond)
		server.Kill()
		running.Wait()
	}
	run(t, 0, "check", "--data", dir)
	t.Logf("%d kills, %d of which left an unfinished file; %d commits acknowledged", *rounds, unfinished, commits())
}
