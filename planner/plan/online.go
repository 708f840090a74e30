package plan

import (
	"oagsrv/internal/expr"
	"oagsrv/internal/option"
)

// Online runs Input again for each report of the Estimate nodes in it, and adds the intervals and the columns that
// describe a report. At the root of a query it streams those reports; anywhere else it yields the last.
//
// Between the Estimates and this node, each column that depends on the sample has an error column beside it: a bigint
// that stands for what is known of its error, where 0 is exact. Ordinary nodes pass error columns on like any other.
// Derive makes new ones, and Decide and Cutoff choose rows by them.
type Online struct {
	Input Node
	// Plain gives the same answer with no sampling, for when that ends sooner. It is nil if Input samples nothing.
	Plain   Node
	Options option.Online

	// Selected is the user's columns, which Input and Plain both have. So they do Samples, unless it is nil.
	Selected []*expr.Column
	Samples  *expr.Column
	// Names has the user's name for each of Selected.
	Names []string
	// Errors has the error column in Input of those of Selected that have one.
	Errors map[expr.ColumnID]*expr.Column
	// Estimated lists those of Selected that an interval follows.
	Estimated []Estimated
	// Describing is _report, _samples, _progress, _elapsed_ms and _status.
	Describing []*expr.Column
	// Announce is for online.auto. It adds no columns, and sends a NOTICE of the precision reached.
	Announce bool

	// Scouts says that Input is a quick way to an estimate, and a slow one to the exact answer.
	Scouts bool
	// Explained says that one of the query's notices tells why it cannot stop early.
	Explained bool
	// RereadRows is about how many rows each report reads besides the estimates.
	RereadRows float64
}

// LongQueryRows is the stored rows above which it pays to choose between Online.Input and Online.Plain.
const LongQueryRows = 1 << 20

// Estimated is a column and the float8 half-width of its interval.
type Estimated struct{ Value, Interval *expr.Column }

// Interval returns the column with the half-width of one of Selected, or nil.
func (n *Online) Interval(c *expr.Column) *expr.Column {
	for _, e := range n.Estimated {
		if e.Value.ID == c.ID {
			return e.Interval
		}
	}
	return nil
}

// Estimates returns the Estimate nodes of Input, but for those of other online queries in it.
func (n *Online) Estimates() (nodes []*Estimate) {
	var visit func(Node)
	visit = func(n Node) {
		switch n := n.(type) {
		case *Estimate:
			nodes = append(nodes, n)
		case *Online:
		default:
			for _, input := range n.Inputs() {
				visit(*input)
			}
		}
	}
	visit(n.Input)
	return nodes
}

// Columns implements Node.
func (n *Online) Columns() []*expr.Column {
	var columns []*expr.Column
	for _, c := range n.Selected {
		if columns = append(columns, c); n.Interval(c) != nil {
			columns = append(columns, n.Interval(c))
		}
	}
	return append(columns, n.Describing...)
}

// Inputs implements Node.
func (n *Online) Inputs() []*Node {
	if n.Plain == nil {
		return []*Node{&n.Input}
	}
	return []*Node{&n.Input, &n.Plain}
}

// Uncertain is a column that depends on the sample, and its error column.
type Uncertain struct{ Value, Error *expr.Column }

// Derive adds error columns to its input, whose order it keeps.
type Derive struct {
	Input       Node
	Derivations []Derivation
}

// Derivation gives the error of a value that is computed from others.
type Derivation struct {
	Error  *expr.Column
	Method DerivationMethod
	Inputs []Uncertain
	// Obstacle names the construct, for when it has no interval.
	Obstacle string

	// Form goes with ByFormula: the value as a smooth float8 function, in which each of Inputs is a float8.
	// It is nil if the value is no such function.
	Form   expr.Expr
	Linear bool
	// Step is set if the value ends by rounding, to Step * floor(Form/Step + Offset).
	Step, Offset float64

	// Terms goes with BySum and ByMean. It is either an array of the terms' errors, or else the errors of the first and
	// the last of them among the rows, in which case Inputs has each row's own term.
	Terms []*expr.Column
	// EveryGroup says that a group which the sample lacks would change which terms there are, beyond its own.
	EveryGroup bool
}

