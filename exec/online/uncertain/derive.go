package uncertain

import (
	"cmp"
	"slices"

	"oagsrv/estimator"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// Rows is all the rows that reach a node of a report. The ledger goes on reading them.
type Rows struct {
	Batch   *vector.Batch
	Columns []*expr.Column
}

// Column returns the values of one of the columns.
func (r Rows) Column(c *expr.Column) *vector.Vector {
	return r.Batch.Columns[expr.PlaceOf(r.Columns, c)]
}

// Derive returns the rows with the node's error columns added.
func (l *Ledger) Derive(node *plan.Derive, rows Rows, env *expr.Env) (*vector.Batch, error) {
	out := &vector.Batch{Rows: rows.Batch.Rows, Columns: slices.Clone(rows.Batch.Columns)}
	for i := range node.Derivations {
		resolve, err := l.resolver(&node.Derivations[i], rows, env)
		if err != nil {
			return nil, err
		}
		errors, first := new(vector.Vector), l.Register(out.Rows, resolve)
		for row := range errors.MakeInts(vector.Int8.Type(), out.Rows) {
			errors.Ints[row] = first + int64(row)
		}
		out.Columns = append(out.Columns, errors)
	}
	return out, nil
}

func (l *Ledger) resolver(d *plan.Derivation, rows Rows, env *expr.Env) (func(row int) Error, error) {
	inputs := func(row int) []*Error {
		errors := make([]*Error, len(d.Inputs))
		for i, input := range d.Inputs {
			errors[i] = l.At(rows.Column(input.Error), row)
		}
		return errors
	}
	var missing *Error
	if d.EveryGroup || d.Method == plan.ByNeighbour {
		missing = l.Missing()
	}
	switch {
	case d.Method == plan.ByFormula:
		f, err := newFormula(d, rows, env, l.Level)
		return func(row int) Error { return f.errorAt(row, inputs(row)) }, err
	case d.Method == plan.SoFar:
		return func(int) Error { return Error{Kind: SoFar, Obstacle: d.Obstacle} }, nil
	case d.Method == plan.NoInterval:
		return func(row int) Error { return acrossGroups(combined(inputs(row)), d.Obstacle) }, nil
	case missing != nil:
		return func(row int) Error { return acrossGroups(combined(append(inputs(row), missing)), "") }, nil
	case d.Method == plan.ByNeighbour:
		return func(row int) Error { return neighbour(inputs(row)) }, nil
	case len(d.Terms) == 1:
		return func(row int) Error { return l.listed(d, rows.Column(d.Terms[0]), row) }, nil
	}
	return (&frames{ledger: l, derivation: d, rows: rows}).errorAt, nil
}

// combined returns the kind of a function of some values, with no interval yet.
func combined(inputs []*Error) Error {
	e, estimated := Error{inputs: inputs}, false
	for _, input := range inputs {
		e.Kind, e.Obstacle = max(e.Kind, input.Kind), cmp.Or(e.Obstacle, input.Obstacle)
		estimated = estimated || input.Kind == Estimated
	}
	if e.Kind == SoFar && estimated {
		// One is scaled to the whole, and the other is not.
		e.Kind = Unknown
	}
	return e
}

// acrossGroups is for a value that depends on which groups there are, and so is not exact even if theirs are.
func acrossGroups(e Error, obstacle string) Error {
	if e.Kind == Exact {
		e.Kind, obstacle = Estimated, "a function across groups of values that are not estimates"
	}
	e.Obstacle = cmp.Or(e.Obstacle, obstacle)
	return e
}

func neighbour(inputs []*Error) Error {
	e := combined(inputs)
	e.Error = inputs[0].Error
	return acrossGroups(e, "")
}

// sum is the error of a sum of terms that come one by one.
type sum struct {
	Error
	terms int
	// blind says that the buckets of some term are not known.
	blind bool
}

func (s *sum) add(term *Error) {
	s.inputs = append(s.inputs, term)
	if s.terms++; term.Kind == Estimated {
		s.Add(&term.Error, 1, !s.HasBuckets())
		s.Evidence, s.blind = s.Evidence.Plus(term.Evidence), s.blind || !term.HasBuckets()
	}
}

func (s *sum) result(method plan.DerivationMethod) Error {
	e, slope := combined(s.inputs), 1.0
	if method == plan.ByMean {
		slope /= float64(s.terms)
	}
	if e.Kind == Estimated && !s.blind {
		e.Add(&s.Error.Error, slope, true)
		e.Evidence, e.Tail = s.Evidence, estimator.TailBound{}
	}
	return acrossGroups(e, "")
}

// listed returns the error of a sum or mean whose terms' errors are in an array.
func (l *Ledger) listed(d *plan.Derivation, lists *vector.Vector, row int) Error {
	if lists.IsNull(row) {
		return Error{Kind: Estimated}
	}
	var s sum
	for _, term := range vector.Items(lists.Bytes(row)) {
		s.add(l.entry(term.Int))
	}
	return s.result(d.Method)
}

// frames works out the errors of a sum or mean over the frames of a window, all at once and in order. A frame that
// starts where the last one did goes on from it, so running totals and shares of a total cost one addition a row.
type frames struct {
	ledger     *Ledger
	derivation *plan.Derivation
	rows       Rows
	errors     []Error
}

// maxAdditions bounds the work on long frames that slide.
const maxAdditions = 1 << 20

func (f *frames) errorAt(row int) Error {
	if f.errors == nil {
		f.findAll()
	}
	return f.errors[row]
}

func (f *frames) findAll() {
	terms := f.rows.Column(f.derivation.Inputs[0].Error)
	firsts, lasts := f.rows.Column(f.derivation.Terms[0]), f.rows.Column(f.derivation.Terms[1])
	rowOf := make(map[int64]int, terms.Len())
	for row, number := range terms.Ints {
		rowOf[number] = row
	}
	f.errors = make([]Error, terms.Len())
	var s sum
	start, end, additions := 0, 0, 0
	for row := range f.errors {
		if firsts.IsNull(row) {
			f.errors[row].Kind = Absent
			continue
		}
		first, last := rowOf[firsts.Ints[row]], rowOf[lasts.Ints[row]]
		if first != start || last+1 < end {
			s, start, end = sum{}, first, first
		} else if last+1 == end && f.errors[row-1].Kind != Absent {
			f.errors[row] = f.errors[row-1]
			continue
		}
		if additions += last + 1 - end; additions > maxAdditions {
			f.errors[row] = Error{Kind: Estimated, Obstacle: "a window with such long frames"}
			s, start, end = sum{}, -1, 0
			continue
		}
		for ; end <= last; end++ {
			s.add(f.ledger.At(terms, end))
		}
		f.errors[row] = s.result(f.derivation.Method)
		// What has been added so far is one input from now on.
		s.inputs = []*Error{new(combined(s.inputs))}
	}
}
