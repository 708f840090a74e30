package report

import (
	"math"
	"slices"

	"oagsrv/catalog"
	"oagsrv/estimator"
	"oagsrv/internal/aggregate"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/cardinality"
	"oagsrv/planner/plan"
	"oagsrv/source"
)

// survey is what one walk down an Estimate's input finds out about its sample.
type survey struct {
	// stored has the columns that scans read. made has the expressions that give each other column: one, or one for
	// each branch of a union or each grouping set.
	stored map[expr.ColumnID]storedColumn
	made   map[expr.ColumnID][]expr.Expr
	// sampled lists the scans that are sampled by slices, and joined the equalities that tie them to others.
	sampled []*plan.Scan
	joined  []plan.JoinKey
	// stream is the non-blocking join that the rows come from, if there is one.
	stream *plan.StreamJoin
	// bySlice says that a join needs every row in its own slice, and multiplies that a stored row may give several.
	bySlice, multiplies bool
	// partners has what certainKeys has arranged. In a sample of keys, byKey lists the scans whose outliers' keys are certain.
	partners map[partners]bool
	byKey    []*plan.Scan
	// rows adds up the stored rows that stream. It is infinite if one table's are not known.
	rows float64
}

type storedColumn struct {
	scan  *plan.Scan
	index int
}

func (c storedColumn) stats() catalog.Stats { return c.scan.Source.Stats(c.index) }

func (c storedColumn) column() *expr.Column {
	return c.scan.Read[slices.IndexFunc(c.scan.Read, func(read source.Column) bool { return read.Index == c.index })].Column
}

// Describe completes the Design of an Estimate whose input has been planned and pruned.
func (p *Planner) Describe(e *plan.Estimate) {
	s := &survey{stored: map[expr.ColumnID]storedColumn{}, made: map[expr.ColumnID][]expr.Expr{},
		partners: map[partners]bool{}}
	s.visit(e.Input, true)
	if e.Keys != nil {
		s.describeKeys(e)
	} else {
		s.describeSlices(e)
		p.carryPositions(e, s.stream)
	}
	e.Arguments = make([]plan.Argument, len(e.Calls))
	for i, call := range e.Calls {
		if call.Function.Estimation.Method != aggregate.Count && len(call.Args) > 0 {
			e.Arguments[i] = s.argument(call)
		}
	}
}

// visit records a node. streams says that the Estimate's rows come from its rows one by one, and not from a look-up.
func (s *survey) visit(n plan.Node, streams bool) {
	switch n := n.(type) {
	case *plan.Scan:
		s.addScan(n, streams)
		return
	case *plan.Online:
		// Its scans belong to a sample of its own.
		s.multiplies = s.multiplies || streams
		return
	case *plan.Filter:
	case *plan.Project:
		for _, o := range n.Output {
			s.define(o.Column, o.Expr)
		}
	case *plan.Expand:
		for _, projection := range n.Projections {
			for i, e := range projection {
				s.define(n.Output[i], e)
			}
		}
	case *plan.UnionAll:
		for _, branch := range n.Branches {
			for i, c := range branch.Columns() {
				s.define(n.Output[i], c)
			}
		}
	case *plan.Join:
		s.addJoin(n, streams)
		return
	case *plan.StreamJoin:
		if streams && len(s.sampled) == 0 && isSampled(n) {
			s.stream = n
		}
		s.multiplies = s.multiplies || streams
		for _, side := range n.Sides {
			s.joined = append(s.joined, side.Keys...)
		}
	default:
		s.multiplies = s.multiplies || streams
	}
	for _, input := range n.Inputs() {
		s.visit(*input, streams)
	}
}

func isSampled(n plan.Node) (sampled bool) {
	plan.Walk(n, func(n plan.Node) {
		scan, ok := n.(*plan.Scan)
		sampled = sampled || ok && scan.Sampled
	})
	return sampled
}

func (s *survey) addScan(n *plan.Scan, streams bool) {
	for _, read := range n.Read {
		if index, ok := cardinality.StoredIndex(n, read.Column); ok {
			s.stored[read.Column.ID] = storedColumn{n, index}
		}
	}
	if n.Sampled {
		s.sampled = append(s.sampled, n)
	}
	if traits := n.Source.Traits(); streams && traits.Counted {
		s.rows += float64(traits.Rows)
	} else if streams {
		s.rows = math.Inf(1)
	}
}

func (s *survey) addJoin(n *plan.Join, streams bool) {
	s.visit(n.Left, streams)
	s.visit(n.Right, false)
	s.bySlice = s.bySlice || n.BySlice
	switch n.Kind {
	case plan.Semi, plan.Anti, plan.NotIn:
	case plan.Inner, plan.Left:
		s.joined = append(s.joined, n.Keys...)
		s.multiplies = s.multiplies || streams && !cardinality.Unique(n.Right, cardinality.RightColumns(n.Keys))
	default:
		s.multiplies = s.multiplies || streams
	}
}

func (s *survey) define(c *expr.Column, e expr.Expr) {
	constant, _ := e.(*expr.Const)
	known := slices.ContainsFunc(s.made[c.ID], func(other expr.Expr) bool { return expr.Equal(other, e) })
	if !known && !expr.Equal(c, e) && (constant == nil || !constant.Value.Null) {
		s.made[c.ID] = append(s.made[c.ID], e)
	}
}

// identity returns the stored column that e is, under whatever new names.
func (s *survey) identity(e expr.Expr) (storedColumn, bool) {
	c, ok := e.(*expr.Column)
	if !ok {
		return storedColumn{}, false
	}
	if len(s.made[c.ID]) == 1 {
		return s.identity(s.made[c.ID][0])
	}
	stored, ok := s.stored[c.ID]
	return stored, ok
}

