package plan

import (
	"slices"

	"oagsrv/estimator"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
)

// Estimate is an Aggregate whose input is sampled, and whose Calls are estimates of their final values.
// Its columns are the Aggregate's, then Errors, then Samples.
type Estimate struct {
	Aggregate
	// Errors has the error column of each call.
	Errors []*expr.Column
	// Samples is the rows seen of each group. If Weight is set, each input row stands for so many.
	Samples, Weight *expr.Column
	// Selective says that a Decide or a Cutoff above may well drop most groups.
	Selective bool
	// Ranking is set if a report has only the groups with the highest values of one call.
	Ranking *Ranking
	// Alone says that no value of a report depends on which other groups there are.
	Alone bool
	Design
}

// Ranking is the place of a call, and how many of the groups that it puts first are needed.
type Ranking struct{ Call, Rows int }

// Design is how an Estimate's input is sampled, and what follows from that.
type Design struct {
	// Keys is set if the unit is a range of a key's hash. Otherwise it is a run of slices of each Sampled scan.
	Keys *KeySampling
	// Positions has, for each sampled input, a column with the position of each row's unit. It is empty if a whole
	// batch always comes from one unit.
	Positions []*expr.Column
	// Reason tells EXPLAIN why.
	Reason string

	// Independent says that each row of a group is in the sample by a draw of its own.
	Independent bool
	// MostRows bounds the rows of a group. It is 0 if nothing does.
	MostRows float64
	// Cluster names the key whose rows are sampled together, if there is one. WholeGroups says that it is a group key.
	Cluster     string
	WholeGroups bool
	// Arguments has an entry for each call.
	Arguments []Argument
}

// Argument is what storage knows of the arguments of a call.
type Argument struct {
	// Counts says that it is a partial count, so that its sum is at most MostRows.
	Counts bool
	// CountedBy, if it is a partial total, is the column of the call that counts the rows behind it.
	CountedBy *expr.Column
	// Sources are the stored columns whose large values make them large.
	Sources []estimator.Column
	// Plain says that the one argument is the one source, and Scanned that a scan can test it as it lies.
	Plain, Scanned bool
}

// KeySampling reads an input in passes, each of which takes all rows of some keys. The input has the condition
// keysample.Member, and that reads the current pass from the outer column Pass.
type KeySampling struct {
	Key  expr.Expr
	Pass *expr.Column
	// Distinct is the planner's estimate of the keys, and InGroup the most that a group is likely to have.
	Distinct, InGroup float64
	// Heavy lists keys that are certain. So are the keys of the certain rows of Unusual, whose one output is the key.
	Heavy   []vector.Value
	Unusual []*Scan
}

// CertainKeys makes the rows of a Sampled scan certain whose column at an index has one of Values, or one of the
// values of the one output of Outliers.
type CertainKeys struct {
	Column   int
	Values   []vector.Value
	Outliers []Node
}

// Columns implements Node.
func (n *Estimate) Columns() []*expr.Column {
	return slices.Concat(n.Aggregate.Columns(), n.Errors, []*expr.Column{n.Samples})
}
