// Package command runs the statements that read, write and define things.
//
// Each kind of statement has a Command, which its file registers. A command gets a Call and starts a Result, whose
// rows, if any, are made as they are asked for. The statements that steer a session are registered by package session.
package command

import (
	"context"
	"reflect"
	"regexp"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/catalog"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
	"oagsrv/server/query"
	"oagsrv/server/setting"
	"oagsrv/sql"
)

// Call is one run of a statement, or one request for its description.
type Call struct {
	Session Session
	// Ctx ends with the statement, and Life with the session.
	Ctx, Life context.Context
	Client    Client
	Txn       *catalog.Txn
	// Role and Settings are as the statement found them.
	Role     *catalog.Role
	Settings *setting.Values
	// InBlock says that the statement shares its transaction with others.
	InBlock bool

	Statement  *sql.Statement
	Parameters []vector.Value
	// ParameterTypes is set for a description, and has the zero Type where one is to be inferred.
	ParameterTypes []vector.Type
}

// Session is what a command needs of the session that runs it.
type Session interface {
	query.Session
	// NewScope returns what the statement sees now.
	NewScope(ctx context.Context) *query.Scope
	// Format says how to write values.
	Format() *value.Context
	// PreparedAs returns a prepared statement, which is nil if it is empty, and the types of its parameters.
	PreparedAs(name string) (*sql.Statement, []vector.Type, error)
	// RefreshAtCommit starts a new run of an online view if the transaction commits.
	RefreshAtCommit(view uint32)
	// TakeTurn waits a little for other transactions that are changing a table's rows.
	TakeTurn(ctx context.Context, table *pg.RangeVar)
}

// scope returns a scope for the statement, which the caller must release.
func (c *Call) scope() *query.Scope {
	sc := c.Session.NewScope(c.Ctx)
	sc.Parameters, sc.ParameterTypes, sc.InputBytes = c.Parameters, c.ParameterTypes, int64(len(c.Statement.Text))
	for _, parameter := range c.Parameters {
		sc.InputBytes += int64(len(parameter.Bytes))
	}
	return sc
}

// Inner returns the call for a part of the statement, such as the query of an EXPLAIN.
func (c *Call) Inner(node *pg.Node) *Call {
	inner := *c
	inner.Statement = c.Statement.Inner(node)
	return &inner
}

// Command is how one kind of statement runs.
type Command struct {
	needs Right
	// Describe is nil for a statement with neither rows nor parameters.
	Describe func(*Call) (Description, error)
	Start    func(*Call) (Result, error)
	// secret keeps the statement's text, which may hold a password, out of logs and system views.
	secret bool
}

// Description is what a client may ask before it runs a statement.
type Description struct {
	// Columns is nil for a statement that returns no rows.
	Columns        []Column
	ParameterTypes []vector.Type
}

var (
	commands     = make(map[reflect.Type]Command)
	viewCommands = make(map[sql.ViewAction]Command)
)

// Register adds the command for statements whose tree is an N, such as *pg.CopyStmt.
func Register[N any](c Command) { commands[reflect.TypeFor[N]()] = c }

// handle registers a statement that has neither rows nor parameters. run returns its tag.
func handle[N any](needs Right, run func(*Call, N) (string, error)) {
	Register[N](Command{needs: needs, Start: Tagged(run)})
}

// Tagged makes a command's Start from a function that runs a statement to its end.
func Tagged[N any](run func(*Call, N) (string, error)) func(*Call) (Result, error) {
	return func(c *Call) (Result, error) {
		node, _ := treeOf(c.Statement).(N)
		tag, err := run(c, node)
		return Result{Tag: tag}, err
	}
}

// treeOf unwraps a statement's node: a *pg.Node_CopyStmt holds a *pg.CopyStmt, and so on.
func treeOf(statement *sql.Statement) any {
	if statement.Node == nil {
		return nil
	}
	return reflect.ValueOf(statement.Node.Node).Elem().Field(0).Interface()
}

func commandFor(statement *sql.Statement) (Command, error) {
	if c, ok := viewCommands[statement.OnlineView]; ok {
		return c, nil
	}
	tree := reflect.TypeOf(treeOf(statement))
	if c, ok := commands[tree]; ok {
		return c, nil
	}
	return Command{}, pgerr.Unsupported("%s", statementName(tree))
}

var (
	capitalised = regexp.MustCompile(`[A-Z][a-z]*`)
	// oddNames are the statements whose nodes are not named as they are written.
	oddNames = map[string]string{
		"IndexStmt": "CREATE INDEX", "CreateSeqStmt": "CREATE SEQUENCE", "AlterSeqStmt": "ALTER SEQUENCE",
		"CreateTrigStmt": "CREATE TRIGGER", "RuleStmt": "CREATE RULE", "CreatedbStmt": "CREATE DATABASE",
		"DropdbStmt": "DROP DATABASE", "CompositeTypeStmt": "CREATE TYPE", "CreateEnumStmt": "CREATE TYPE",
		"CreateStmt": "CREATE TABLE", "ViewStmt": "CREATE VIEW", "RenameStmt": "ALTER", "AlterRoleSetStmt": "ALTER ROLE",
		"DefineStmt": "defining a type, operator or aggregate", "RefreshMatViewStmt": "REFRESH MATERIALIZED VIEW",
		"AlterObjectSchemaStmt": "ALTER", "AlterOwnerStmt": "ALTER", "CreateTableAsStmt": "CREATE TABLE AS",
	}
)

// statementName spells a CreateFunctionStmt as CREATE FUNCTION.
func statementName(tree reflect.Type) string {
	name := tree.Elem().Name()
	if odd, ok := oddNames[name]; ok {
		return odd
	}
	return strings.ToUpper(strings.Join(capitalised.FindAllString(strings.TrimSuffix(name, "Stmt"), -1), " "))
}

// verb names the statement in messages.
func (c *Call) verb() string {
	if c.Statement.Node == nil {
		return "ALTER ONLINE VIEW"
	}
	return statementName(reflect.TypeOf(treeOf(c.Statement)))
}

// Start checks the user's rights, and starts the statement.
func (c *Call) Start() (Result, error) {
	command, err := commandFor(c.Statement)
	if err != nil {
		return Result{}, err
	}
	if err := c.require(command.needs); err != nil {
		return Result{}, err
	}
	return command.Start(c)
}

// Describe returns the statement's columns, and the types of its parameters.
func (c *Call) Describe() (Description, error) {
	command, err := commandFor(c.Statement)
	if err != nil || command.Describe == nil {
		return Description{ParameterTypes: c.ParameterTypes}, err
	}
	d, err := command.Describe(c)
	if d.ParameterTypes == nil {
		d.ParameterTypes = c.ParameterTypes
	}
	return d, err
}

// maxShownText is how much of a statement logs and system views show.
const maxShownText = 1024

// ShownText returns a statement as logs and system views show it.
func ShownText(statement *sql.Statement) string {
	// A statement that the server does not know could hold a password too.
	if command, err := commandFor(statement); err != nil || command.secret {
		return "<hidden: it may hold a password>"
	}
	text := strings.TrimSpace(statement.Text)
	return strings.Clone(strings.ToValidUTF8(text[:min(len(text), maxShownText)], ""))
}
