package plan

import (
	"math"
	"time"

	"oagsrv/internal/expr"
	"oagsrv/internal/option"
)

// JoinKind says which rows a join returns.
type JoinKind uint8

// The kinds of join.
const (
	Inner JoinKind = iota
	Left
	Right
	Full
	Semi      // left rows that have a match
	Anti      // left rows that have none
	NotIn     // Anti on one key and no Conditions, with NOT IN's rules for NULL
	RightSemi // right rows that have a match
	RightAnti // right rows that have none
)

// TableShare is how much of the free memory a Join may take for its hash table.
const TableShare = 0.6

// Join reads Right whole into a hash table, spilling if it must, and streams Left past it.
// With no Keys, every pair is tried.
type Join struct {
	Kind        JoinKind
	Left, Right Node
	Keys        []JoinKey
	// Conditions must hold too for a pair to match.
	Conditions []expr.Expr
	// Lateral lists Left's columns that Right uses. If there are any, Right runs again for each left row,
	// there are no Keys, and Kind is Inner or Left.
	Lateral []*expr.Column
	// BySlice joins slice with slice: both sides stream from scans of tables that are sliced by a key of this join.
	// The pair then counts as one sampled input.
	BySlice bool
	// Lookup, if set, finds the matches by index, and reads Right whole only if that comes to cost too much.
	Lookup *IndexLookup
	// Output is the columns of either side that are used above. When nil, it is all that Kind allows.
	Output []*expr.Column
	// OrderedRows estimates the rows that Left's scan tests against the key, if that follows its load order.
	// SmallRight says that Right is expected to fit in the cache. Both only tune the hash table.
	OrderedRows float64
	SmallRight  bool
	// Rows is the planner's estimate of the result, and Reason tells EXPLAIN why it joins this way.
	Rows   float64
	Reason string
}

// IndexLookup is how a join finds rows of its right side by key. That side streams from a scan, through nothing but
// projections, filters and the left sides of joins, and gives the same rows whenever it is asked.
type IndexLookup struct {
	// Index is one of the scan's source's, and Keys has the place in the join's Keys of each of its columns.
	Index, Keys []int
	// Limit is the workers' time on look-ups, in all, after which a hash table is built. Only speed depends on it.
	Limit time.Duration
}

// NoLimit keeps a join to look-ups.
const NoLimit time.Duration = math.MaxInt64

// JoinKey is an equality. The sides have one type, are both integers, or are both among text, varchar and name.
type JoinKey struct {
	Left, Right *expr.Column
	// NullsMatch makes it IS NOT DISTINCT FROM.
	NullsMatch bool
}

// StreamJoin is an inner join by one of the non-blocking methods, which read all their sides at once.
// Conditions other than Keys and Ranges belong in a Filter above it.
type StreamJoin struct {
	Method option.JoinMethod
	// Sides has two entries, or more for the adaptive join, which joins them in this order.
	Sides  []StreamSide
	Output []*expr.Column
	// Positions follow Output in a join that is sampled: for each side, the position of the unit that gave the row.
	Positions []*expr.Column
	// Rows is the planner's estimate of the result. Enough is the share of it that should reach max_error, or 0.
	Rows, Enough float64
	Reason       string
}

// StreamSide is an input of a StreamJoin. To be sampled it must stream from a Sampled scan, through nothing but
// filters, projections and the left sides of Inner, Left, Semi, Anti and NotIn joins.
type StreamSide struct {
	Input Node
	// Keys tie this side (Right) to the ones before it (Left).
	Keys []JoinKey
	// Ranges are for the merge join.
	Ranges []JoinRange
	// Rows is the planner's estimate.
	Rows float64
	// Unique is set only when no two rows can have the same keys.
	Unique bool
}

// JoinRange is an inequality between a column of the first side and one of the second, of the same type.
type JoinRange struct {
	Left, Right *expr.Column
	// Operator is <, <=, > or >=.
	Operator string
}
