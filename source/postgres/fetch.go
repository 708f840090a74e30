package postgres

import (
	"context"

	"github.com/jackc/pgx/v5/pgconn"

	"oagsrv/internal/vector"
)

// rangeScans makes the remote read only the pages that are asked for, and plan that once.
const rangeScans = `SET LOCAL plan_cache_mode = force_generic_plan; SET LOCAL jit = off; SET LOCAL max_parallel_workers_per_gather = 0;
	SET LOCAL enable_seqscan = off; SET LOCAL enable_indexscan = off; SET LOCAL enable_bitmapscan = off`

// usualScans undoes rangeScans, for the connection's next user.
const usualScans = `SET LOCAL enable_seqscan = DEFAULT; SET LOCAL enable_indexscan = DEFAULT; SET LOCAL enable_bitmapscan = DEFAULT`

// fetchUnits asks for several units at a time, to hide the latency. It starts with few, as the query may stop soon.
func (s *Scan) fetchUnits(c *conn, pages design) error {
	const firstRequest, largestRequest = 16, 64
	if _, err := c.exec(rangeScans); err != nil {
		return err
	}
	// OFFSET keeps the subquery apart, so that it runs once for each range.
	statement, err := c.prepare("SELECT r.* FROM unnest($1::tid[], $2::tid[]) AS oagsrv_range (oagsrv_start, oagsrv_end), LATERAL (" +
		s.query("ctid >= oagsrv_start", "ctid < oagsrv_end") + " OFFSET 0) AS r")
	if err != nil {
		return err
	}
	for next, wanted := 0, true; wanted && next < len(pages.order); {
		var request pgconn.Batch
		for end := min(next+min(max(next/2, firstRequest), largestRequest), len(pages.order)); next < end; next++ {
			request.ExecPrepared(statement.Name, pages.bounds(next), nil, s.formats)
		}
		results := c.pg.ExecBatch(context.Background(), &request)
		for results.NextResult() {
			if _, wanted, err = s.receive(c, results.ResultReader(), true); err != nil {
				return err
			}
		}
		if err := results.Close(); err != nil {
			return c.explain(err)
		}
	}
	_, err = c.exec(usualScans)
	return err
}

// fetchWhole reads through a cursor, so that it can stop early without cancelling the shared transaction.
func (s *Scan) fetchWhole(c *conn) error {
	if _, err := c.exec("DECLARE oagsrv NO SCROLL CURSOR FOR " + s.query()); err != nil {
		return err
	}
	for fetch := "FETCH 1000 FROM oagsrv"; ; fetch = "FETCH 50000 FROM oagsrv" {
		rows, wanted, err := s.receive(c, c.pg.ExecParams(context.Background(), fetch, nil, nil, nil, s.formats), false)
		if err != nil {
			return err
		}
		if rows == 0 || !wanted {
			_, err := c.exec("CLOSE oagsrv")
			// A reader must not take a cancelled fetch for the end of the rows.
			s.queue.push(c.ctx, new(vector.Batch), rows == 0)
			return err
		}
	}
}

// receive queues the rows of a result, and reports whether more are wanted. It reads them all either way.
func (s *Scan) receive(c *conn, result *pgconn.ResultReader, isUnit bool) (rows int, wanted bool, err error) {
	b, size := s.queue.emptyBatch(len(s.formats)), 0
	for ; result.NextRow(); rows++ {
		values := result.Values()
		if len(values) != len(b.Columns) {
			return rows, false, c.malformed()
		}
		for i, x := range values {
			if size += 8 + len(x); x == nil {
				b.Columns[i].AppendNull()
			} else {
				b.Columns[i].AppendBytes(x)
			}
		}
		if b.Rows++; b.Rows == vector.BatchRows || int64(size) > s.queue.limit/8 {
			s.queue.push(c.ctx, b, false)
			b, size = s.queue.emptyBatch(len(s.formats)), 0
		}
	}
	if _, err := result.Close(); err != nil {
		return rows, false, c.explain(err)
	}
	return rows, s.queue.push(c.ctx, b, isUnit), nil
}
