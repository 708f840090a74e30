package postgres

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/tidwall/gjson"
)

// Reading a small table whole for each range can look cheaper to the remote than it is. Its indexes stay allowed, as
// row-level security policies need them.
const (
	preferRanges  = "SET LOCAL enable_seqscan = off"
	preferNothing = "SET LOCAL enable_seqscan = DEFAULT"
)

// preferringRanges returns the rows of a query that is planned as those for ranges are.
func (c *conn) preferringRanges(query string) ([][][]byte, error) {
	results, err := c.pg.Exec(context.Background(), preferRanges+"; "+query+"; "+preferNothing).ReadAll()
	if err != nil {
		return nil, c.explain(err)
	}
	if len(results) != 3 {
		return nil, c.malformed()
	}
	return results[1].Rows, nil
}

func selectFrom(columns []string, from string, conditions ...string) string {
	query := "SELECT " + strings.Join(columns, ", ") + " FROM " + from
	if len(conditions) > 0 {
		query += " WHERE " + strings.Join(conditions, " AND ")
	}
	return query
}

func (s *Scan) wholeQuery() string {
	return selectFrom(s.selected, s.remote.name, slices.Concat(s.remote.members, s.conditions)...)
}

// rangesQuery reads the pages between two arrays of TIDs. OFFSET keeps the subquery apart, so that it runs once for
// each range. The filters can prune partitions if they are inside it, and cannot use an index if they are outside.
func (s *Scan) rangesQuery(starts, ends string, filtersInside bool) string {
	inside := append([]string{"ctid >= oagsrv_start", "ctid < oagsrv_end"}, s.remote.members...)
	outside := s.conditions
	if filtersInside {
		inside, outside = append(inside, outside...), nil
	}
	rows := selectFrom(s.filtered, s.remote.name, inside...)
	const from = "unnest(%s::tid[], %s::tid[]) AS oagsrv_range (oagsrv_start, oagsrv_end), LATERAL (%s OFFSET 0) AS r"
	return selectFrom(s.selected, fmt.Sprintf(from, starts, ends, rows), outside...)
}

// planRanges returns a query for ranges that the remote really runs as TID range scans, or else why there is none.
func (s *Scan) planRanges(c *conn) (query, obstacle string, err error) {
	for _, filtersInside := range []bool{true, false} {
		const someRange = `'{"(0,0)"}'`
		plan, err := c.preferringRanges("EXPLAIN (FORMAT JSON) " + s.rangesQuery(someRange, someRange, filtersInside))
		if err != nil {
			return "", "", err
		}
		if len(plan) != 1 || len(plan[0]) != 1 {
			return "", "", c.malformed()
		}
		ranges, others := scansIn(gjson.GetBytes(plan[0][0], "0.Plan"))
		if len(others) == 0 {
			if obstacle, err = s.remote.checkSize(c); obstacle == "" {
				query = s.rangesQuery("$1", "$2", filtersInside)
			}
			return query, obstacle, err
		}
		// If an index beats a range of pages in every partition, then few rows pass and it finds them all quickly.
		if obstacle = "the remote server reads it by " + others[0] + ", not by ranges of pages"; ranges == 0 {
			break
		}
	}
	return "", obstacle, nil
}

// scansIn counts a plan's TID range scans, and names its other scans of tables. Those of subplans, such as a policy's,
// are left out.
func scansIn(node gjson.Result) (ranges int, others []string) {
	leaf := true
	for _, child := range node.Get("Plans").Array() {
		if role := child.Get("Parent Relationship").Str; role != "SubPlan" && role != "InitPlan" {
			r, o := scansIn(child)
			leaf, ranges, others = false, ranges+r, append(others, o...)
		}
	}
	switch kind := node.Get("Node Type").Str; {
	case kind == "Tid Range Scan":
		ranges++
	case leaf && kind != "Function Scan" && kind != "Result":
		others = append(others, kind)
	}
	return ranges, others
}
