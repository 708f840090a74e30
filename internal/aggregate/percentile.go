package aggregate

import (
	"math"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
)

// OrderedSet is how an aggregate WITHIN GROUP is computed. The function's Overloads are of the sorted expression.
type OrderedSet struct {
	// TakesFraction says that there is a direct argument, a float8 or an array of them. An array gives an array.
	TakesFraction bool
	// Prepare checks a call, and returns what makes its pickers.
	Prepare func(fraction vector.Value, result vector.Type) (func() Picker, error)
}

// Picker finds the value of one group after another, from the group's values in order.
type Picker interface {
	// Ranks appends the places, from 0, of the only values that matter among so many. It returns nil if all do.
	Ranks(dst []int64, rows int64) []int64
	// Start begins a group of so many rows, none of them NULL.
	Start(rows int64)
	// Take reads values[from:to], each of which stands for counts[i] rows. Equal values may still follow each other.
	Take(values *vector.Vector, counts []int64, from, to int)
	Result() (vector.Value, error)
}

func init() {
	Register(Function{
		Name: "percentile_cont", Overloads: keepingType(vector.Float8, vector.Interval),
		OrderedSet: percentileAt(func(fraction, rows float64) float64 { return fraction * (rows - 1) }),
		Estimation: Estimation{Method: Continuous},
	})
	Register(Function{
		Name: "percentile_disc", Overloads: keepingType(AnyElement),
		OrderedSet: percentileAt(func(fraction, rows float64) float64 { return max(0, math.Ceil(fraction*rows)-1) }),
		Estimation: Estimation{Method: Discrete},
	})
	Register(Function{
		Name: "mode", Overloads: keepingType(AnyElement),
		OrderedSet: &OrderedSet{Prepare: func(vector.Value, vector.Type) (func() Picker, error) {
			return func() Picker { return new(mode) }, nil
		}},
	})
}

// percentile picks the values on either side of each fraction.
type percentile struct {
	// position returns where a fraction falls among the rows, counted from 0.
	position  func(fraction, rows float64) float64
	result    vector.Type
	fraction  vector.Value
	fractions []vector.Value

	rows, seen int64
	picked     [][2]vector.Value
}

func percentileAt(position func(fraction, rows float64) float64) *OrderedSet {
	prepare := func(fraction vector.Value, result vector.Type) (func() Picker, error) {
		p := percentile{position: position, result: result, fraction: fraction, fractions: []vector.Value{fraction}}
		if fraction.Type.OID.Element() != 0 {
			p.fractions = vector.Items([]byte(fraction.Bytes))
		}
		for i, f := range p.fractions {
			if f.Null {
				p.fractions[i].Float = 0
			} else if f.Float < 0 || f.Float > 1 || math.IsNaN(f.Float) {
				return nil, pgerr.New(pgerr.NumericValueOutOfRange, "percentile value %g is not between 0 and 1", f.Float)
			}
		}
		return func() Picker {
			own := p
			own.picked = make([][2]vector.Value, len(p.fractions))
			return &own
		}, nil
	}
	return &OrderedSet{TakesFraction: true, Prepare: prepare}
}

// around returns the ranks on either side of a fraction.
func (p *percentile) around(fraction vector.Value, rows int64) [2]int64 {
	position := p.position(fraction.Float, float64(rows))
	return [...]int64{int64(position), int64(math.Ceil(position))}
}

func (p *percentile) Ranks(dst []int64, rows int64) []int64 {
	for _, f := range p.fractions {
		ranks := p.around(f, rows)
		dst = append(dst, ranks[:]...)
	}
	return dst
}

func (p *percentile) Start(rows int64) { p.rows, p.seen = rows, 0 }

func (p *percentile) Take(values *vector.Vector, counts []int64, from, to int) {
	end := p.seen
	for _, count := range counts[from:to] {
		end += count
	}
	for i, f := range p.fractions {
		for side, rank := range p.around(f, p.rows) {
			if rank < p.seen || rank >= end {
				continue
			}
			row := from
			for before := p.seen + counts[row]; before <= rank; before += counts[row] {
				row++
			}
			p.picked[i][side] = values.Value(row)
		}
	}
	p.seen = end
}

func (p *percentile) Result() (vector.Value, error) {
	if p.fraction.Null {
		return vector.NullValue(p.result), nil
	}
	var list []byte
	for i, f := range p.fractions {
		position := p.position(f.Float, float64(p.rows))
		item, err := interpolate(p.picked[i], position-math.Floor(position))
		if err != nil || p.fraction.Type.OID.Element() == 0 {
			return item, err
		}
		item.Null = f.Null
		list = vector.AppendItem(list, item)
	}
	return vector.BytesValue(p.result.OID, string(list)), nil
}

func interpolate(ends [2]vector.Value, share float64) (vector.Value, error) {
	switch {
	case share == 0:
		return ends[0], nil
	case ends[0].Type.OID != vector.Interval:
		return vector.FloatValue(ends[0].Float + share*(ends[1].Float-ends[0].Float)), nil
	}
	low, high := vector.DurationOf([]byte(ends[0].Bytes)), vector.DurationOf([]byte(ends[1].Bytes))
	gap := vector.Duration{Micros: high.Micros - low.Micros, Days: high.Days - low.Days, Months: high.Months - low.Months}
	step, err := value.ScaleDuration(gap, share)
	if err == nil {
		step, err = value.AddDurations(low, step)
	}
	return vector.BytesValue(vector.Interval, string(step.Append(nil))), err
}

// mode picks the first of the commonest values.
type mode struct {
	best      vector.Value
	bestCount int64
	// last is the value that ended the previous Take, and count has the rows of the current run of equal values.
	last  vector.Vector
	count int64
}

func (m *mode) Ranks([]int64, int64) []int64 { return nil }

func (m *mode) Start(int64) { m.bestCount, m.count = 0, 0 }

func (m *mode) Take(values *vector.Vector, counts []int64, from, to int) {
	best, previous, at := -1, &m.last, 0
	for row := from; row < to; row++ {
		if m.count > 0 && vector.Compare(previous, at, values, row) != 0 {
			m.count = 0
		}
		if m.count += counts[row]; m.count > m.bestCount {
			best, m.bestCount = row, m.count
		}
		previous, at = values, row
	}
	if best >= 0 {
		m.best = values.Value(best)
	}
	m.last.Reset(values.Type)
	m.last.AppendRows(values, []int32{int32(to - 1)})
}

func (m *mode) Result() (vector.Value, error) { return m.best, nil }
