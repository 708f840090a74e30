package sql

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/internal/pgerr"
)

// Statement is one parsed statement. It never changes, so it may be planned many times, and at once.
type Statement struct {
	// Node is the tree, with ONLINE lifted out. It is nil for PauseView, ResumeView and RefreshView.
	Node *pg.Node
	// Text is the statement as written, without its semicolon. It starts at byte Offset of what was parsed.
	Text   string
	Offset int
	// OnlineView says which ONLINE VIEW statement this is, if any.
	OnlineView ViewAction
	// View is the view to pause, resume or refresh.
	View *pg.RangeVar
	// Definition is the text of the query of a CREATE ... VIEW, to be stored and given to ParseView.
	Definition string
	// Parameters is the highest $n in the text.
	Parameters int

	// online holds each SELECT ONLINE by the offset of its first target, since a SELECT has no offset in the tree.
	online map[int32]*Online
	// body is an online view's query, and bodyOnline the options that follow it.
	body       *pg.SelectStmt
	bodyOnline *Online
}

// ViewAction is a statement about an online view.
type ViewAction uint8

// The actions.
const (
	NoViewAction ViewAction = iota
	CreateView              // Node is a ViewStmt
	DropView                // Node is a DropStmt
	PauseView
	ResumeView
	RefreshView
)

// Online is the ONLINE of one SELECT.
type Online struct {
	// Offset is where the word stands.
	Offset  int
	Options []Option
}

// Option is an entry of an online query's WITH (...).
type Option struct {
	Name, Value string
	Offset      int
}

// Online returns the ONLINE of a SELECT in this statement's tree, or nil if it is a plain one.
func (s *Statement) Online(query *pg.SelectStmt) *Online {
	if len(query.GetTargetList()) > 0 {
		if online := s.online[query.TargetList[0].GetResTarget().GetLocation()]; online != nil {
			return online
		}
	}
	if query == s.body {
		return s.bodyOnline
	}
	return nil
}

// Inner returns a part of the statement as a statement: the query of an EXPLAIN, DECLARE, COPY, PREPARE or CREATE.
func (s *Statement) Inner(node *pg.Node) *Statement {
	inner := *s
	inner.Node, inner.OnlineView = node, NoViewAction
	return &inner
}

// attach gives the statement the tree of its lifted text.
func (s *Statement) attach(node *pg.Node) error {
	s.Node = node
	switch s.OnlineView {
	case NoViewAction:
		s.body = node.GetSelectStmt()
		s.liftInto()
	case CreateView:
		s.body = node.GetViewStmt().GetQuery().GetSelectStmt()
	case PauseView, ResumeView, RefreshView:
		from := node.GetSelectStmt().GetFromClause()
		if len(from) != 1 {
			return pgerr.New(pgerr.SyntaxError, "expected the name of an online view").At(s.Offset)
		}
		s.Node, s.View = nil, from[0].GetRangeVar()
	}
	return nil
}

// liftInto turns SELECT INTO into the CREATE TABLE AS that it means.
func (s *Statement) liftInto() {
	first := s.body
	for first.GetLarg() != nil {
		first = first.Larg
	}
	if into := first.GetIntoClause(); into != nil {
		first.IntoClause = nil
		create := &pg.CreateTableAsStmt{Query: s.Node, Into: into, Objtype: pg.ObjectType_OBJECT_TABLE}
		s.Node = &pg.Node{Node: &pg.Node_CreateTableAsStmt{CreateTableAsStmt: create}}
	}
}

// Names returns the parts of a qualified name, or any other list of strings in a tree.
func Names(nodes []*pg.Node) []string {
	names := make([]string, len(nodes))
	for i, node := range nodes {
		names[i] = node.GetString_().GetSval()
	}
	return names
}
