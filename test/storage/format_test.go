package storage

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/jackc/pgx/v5"

	"oagsrv/catalog"
	"oagsrv/catalog/segment"
	"oagsrv/internal/vector"
	"oagsrv/test/testkit"
)

// questions must get the same answers from an old directory as from a new one made by the same script.
var questions = []string{
	"SELECT * FROM kinds ORDER BY n",
	"SELECT count(*), sum(mixed) FROM kinds WHERE money < 100 AND renamed = 'kind 1'",
	"SELECT * FROM rare",
	"SELECT * FROM extremes",
	"SELECT * FROM lists",
	"SELECT * FROM many ORDER BY n",
	"SELECT * FROM long",
	"SELECT * FROM tiny",
	"SELECT relname, relkind FROM pg_class WHERE relnamespace = 'public'::regnamespace ORDER BY 1",
	"SELECT conname, pg_get_constraintdef(oid) FROM pg_constraint ORDER BY 1",
	"SELECT rolname, rolsuper, rolcanlogin FROM pg_roles ORDER BY 1",
	"SELECT * FROM labels ORDER BY 1",
	"SELECT n FROM total",
	"SELECT obj_description('kinds'::regclass, 'pg_class'), current_setting('online.confidence')",
	"INSERT INTO kinds (n) VALUES (0); SELECT n, money, added FROM kinds WHERE n < 2 ORDER BY 1",
}

// laterQuestions are for the tables that the scripts have had since format 2.
var laterQuestions = []string{
	"SELECT * FROM shop.documents ORDER BY id",
	"SELECT documents, has_table_privilege('retired', 'shop.counted', 'SELECT') FROM shop.counted",
	"SELECT nextval('shop.documents_id_seq') > 2",
	"SELECT * FROM aided ORDER BY id",
	"SELECT * FROM aided WHERE id = 9000",
	"SELECT * FROM aided WHERE kind = 'rare' AND span = '1 day' ORDER BY id",
	"SELECT count(*) FROM aided WHERE at BETWEEN '2024-01-01 03:00' AND '2024-01-01 04:00'",
	"SELECT id FROM aided WHERE amount > 100 ORDER BY id",
}

func TestEachFormatOpens(t *testing.T) {
	for version := 1; version <= catalog.FormatVersion; version++ {
		name := fmt.Sprint("testdata/format-", version)
		dir := filepath.Join(t.TempDir(), "data")
		check(t, os.CopyFS(dir, os.DirFS(name)))
		run(t, 0, "check", "--data", dir)
		checkCatalog(t, dir)

		script, err := os.ReadFile(name + ".sql")
		check(t, err)
		old, fresh := testkit.Server(t, "--data", dir, "OAGSRV_PASSWORD=so that logins are checked"), testkit.Server(t)
		testkit.Exec(t, fresh.Connect(t), string(script))
		const asAnalyst = "?user=analyst&password=format%20one"
		ofOld, ofFresh := testkit.Connect(t, old.URL+asAnalyst), testkit.Connect(t, fresh.URL+asAnalyst)
		asked := questions
		if version > 1 {
			asked = slices.Concat(questions, laterQuestions)
		}
		for _, when := range []string{"as it was", "after VACUUM"} {
			for _, question := range asked {
				if got, want := answer(t, ofOld, question), answer(t, ofFresh, question); got != want {
					t.Errorf("format %d, %s: %s\ngot  %.400s\nwant %.400s", version, when, question, got, want)
				}
			}
			testkit.Exec(t, testkit.Connect(t, old.URL+"?password=so%20that%20logins%20are%20checked"), "VACUUM")
		}
		old.Stop()
		run(t, 0, "check", "--data", dir)
		checkUpgraded(t, dir)
	}
}

func closedSnapshot(t *testing.T, dir string) *catalog.Snapshot {
	store, err := catalog.Open(dir, catalog.Options{ManualMerge: true})
	check(t, err)
	snapshot := store.Snapshot()
	t.Cleanup(snapshot.Release)
	check(t, store.Close())
	return snapshot
}

func checkUpgraded(t *testing.T, dir string) {
	snapshot := closedSnapshot(t, dir)
	for _, table := range snapshot.Tables() {
		for _, s := range table.Segments {
			if s.File().Format != segment.Format {
				t.Errorf("after VACUUM, %s has a segment of format %d", table.Name, s.File().Format)
			}
		}
	}
	if !snapshot.Table("many").Stats(0).Listed {
		t.Error("after VACUUM, unusual rows are not listed")
	}
}

func answer(t *testing.T, conn *pgx.Conn, question string) string {
	results, err := conn.PgConn().Exec(t.Context(), question).ReadAll()
	if err != nil {
		t.Fatalf("%s: %v", question, err)
	}
	return fmt.Sprintf("%q", results[len(results)-1].Rows)
}

// checkCatalog looks at what SQL does not show. Above all, today's hash must put each key where it was stored.
func checkCatalog(t *testing.T, dir string) {
	snapshot := closedSnapshot(t, dir)
	for _, name := range []string{"by_number", "by_text", "by_fraction", "by_float", "by_date", "by_bytes"} {
		table := snapshot.Table(name)
		rows := table.Segments[0]
		var keys vector.Vector
		check(t, rows.Column(table.Columns[0]).Read(&keys, 0, rows.Rows(), nil))
		for row, slice := range segment.AppendKeySlices(nil, &keys) {
			if start, end := rows.SliceRange(int(slice), int(slice)+1); row < start || row >= end {
				t.Fatalf("%s: the key %+v now hashes to another slice", name, keys.Value(row))
			}
		}
	}
	if stats := snapshot.Table("by_number").Stats(0); !stats.Unique || stats.Min != -100 ||
		int(stats.Moments.Variance()) != 3366 {
		t.Errorf("%+v", stats)
	}
	if keys := snapshot.Table("kinds").Keys; len(keys) != 1 || !slices.Equal(keys[0].Columns, []uint32{1}) {
		t.Errorf("%+v", keys)
	}
	if view := snapshot.View("resting"); !view.Online || !view.Paused || view.Settings["online.max_error"] != "0.05" {
		t.Errorf("%+v", view)
	}
	if remote := snapshot.Table("remote"); remote.Rows() != 100 || remote.Stats(0).Moments.Mean != 50.5 ||
		remote.Columns[0].RemoteName != "number" {
		t.Errorf("%+v at %+v", remote.Columns, remote.Foreign)
	}
	if server := snapshot.Server("elsewhere"); server.Options["host"] != "127.0.0.1" ||
		server.Mappings["analyst"]["user"] != "reader" {
		t.Errorf("%+v", server)
	}
}
