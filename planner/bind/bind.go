// Package bind turns a syntax tree into a correct but unoptimised plan: it resolves names and types, and reports
// what is wrong with a query as PostgreSQL would.
//
// A SELECT becomes, from the bottom up and leaving out what it does not need,
//
//	joins, Filter, Expand, Aggregate, Filter, Window, Generate, Project, DISTINCT, Sort, Limit, Project, Online
//
// Inside the package an error unwinds the recursion as a panic of type failure, which each entry point turns back.
package bind

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/catalog"
	"oagsrv/internal/expr"
	"oagsrv/internal/option"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
	"oagsrv/source"
	"oagsrv/sql"
)

// The most that one statement may have.
const (
	// MaxJoinedTables counts the items of one FROM clause.
	MaxJoinedTables = 100
	// MaxColumns counts the columns of one result.
	MaxColumns    = 1664
	MaxParameters = 65535

	// maxQueries and maxExpressions count what views and CTEs expand to, which can be exponential in the text.
	maxQueries      = 10_000
	maxExpressions  = sql.MaxTokens
	maxViewDepth    = 100
	maxGroupingSets = 4096
)

// Context is what a statement's names and parameters mean.
type Context struct {
	Snapshot *catalog.Snapshot
	Env      *expr.Env
	// Describe leaves each $n as an *expr.Param, of its type in ParameterTypes or, if that is missing, zero or
	// unknown, of an inferred type. Otherwise $n is a constant from Parameters.
	Describe       bool
	ParameterTypes []vector.Type
	Parameters     []vector.Value
	// Online holds the settings that a query's WITH (...) overrides.
	Online option.Online
	// SourceOf returns where a table's rows are.
	SourceOf func(*catalog.Table) source.Source
	// System returns a relation of pg_catalog or information_schema, or nil if there is none of that name.
	System func(schema, name string) (*Relation, error)
	// OnlineView returns the newest report of an online view.
	OnlineView func(*catalog.View) (*Relation, error)
	// Sequence returns the one row of a sequence.
	Sequence func(*catalog.Sequence) *Relation
	// Report adds the interval and report columns to a SELECT ONLINE, in place, and returns the names of all its
	// columns. It runs during binding because an outer query may refer to them.
	Report func(online *plan.Online, names []string, ids *IDs) ([]string, error)
}

// Relation is a table whose rows the server makes when a query runs.
type Relation struct {
	Names  []string
	Types  []vector.Type
	Source plan.Source
	// Hidden counts the last columns, which * leaves out, as it does PostgreSQL's system columns.
	Hidden int
}

// Bound is a bound statement.
type Bound struct {
	*plan.Query
	IDs *IDs
	// ParameterTypes has the type of each $n of a statement that is being described.
	ParameterTypes []vector.Type
	// Table is the target of an INSERT, UPDATE or DELETE, and Returning counts the last columns, which go to the client.
	Table     *catalog.Table
	Returning int
	// Depends has the tables and views that the statement itself names, and the columns of them that it uses.
	Depends []catalog.Dependency
	// Origins and Collations have an entry for each column. The default collation has no name.
	Origins    []Origin
	Collations []string
}

// Origin is the column of a table or view that a result column copies. It is zero for a computed one.
type Origin struct {
	Table  uint32
	Column int16
}

// IDs makes the columns of one statement's plan.
type IDs struct{ last expr.ColumnID }

// New returns a column with an ID of its own.
func (ids *IDs) New(name string, t vector.Type) *expr.Column {
	ids.last++
	return &expr.Column{ID: ids.last, Result: t, Name: name}
}

// binder holds the state of one statement.
type binder struct {
	*Context
	ids *IDs
	// statement and snapshot are the user's, or those of the view being expanded.
	snapshot   *catalog.Snapshot
	statement  *sql.Statement
	parameters []*expr.Param
	// literals has the offsets of quoted constants, which fail only once their type is known.
	literals map[*expr.Const]int32
	// records has the fields of those records whose fields are known.
	records map[expr.Expr][]recordField
	// collations has the columns whose collation is not the default. It is nil until a statement has met one.
	collations map[expr.ColumnID]collation
	sizes      map[*expr.Call]int
	captures   []*capture
	// givenUp takes the ONLINE of each first branch whose set operation is being bound, and is to be online instead.
	givenUp map[*pg.SelectStmt]*sql.Online
	// barriers names the enclosing constructs that a recursive CTE may not be read through.
	barriers []string
	depends  []catalog.Dependency

	queries, expressions, viewDepth int
}

// Query binds a SELECT, VALUES or TABLE statement, or the rows that an INSERT, UPDATE or DELETE writes.
func Query(statement *sql.Statement, ctx *Context) (*Bound, error) {
	return run(statement, ctx, func(b *binder) *Bound {
		switch n := statement.Node.GetNode().(type) {
		case *pg.Node_InsertStmt:
			return b.insert(n.InsertStmt)
		case *pg.Node_UpdateStmt:
			return b.update(n.UpdateStmt)
		case *pg.Node_DeleteStmt:
			return b.delete(n.DeleteStmt)
		}
		return b.bound(b.query(selectOf(statement.Node), nil, withReport))
	})
}

func (b *binder) bound(r result) *Bound {
	bound := &Bound{Query: &plan.Query{Root: r.node, Names: r.names(), Options: b.Online}}
	for _, f := range r.fields {
		bound.Origins = append(bound.Origins, f.origin)
		bound.Collations = append(bound.Collations, b.collationOf(f.value).name)
	}
	return bound
}

func run(statement *sql.Statement, ctx *Context, bind func(*binder) *Bound) (bound *Bound, err error) {
	defer catch(&err)
	b := newBinder(statement, ctx)
	result := bind(b)
	if b.collations != nil {
		plan.WalkAll(result.Root, func(n plan.Node) { plan.Expressions(n, func(e *expr.Expr) { *e = b.unmarked(*e) }) })
	}
	result.IDs, result.Depends, result.ParameterTypes = b.ids, b.depends, b.parameterTypes()
	return result, nil
}

func newBinder(statement *sql.Statement, ctx *Context) *binder {
	return &binder{
		Context: ctx, ids: &IDs{}, statement: statement, snapshot: ctx.Snapshot,
		givenUp:  map[*pg.SelectStmt]*sql.Online{},
		literals: map[*expr.Const]int32{}, sizes: map[*expr.Call]int{}, records: map[expr.Expr][]recordField{},
	}
}

func selectOf(node *pg.Node) *pg.SelectStmt {
	query := node.GetSelectStmt()
	if query == nil {
		unsupported(nowhere, "a statement other than SELECT in this place")
	}
	return query
}

// failure is the panic that carries an error to the entry point.
type failure struct{ err *pgerr.Error }

// nowhere is the offset of an error that has no position.
const nowhere int32 = -1

func catch(err *error) {
	switch r := recover().(type) {
	case nil:
	case failure:
		*err = r.err
	default:
		panic(r)
	}
}

// check fails, at a byte offset, if there is an error.
func check(at int32, err error) {
	if err != nil {
		panic(failure{pgerr.From(err).At(int(at))})
	}
}

func fail(at int32, code pgerr.Code, format string, args ...any) {
	check(at, pgerr.New(code, format, args...))
}

func unsupported(at int32, format string, args ...any) { check(at, pgerr.Unsupported(format, args...)) }
