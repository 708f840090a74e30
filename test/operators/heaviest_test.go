package operators

import (
	"regexp"
	"strings"
	"testing"

	"oagsrv/test/testkit"
)

// The heaviest of very many groups are found in two passes, which must give way whenever they prove nothing.
func TestHeaviestGroups(t *testing.T) {
	t.Parallel()
	p := newPair(t, 0)
	// A tenth of the rows are those of a few heavy buyers. Buyer -1 has large amounts that cancel.
	p.exec(t, `CREATE TABLE sales AS SELECT buyer, i % 2 AS shop,
			CASE WHEN buyer = -1 THEN (i % 2 * 2 - 1) * 1e6 ELSE i % 100 END::numeric(9,2) AS amount,
			nullif(i % 100, CASE WHEN buyer = 77777 THEN i % 100 END) AS lacking,
			CASE WHEN buyer = 88888 THEN 'NaN'::float8 ELSE i % 100 END AS ratio
		FROM (SELECT i, CASE WHEN i <= 40 THEN -1 WHEN i % 10 = 1 THEN 30000 / (1 + i / 10) ELSE i END AS buyer
			FROM generate_series(1, 300000) AS i) AS q`)
	const top = "SELECT buyer, sum(amount) FROM sales GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 10"
	p.expectAllSame(t, top+` -- ordered
		SELECT buyer, shop, count(*), max(amount) FROM sales GROUP BY 1, 2 ORDER BY 3 DESC, 1, 2 LIMIT 5 OFFSET 3 -- ordered
		SELECT buyer, sum(lacking) FROM sales GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 3 -- ordered
		SELECT buyer, sum(ratio) FROM sales GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 3 -- ordered
		SELECT buyer, sum(amount) FROM sales GROUP BY 1 HAVING count(*) < 3 ORDER BY 2 DESC, 1 LIMIT 10 -- ordered
		SELECT buyer, sum(-amount) FROM sales GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 10 -- ordered`)
	testkit.Exec(t, p.ours, "RESET online.memory")
	plan := strings.Join(answer(t, p.ours, "EXPLAIN ANALYZE "+top), "\n")
	if !regexp.MustCompile(`Aggregate .*actual rows=\d{1,4} `).MatchString(plan) {
		t.Errorf("most buyers were grouped:\n%s", plan)
	}
}
