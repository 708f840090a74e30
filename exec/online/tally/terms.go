package tally

import (
	"slices"

	"oagsrv/estimator"
	"oagsrv/exec/grouping"
	"oagsrv/internal/aggregate"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// rowsTerm counts all rows.
const rowsTerm = 0

// terms lays out the totals that estimates are functions of. Calls share them, so sum(x) and avg(x) need two.
type terms struct {
	calls []call
	// tallied is the number of terms in a tally. A snapshot adds one after them for each percentile.
	tallied, percentiles int
	// samples is the term whose total is _samples.
	samples int

	// counts and sums are the terms of which the exact aggregator has running totals. A tally holds minus the rows
	// that a count skips, so that arguments with no NULLs cost nothing.
	counts, sums []runningTerm
	// If bounded, totals get tail bounds, and negatives has a term for the negative values of each of sums.
	bounded   bool
	negatives []int
	blocks    []block
	// extra has the arguments that the exact aggregator does not show, which are NULL where their FILTER fails.
	// sketches lists the places in it of those of percentiles.
	extra    []expr.Expr
	sketches []int
}

// runningTerm belongs to a call and to all others with the same arguments, given by their places in the layout.
type runningTerm struct {
	term, call int
	args       []int
}

// block is a run of terms in the order of aggregate.PowerSums. Its arguments are x, or y and x.
type block struct {
	first, size int
	args        []int
}

// method is how a call is estimated.
type method uint8

const (
	soFar         method = iota // not at all: its value is that of the rows seen
	distinctSoFar               // the same, for a count(DISTINCT) of few values
	counted
	summed
	averaged
	centred // from a block of moments
	ranked
)

// call is how one aggregate is estimated.
type call struct {
	method   method
	function *aggregate.Function
	result   vector.Type
	argument plan.Argument
	// count is the term that counts its rows. total is the term that it sums, or a percentile's own.
	count, total int
	// block goes with centred; sketch, fraction and discrete with ranked; extra and distinct with distinctSoFar.
	block, sketch, extra int
	fraction             float64
	discrete             bool
	distinct             *distinctCount

	// power is that to which it raises its arguments.
	power int
	// digits is the significant digits of an estimate, and scale the most decimals of a numeric one.
	digits, scale int
}

const (
	// usualDigits hides the floating-point error that depends on which worker read which unit.
	usualDigits = 10
	allDigits   = 17
)

// newTerms takes the layout of the node's calls, and of one more for _samples.
func newTerms(node *plan.Estimate, layout *grouping.Layout, env *expr.Env, bounded bool) (*terms, error) {
	t := &terms{tallied: rowsTerm + 1, bounded: bounded}
	for i, spec := range node.Calls {
		c := call{function: spec.Function, result: spec.Column.Result, power: 1, digits: usualDigits, scale: vector.MaxScale}
		if i < len(node.Arguments) {
			c.argument = node.Arguments[i]
		}
		var err error
		switch method := spec.Function.Estimation.Method; {
		case !method.Scales():
		case spec.Distinct:
			c.method = distinctSoFar
			c.extra, err = t.addExtra(spec)
		case method == aggregate.Count:
			c.method, c.count = counted, t.count(i, layout.Args(i))
		case method == aggregate.Continuous || method == aggregate.Discrete:
			err = t.addPercentile(&c, spec, env)
		default:
			t.addSmooth(&c, i, spec, layout.Args(i))
		}
		if err != nil {
			return nil, err
		}
		t.calls = append(t.calls, c)
	}
	for i := 0; bounded && i < len(t.sums); i++ {
		t.negatives = append(t.negatives, t.add(1))
	}
	if node.Weight != nil {
		t.samples = t.running(&t.sums, len(node.Calls), layout.Args(len(node.Calls)))
	}
	for i := range t.calls {
		if counter := t.calls[i].argument.CountedBy; counter != nil {
			t.calls[i].count = t.calls[expr.PlaceOf(node.Aggregate.Columns(), counter)-len(node.Groups)].total
		}
		if t.calls[i].method == ranked {
			t.calls[i].total = t.all()
			t.percentiles++
		}
	}
	return t, nil
}

// all returns the number of terms in a snapshot.
func (t *terms) all() int { return t.tallied + t.percentiles }

func (t *terms) add(n int) int {
	t.tallied += n
	return t.tallied - n
}

func (t *terms) count(call int, args []int) int {
	if len(args) == 0 {
		return rowsTerm
	}
	return t.running(&t.counts, call, args)
}

func (t *terms) running(list *[]runningTerm, call int, args []int) int {
	if at := slices.IndexFunc(*list, func(r runningTerm) bool { return slices.Equal(r.args, args) }); at >= 0 {
		return (*list)[at].term
	}
	*list = append(*list, runningTerm{t.add(1), call, args})
	return t.tallied - 1
}

func (t *terms) addSmooth(c *call, index int, spec plan.AggregateCall, args []int) {
	estimation, far := spec.Function.Estimation, slices.ContainsFunc(c.argument.Sources, estimator.Column.FarFromZero)
	if estimation.Method == aggregate.Sum || estimation.Method == aggregate.Mean && !far {
		c.method, c.count, c.total = averaged, t.count(index, args), t.running(&t.sums, index, args)
		if estimation.Method == aggregate.Sum {
			c.method, c.scale = summed, scaleOf(spec.Args[0].Type())
		}
		return
	}
	shape := estimation.Shape()
	if c.method = centred; shape.SecondOrder {
		c.power = 2
	}
	if far && shape.FollowsOrigin {
		c.digits = allDigits
	}
	if c.block = slices.IndexFunc(t.blocks, func(b block) bool { return slices.Equal(b.args, args) }); c.block < 0 {
		size := len(aggregate.PowerSums{})
		if len(args) == 1 {
			size = aggregate.SumY
		}
		c.block, t.blocks = len(t.blocks), append(t.blocks, block{t.add(size), size, args})
	}
	c.count = t.blocks[c.block].first + aggregate.SumOnes
}

func scaleOf(t vector.Type) int {
	if _, scale, ok := t.PrecisionScale(); t.OID == vector.Numeric && ok {
		return max(0, scale)
	}
	if t.OID.IsInteger() {
		return 0
	}
	return vector.MaxScale
}

// addExtra returns the place of a call's argument in extra.
func (t *terms) addExtra(spec plan.AggregateCall) (_ int, err error) {
	values := spec.Args[0]
	if spec.Filter != nil {
		if values, err = expr.NewCase(spec.Filter, values, &expr.Const{Value: vector.NullValue(values.Type())}); err != nil {
			return 0, err
		}
	}
	if at := slices.IndexFunc(t.extra, func(e expr.Expr) bool { return expr.Equal(e, values) }); at >= 0 {
		return at, nil
	}
	t.extra = append(t.extra, values)
	return len(t.extra) - 1, nil
}

func (t *terms) addPercentile(c *call, spec plan.AggregateCall, env *expr.Env) error {
	fraction, err := expr.Evaluate(spec.Fraction, env)
	if err != nil || fraction.Null {
		return err
	}
	c.method, c.fraction, c.discrete = ranked, fraction.Float, spec.Function.Estimation.Method == aggregate.Discrete
	if spec.OrderBy[0].Descending {
		c.fraction = 1 - c.fraction
	}
	// The shape of the values says nothing of the share below one of them.
	c.digits, c.scale, c.argument = allDigits, scaleOf(spec.Args[0].Type()), plan.Argument{}
	at, err := t.addExtra(spec)
	if c.sketch = slices.Index(t.sketches, at); c.sketch < 0 {
		c.sketch, t.sketches = len(t.sketches), append(t.sketches, at)
	}
	return err
}
