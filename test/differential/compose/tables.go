package compose

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"
)

// role is what a column is good for. Every relation has a column in every role, so any fits anywhere.
type role string

const (
	key     role = "key"     // an integer that few rows share
	name    role = "name"    // text that few rows share
	class   role = "class"   // an integer with few values
	label   role = "label"   // text with few values
	moment  role = "moment"  // a timestamp
	measure role = "measure" // an exact number, so that sums do not depend on the order of the rows
)

// column is an expression, and about the most rows that share one of its values. Only joins use that, on keys and names.
type column struct {
	sql  string
	most int
}

// table is defined by a query on a row number i, in which «n» is a number in [0, 1) that looks random and differs
// with n and the seed.
type table struct {
	schema, name, sliceBy string
	rows                  int
	definition            string
	values                string
	// writable names the columns that an UPDATE may set, which no join depends on.
	writable map[role]string
	// columns has the expressions for each role, with @ for the alias.
	columns map[role][]column
}

// A table is sampled only if it has more rows than its 4,096 slices. These have few more, to be quick.
var (
	// Events come nearly in time order. One user has a twentieth of them, one kind is rare, and amounts have a long
	// tail and a few typing errors.
	events = table{
		name: "events", rows: 5000,
		definition: "id bigint, usr int, kind int, tag text, code text, ts timestamp, qty int, " +
			"amount numeric(12,2), doc jsonb",
		writable: map[role]string{class: "kind", label: "tag", measure: "amount"},
		values: `i, CASE WHEN «1» < 0.05 THEN 77 WHEN «1» < 0.97 THEN 1 + floor(«2» * «3» * 4000) END,
			CASE WHEN i % 700 = 0 THEN 9 WHEN «4» < 0.9 THEN floor(«5» * «6» * 5) END,
			'tag' || nullif(floor(«7» * 4), 3), 'n' || i,
			timestamp '2024-01-01' + (i * 20 + floor(«8» * 90))::int * interval '1 min', 1 + floor(«9» * 9),
			CASE WHEN i % 1700 = 0 THEN 900000 WHEN «10» < 0.02 THEN -50 WHEN «10» < 0.95 THEN 10 / (1.001 - «11») END,
			CASE WHEN «12» < 0.9 THEN jsonb_build_object('paid', round(«13» * 30, 1),
			'by', jsonb_build_object('plan', 'tag' || i % 2), 'items', jsonb_build_array(i % 3))
			WHEN «12» < 0.95 THEN '{"paid": null}' END`,
		columns: map[role][]column{
			key:  {{"@.id", 1}, {"@.usr", 300}, {"@.usr", 300}},
			name: {{"@.code", 1}}, moment: {{sql: "@.ts"}},
			class:   expressions("@.kind¦@.kind¦@.kind¦(@.qty % 3)¦(@.qty % 3)¦(@.doc['items'][0])::int"),
			label:   expressions("@.tag¦@.tag¦@.tag¦@.tag¦(@.doc #>> '{by,plan}')"),
			measure: expressions("@.qty¦@.qty¦@.qty¦@.amount¦@.amount¦@.amount¦(@.doc ->> 'paid')::numeric"),
		},
	}
	// Users have ids with gaps, in no order.
	users = table{
		schema: "crm", name: "users", rows: 4300,
		writable:   map[role]string{class: "region", label: "plan", measure: "score"},
		definition: "id int, region int, plan text, login text, joined timestamp, score int",
		values: `i * 1237 % 4999, floor(«1» * 6), CASE WHEN «2» < 0.8 THEN 'tag0' ELSE 'tag1' END, 'n' || i * 1237 % 4999,
			timestamp '2024-01-01' + floor(«3» * 70)::int * interval '1 day', nullif(floor(«4» * 100), 0)`,
		columns: map[role][]column{
			key: {{"@.id", 1}}, name: {{"@.login", 1}}, class: {{sql: "@.region"}}, label: {{sql: "@.plan"}},
			moment: {{sql: "@.joined"}}, measure: {{sql: "@.score"}},
		},
	}
	// Lines are sliced by their event, which has a few of them or none.
	lines = table{
		name: "lines", sliceBy: "event", rows: 4600,
		writable:   map[role]string{class: "shelf", label: "unit", measure: "price"},
		definition: "event bigint, item text, shelf int, unit text, shipped timestamp, price numeric(8,2)",
		values: `1 + floor(«1» * 5000), 'n' || floor(«2» * 2000), i % 4, 'tag' || i % 3,
			timestamp '2024-01-01' + i * interval '21 min', 1 + «3» * 40`,
		columns: map[role][]column{
			key: {{"@.event", 3}}, name: {{"@.item", 4}}, class: {{sql: "@.shelf"}}, label: {{sql: "@.unit"}},
			moment: {{sql: "@.shipped"}}, measure: {{sql: "@.price"}},
		},
	}
	// Staff is too small to be sampled.
	staff = table{
		name: "staff", rows: 60,
		definition: "id int, team int, title text, login text, hired timestamp, rate int",
		values: `i * 11, nullif(i % 7, 6), 'tag' || i % 5, 'n' || i * 3, timestamp '2024-01-01' + i * interval '1 day',
			CASE WHEN i = 7 THEN 5000 ELSE floor(«1» * 20) END`,
		columns: map[role][]column{
			key: {{"@.id", 1}}, name: {{"@.login", 1}}, class: {{sql: "@.team"}}, label: {{sql: "@.title"}},
			moment: {{sql: "@.hired"}}, measure: {{sql: "@.rate"}},
		},
	}
)

func expressions(texts string) (columns []column) {
	for text := range strings.SplitSeq(texts, "¦") {
		columns = append(columns, column{sql: text})
	}
	return columns
}

// searchPath finds the tables by their bare names.
const searchPath = "public, crm"

var draw = regexp.MustCompile(`«(\d+)»`)

// schema returns the statements that make the tables, anew. options gives what follows a table's columns.
func schema(seed uint64, options func(sliceBy string) string) []string {
	statements := []string{
		"CREATE SCHEMA IF NOT EXISTS crm", "SET search_path = " + searchPath,
		"DROP TABLE IF EXISTS events, users, lines, staff",
	}
	for _, t := range []table{events, users, lines, staff} {
		square := fmt.Sprintf("((i * 7919 + $1 * 104729 + %d) %% 1000003)", seed%1000003)
		values := draw.ReplaceAllString(t.values, "("+square+" * "+square+" % 1000003 * (i + $1) % 9973 / 9973.0)")
		statements = append(statements,
			fmt.Sprintf("CREATE TABLE %s.%s (%s)%s", cmp.Or(t.schema, "public"), t.name, t.definition, options(t.sliceBy)))
		// Two loads make two segments.
		for _, span := range [][2]int{{1, t.rows * 9 / 10}, {t.rows*9/10 + 1, t.rows}} {
			statements = append(statements, fmt.Sprintf("INSERT INTO %s SELECT %s FROM generate_series(%d::bigint, %d) i",
				t.name, strings.Join(strings.Fields(values), " "), span[0], span[1]))
		}
	}
	return statements
}

// changes leave deleted rows behind, among them one of the typing errors.
var changes = []string{"DELETE FROM events WHERE id % 50 = 1 OR id = 3400", "DELETE FROM users WHERE score = 13"}

// indexes keep PostgreSQL's lateral subqueries quick.
const indexes = `CREATE INDEX ON events (id); CREATE INDEX ON events (usr); CREATE INDEX ON users (id);
	CREATE INDEX ON lines (event); CREATE INDEX ON staff (id)`
