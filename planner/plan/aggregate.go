package plan

import (
	"oagsrv/internal/aggregate"
	"oagsrv/internal/expr"
)

// Aggregate returns a row for each group: its keys, then its aggregates. With no Groups it returns exactly one row.
type Aggregate struct {
	Input  Node
	Groups []Computed
	Calls  []AggregateCall
	// Rows is the planner's estimate of the groups.
	Rows float64
}

// AggregateCall is one aggregate, with arguments already cast to the types that PostgreSQL's function takes.
type AggregateCall struct {
	// Column has the result's type.
	Column *expr.Column
	// Function is nil in a window function that is no aggregate, which has a Name instead.
	Function *aggregate.Function
	Name     string
	// Args is empty for count(*). For a percentile or mode it is the WITHIN GROUP expression.
	Args     []expr.Expr
	Distinct bool
	Filter   expr.Expr
	// OrderBy orders the input of string_agg and array_agg. For a percentile it has one entry, for the direction.
	OrderBy []Ordering
	// Fraction is a percentile's float8 or float8[] argument, which uses no column of the input.
	Fraction expr.Expr
}

// Ordering is an expression to sort by.
type Ordering struct {
	Expr                   expr.Expr
	Descending, NullsFirst bool
}

// Window adds a column for each call. The rows of a partition come out together and in Order, and so do
// the partitions unless there are many rows.
type Window struct {
	Input     Node
	Partition []*expr.Column
	Order     []SortKey
	Calls     []WindowCall
}

// WindowCall is a window function, or an aggregate over a frame.
type WindowCall struct {
	AggregateCall
	Frame Frame
}

// Frame is the rows that a window call sees.
type Frame struct {
	Mode       FrameMode
	Start, End FrameBound
	Exclude    Exclusion
}

// Exclusion is the rows around the current one that a frame leaves out.
type Exclusion uint8

// The exclusions.
const (
	ExcludeNone Exclusion = iota
	ExcludeCurrentRow
	ExcludeGroup
	ExcludeTies
)

// FrameMode is what a frame's offsets count.
type FrameMode uint8

// The modes.
const (
	RangeFrame FrameMode = iota
	RowsFrame
	GroupsFrame
)

// FrameBound is one end of a frame.
type FrameBound struct {
	Kind BoundKind
	// Offset goes with Preceding and Following. For rows and groups it is a bigint that uses no column. For a range
	// it is the bound itself for the current row (the order column minus or plus the offset), in that column's type.
	Offset expr.Expr
}

// BoundKind is where a frame starts or ends.
type BoundKind uint8

// The kinds of bound.
const (
	UnboundedPreceding BoundKind = iota
	Preceding
	CurrentRow
	Following
	UnboundedFollowing
)
