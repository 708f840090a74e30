package segment

import (
	"cmp"
	"math"
	"slices"

	"github.com/zeebo/xxh3"

	"oagsrv/internal/simd"
	"oagsrv/internal/vector"
)

// Summary describes the values of a column in one segment.
type Summary struct {
	Rows, Nulls int64
	// Bytes is the total size of the values that are not NULL, counting 8 for a number.
	Bytes int64
	// Numbers covers the finite values of a type that is held as numbers. A date counts in days.
	Numbers
	// Unique is set only if it was proved that no row is NULL and no two are equal.
	Unique bool
	sketch []byte

	// listed says that the segment lists its unusual rows, if it is large enough to have any. The rest are usual.
	listed      bool
	usual       Numbers
	usualBounds vector.Bounds
	// quantiles part the finite values into equal shares. They and frequent come from a sample.
	quantiles []float64
	frequent  []Frequent
}

// Stats describes the values of a column in several segments.
type Stats struct {
	// Rows is the rows described. Deleted rows stay among them until their segment is merged.
	Rows, Nulls int64
	// Min and Max, if HasRange, enclose the finite values of a type that is held as numbers. A numeric counts at its
	// worth, a date in days and a timestamp in microseconds.
	Min, Max float64
	HasRange bool
	// Distinct estimates the distinct values other than NULL.
	Distinct float64
	// Width is the mean bytes of a value, counting 8 for a number.
	Width   float64
	Moments Moments
	// Unique is set only if it was proved that no row is NULL and no two are equal.
	Unique bool

	// InLoadOrder says that most rows lie in frames with bounds, as those of a large column in load order do.
	InLoadOrder bool
	// Listed says that every segment lists its unusual rows, or is so small that all of them are read as such.
	// Usual then describes the finite values that are not listed for this column. It has no Count otherwise.
	Listed bool
	Usual  Numbers
	// Frequent has the most frequent values other than NULL, in falling order, as a sample of each segment shows them.
	Frequent []Frequent

	segments []*Summary
}

// Numbers describes a set of finite values, counted as in Stats. Min and Max mean nothing if there are none.
type Numbers struct {
	Min, Max float64
	Moments  Moments
}

// Frequent is a value, and about how many rows hold it.
type Frequent struct {
	Value vector.Value
	Rows  float64
}

// ShareWithin estimates the share of the finite values that are from low to high, which may be infinite.
func (s *Stats) ShareWithin(low, high float64) float64 {
	segments, rows := s.segments, 0.0
	if segments == nil {
		segments = []*Summary{{Numbers: Numbers{s.Min, s.Max, s.Moments}}}
	}
	for _, segment := range segments {
		if high >= segment.Min && low <= segment.Max {
			below := segment.shareUpTo(math.Nextafter(low, math.Inf(-1)))
			rows += segment.Moments.Count * max(segment.shareUpTo(high)-below, 0)
		}
	}
	return finiteOrZero(rows / s.Moments.Count)
}

// shareUpTo spreads the values evenly between quantiles. The outer ones end with the usual values, not an outlier.
func (s *Summary) shareUpTo(x float64) float64 {
	outer := s.Numbers
	if s.usual.Moments.Count > 0 {
		outer = s.usual
	}
	ends := slices.Concat([]float64{outer.Min}, s.quantiles, []float64{outer.Max})
	switch above := slices.IndexFunc(ends, func(end float64) bool { return end > x }); above {
	case -1:
		return 1
	case 0:
		return 0
	default:
		return (float64(above-1) + finiteOrZero((x-ends[above-1])/(ends[above]-ends[above-1]))) / float64(len(ends)-1)
	}
}

// Combine returns the statistics of the same column of several segments.
func Combine(columns []*Column) Stats {
	var total Summary
	var distinct sketch
	var segments []*Summary
	var boundedRows int64
	listed, frequent := true, map[vector.Value]float64{}
	for _, c := range columns {
		s := &c.summary
		segments, listed = append(segments, s), listed && s.listed
		total.usual.addNumbers(s.usual.Min, s.usual.Max, s.usual.Moments)
		if c.bounded {
			boundedRows += s.Rows
		}
		for _, f := range s.frequent {
			frequent[f.Value] += f.Rows
		}
		total.Rows, total.Nulls, total.Bytes = total.Rows+s.Rows, total.Nulls+s.Nulls, total.Bytes+s.Bytes
		total.addNumbers(s.Min, s.Max, s.Moments)
		distinct.merge(s.sketch)
	}
	values := float64(total.Rows - total.Nulls)
	stats := Stats{
		Rows: total.Rows, Nulls: total.Nulls, Min: total.Min, Max: total.Max, HasRange: total.Moments.Count > 0,
		Distinct: min(math.Round(distinct.estimate()), values), Width: float64(total.Bytes) / max(values, 1),
		Moments: total.Moments, Unique: len(columns) > 0 && uniqueTogether(columns), segments: segments,
		InLoadOrder: 2*boundedRows > total.Rows,
	}
	if stats.Listed = listed; listed {
		stats.Usual = total.usual
	}
	for x, rows := range frequent {
		stats.Frequent = append(stats.Frequent, Frequent{x, rows})
	}
	stats.Frequent = mostFrequent(stats.Frequent)
	if stats.Unique {
		stats.Distinct = values
	}
	return stats
}

