package online

import (
	"math"
	"slices"
	"strings"

	"oagsrv/estimator"
	"oagsrv/exec/aggregate"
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
	// overall lists the calls whose totals over all groups are estimated too. Each has a term after the percentiles'.
	overall []overallCall

	// counts and sums are the terms of which the exact aggregator has running totals. A tally holds minus the rows
	// that a count skips, so that arguments with no NULLs cost nothing.
	counts, sums []runningTerm
	blocks       []block
	// sketches has the arguments of the percentiles, which are NULL where their FILTER fails.
	sketches []expr.Expr
	// tails lists the heavy-tailed columns, whose seen variance is compared with the stored one.
	tails []*storedColumn
}

// runningTerm belongs to a call and to all others with the same arguments, given by their places in the layout.
type runningTerm struct {
	term, call int
	args       []int
}

// block is a run of terms in the order of estimator.Moments. Its arguments are x, or y and x.
type block struct {
	first, size int
	args        []int
}

// method is how a call is estimated.
type method uint8

const (
	soFar method = iota // not at all: its value is that of the rows seen
	counted
	summed
	averaged
	centred // from a block of moments
	ranked
	distinctValues // as soFar, for count(DISTINCT)
	distinctKeys   // count(DISTINCT) of a slicing key, which is a total over units
)

// call is how one aggregate is estimated.
type call struct {
	method method
	result vector.Type
	// count is the term that counts its rows. total is the term that it sums, or a percentile's own.
	count, total int
	// block and statistic go with centred; sketch, fraction and discrete with ranked.
	block     int
	statistic func(estimator.Centred) estimator.Smooth
	sketch    int
	fraction  float64
	discrete  bool
	distinct  *distinctCount

	// sources are the stored columns behind its arguments, and plain is the one that a sum's or a mean's argument is.
	sources []*storedColumn
	plain   *storedColumn
	// square is set for regr_r2, the square of a statistic that may be near zero.
	square bool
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

func newTerms(node *plan.Estimate, layout *aggregate.Layout, stored lineage, sliced slicing, env *expr.Env) (*terms, error) {
	t := &terms{tallied: rowsTerm + 1}
	for i, spec := range node.Calls {
		c := call{result: spec.Column.Result, power: 1, digits: usualDigits, scale: vector.MaxScale}
		switch {
		case spec.Distinct && spec.Name == "count":
			c.method, c.distinct = distinctValues, new(distinctCount)
			if slices.Contains(sliced.keys, stored.identity(spec.Args[0])) {
				c.method, c.count = distinctKeys, t.add(1)
			}
		case spec.Distinct:
		case strings.HasPrefix(spec.Name, "percentile_"):
			if err := t.addPercentile(&c, spec, env); err != nil {
				return nil, err
			}
		case spec.Name == "count" || spec.Name == "regr_count":
			c.method, c.count = counted, t.count(i, layout.Args(i))
		case spec.Name == "sum" || estimator.Statistics[spec.Name] != nil:
			c.sources = stored.sources(spec.Args...)
			t.addSmooth(&c, i, spec, layout.Args(i))
			if column, ok := uncast(spec.Args[0]).(*expr.Column); ok && (spec.Name == "avg" || spec.Name == "sum") {
				c.plain = stored.stored[column.ID]
			}
		}
		t.calls = append(t.calls, c)
	}
	for i := range t.calls {
		if t.calls[i].method == ranked {
			t.calls[i].total = t.tallied + t.percentiles
			t.percentiles++
		}
	}
	for _, total := range node.Totals {
		if i := slices.IndexFunc(node.Calls, func(c plan.AggregateCall) bool { return expr.Equal(c.Column, total.Expr) }); i >= 0 {
			t.overall = append(t.overall, overallCall{total.Column, i})
		}
	}
	return t, nil
}

// all returns the number of terms in a snapshot.
func (t *terms) all() int { return t.tallied + t.percentiles + len(t.overall) }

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

// farFromZero reports whether a plain float sum of the column would lose its variation in rounding.
func farFromZero(c *storedColumn) bool { return math.Abs(c.Mean) > 1e3*math.Sqrt(c.Variance) }

func (t *terms) addSmooth(c *call, index int, spec plan.AggregateCall, args []int) {
	for _, s := range c.sources {
		if s.HeavyTailed() && s.place >= 0 && s.tail < 0 {
			s.tail, t.tails = len(t.tails), append(t.tails, s)
		}
	}
	far := slices.ContainsFunc(c.sources, farFromZero)
	if spec.Name == "sum" || spec.Name == "avg" && !far {
		c.method, c.count, c.total = averaged, t.count(index, args), t.running(&t.sums, index, args)
		if spec.Name == "sum" {
			c.method, c.scale = summed, scaleOf(spec.Args[0].Type())
		}
		return
	}
	c.method, c.statistic, c.square = centred, estimator.Statistics[spec.Name], spec.Name == "regr_r2"
	if !strings.Contains(spec.Name, "avg") {
		c.power = 2
	}
	if far && (c.power == 1 || spec.Name == "regr_intercept") {
		c.digits = allDigits
	}
	if c.block = slices.IndexFunc(t.blocks, func(b block) bool { return slices.Equal(b.args, args) }); c.block < 0 {
		size := len(args) * len(estimator.Moments{}) / 2
		c.block, t.blocks = len(t.blocks), append(t.blocks, block{t.add(size), size, args})
	}
	c.count = t.blocks[c.block].first + estimator.Count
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

func (t *terms) addPercentile(c *call, spec plan.AggregateCall, env *expr.Env) error {
	fraction, err := expr.Evaluate(spec.Fraction, env)
	if err != nil || fraction.Null || !c.result.OID.IsNumber() && c.result.OID != vector.Interval {
		return err
	}
	c.method, c.fraction, c.discrete = ranked, fraction.Float, spec.Name == "percentile_disc"
	if spec.OrderBy[0].Descending {
		c.fraction = 1 - c.fraction
	}
	c.digits, c.scale = allDigits, scaleOf(spec.Args[0].Type())
	values := spec.Args[0]
	if spec.Filter != nil {
		if values, err = expr.NewCase(spec.Filter, values, &expr.Const{Value: vector.NullValue(values.Type())}); err != nil {
			return err
		}
	}
	if c.sketch = slices.IndexFunc(t.sketches, func(e expr.Expr) bool { return expr.Equal(e, values) }); c.sketch < 0 {
		c.sketch, t.sketches = len(t.sketches), append(t.sketches, values)
	}
	return nil
}
