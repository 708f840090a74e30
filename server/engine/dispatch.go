package engine

import (
	"context"
	"reflect"
	"regexp"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/sql"
)

// call is one run of a statement, or one request for its description.
type call struct {
	*Session
	ctx        context.Context
	statement  *sql.Statement
	parameters []vector.Value
	// parameterTypes is set for a description, and has the zero Type where one is to be inferred.
	parameterTypes []vector.Type
}

// inner returns the call for a part of the statement, such as the query of an EXPLAIN.
func (c *call) inner(node *pg.Node) *call {
	inner := *c
	inner.statement = c.statement.Inner(node)
	return &inner
}

// command is how one kind of statement runs. Each file registers its own in init.
type command struct {
	needs right
	// describe is nil for a statement with neither rows nor parameters.
	describe func(*call) (description, error)
	start    func(*call) (outcome, error)
	// secret keeps the statement's text, which may hold a password, out of logs and system views.
	secret bool
}

// description is what a client may ask before it runs a statement.
type description struct {
	// columns is nil for a statement that returns no rows.
	columns        []Column
	parameterTypes []vector.Type
}

// outcome is a started statement. One with no rows has finished.
type outcome struct {
	tag     string
	columns []Column
	rows    rows
	// counted adds the number of rows sent to the tag.
	counted bool
}

var (
	commands     = make(map[reflect.Type]command)
	viewCommands = make(map[sql.ViewAction]command)
)

// register adds the command for statements whose tree is an N, such as *pg.CopyStmt.
func register[N any](c command) { commands[reflect.TypeFor[N]()] = c }

// handle registers a statement that has neither rows nor parameters. run returns its tag.
func handle[N any](needs right, run func(*call, N) (string, error)) {
	register[N](command{needs: needs, start: tagged(run)})
}

// tagged makes a command's start from a function that runs a statement to its end.
func tagged[N any](run func(*call, N) (string, error)) func(*call) (outcome, error) {
	return func(c *call) (outcome, error) {
		node, _ := treeOf(c.statement).(N)
		tag, err := run(c, node)
		return outcome{tag: tag}, err
	}
}

// treeOf unwraps a statement's node: a *pg.Node_CopyStmt holds a *pg.CopyStmt, and so on.
func treeOf(statement *sql.Statement) any {
	if statement.Node == nil {
		return nil
	}
	return reflect.ValueOf(statement.Node.Node).Elem().Field(0).Interface()
}

func commandFor(statement *sql.Statement) (command, error) {
	if c, ok := viewCommands[statement.OnlineView]; ok {
		return c, nil
	}
	tree := reflect.TypeOf(treeOf(statement))
	if c, ok := commands[tree]; ok {
		return c, nil
	}
	err := pgerr.Unsupported("%s", statementName(tree))
	switch {
	case statement.Node.GetUpdateStmt() != nil:
		err = err.WithHint("DELETE the rows and INSERT new ones, in one transaction.")
	case statement.Node.GetIndexStmt() != nil:
		err = err.WithHint("Leave it out: queries scan the columns that they need.")
	}
	return command{}, err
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
		"CheckPointStmt": "CHECKPOINT",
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
func (c *call) verb() string {
	if c.statement.Node == nil {
		return "ALTER ONLINE VIEW"
	}
	return statementName(reflect.TypeOf(treeOf(c.statement)))
}

// start checks the user's rights, and starts the statement.
func (c *call) start() (outcome, error) {
	command, err := commandFor(c.statement)
	if err != nil {
		return outcome{}, err
	}
	if err := c.require(command.needs); err != nil {
		return outcome{}, err
	}
	return command.start(c)
}

func (c *call) describe() (description, error) {
	command, err := commandFor(c.statement)
	if err != nil || command.describe == nil {
		return description{parameterTypes: c.parameterTypes}, err
	}
	d, err := command.describe(c)
	if d.parameterTypes == nil {
		d.parameterTypes = c.parameterTypes
	}
	return d, err
}
