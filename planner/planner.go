// Package planner turns a statement into a plan. Package bind resolves its names and types, optimize rewrites the
// result, and explain describes it. A plan is plain data: see package plan.
package planner

import (
	"oagsrv/planner/bind"
	"oagsrv/planner/optimize"
	"oagsrv/planner/plan"
	"oagsrv/planner/report"
	"oagsrv/sql"
)

// Context is what a statement is planned against. The planner sets Report and Describe.
type Context struct {
	bind.Context
	// Memory is the budget, in bytes, of a query that sets none.
	Memory int64
	// Workers is the threads of a query that sets none.
	Workers int
	// Writes says that the query's rows will be stored, so online.auto must not estimate them.
	Writes bool
}

// Plan binds and optimises a query, or the source of an INSERT or DELETE.
func Plan(statement *sql.Statement, ctx Context) (*bind.Bound, error) {
	ctx.Describe = false
	bound, err := Bind(statement, ctx)
	if err != nil {
		return nil, err
	}
	config := optimize.Config{Env: ctx.Env, NewColumn: bound.IDs.New, Options: ctx.Online, Memory: ctx.Memory, Workers: ctx.Workers}
	if ctx.Writes || bound.Table != nil {
		config.Options.Auto = false
	}
	if err := optimize.Query(bound.Query, config); err != nil {
		return nil, err
	}
	return bound, nil
}

// Describe finds a statement's result columns and parameter types. Its plan cannot be run.
func Describe(statement *sql.Statement, ctx Context) (*bind.Bound, error) {
	ctx.Describe = true
	return Bind(statement, ctx)
}

// Bind returns a statement's plan as it is written, with no optimisation.
func Bind(statement *sql.Statement, ctx Context) (*bind.Bound, error) {
	ctx.Report = func(online *plan.Online, names []string, ids *bind.IDs) ([]string, error) {
		return report.AddColumns(online, names, ids.New), nil
	}
	return bind.Query(statement, &ctx.Context)
}
