package session

import (
	"context"
	"slices"
	"time"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/planner/bind"
	"oagsrv/server/command"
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
	Columns []command.Column

	// statement is nil if text holds none.
	statement *sql.Statement
	text      string
	made      time.Time
	fromSQL   bool
}

func init() {
	command.Register[*pg.PrepareStmt](command.Command{Start: command.Tagged(prepare)})
	handle((*Session).deallocate)
	command.Register[*pg.ExecuteStmt](command.Command{Describe: describeExecute, Start: (*command.Call).Execute})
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
		return pgerr.New(pgerr.ProgramLimitExceeded,
			"a session can have at most %d prepared statements, of %d MB in all",
			MaxPrepared, MaxPreparedBytes>>20).
			WithHint("DEALLOCATE those that are no longer used.")
	}
	for i, t := range p.ParameterTypes {
		if t.OID != 0 && t.OID.Info() == nil {
			return pgerr.Unsupported("the type with OID %d, of parameter $%d,", t.OID, i+1)
		}
	}
	if p.statement != nil {
		c := s.call(ctx, p.statement)
		c.ParameterTypes = p.ParameterTypes
		d, err := c.Describe()
		if err != nil {
			return err
		}
		p.Columns, p.ParameterTypes = d.Columns, d.ParameterTypes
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

// PreparedAs implements command.Session.
func (s *Session) PreparedAs(name string) (*sql.Statement, []vector.Type, error) {
	p, err := s.Statement(name)
	if err != nil {
		return nil, nil, err
	}
	return p.statement, p.ParameterTypes, nil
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

func prepare(c *command.Call, node *pg.PrepareStmt) (string, error) {
	p := &Prepared{statement: c.Statement.Inner(node.Query), text: c.Statement.Text, fromSQL: true}
	for _, name := range node.Argtypes {
		t, err := bind.TypeName(name.GetTypeName())
		if err != nil {
			return "", err
		}
		p.ParameterTypes = append(p.ParameterTypes, t.OID.Type())
	}
	return "PREPARE", sessionOf(c).keepPrepared(c.Ctx, node.Name, p)
}

func (s *Session) deallocate(node *pg.DeallocateStmt) (string, error) {
	if node.Isall {
		s.closeStatements()
		return "DEALLOCATE ALL", nil
	}
	_, err := s.Statement(node.Name)
	s.CloseStatement(node.Name)
	return "DEALLOCATE", err
}

func describeExecute(c *command.Call) (command.Description, error) {
	if p := sessionOf(c).prepared[c.Statement.Node.GetExecuteStmt().Name]; p != nil {
		return command.Description{Columns: p.Columns}, nil
	}
	return command.Description{}, nil
}
