package postgres

import (
	"fmt"
	"strings"

	"oagsrv/catalog"
	"oagsrv/internal/sample"
	"oagsrv/source"
	"oagsrv/source/foreign"
)

// analyze asks the remote planner for a table's size, and samples the moments of its numbers.
func analyze(statement *source.Statement, t *catalog.Table, learnt *catalog.Foreign) error {
	s := newSession(statement)
	l, err := s.link(t.Foreign.Server)
	if err != nil {
		return err
	}
	if err := l.use(func(c *conn) error { return c.estimateRows(remoteName(t), &learnt.Rows) }); err != nil {
		return err
	}
	learnt.Moments, err = foreign.SampleMoments(t, func(request source.Request) (sample.Input, func(), error) {
		scan, err := s.prepare(t, request)
		if err != nil || scan.ranges == "" {
			return nil, nil, err
		}
		err = scan.start()
		return reader{scan, s.Context}, scan.Close, err
	})
	return err
}

func (c *conn) estimateRows(name string, rows *int64) error {
	lines, err := c.rows(1, "EXPLAIN SELECT * FROM "+name)
	if err != nil {
		return err
	}
	if len(lines) > 0 {
		top := lines[0][0]
		if _, err := fmt.Sscanf(top[strings.LastIndex(top, " rows=")+1:], "rows=%d", rows); err == nil {
			return nil
		}
	}
	return c.malformed()
}
