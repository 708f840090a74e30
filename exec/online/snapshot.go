package online

import (
	"slices"

	"oagsrv/estimator"
	"oagsrv/exec/work"
	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
)

// widthDigits is the significant digits of a half-width.
const widthDigits = 6

// snapshot is the estimates at one moment. It never changes, so it can be reported while the work goes on.
type snapshot struct {
	// batches have the Estimate's columns, without those that are the same throughout a report.
	batches []*vector.Batch
	design  *estimator.Design
	// shares is what each region had read.
	shares [][]sample.Share
	// cost measures the work of making it, and is the same in every run with one seed.
	cost             int
	matched, bounded bool
}

func (s *snapshot) rows(emit work.Emit) error {
	for _, b := range s.batches {
		if err := emit(0, b); err != nil {
			return err
		}
	}
	return nil
}

// covers reports whether the regions hold just what s was made from.
func (s *snapshot) covers(regions []sample.Region) bool {
	return s != nil && slices.EqualFunc(s.shares, regions, func(shares []sample.Share, r sample.Region) bool {
		return slices.Equal(shares, r.Shares)
	})
}

// snapshotBytes returns the most memory that making a snapshot and a report of it takes, while the last one stands.
func (a *Aggregator) snapshotBytes() (bytes int64) {
	for _, t := range a.tallies {
		const copies, cellBytes = 3, 9
		row := copies*cellBytes*len(a.node.Columns()) + 4*len(a.tallies)
		bytes += t.table().MemoryBytes() + int64(t.table().Len()*row)
		for _, s := range t.sketches {
			bytes += 2 * entryBytes * int64(min(s.entries, s.size))
		}
	}
	return bytes
}

// snapshot estimates from the regions. It returns nil if they are no sample of the whole result.
func (a *Aggregator) snapshot(regions []sample.Region, level func(*estimator.Design) *estimator.Level) (*snapshot, error) {
	g, err := a.gather(regions)
	if g == nil {
		return nil, err
	}
	g.level = level(g.design)
	s := &snapshot{design: g.design}
	for _, r := range regions {
		s.shares = append(s.shares, slices.Clone(r.Shares))
	}
	methods := g.methods()
	for groups := range slices.Chunk(vector.AllRows(g.merged.Len()), vector.BatchRows) {
		if err := g.addBatch(s, groups, methods); err != nil {
			return nil, err
		}
	}
	s.cost = g.cost
	return s, nil
}

// methods returns how each call gets its value in this snapshot.
func (g *gathering) methods() []method {
	methods := make([]method, len(g.terms.calls))
	for i, c := range g.terms.calls {
		switch methods[i] = c.method; {
		case c.method == distinctValues || c.method == distinctKeys && (g.slicing.wholeGroups || !g.keptAllDistinct(i)):
			methods[i] = distinctValues
			c.distinct.update(g.Aggregator, i)
		case g.slicing.wholeGroups && c.method != ranked:
			methods[i] = soFar
		}
	}
	return methods
}

func (g *gathering) addBatch(s *snapshot, groups []int32, methods []method) error {
	keys, calls := len(g.node.Groups), len(g.node.Calls)
	b := new(vector.Batch)
	for _, c := range g.node.Columns()[:keys+calls+len(g.intervals)] {
		b.Columns = append(b.Columns, vector.New(c.Result))
	}
	values, widths, samples := b.Columns[keys:][:calls], b.Columns[keys+calls:], vector.New(vector.Int8.Type())
	var shown []int32
	for _, group := range groups {
		if err := g.ctx.Stopped(); err != nil {
			return err
		}
		rows := g.load(group)
		// The groups that are always shown were the first to be numbered.
		if rows == 0 && keys > 0 && int(group) >= len(g.node.Always) {
			continue
		}
		shown, s.matched = append(shown, group), s.matched || rows > 0
		samples.AppendInt(int64(rows))
		totals := g.sample.Totals()
		for i, method := range methods {
			if c, e := &g.terms.calls[i], &g.estimates[i]; method != soFar && method != distinctValues {
				g.estimateCall(c, totals, e)
				appendEstimate(values[i], c, e)
			}
		}
		for i, in := range g.intervals {
			if width, ok := g.halfWidth(in, group); ok {
				widths[i].AppendFloat(roundToDigits(width, widthDigits))
				s.bounded = true
			} else {
				widths[i].AppendNull()
			}
		}
	}
	if b.Rows = len(shown); b.Rows == 0 {
		return nil
	}
	for i, key := range g.merged.Keys().Columns {
		b.Columns[i].AppendRows(key, shown)
	}
	for i, method := range methods {
		switch method {
		case soFar:
			if err := g.merged.Result(values[i], i, shown); err != nil {
				return err
			}
		case distinctValues:
			g.terms.calls[i].distinct.result(values[i], b.Columns[:keys], b.Rows)
		}
	}
	b.Columns = append(b.Columns, samples)
	s.batches = append(s.batches, b)
	return nil
}

func (g *gathering) halfWidth(in *interval, group int32) (float64, bool) {
	if !g.slicing.wholeGroups {
		return in.halfWidth(g, group)
	}
	// The group is complete, so whatever the exact aggregator has computed as it went is exact.
	return 0, len(in.calls) > 0 && !slices.ContainsFunc(in.calls, func(i int) bool {
		return i >= len(g.node.Calls) || g.node.Calls[i].Distinct || g.node.Calls[i].Fraction != nil
	})
}