func (s *survey) describeSlices(e *plan.Estimate) {
	for _, scan := range s.sampled {
		if scan.Table.SliceBy == "" {
			continue
		}
		e.Cluster = scan.Table.SliceBy
		e.WholeGroups = e.WholeGroups || s.seesWholeGroups(e, scan)
	}
	e.Independent = !s.multiplies && e.Cluster == "" && e.Weight == nil && !math.IsInf(s.rows, 0)
	if !s.multiplies && e.Weight == nil && !math.IsInf(s.rows, 0) {
		e.MostRows = s.rows
	}
	// A row that is read ahead of its slice would miss its matches there, or show a part of a group as the whole.
	if !s.bySlice && !e.WholeGroups {
		for _, scan := range s.sampled {
			scan.Certain, scan.CertainKeys = true, s.certainKeys(e, scan)
		}
	}
}

// seesWholeGroups reports whether all rows of each group are in one of a scan's slices.
func (s *survey) seesWholeGroups(e *plan.Estimate, scan *plan.Scan) bool {
	whole := s.stream == nil && (len(s.sampled) == 1 || s.bySlice) &&
		slices.ContainsFunc(e.Groups, func(g plan.Computed) bool {
			c, _ := s.identity(g.Expr)
			return c == storedColumn{scan, scan.Table.SliceColumn()}
		})
	// Other branches, coarser grouping sets and the padding of an outer join all put rows of many slices under one key.
	plan.Walk(e.Input, func(n plan.Node) {
		switch n := n.(type) {
		case *plan.UnionAll, *plan.Expand:
			whole = false
		case *plan.Join:
			plan.Walk(n.Right, func(right plan.Node) { whole = whole && (right != scan || n.Kind == plan.Inner) })
		}
	})
	return whole
}

// carryPositions has a sampled non-blocking join say which units each of its results came from.
func (p *Planner) carryPositions(e *plan.Estimate, join *plan.StreamJoin) {
	if join == nil {
		return
	}
	for range join.Sides {
		position := p.NewColumn("position", vector.Int8.Type())
		join.Positions = append(join.Positions, position)
		expose(e.Input, position)
	}
	e.Positions = join.Positions
}

func (s *survey) argument(call plan.AggregateCall) (a plan.Argument) {
	for _, c := range s.sources(call.Args...) {
		if described, ok := s.describeColumn(c); ok {
			a.Sources = append(a.Sources, described)
		}
	}
	_, a.Plain = s.identity(uncast(call.Args[0]))
	a.Plain = a.Plain && len(call.Args) == 1 && len(a.Sources) == 1
	c, stored := s.identity(call.Args[0])
	a.Scanned = stored && c.scan.Sampled && !c.scan.Source.Traits().Stalls && s.stream == nil
	return a
}

// describeColumn returns what storage knows of the numbers that a sample of a column is drawn from.
func (s *survey) describeColumn(stored storedColumn) (estimator.Column, bool) {
	scan, stats := stored.scan, stored.stats()
	column := stored.column()
	c := estimator.Column{Min: stats.Min, Max: stats.Max}
	m := stats.Moments
	if m.Count == 0 || !column.Result.OID.IsNumber() {
		return c, false
	}
	listed := scan.Certain && stats.Listed && stats.Usual.Moments.Count > 0
	switch {
	case heavyTailed(stats) && !s.covers(stored):
		c.Unmatched = listed && s.stream != nil && s.sidesStream()
	case listed:
		c.Min, c.Max, m, c.Listed = stats.Usual.Min, stats.Usual.Max, stats.Usual.Moments, true
	case !scan.Sampled:
		c.Listed = true
	case !slices.ContainsFunc(scan.Filters, plan.SetOf([]*expr.Column{column}).UsedBy):
		c.NotFinite = max(0, float64(stats.Rows-stats.Nulls)-m.Count)
	}
	if !stats.HasRange {
		// A foreign table has only a sample's moments, which bound nothing.
		c.Min, c.Max = math.NaN(), math.NaN()
	}
	c.Mean, c.Variance, c.Skewness, c.Kurtosis = m.Mean, m.Variance(), m.Skewness(), m.Kurtosis()
	if c.Unmatched {
		// The stored variance allows for an outlier that is missed, and the buckets show one that is met.
		c.Skewness = stats.Usual.Moments.Skewness()
	}
	if !scan.Sampled && c.Listed && c.HeavyTailed() {
		// Its extreme rows are certain through their keys. The rest are taken to have the shape of an exponential.
		const skewness, kurtosis = 2, 9
		c.Skewness, c.Kurtosis = skewness, kurtosis
	}
	return c, true
}

func uncast(e expr.Expr) expr.Expr {
	if args := plan.CallOf(e, expr.Cast); args != nil && e.Type().OID.IsNumber() {
		return uncast(args[0])
	}
	return e
}

// sources returns the stored columns whose large values make the expressions large.
func (s *survey) sources(exprs ...expr.Expr) (columns []storedColumn) {
	for _, e := range exprs {
		switch e := e.(type) {
		case *expr.Column:
			if c, ok := s.stored[e.ID]; ok {
				columns = append(columns, c)
			} else {
				columns = append(columns, s.sources(s.made[e.ID]...)...)
			}
		case *expr.Call:
			switch e.Name {
			case "+", "-", "*", "abs", "GREATEST", "round", "trunc", "floor", "ceil", expr.Cast,
				expr.Coalesce, expr.Case:
				columns = append(columns, s.sources(e.Args...)...)
			case "/", "^", "power":
				columns = append(columns, s.sources(e.Args[0])...)
			}
		}
	}
	return columns
}