// DerivationMethod is how a Derivation's value depends on others.
type DerivationMethod uint8

// The methods.
const (
	ByFormula   DerivationMethod = iota
	BySum                        // a sum over rows of the report
	ByMean                       // and their mean
	ByNeighbour                  // the one of Inputs, which was fetched from another row
	NoInterval                   // an estimate whose error is not known
	SoFar                        // a function of the groups that have been seen
)

// NoNeighbour is the error that lag and lead fetch where there is no such row.
const NoNeighbour = -1

// Decide is a Filter whose conditions depend on the sample. It notes which rows could still go either way.
type Decide struct {
	Input      Node
	Conditions []Decision
	// Final says that a row is one group of one Estimate, which nothing else has looked at.
	Final bool
}

// Decision is a condition, and what in it depends on the sample.
type Decision struct {
	Condition   expr.Expr
	Comparisons []Compared
	// Tested has the errors of the values that are only tested for NULL, and Others those that are used in other ways.
	Tested, Others []*expr.Column
}

// Compared is a comparison of two float8 values. Error is the error column of their difference.
type Compared struct {
	Left, Right expr.Expr
	Error       *expr.Column
}

// Cutoff passes its rows on to a Limit, or to the Sort under one, and notes which could still fall on either side.
type Cutoff struct {
	Input Node
	// Keys are the Sort's, if there is one, and Errors has the error column of each, or nil.
	Keys          []SortKey
	Errors        []*expr.Column
	Offset, Count expr.Expr
	// Final is as in Decide.
	Final bool
}

// Once computes its input for the first report of an Online node, and keeps it for the rest.
type Once struct{ Input Node }

// Columns implements Node.
func (n *Derive) Columns() []*expr.Column {
	columns := append([]*expr.Column(nil), n.Input.Columns()...)
	for _, d := range n.Derivations {
		columns = append(columns, d.Error)
	}
	return columns
}

// Columns implements Node.
func (n *Decide) Columns() []*expr.Column { return n.Input.Columns() }

// Columns implements Node.
func (n *Cutoff) Columns() []*expr.Column { return n.Input.Columns() }

// Columns implements Node.
func (n *Once) Columns() []*expr.Column { return n.Input.Columns() }

// Inputs implements Node.
func (n *Derive) Inputs() []*Node { return []*Node{&n.Input} }

// Inputs implements Node.
func (n *Decide) Inputs() []*Node { return []*Node{&n.Input} }

// Inputs implements Node.
func (n *Cutoff) Inputs() []*Node { return []*Node{&n.Input} }

// Inputs implements Node.
func (n *Once) Inputs() []*Node { return []*Node{&n.Input} }

// reportColumns is KeyColumns for the nodes of an online query.
func reportColumns(n Node) (columns []*expr.Column) {
	add := func(some ...*expr.Column) {
		for _, c := range some {
			if c != nil {
				columns = append(columns, c)
			}
		}
	}
	switch n := n.(type) {
	case *Online:
		for _, c := range n.Selected {
			add(c, n.Errors[c.ID])
		}
		add(n.Samples)
	case *Estimate:
		add(n.Weight)
		add(n.Positions...)
	case *Derive:
		for _, d := range n.Derivations {
			for _, input := range d.Inputs {
				add(input.Value, input.Error)
			}
			add(d.Terms...)
		}
	case *Decide:
		for _, d := range n.Conditions {
			for _, c := range d.Comparisons {
				add(c.Error)
			}
			add(d.Tested...)
			add(d.Others...)
		}
	case *Cutoff:
		for i, key := range n.Keys {
			add(key.Column, n.Errors[i])
		}
	}
	return columns
}

// report is Expressions for the nodes of an online query.
func (v slotVisitor) report(n Node) {
	switch n := n.(type) {
	case *Estimate:
		v.aggregate(&n.Aggregate)
	case *Derive:
		for i := range n.Derivations {
			v.optional(&n.Derivations[i].Form)
		}
	case *Decide:
		for i := range n.Conditions {
			d := &n.Conditions[i]
			v(&d.Condition)
			for j := range d.Comparisons {
				v.optional(&d.Comparisons[j].Left, &d.Comparisons[j].Right)
			}
		}
	case *Cutoff:
		v.optional(&n.Offset, &n.Count)
	}
}
