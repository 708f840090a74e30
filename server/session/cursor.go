package session

import (
	"context"
	"io"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/exec"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/server/command"
	"oagsrv/sql"
)

// The bits of DeclareCursorStmt.Options.
const (
	binaryCursor = 0x01
	scrollCursor = 0x02
	holdCursor   = 0x20
)

func init() {
	command.Register[*pg.DeclareCursorStmt](command.Command{Describe: describeDeclare, Start: command.Tagged(declare)})
	command.Register[*pg.FetchStmt](command.Command{Describe: describeFetch, Start: fetch})
	command.Register[*pg.ClosePortalStmt](command.Command{Start: command.Tagged(closeCursor)})
}

func describeDeclare(c *command.Call) (command.Description, error) {
	return c.Inner(c.Statement.Node.GetDeclareCursorStmt().Query).DescribeParameters()
}

// declare plans the query and takes its snapshot. The work starts at the first FETCH. As snapshots never change, a
// cursor WITH HOLD needs no copy of its rows.
func declare(c *command.Call, node *pg.DeclareCursorStmt) (string, error) {
	hold := node.Options&holdCursor != 0
	if !hold && !c.InBlock {
		return "", command.NeedsBlock("DECLARE CURSOR")
	}
	if node.Options&scrollCursor != 0 {
		return "", pgerr.Unsupported("DECLARE SCROLL CURSOR")
	}
	selected := c.Inner(node.Query)
	o, err := selected.Query()
	if err != nil {
		return "", err
	}
	for i := range o.Columns {
		o.Columns[i].Binary = node.Options&binaryCursor != 0
	}
	p := &Portal{
		Columns: o.Columns, statement: selected.Statement, text: c.Statement.Text, started: true, result: o, hold: hold,
	}
	if err := sessionOf(c).keepPortal(node.Portalname, p); err != nil {
		p.result.Close()
		return "", err
	}
	return "DECLARE CURSOR", nil
}

func (s *Session) cursor(name string) (*Portal, error) {
	if p := s.portals[name]; p != nil {
		return p, nil
	}
	return nil, pgerr.New(pgerr.InvalidCursorName, "cursor %q does not exist", name)
}

func describeFetch(c *command.Call) (command.Description, error) {
	node := c.Statement.Node.GetFetchStmt()
	if p := sessionOf(c).portals[node.Portalname]; p != nil && !node.Ismove {
		return command.Description{Columns: slices.Clone(p.Columns)}, nil
	}
	return command.Description{}, nil
}

func fetch(c *command.Call) (command.Result, error) {
	node := c.Statement.Node.GetFetchStmt()
	p, err := sessionOf(c).cursor(node.Portalname)
	if err != nil {
		return command.Result{}, err
	}
	if p.Columns == nil || p.statement.Node.GetFetchStmt() != nil {
		return command.Result{}, command.ErrPortalSpent
	}
	if err := sessionOf(c).resumePortal(c.Ctx, p); err != nil {
		return command.Result{}, err
	}
	skip, count, err := movement(node, p)
	if err != nil {
		return command.Result{}, err
	}
	discard := func(*vector.Batch) error { return nil }
	if _, err := p.result.Pump(c.Ctx, c.Client, skip, discard); err != nil {
		return command.Result{}, err
	}
	if node.Ismove {
		moved, err := p.result.Pump(c.Ctx, c.Client, count, discard)
		return command.Result{Tag: command.Counted("MOVE", moved)}, err
	}
	return command.Result{Tag: "FETCH", Counted: true, Columns: p.Columns, Rows: &fetched{p, count}}, nil
}

// movement turns a FETCH into rows to skip and rows to return.
func movement(node *pg.FetchStmt, p *Portal) (skip, count int64, err error) {
	switch n := node.HowMany; {
	case n == 0 && p.result.Position == 0:
		return 0, 0, nil
	case node.Direction == pg.FetchDirection_FETCH_FORWARD && n > 0:
		return 0, n, nil
	case node.Direction == pg.FetchDirection_FETCH_RELATIVE && n > 0:
		return n - 1, 1, nil
	case node.Direction == pg.FetchDirection_FETCH_ABSOLUTE && n > p.result.Position:
		return n - p.result.Position - 1, 1, nil
	}
	return 0, 0, pgerr.New(pgerr.ObjectNotInPrerequisiteState, "cursor can only scan forward")
}

// fetched is the next rows of a cursor.
type fetched struct {
	cursor *Portal
	left   int64
}

func (f *fetched) Next(ctx context.Context) (exec.Chunk, error) {
	if f.left == 0 {
		return exec.Chunk{}, io.EOF
	}
	chunk, err := f.cursor.result.Take(ctx, f.left)
	if chunk.Batch != nil {
		f.left -= int64(chunk.Batch.Rows)
	}
	return chunk, err
}

func (f *fetched) Close() {}

func closeCursor(c *command.Call, node *pg.ClosePortalStmt) (string, error) {
	s := sessionOf(c)
	if node.Portalname == "" {
		s.closeCursors(c.Statement)
		return "CLOSE CURSOR ALL", nil
	}
	_, err := s.cursor(node.Portalname)
	s.ClosePortal(node.Portalname)
	return "CLOSE CURSOR", err
}

// closeCursors closes every portal but the one that is running.
func (s *Session) closeCursors(running *sql.Statement) {
	s.closePortals(func(p *Portal) bool { return p.statement != running })
}
