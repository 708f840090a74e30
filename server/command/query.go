package command

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/planner"
	"oagsrv/planner/bind"
	"oagsrv/server/query"
	"oagsrv/sql"
)

func init() {
	Register[*pg.SelectStmt](Command{Describe: (*Call).describeQuery, Start: (*Call).Query})
}

// isPlanned reports whether a statement is one that the planner takes.
func isPlanned(statement *sql.Statement) bool {
	node := statement.Node
	return node.GetSelectStmt() != nil || node.GetInsertStmt() != nil ||
		node.GetUpdateStmt() != nil || node.GetDeleteStmt() != nil
}

func (c *Call) describeQuery() (Description, error) {
	sc := c.scope()
	defer sc.Release()
	bound, err := planner.Describe(c.Statement, sc.Context)
	if err != nil {
		return Description{}, err
	}
	return Description{Columns: resultColumns(bound), ParameterTypes: bound.ParameterTypes}, nil
}

// DescribeParameters describes a statement whose plan's rows do not go to the client as they are.
func (c *Call) DescribeParameters() (Description, error) {
	d, err := c.describeQuery()
	return Description{ParameterTypes: d.ParameterTypes}, err
}

func resultColumns(bound *bind.Bound) []Column {
	columns := make([]Column, len(bound.Root.Columns()))
	for i, column := range bound.Root.Columns() {
		columns[i].Type = column.Result
		if i < len(bound.Names) {
			columns[i].Name = bound.Names[i]
		}
		if len(bound.Origins) == len(columns) {
			columns[i].Table, columns[i].Number = bound.Origins[i].Table, uint16(bound.Origins[i].Column)
		}
	}
	return columns
}

// Query plans a SELECT. Its work starts when its rows are first asked for.
func (c *Call) Query() (Result, error) {
	sc := c.scope()
	bound, err := planner.Plan(c.Statement, sc.Context)
	if err != nil {
		sc.Release()
		return Result{}, err
	}
	rows := query.NewStream(c.Life, sc, bound.Query)
	return Result{Tag: "SELECT", Counted: true, Columns: resultColumns(bound), Rows: rows}, nil
}

// Execute runs EXECUTE.
func (c *Call) Execute() (Result, error) {
	target, err := c.executed()
	if err != nil {
		return Result{}, err
	}
	o, err := target.Start()
	return o, withoutPosition(err)
}

// withoutPosition is for an error in a text that the client did not just send.
func withoutPosition(err error) error {
	if err == nil {
		return nil
	}
	e := *pgerr.From(err)
	e.Position = 0
	return &e
}

// executed returns the call that an EXECUTE stands for, or c itself if it is some other statement.
func (c *Call) executed() (*Call, error) {
	node := c.Statement.Node.GetExecuteStmt()
	if node == nil {
		return c, nil
	}
	statement, types, err := c.Session.PreparedAs(node.Name)
	if err != nil {
		return nil, err
	}
	// The protocol can prepare any statement, even an EXECUTE of itself.
	if statement == nil || !isPlanned(statement) {
		return nil, pgerr.Unsupported("EXECUTE of a statement other than SELECT, INSERT, UPDATE or DELETE")
	}
	if len(node.Params) != len(types) {
		return nil, pgerr.New(pgerr.SyntaxError, "wrong number of parameters for prepared statement %q", node.Name).
			WithDetail("Expected %d parameters but got %d.", len(types), len(node.Params))
	}
	target := new(*c)
	target.Statement, target.Parameters = statement, make([]vector.Value, len(node.Params))
	sc := c.scope()
	defer sc.Release()
	for i, argument := range node.Params {
		if target.Parameters[i], err = bind.Constant(argument, types[i], &sc.Context.Context); err != nil {
			return nil, err
		}
	}
	return target, nil
}
