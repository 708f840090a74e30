package postgres

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5/pgconn"

	"oagsrv/internal/vector"
)

// nextRequest returns how many units or rows to ask for, given that so many took so many bytes. A request should fit
// in the queue, so that it seldom holds the connection while it waits, or overdraws the queue for another scan's sake.
func (s *Scan) nextRequest(last int, bytes int64, most int) int {
	return int(min(max(int64(last)*s.Limit()/max(2*bytes, 1), 1), int64(most)))
}

// fetchUnits asks for several units at a time, to hide the latency. It starts with few, as the query may stop soon.
func (s *Scan) fetchUnits(pages design) error {
	const firstRequest, largestRequest = 16, 64
	for next, count := 0, firstRequest; next < len(pages.order); {
		if wanted, err := s.Wanted(s.ctx); !wanted {
			return err
		}
		count = min(count, len(pages.order)-next)
		var request pgconn.Batch
		request.ExecParams(preferRanges, nil, nil, nil, nil)
		// The first unit leaves the query as the unnamed statement, which the others run again.
		request.ExecParams(s.ranges, pages.bounds(next), nil, nil, s.formats)
		for position := next + 1; position < next+count; position++ {
			request.ExecPrepared("", pages.bounds(position), nil, s.formats)
		}
		request.ExecParams(preferNothing, nil, nil, nil, nil)
		reply := reply{Scan: s}
		err := s.link.use(func(c *conn) error {
			results := c.pg.ExecBatch(context.Background(), &request)
			for results.NextResult() {
				tag, err := reply.receive(c, results.ResultReader())
				if err != nil {
					return err
				}
				if tag.Select() {
					next++
					s.Complete(next)
				}
			}
			return c.explain(results.Close())
		})
		if err != nil {
			return err
		}
		count = s.nextRequest(count, reply.bytes, min(max(next/2, firstRequest), largestRequest))
	}
	return nil
}

// fetchWhole reads through a cursor, so that it can stop early without cancelling the shared transaction.
func (s *Scan) fetchWhole() error {
	const firstRequest, largestRequest = 1000, 50_000
	cursor := fmt.Sprint("oagsrv_", s.link.cursors.Add(1))
	run := func(statement string) error {
		return s.link.use(func(c *conn) error {
			_, err := c.exec(statement)
			return err
		})
	}
	if err := run("DECLARE " + cursor + " NO SCROLL CURSOR FOR " + s.wholeQuery()); err != nil {
		return err
	}
	for count := firstRequest; ; {
		if wanted, err := s.Wanted(s.ctx); err != nil {
			return err
		} else if !wanted {
			break
		}
		reply, fetch := reply{Scan: s}, fmt.Sprintf("FETCH %d FROM %s", count, cursor)
		err := s.link.use(func(c *conn) error {
			_, err := reply.receive(c, c.pg.ExecParams(context.Background(), fetch, nil, nil, nil, s.formats))
			return err
		})
		if err != nil {
			return err
		}
		if reply.rows < count {
			break
		}
		count = s.nextRequest(count, reply.bytes, largestRequest)
	}
	// Closing first leaves the connection idle, and fit to be kept, by the time that the statement ends.
	err := run("CLOSE " + cursor)
	if err == nil {
		s.Complete(1)
	}
	return err
}

// reply is the answer to one request.
type reply struct {
	*Scan
	rows  int
	bytes int64
	// hurried is set once another scan waits for the connection. It may be the one that the query is waiting for, so
	// the rest of the reply cannot wait for room.
	hurried bool
}

// receive queues the rows of a result.
func (r *reply) receive(c *conn, result *pgconn.ResultReader) (tag pgconn.CommandTag, err error) {
	const offsetBytes = 8
	b, size := r.EmptyBatch(), 0
	for ; result.NextRow(); r.rows++ {
		values := result.Values()
		if len(values) != len(b.Columns) {
			return tag, c.malformed()
		}
		for i, x := range values {
			if size += offsetBytes + len(x); x == nil {
				b.Columns[i].AppendNull()
			} else {
				b.Columns[i].AppendBytes(x)
			}
		}
		if b.Rows++; b.Rows == vector.BatchRows || int64(size) > r.BatchBytes() {
			if err := r.push(b); err != nil {
				return tag, err
			}
			b, size = r.EmptyBatch(), 0
		}
	}
	if tag, err = result.Close(); err != nil {
		return tag, c.explain(err)
	}
	return tag, r.push(b)
}

func (r *reply) push(b *vector.Batch) error {
	if b.Rows > 0 && !r.hurried {
		roomy, err := r.AwaitRoom(r.ctx, r.link.knock)
		if err != nil {
			return err
		}
		r.hurried = !roomy
	}
	size, err := r.Push(b)
	r.bytes += size
	return err
}
