package engine

import (
	"context"
	"io"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/exec"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
)

// The bits of DeclareCursorStmt.Options.
const (
	binaryCursor = 0x01
	scrollCursor = 0x02
	holdCursor   = 0x20
)

func init() {
	register[*pg.DeclareCursorStmt](command{describe: (*call).describeDeclare, start: tagged((*call).declare)})
	register[*pg.FetchStmt](command{describe: (*call).describeFetch, start: (*call).fetch})
	handle(toRead, (*call).closeCursor)
}

func (c *call) describeDeclare() (description, error) {
	return c.inner(c.statement.Node.GetDeclareCursorStmt().Query).describeParameters()
}

// declare plans the query and takes its snapshot. The work starts at the first FETCH. As snapshots never change, a
// cursor WITH HOLD needs no copy of its rows.
func (c *call) declare(node *pg.DeclareCursorStmt) (string, error) {
	hold := node.Options&holdCursor != 0
	if !hold && !c.inBlock() {
		return "", needsBlock("DECLARE CURSOR")
	}
	if node.Options&scrollCursor != 0 {
		return "", pgerr.Unsupported("DECLARE SCROLL CURSOR")
	}
	query := c.inner(node.Query)
	o, err := query.query()
	if err != nil {
		return "", err
	}
	for i := range o.columns {
		o.columns[i].Binary = node.Options&binaryCursor != 0
	}
	p := &Portal{Columns: o.columns, statement: query.statement, text: c.statement.Text, started: true, outcome: o, hold: hold}
	if err := c.keepPortal(node.Portalname, p); err != nil {
		p.close()
		return "", err
	}
	return "DECLARE CURSOR", nil
}

func (c *call) cursor(name string) (*Portal, error) {
	if p := c.portals[name]; p != nil {
		return p, nil
	}
	return nil, pgerr.New(pgerr.InvalidCursorName, "cursor %q does not exist", name)
}

func (c *call) describeFetch() (description, error) {
	node := c.statement.Node.GetFetchStmt()
	if p := c.portals[node.Portalname]; p != nil && !node.Ismove {
		return description{columns: slices.Clone(p.Columns)}, nil
	}
	return description{}, nil
}

func (c *call) fetch() (outcome, error) {
	node := c.statement.Node.GetFetchStmt()
	p, err := c.cursor(node.Portalname)
	if err != nil {
		return outcome{}, err
	}
	if p.Columns == nil || p.statement.Node.GetFetchStmt() != nil {
		return outcome{}, errPortalSpent
	}
	if err := c.resumePortal(c.ctx, p); err != nil {
		return outcome{}, err
	}
	skip, count, err := movement(node, p)
	if err != nil {
		return outcome{}, err
	}
	discard := func(*vector.Batch) error { return nil }
	if _, err := c.pump(c.ctx, p, skip, discard); err != nil {
		return outcome{}, err
	}
	if node.Ismove {
		moved, err := c.pump(c.ctx, p, count, discard)
		return outcome{tag: counted("MOVE", moved)}, err
	}
	return outcome{tag: "FETCH", counted: true, columns: p.Columns, rows: &fetched{p, count}}, nil
}

// movement turns a FETCH into rows to skip and rows to return.
func movement(node *pg.FetchStmt, p *Portal) (skip, count int64, err error) {
	switch n := node.HowMany; {
	case n == 0 && p.position == 0:
		return 0, 0, nil
	case node.Direction == pg.FetchDirection_FETCH_FORWARD && n > 0:
		return 0, n, nil
	case node.Direction == pg.FetchDirection_FETCH_RELATIVE && n > 0:
		return n - 1, 1, nil
	case node.Direction == pg.FetchDirection_FETCH_ABSOLUTE && n > p.position:
		return n - p.position - 1, 1, nil
	}
	return 0, 0, pgerr.New(pgerr.ObjectNotInPrerequisiteState, "cursor can only scan forward")
}

// fetched is the next rows of a cursor.
type fetched struct {
	cursor *Portal
	left   int64
}

func (f *fetched) next(ctx context.Context) (exec.Chunk, error) {
	if f.left == 0 {
		return exec.Chunk{}, io.EOF
	}
	chunk, err := f.cursor.take(ctx, f.left)
	if chunk.Batch != nil {
		f.left -= int64(chunk.Batch.Rows)
	}
	return chunk, err
}

func (f *fetched) close() {}

func (c *call) closeCursor(node *pg.ClosePortalStmt) (string, error) {
	if node.Portalname == "" {
		c.closeCursors()
		return "CLOSE CURSOR ALL", nil
	}
	_, err := c.cursor(node.Portalname)
	c.ClosePortal(node.Portalname)
	return "CLOSE CURSOR", err
}

// closeCursors closes every portal but the one that is running.
func (c *call) closeCursors() {
	c.closePortals(func(p *Portal) bool { return p.statement != c.statement })
}
