// Package source is the interface to a table's rows, wherever they are kept. Each kind of table has a package below
// this one. The planner asks a Source about its size and values, the executor opens it, and neither knows its kind.
package source

import (
	"context"

	"oagsrv/catalog"
	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
	"oagsrv/spill/memory"
)

// Source is one version of one table. It is safe for concurrent use.
type Source interface {
	Traits() Traits
	// Stats describes the column at an index.
	Stats(column int) catalog.Stats
	// Open prepares a scan, which ends with ctx. The caller closes it.
	Open(ctx context.Context, request Request) (*Scan, error)
}

// Traits is what the planner needs to know of a source.
type Traits struct {
	// Label is what EXPLAIN calls a scan of it.
	Label string
	Rows  int64
	// Counted says that Rows is exact, and that counting them all takes no reading.
	Counted bool
	// Stalls says that rows arrive in their own time, as over a network.
	Stalls bool
}

// Selection is the rows and columns that a scan returns.
type Selection struct {
	// Read holds the columns that Output and Filters use.
	Read []Column
	// Filters must all hold. They run in order, each on the rows that passed the ones before.
	Filters []expr.Expr
	Output  []*expr.Column
}

// Column ties a column to its index in the table's Columns, or to RowID.
type Column struct {
	Column *expr.Column
	Index  int
}

// RowID is the index of a bigint column that DELETE uses: the segment's index in the table << 32 | the row in it.
const RowID = -1

// Request asks for a source's rows.
type Request struct {
	Selection
	// Random asks for units in the order that Seed picks, which is the same for all scans of one table.
	Random bool
	Seed   int64
	// Order, if set, is shared by the scans of a join by slice. The first to open fills it, and the others follow it.
	Order *Order

	// Certain, with Random, asks for the rows that a sample should not be left to find, in Scan.Certain. They are
	// those that are unusual in the columns of Read, and those with one of CertainKeys. The seed has no say in them.
	Certain     bool
	CertainKeys []CertainKeys
	// Steps, with Random, says that an estimate takes the rows as they are, so the source may offer a Feed.
	Steps bool

	// Keys, BandBy and First are savings, which a source may ignore. BandBy lists the keys of what has outgrown the
	// cache: the scan's input is a sample.Banded if one of them follows the load order.
	Keys   []KeyFilter
	BandBy []*expr.Column
	First  *First

	Env       *expr.Env
	Workers   int
	Memory    *memory.Budget
	Statement *Statement
	// Pace, if set, is called before each unit, and may hold the worker there.
	Pace func()
}

// CertainKeys are values of the column at an index. A source skips one with so many rows that any sample has plenty.
type CertainKeys struct {
	Column int
	// Values have the column's type, or any integer type if that is one.
	Values []vector.Value
}

// First says that only the first Rows of the selection are needed, in the order of a column of Read. The source may
// leave out any row that so many others strictly precede. It does not sort.
type First struct {
	Column                 *expr.Column
	Descending, NullsFirst bool
	Rows                   int64
}

// Order lists a table's units in the order that they are read.
type Order []int

// KeyFilter drops rows that something above would. A scan seldom uses one that has been dropping few.
type KeyFilter struct {
	Keys []*expr.Column
	// New returns one worker's function from keys to the rows that may match.
	New func() func(keys []*vector.Vector, n int) []int32
	// Ready, if set, says whether the filter can be used yet. Until then a scan skips it.
	Ready func() bool
}

// Scan is an open source. Its batches have the request's Output.
type Scan struct {
	Input sample.Input
	// Certain, unless it is nil, has the certain rows of the selection. Input leaves exactly those out.
	Certain sample.Input
	// Random says that the units are in a random order, as was asked. If they cannot be, Notice says why.
	Random bool
	Notice *pgerr.Error
	// UnitRows, for a random scan of a table that is sliced by a key, has the rows of Input at each position, before
	// any filter.
	UnitRows []int
	// Feed, if set, is used in place of Input and Certain. It takes its own steps over so many sampled Inputs.
	Feed   func(emit sample.Emit) sample.Feed
	Inputs int
	// Close, if set, frees what the scan holds.
	Close func()
}
