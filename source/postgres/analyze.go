package postgres

import (
	"fmt"
	"strings"

	"oagsrv/catalog"
	"oagsrv/catalog/segment"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/source"
	"oagsrv/spill"
)

// UnknownRows is the estimate for a table whose size is not known. Sampling a small table costs little, and reading
// a large one whole costs much, so it is large.
const UnknownRows = 1_000_000

// Analyze reads about sampleRows rows, within analyzeBytes of memory.
const sampleRows, analyzeBytes = 50_000, 4 << 20

// Analyze asks the remote planner for a table's size, and samples the moments of its numbers.
// It returns the table's Foreign with whatever it has learnt, even if it fails.
func (s *Session) Analyze(t *catalog.Table) (*catalog.Foreign, error) {
	learnt := *t.Foreign
	l, err := s.link(t.Foreign.Server)
	if err != nil {
		return &learnt, err
	}
	if err := l.use(func(c *conn) error { return c.estimateRows(remoteName(t), &learnt.Rows) }); err != nil {
		return &learnt, err
	}
	moments, err := s.sampleMoments(t)
	if err == nil {
		learnt.Moments = moments
	}
	return &learnt, err
}

func (c *conn) estimateRows(name string, rows *int64) error {
	lines, err := c.exec("EXPLAIN SELECT * FROM " + name)
	if err != nil {
		return err
	}
	if len(lines) > 0 && len(lines[0]) == 1 {
		top := string(lines[0][0])
		if _, err := fmt.Sscanf(top[strings.LastIndex(top, " rows=")+1:], "rows=%d", rows); err == nil {
			return nil
		}
	}
	return c.malformed()
}

func (s *Session) sampleMoments(t *catalog.Table) (map[uint32]segment.Moments, error) {
	var node source.Selection
	for i, c := range t.Columns {
		if c.Type.OID.IsNumber() {
			column := &expr.Column{ID: expr.ColumnID(c.ID), Result: c.Type}
			node.Read = append(node.Read, source.Column{Column: column, Index: i})
			node.Output = append(node.Output, column)
		}
	}
	if len(node.Read) == 0 {
		return nil, nil
	}
	// The seed is fixed, so that seeded queries repeat.
	scan, err := s.prepare(t, source.Request{
		Selection: node, Env: new(expr.Env), Random: true, Workers: 1, Memory: spill.NewBudget(analyzeBytes),
	})
	if err != nil || scan.ranges == "" {
		return nil, err
	}
	if err := scan.start(); err != nil {
		return nil, err
	}
	defer scan.Close()
	moments := make([]segment.Moments, len(node.Read))
	for position, rows := 0, 0; position < scan.Units() && rows < sampleRows; position++ {
		err := reader{scan, s.ctx}.Read(0, position, func(b *vector.Batch) error {
			for i, v := range b.Columns {
				moments[i] = moments[i].Plus(segment.MomentsOf(v))
			}
			rows += b.Rows
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	byColumn := map[uint32]segment.Moments{}
	for i, c := range node.Output {
		// The manifest is JSON, which has no infinities.
		if moments[i].Finite() {
			byColumn[uint32(c.ID)] = moments[i]
		}
	}
	return byColumn, nil
}
