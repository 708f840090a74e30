package source

import (
	"errors"

	"oagsrv/catalog"
	"oagsrv/internal/aggregate"
	"oagsrv/internal/expr"
)

// Host is a Source whose server can run filters, joins and aggregates where the rows are.
type Host interface {
	Source
	// Take returns a source of some columns of the work's rows, or else an error that tells a user why not. It asks
	// nothing of the server, so the planner may call it to find out what is possible.
	Take(work Work, output []*expr.Column, env *expr.Env) (Taken, error)
}

// ErrOuterColumn is why a Host does not take a correlated filter. Its own scan may, when it opens and has the values.
var ErrOuterColumn = errors.New("it uses a column of an outer query")

// Taken is the source of some work's rows.
type Taken interface {
	Source
	// Text returns what the server is sent, for EXPLAIN.
	Text() string
}

// Work is a *Read, *Compute, *Join or *Group: a piece of a plan, with PostgreSQL's meaning.
type Work interface{ work() }

// Read is a table's rows. A small table that is kept elsewhere may be sent along.
type Read struct {
	Table  *catalog.Table
	Source Source
	Selection
	// Sampled reads give the result its units. Two that are joined on their slicing keys count as one input.
	Sampled bool
	// Certain and CertainKeys are as in a Request, whose own must be set too.
	Certain     bool
	CertainKeys []CertainKeys
	// Rows, here and below, is the planner's estimate.
	Rows float64
}

// Compute keeps the rows that pass Filters, in order. Unless Output is nil, it then replaces their columns.
type Compute struct {
	Input   Work
	Filters []expr.Expr
	Output  []Computed
}

// Computed is a column and the expression that gives it.
type Computed struct {
	Column *expr.Column
	Expr   expr.Expr
}

// JoinKind says which rows a Join returns.
type JoinKind uint8

// The kinds of join.
const (
	Inner JoinKind = iota
	Left
	Full
	Semi // left rows that have a match
	Anti // left rows that have none
)

// Join matches rows whose Keys are equal and that meet Conditions.
type Join struct {
	Kind        JoinKind
	Left, Right Work
	Keys        []JoinKey
	Conditions  []expr.Expr
	// Output is the columns that are used above.
	Output []*expr.Column
	Rows   float64
}

// JoinKey is a column of each side. NULLs match nothing.
type JoinKey struct{ Left, Right *expr.Column }

// Group returns a row of Keys and Totals for each group.
type Group struct {
	Input  Work
	Keys   []Computed
	Totals []Total
	// Partial says that the rows will be grouped again. A sampled group then comes as a row for each of its units, and
	// keys that are equal but not identical, such as 1.5 and 1.50, may stay apart.
	Partial bool
	Rows    float64
}

// Total is an aggregate of one argument, or of none for count(*). Filter may be nil.
type Total struct {
	Column      *expr.Column
	Function    *aggregate.Function
	Arg, Filter expr.Expr
	Distinct    bool
}

func (*Read) work()    {}
func (*Compute) work() {}
func (*Join) work()    {}
func (*Group) work()   {}
