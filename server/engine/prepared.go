package engine

import (
	"context"
	"slices"
	"time"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/planner/bind"
	"oagsrv/sql"
)

// Limits on a session's prepared statements: their number, and the bytes of their texts together.
const (
	MaxPrepared      = 10_000
	MaxPreparedBytes = 64 << 20
)

// Prepared is a parsed statement. It is planned anew each time that it runs, with its parameters as constants.
type Prepared struct {
	ParameterTypes []vector.Type
	// Columns is nil for a statement that returns no rows.
	Columns []Column

	// statement is nil if text holds none.
	statement *sql.Statement
	text      string
	made      time.Time
	fromSQL   bool
}

func init() {
	handle(toRead, (*call).prepare)
	handle(toRead, (*call).deallocate)
	register[*pg.ExecuteStmt](command{describe: (*call).describeExecute, start: (*call).execute})
}

// Prepare parses and describes one statement. A zero Type leaves that parameter's type to be inferred.
func (s *Session) Prepare(name, text string, parameterTypes []vector.Type) error {
	if name == "" {
		s.CloseStatement(name)
	}
	return s.guard(text, func() error {
		statements, err := parse(text)
		if err != nil {
			return err
		}
		p := &Prepared{text: text, ParameterTypes: parameterTypes}
		switch len(statements) {
		case 0:
		case 1:
			p.statement = statements[0]
		default:
			return pgerr.New(pgerr.SyntaxError, "cannot insert multiple commands into a prepared statement")
		}
		if err := s.enter(p.statement); err != nil {
			return err
		}
		return s.keepPrepared(s.ctx, name, p)
	})
}

func (s *Session) keepPrepared(ctx context.Context, name string, p *Prepared) error {
	if s.prepared[name] != nil {
		return pgerr.New(pgerr.DuplicatePreparedStatement, "prepared statement %q already exists", name)
	}
	if name != "" && (len(s.prepared) >= MaxPrepared || s.preparedBytes+len(p.text) > MaxPreparedBytes) {
		return pgerr.New(pgerr.ProgramLimitExceeded, "a session can have at most %d prepared statements, of %d MB in all", MaxPrepared, MaxPreparedBytes>>20).
			WithHint("DEALLOCATE those that are no longer used.")
	}
	for i, t := range p.ParameterTypes {
		if t.OID != 0 && t.OID.Info() == nil {
			return pgerr.Unsupported("the type with OID %d, of parameter $%d,", t.OID, i+1)
		}
	}
	if p.statement != nil {
		d, err := (&call{Session: s, ctx: ctx, statement: p.statement, parameterTypes: p.ParameterTypes}).describe()
		if err != nil {
			return err
		}
		p.Columns, p.ParameterTypes = d.columns, d.parameterTypes
	}
	if i := slices.Index(p.ParameterTypes, vector.Type{}); i >= 0 {
		return pgerr.New(pgerr.IndeterminateDatatype, "could not determine data type of parameter $%d", i+1)
	}
	p.made = time.Now()
	s.prepared[name] = p
	s.preparedBytes += len(p.text)
	return nil
}

// Statement finds a prepared statement.
func (s *Session) Statement(name string) (*Prepared, error) {
	switch p := s.prepared[name]; {
	case p != nil:
		return p, nil
	case name == "":
		return nil, pgerr.New(pgerr.InvalidSQLStatementName, "unnamed prepared statement does not exist")
	}
	return nil, pgerr.New(pgerr.InvalidSQLStatementName, "prepared statement %q does not exist", name)
}

// CloseStatement forgets a prepared statement, if there is one of that name.
func (s *Session) CloseStatement(name string) {
	if p := s.prepared[name]; p != nil {
		s.preparedBytes -= len(p.text)
		delete(s.prepared, name)
	}
}

func (s *Session) closeStatements() {
	for name := range s.prepared {
		if name != "" {
			s.CloseStatement(name)
		}
	}
}

func (c *call) prepare(node *pg.PrepareStmt) (string, error) {
	p := &Prepared{statement: c.statement.Inner(node.Query), text: c.statement.Text, fromSQL: true}
	for _, name := range node.Argtypes {
		t, err := bind.TypeName(name.GetTypeName())
		if err != nil {
			return "", err
		}
		p.ParameterTypes = append(p.ParameterTypes, t.OID.Type())
	}
	return "PREPARE", c.keepPrepared(c.ctx, node.Name, p)
}

func (c *call) deallocate(node *pg.DeallocateStmt) (string, error) {
	if node.Isall {
		c.closeStatements()
		return "DEALLOCATE ALL", nil
	}
	_, err := c.Statement(node.Name)
	c.CloseStatement(node.Name)
	return "DEALLOCATE", err
}

func (c *call) describeExecute() (description, error) {
	if p := c.prepared[c.statement.Node.GetExecuteStmt().Name]; p != nil {
		return description{columns: p.Columns}, nil
	}
	return description{}, nil
}

func (c *call) execute() (outcome, error) {
	target, err := c.executed()
	if err != nil {
		return outcome{}, err
	}
	o, err := target.start()
	if err != nil {
		// A position would be one in the text of the PREPARE.
		e := *pgerr.From(err)
		e.Position = 0
		return o, &e
	}
	return o, nil
}

// executed returns the call that an EXECUTE stands for, or c itself if it is some other statement.
func (c *call) executed() (*call, error) {
	node := c.statement.Node.GetExecuteStmt()
	if node == nil {
		return c, nil
	}
	p, err := c.Statement(node.Name)
	if err != nil {
		return nil, err
	}
	// The protocol can prepare any statement, even an EXECUTE of itself.
	if p.statement == nil || !isPlanned(p.statement) {
		return nil, pgerr.Unsupported("EXECUTE of a statement other than SELECT, INSERT or DELETE")
	}
	if len(node.Params) != len(p.ParameterTypes) {
		return nil, pgerr.New(pgerr.SyntaxError, "wrong number of parameters for prepared statement %q", node.Name).
			WithDetail("Expected %d parameters but got %d.", len(p.ParameterTypes), len(node.Params))
	}
	target := &call{Session: c.Session, ctx: c.ctx, statement: p.statement, parameters: make([]vector.Value, len(node.Params))}
	scope := c.scope()
	defer scope.release()
	for i, argument := range node.Params {
		if target.parameters[i], err = bind.Constant(argument, p.ParameterTypes[i], &scope.Context.Context); err != nil {
			return nil, err
		}
	}
	return target, nil
}
