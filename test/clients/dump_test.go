package clients

import (
	"path/filepath"
	"testing"

	"oagsrv/test/testkit"
)

// restored compares the definitions and contents of two copies of testdata/shop.sql.
const restored = `TABLE customer;
TABLE sale;
TABLE big_spend;
TABLE visits;
TABLE marts.top;
TABLE pg_sequences;
SELECT * FROM pg_indexes WHERE schemaname = 'public';
SELECT conname, pg_get_constraintdef(oid) FROM pg_constraint WHERE connamespace = 2200;
SELECT table_name, column_name, column_default, is_nullable, udt_name, numeric_scale, collation_name, identity_generation
FROM information_schema.columns WHERE table_schema IN ('public', 'marts');
SELECT oid::regclass, relkind, relacl FROM pg_class WHERE relnamespace IN (2200, 'marts'::regnamespace);
SELECT description FROM pg_description WHERE objoid > 16383;
INSERT INTO customer (email) VALUES ('cat@example.com') RETURNING id, kind, country;
`

// copyDatabase dumps one database and restores it in another, where any error is fatal.
func (s server) copyDatabase(t *testing.T, from, to, format string) {
	t.Helper()
	file := filepath.Join(t.TempDir(), "dump")
	if said := output(t, s.command(t, testkit.Need(t, "pg_dump"), "--format", format, "--file", file, from)); said != "" {
		t.Errorf("pg_dump said: %s", said)
	}
	if format == "plain" {
		output(t, s.command(t, testkit.Need(t, "psql"), "--no-psqlrc", "--set=ON_ERROR_STOP=1", "--file", file, to))
	} else {
		output(t, s.command(t, testkit.Need(t, "pg_restore"), "--exit-on-error", "--dbname", to, file))
	}
}

func TestDumpAndRestore(t *testing.T) {
	for _, format := range []string{"plain", "custom"} {
		t.Run(format+", to PostgreSQL", func(t *testing.T) {
			p := startPair(t)
			testkit.Exec(t, p.ours, readFile(t, "testdata/shop.sql"))
			p.copyDatabase(t, p.ourURL, p.theirURL, format)
			p.agree(t, restored)
		})
		t.Run(format+", from PostgreSQL", func(t *testing.T) {
			p := startPair(t)
			testkit.Exec(t, p.theirs, readFile(t, "testdata/shop.sql"))
			p.copyDatabase(t, p.theirURL, p.ourURL, format)
			p.agree(t, restored)
		})
	}
}

func TestDumpKeepsWhatPostgresLacks(t *testing.T) {
	p := startPair(t)
	testkit.Exec(t, p.ours, `CREATE TABLE old (k int, was int) WITH (slice_by = 'k'); INSERT INTO old VALUES (1, 2), (3, 4);
		SET online.confidence = 0.9; CREATE ONLINE VIEW total AS SELECT sum(k) AS k FROM old;
		CREATE VIEW every AS SELECT * FROM old WHERE was > 2; CREATE VIEW renamed (a, b) AS SELECT k, old.was + 1 FROM old;
		ALTER TABLE old RENAME TO "New"; ALTER TABLE "New" RENAME was TO is_now; ALTER TABLE "New" ADD later int;
		CREATE SERVER far FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host '127.0.0.1', port '`+p.Port+`');
		CREATE USER MAPPING FOR PUBLIC SERVER far OPTIONS (user 'admin');
		CREATE FOREIGN TABLE near (n int OPTIONS (column_name 'k')) SERVER far OPTIONS (table_name 'New')`)
	const plain = `TABLE "New";
TABLE every;
TABLE renamed;
SELECT k FROM total;
SELECT srvname, srvoptions, ftoptions, attfdwoptions FROM pg_foreign_server, pg_foreign_table, pg_attribute
WHERE attrelid = ftrelid AND attnum = 1;
`
	const exact = "SELECT _status = 'exact' FROM total"
	testkit.Await(t, p.ours, exact)
	p.copyDatabase(t, p.ourURL+"&options=-coagsrv.portable_dump%3Don", p.theirURL, "plain")
	p.agree(t, plain)

	other := testkit.Server(t)
	p.copyDatabase(t, p.ourURL, other.URL, "plain")
	p.theirs = other.Connect(t)
	testkit.Await(t, p.theirs, exact)
	p.agree(t, plain+"SELECT relname, reloptions FROM pg_class WHERE relnamespace = 2200;\n")
}
