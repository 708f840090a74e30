package aggregate

import (
	"math"
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/internal/flat"
	"oagsrv/internal/vector"
)

// moments keeps sums of products of deviations from the mean, of x alone or of y and x.
//
// The update is that of Youngs and Cramer, as in PostgreSQL, whose digits it therefore gives for rows in the same
// order. But its running sum loses the noise in values such as 1e12 + noise. So a group whose first two values are
// that close is measured from the first, and a merge measures each side from its mean.
type moments struct {
	paired bool
	groups []moment
}

type moment struct {
	n    float64
	x, y spread
	xy   float64
}

// spread is one variable: the sum of its distances from origin, and of its squared deviations from the mean.
type spread struct{ origin, sum, squares float64 }

// nearShare is the share of their size within which two values are too close for a sum from zero.
const nearShare = 1e-4

func (s spread) mean(n float64) float64  { return s.origin + s.sum/n }
func (s spread) total(n float64) float64 { return s.origin*n + s.sum }

// add takes a value that follows so many others, and returns its deviation from their mean, times their count.
func (s *spread) add(x, before float64) float64 {
	if before == 1 && s.origin == 0 && math.Abs(x-s.sum) < nearShare*math.Abs(x) {
		s.origin, s.sum = s.sum, 0
	}
	x -= s.origin
	s.sum += x
	return float64(x*(before+1)) - s.sum
}

// merge takes in the m values of other after n of its own, and returns the distance between their means.
func (s *spread) merge(n float64, other spread, m float64) float64 {
	s.centre(n)
	other.centre(m)
	apart := other.origin - s.origin
	distance := apart + (other.sum/m - s.sum/n)
	s.sum += other.sum + m*apart
	s.squares += other.squares + distance*distance*(n*m/(n+m))
	return distance
}

func (s *spread) centre(n float64) {
	if mean := s.mean(n); isFinite(mean) {
		s.origin, s.sum = mean, math.FMA(-n, mean-s.origin, s.sum)
	}
}

func isFinite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

// overflowed tells an overflow from an infinite input, which makes a NaN of the squares.
func (s spread) overflowed() bool { return math.IsInf(s.squares, 0) }

func (a *moments) Grow(groups int) int64 {
	a.groups = flat.Grown(a.groups, groups)
	return flat.Bytes(a.groups)
}

func (a *moments) Add(groups []int32, args []*vector.Vector, _ Counts) error {
	ys, xs := args[0].Floats, args[len(args)-1].Floats
	for i, group := range groups {
		m := &a.groups[group]
		before := m.n
		m.n++
		// The first value's deviation is 0, or NaN if it is infinite.
		dx, pairs := m.x.add(xs[i], before), max(1, m.n*before)
		if a.paired {
			dy, scale := m.y.add(ys[i], before), 1/pairs
			m.x.squares += float64(dx * dx * scale)
			m.y.squares += float64(dy * dy * scale)
			m.xy += float64(dx * dy * scale)
		} else {
			m.x.squares += dx * dx / pairs
		}
		if m.x.overflowed() || m.y.overflowed() {
			return errFloatOverflow
		}
	}
	return nil
}

// fields lists a group's state in the order that it is exported.
func (m *moment) fields() [8]*float64 {
	return [...]*float64{&m.n, &m.x.origin, &m.x.sum, &m.x.squares, &m.y.origin, &m.y.sum, &m.y.squares, &m.xy}
}

func (a *moments) Types() []vector.Type {
	fields := len(new(moment).fields())
	if !a.paired {
		fields /= 2 // The second half are about y.
	}
	return slices.Repeat([]vector.Type{vector.Float8.Type()}, fields)
}

func (a *moments) Export(dst []*vector.Vector, groups []int32) error {
	for _, group := range groups {
		fields := a.groups[group].fields()
		for c, v := range dst {
			v.AppendFloat(*fields[c])
		}
	}
	return nil
}

func (a *moments) Merge(groups []int32, state []*vector.Vector, _ Counts) error {
	var other moment
	fields := other.fields()
	for i, group := range groups {
		for c, v := range state {
			*fields[c] = v.Floats[i]
		}
		m := &a.groups[group]
		if m.n == 0 {
			*m = other
			continue
		}
		dx, dy := m.x.merge(m.n, other.x, other.n), m.y.merge(m.n, other.y, other.n)
		m.xy += other.xy + dx*dy*(m.n*other.n/(m.n+other.n))
		if m.n += other.n; m.x.overflowed() || m.y.overflowed() {
			return errFloatOverflow
		}
	}
	return nil
}

// statistic gives a value from a group's moments, or reports that there is none.
type statistic func(m moment) (float64, bool)

func (s statistic) recipe(args []expr.Expr, _ vector.Type) (Recipe, error) {
	state := State{Name: "moments", Args: args, New: func() Accumulator { return &moments{paired: len(args) == 2} }}
	return EachGroup(state, func(a *moments, dst *vector.Vector, group int32, _ int64) error {
		if x, ok := s(a.groups[group]); ok {
			dst.AppendFloat(x)
		} else {
			dst.AppendNull()
		}
		return nil
	}), nil
}
