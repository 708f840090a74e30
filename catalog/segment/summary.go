package segment

import (
	"cmp"
	"math"
	"slices"

	"github.com/zeebo/xxh3"

	"oagsrv/internal/vector"
)

// Summary describes the values of a column in one segment.
type Summary struct {
	Rows, Nulls int64
	// Bytes is the total size of the values that are not NULL, counting 8 for a number.
	Bytes int64
	// Min, Max and Moments cover the finite values of a type that is held as numbers. A date counts in days.
	Min, Max float64
	Moments  Moments
	// Unique is set only if it was proved that no row is NULL and no two are equal.
	Unique bool
	sketch []byte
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

	// Listed says that every segment lists its unusual rows, or is so small that all of them are read as such.
	// Usual then describes the finite values that are not listed for this column. It has no Count otherwise.
	Listed bool
	Usual  Numbers
	// Frequent has the most frequent values other than NULL, in falling order, as a sample of each segment shows them.
	Frequent []Frequent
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
	if s.Min == s.Max && low <= s.Min && s.Max <= high {
		return 1
	}
	return finiteOrZero(max(min(high, s.Max)-max(low, s.Min), 0) / (s.Max - s.Min))
}

// Combine returns the statistics of the same column of several segments.
func Combine(columns []*Column) Stats {
	var total Summary
	var distinct sketch
	for _, c := range columns {
		s := &c.summary
		total.Rows, total.Nulls, total.Bytes = total.Rows+s.Rows, total.Nulls+s.Nulls, total.Bytes+s.Bytes
		total.addNumbers(s.Min, s.Max, s.Moments)
		distinct.merge(s.sketch)
	}
	values := float64(total.Rows - total.Nulls)
	stats := Stats{
		Rows: total.Rows, Nulls: total.Nulls, Min: total.Min, Max: total.Max, HasRange: total.Moments.Count > 0,
		Distinct: min(math.Round(distinct.estimate()), values), Width: float64(total.Bytes) / max(values, 1),
		Moments: total.Moments, Unique: len(columns) > 0 && uniqueTogether(columns),
	}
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
	ascending := slices.SortedFunc(slices.Values(columns), func(a, b *Column) int { return cmp.Compare(a.bounds.Min, b.bounds.Min) })
	for i, c := range ascending[1:] {
		if c.bounds.Min <= ascending[i].bounds.Max {
			return false
		}
	}
	return true
}

func (s *Summary) addNumbers(lo, hi float64, m Moments) {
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
}

func (s *summarizer) add(v *vector.Vector) {
	if v.Type.OID.Info().Form == vector.Bytes {
		s.addText(v)
		return
	}
	s.Bytes += 8 * int64(v.Len())
	numbers := vector.Resize(s.numbers, v.Len())
	s.numbers = numbers
	if v.Type.OID.AlwaysInts() {
		for i, x := range v.Ints {
			numbers[i] = float64(x)
			s.distinct.add(mix(uint64(x)))
		}
	} else {
		numbers = s.addFractions(numbers, v)
	}
	lo, hi := math.Inf(1), math.Inf(-1)
	for _, x := range numbers {
		// Branches predict well here, and min and max would pay to handle NaN.
		if x < lo {
			lo = x
		}
		if x > hi {
			hi = x
		}
	}
	s.addNumbers(lo, hi, momentsOf(numbers))
}

// addFractions counts floats and numerics, and returns the finite ones in the space of numbers.
func (s *summarizer) addFractions(numbers []float64, v *vector.Vector) []float64 {
	if v.Form == vector.Ints {
		one := float64(vector.Pow10[v.Scale])
		for i, x := range v.Ints {
			numbers[i] = float64(x) / one
		}
	} else {
		for i := range numbers {
			numbers[i] = v.Float(i)
		}
	}
	finite := numbers[:0]
	for _, x := range numbers {
		s.distinct.add(mix(math.Float64bits(x)))
		if isFinite(x) {
			finite = append(finite, x)
		}
	}
	return finite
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
		return Summary{Rows: int64(rows), Nulls: int64(rows)}
	}
	var s summarizer
	var one vector.Vector
	one.Fill(x, 1)
	s.add(&one)
	s.Bytes *= int64(rows)
	s.Moments.Count *= float64(rows)
	return s.finish(rows, 0)
}
