package operators

import (
	"fmt"
	"testing"
)

var exclusions = []string{"", "EXCLUDE CURRENT ROW", "EXCLUDE GROUP", "EXCLUDE TIES"}

func TestFrames(t *testing.T) {
	t.Parallel()
	p := newPair(t, 4500)
	for i, frame := range []string{
		"ROWS UNBOUNDED PRECEDING", "ROWS 3 PRECEDING", "ROWS BETWEEN 40 PRECEDING AND 9 FOLLOWING",
		"ROWS BETWEEN 2 FOLLOWING AND 5 FOLLOWING", "ROWS BETWEEN 1 PRECEDING AND 4 PRECEDING",
		"ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING",
	} {
		for _, exclusion := range exclusions[:2+i%3] {
			p.expectSame(t, fmt.Sprintf(`SELECT id, count(*) OVER w, sum(amount) OVER w, avg(ratio) OVER w, min(label) OVER w,
				max(many) FILTER (WHERE few = 1) OVER w, first_value(label) OVER w, last_value(amount) OVER w,
				nth_value(colour, 3) OVER w FROM facts WINDOW w AS (PARTITION BY id %% 37 ORDER BY many, id %s %s)`, frame, exclusion))
		}
	}
	for _, frame := range []string{
		"RANGE UNBOUNDED PRECEDING", "RANGE BETWEEN 30 PRECEDING AND 5 FOLLOWING", "RANGE CURRENT ROW",
		"GROUPS BETWEEN 2 PRECEDING AND 1 FOLLOWING", "GROUPS BETWEEN 1 FOLLOWING AND 12 FOLLOWING",
	} {
		for _, exclusion := range exclusions {
			p.expectSame(t, fmt.Sprintf(`SELECT id, count(colour) OVER w, sum(sparse) OVER w, max(amount) OVER w,
				stddev(many) OVER w FROM facts WINDOW w AS (PARTITION BY id %% 17 ORDER BY some_ / 4 DESC %s %s)`, frame, exclusion))
		}
	}
	p.expectAllSame(t, `
		SELECT id, string_agg(colour, code) OVER w, array_agg(amount) OVER w, json_agg(colour) OVER w FROM facts WINDOW w AS (ORDER BY id ROWS BETWEEN 20 PRECEDING AND 3 FOLLOWING EXCLUDE CURRENT ROW)
		SELECT id, sum(id / 7::float8) OVER (ORDER BY id), avg(id / 7::float8) OVER (ORDER BY id ROWS 29 PRECEDING) FROM facts
		SELECT id, lag(label) OVER w, lead(amount, few, 1.5) OVER w, lag(colour, some_ % 9, 'none') OVER w, lead(id, 3000) OVER w FROM facts WINDOW w AS (ORDER BY many, id)
		SELECT sum(id) OVER (ROWS -1 PRECEDING) FROM facts WHERE id < 0 OR few = 1 -- fails`)
}

func TestWindowsOverManyRows(t *testing.T) {
	t.Parallel()
	newPair(t, 70_000).expectAllSame(t, `
		SELECT id, row_number() OVER w, ntile(7) OVER w, lag(colour) OVER w, sum(amount) OVER w FROM facts WINDOW w AS (PARTITION BY skewed ORDER BY at DESC, id)
		SELECT id, rank() OVER w, dense_rank() OVER w, percent_rank() OVER w, cume_dist() OVER w FROM facts WINDOW w AS (PARTITION BY colour, code ORDER BY ratio NULLS FIRST)
		SELECT id, sum(many) OVER (PARTITION BY few ORDER BY id ROWS BETWEEN 9000 PRECEDING AND 100 FOLLOWING), count(*) OVER (PARTITION BY label) FROM facts
		SELECT id, avg(amount) OVER (), count(*) OVER (PARTITION BY few), rank() OVER (ORDER BY id / 9000) FROM facts
		SELECT id, sum(amount) OVER (ORDER BY id ROWS BETWEEN 1 FOLLOWING AND UNBOUNDED FOLLOWING), max(many) OVER () FROM facts`)
}