func uniqueTogether(columns []*Column) bool {
	for _, c := range columns {
		if !c.summary.Unique || len(columns) > 1 && (c.encoding != integers || c.scale != columns[0].scale) {
			return false
		}
	}
	ascending := slices.SortedFunc(slices.Values(columns), func(a, b *Column) int {
		return cmp.Compare(a.bounds.Min, b.bounds.Min)
	})
	for i, c := range ascending[1:] {
		if c.bounds.Min <= ascending[i].bounds.Max {
			return false
		}
	}
	return true
}

func (s *Numbers) addNumbers(lo, hi float64, m Moments) {
	if m.Count == 0 {
		return
	}
	if s.Moments.Count > 0 {
		lo, hi = min(lo, s.Min), max(hi, s.Max)
	}
	s.Min, s.Max, s.Moments = lo, hi, s.Moments.Plus(m)
}

// summarizer builds a Summary from vectors that hold no NULLs.
type summarizer struct {
	Summary
	distinct sketch
	numbers  []float64
	// skipNumbers leaves the Summary's Numbers to the caller.
	skipNumbers bool

	// seen has a flag for each integer within near, at a scale. fresh and rows hold the result of unseen.
	seen  []bool
	near  vector.Bounds
	scale uint8
	fresh vector.Vector
	rows  []int32
}

// unseen drops rows whose values have been counted already, if the column has a small range.
func (s *summarizer) unseen(v *vector.Vector) *vector.Vector {
	const mostSpan = 1 << 14
	if v.Form != vector.Ints || !v.Bounds.Known || v.Bounds.Span() >= mostSpan {
		return v
	}
	if v.Scale != s.scale || widened(s.near, v.Bounds) != s.near {
		s.near, s.scale, s.seen = v.Bounds, v.Scale, make([]bool, v.Bounds.Span()+1)
	}
	s.rows = s.rows[:0]
	seen, least := s.seen, s.near.Min
	for row, x := range v.Ints {
		if !seen[x-least] {
			seen[x-least], s.rows = true, append(s.rows, int32(row))
		}
	}
	s.fresh.Gather(v, s.rows)
	return &s.fresh
}

func (s *summarizer) add(v *vector.Vector) {
	if v.Type.OID.Info().Form == vector.Bytes {
		s.addText(v)
		return
	}
	s.Bytes += 8 * int64(v.Len())
	if s.skipNumbers {
		v = s.unseen(v)
	}
	if !s.skipNumbers || !v.Type.OID.AlwaysInts() {
		s.numbers = floatsOf(s.numbers, v)
	}
	if v.Type.OID.AlwaysInts() {
		for _, x := range v.Ints {
			s.distinct.add(mix(uint64(x)))
		}
	} else {
		for _, x := range s.numbers {
			s.distinct.add(mix(math.Float64bits(x)))
		}
	}
	if !s.skipNumbers {
		s.addAll(s.numbers)
	}
}

// addAll adds the finite ones of some numbers, which it may move.
func (s *Numbers) addAll(numbers []float64) {
	if len(numbers) == 0 {
		return
	}
	p, isNotFinite := simd.PowersOf(numbers, 0), func(x float64) bool { return !isFinite(x) }
	if isNotFinite(p.Sums[0]) && slices.ContainsFunc(numbers, isNotFinite) {
		s.addAll(slices.DeleteFunc(numbers, isNotFinite))
		return
	}
	s.addNumbers(p.Least, p.Greatest, momentsOf(numbers))
}

func (s *summarizer) addText(v *vector.Vector) {
	const fewEntries = 256
	if v.Form != vector.Coded || v.Dict.Len() > fewEntries {
		for i := range v.Len() {
			s.Bytes += int64(len(v.Bytes(i)))
			s.distinct.add(xxh3.Hash(v.Bytes(i)))
		}
		return
	}
	var uses [fewEntries]int64
	for _, code := range v.Ints {
		uses[uint8(code)]++
	}
	for code, n := range uses[:v.Dict.Len()] {
		if n > 0 {
			s.Bytes += n * int64(len(v.Dict.Bytes(code)))
			s.distinct.add(xxh3.Hash(v.Dict.Bytes(code)))
		}
	}
}

func (s *summarizer) finish(rows, nulls int) Summary {
	s.Rows, s.Nulls, s.sketch = int64(rows), int64(nulls), s.distinct.encode()
	return s.Summary
}

func summarizeConstant(x vector.Value, rows int) Summary {
	if x.Null {
		return Summary{Rows: int64(rows), Nulls: int64(rows), listed: true}
	}
	var s summarizer
	var one vector.Vector
	one.Fill(x, 1)
	s.add(&one)
	s.Bytes *= int64(rows)
	s.Moments.Count *= float64(rows)
	s.listed, s.usual = true, s.Numbers
	return s.finish(rows, 0)
}
