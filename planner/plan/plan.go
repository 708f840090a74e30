// Package plan is what the planner hands the executor: a tree of plain data.
//
// Columns are known by their IDs, not their places, so a rewrite never renumbers anything. A node that passes a
// column on keeps its ID; one that computes a column gives it a new one.
package plan

import (
	"context"

	"oagsrv/catalog"
	"oagsrv/internal/expr"
	"oagsrv/internal/option"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/source"
)

// Query is a planned statement that returns rows.
type Query struct {
	Root Node
	// Names has the user's name for each of Root's columns.
	Names []string
	// Notices go to the client when the query starts.
	Notices []*pgerr.Error
	// Options are the connection's settings, under the WITH (...) of the outermost SELECT ONLINE.
	Options option.Online
}

// Node is an operator.
type Node interface {
	// Columns returns what the node produces, in order. The caller must not change it.
	Columns() []*expr.Column
	// Inputs returns where the node keeps its inputs, so that a rewrite can replace them.
	Inputs() []*Node
}

// Computed is a column and the expression that gives it. To pass a column on, both are that column.
type Computed struct {
	Column *expr.Column
	Expr   expr.Expr
}

// Scan reads a table.
type Scan struct {
	// Table has its name and columns, and Source its rows.
	Table  *catalog.Table
	Source source.Source
	Alias  string
	source.Selection
	// Sampled scans read in the query's random order, which is the same for all scans of one table.
	Sampled bool
	// Certain has a Sampled scan read its unusual rows first, and those with CertainKeys.
	Certain     bool
	CertainKeys []CertainKeys
	// Rows is the planner's estimate of the rows that pass.
	Rows float64
	// Notes tell EXPLAIN what the source runs itself, each as "Label: text".
	Notes []string
}

// Virtual reads rows that the server makes when the query runs, such as a system catalog or an online view.
type Virtual struct {
	Name   string
	Source Source
	Output []*expr.Column
}

// Source makes the rows of a Virtual node. The batch may have any length, and is only read.
type Source interface {
	Rows(ctx context.Context) (*vector.Batch, error)
}

// Values is rows written out. A SELECT without FROM reads one row of no columns.
type Values struct {
	Rows   [][]expr.Expr
	Output []*expr.Column
}

// Filter keeps the rows for which all Conditions are true.
type Filter struct {
	Input      Node
	Conditions []expr.Expr
}

// Project computes columns, and keeps the order of the rows.
type Project struct {
	Input  Node
	Output []Computed
}

// Generate repeats each input row for the rows of set-returning functions, taken side by side and padded with NULLs.
// Its columns are the input's, each call's, and Ordinality if that is set.
type Generate struct {
	Input      Node
	Calls      []SetCall
	Ordinality *expr.Column
}

// SetCall is a call of a set-returning function, and the columns that it returns.
type SetCall struct {
	Call   *expr.Call
	Output []*expr.Column
}

// Expand emits each input row once for each of Projections. Grouping sets are an Aggregate over it.
type Expand struct {
	Input       Node
	Projections [][]expr.Expr
	Output      []*expr.Column
}

// UnionAll emits its branches in turn. Their columns match Output by place and type.
type UnionAll struct {
	Branches []Node
	Output   []*expr.Column
}

// Shared reads a result that is computed once for all Shared nodes with the same Result, which uses no outer columns.
// Output matches that result's columns by place.
type Shared struct {
	Result *SharedResult
	Output []*expr.Column
}

// SharedResult is a materialised CTE.
type SharedResult struct {
	Name string
	Root Node
}

// SortKey is a column to sort by.
type SortKey struct {
	Column                 *expr.Column
	Descending, NullsFirst bool
}

// Sort orders its input.
type Sort struct {
	Input Node
	Keys  []SortKey
}

// Limit skips Offset rows and keeps Count. Both are bigint expressions, or nil. Over a Sort it runs as a top-N.
type Limit struct {
	Input         Node
	Offset, Count expr.Expr
}
