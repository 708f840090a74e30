package segment

import (
	"slices"

	"oagsrv/internal/vector"
)

// Running describes a column whose rows are in no segment. Unlike a Summary it adds up, and can be stored as JSON.
type Running struct {
	Rows  int64 `json:"rows"`
	Nulls int64 `json:"nulls,omitempty"`
	Bytes int64 `json:"bytes"`
	// All covers the finite values, and Usual those outside the unusual rows.
	All    Numbers `json:"all"`
	Usual  Numbers `json:"usual"`
	Sketch []byte  `json:"sketch,omitempty"`
}

// Describe returns the description of a vector of any length, given its unusual rows in ascending order.
func Describe(v *vector.Vector, unusual []int32) Running {
	var usual []int32
	for row, rest := int32(0), unusual; int(row) < v.Len(); row++ {
		if len(rest) > 0 && rest[0] == row {
			rest = rest[1:]
		} else {
			usual = append(usual, row)
		}
	}
	r := describeRows(v, usual)
	r.Usual = r.All
	return r.Plus(describeRows(v, unusual))
}

func describeRows(v *vector.Vector, rows []int32) Running {
	var s summarizer
	var values vector.Vector
	var present []int32
	nulls := len(rows)
	for some := range slices.Chunk(rows, vector.BatchRows) {
		present = slices.DeleteFunc(append(present[:0], some...), func(row int32) bool { return v.IsNull(int(row)) })
		if nulls -= len(present); len(present) > 0 {
			values.Gather(v, present)
			s.add(&values)
		}
	}
	summary := s.finish(len(rows), nulls)
	return Running{
		Rows: summary.Rows, Nulls: summary.Nulls, Bytes: summary.Bytes, All: summary.Numbers, Sketch: summary.sketch,
	}
}

// Plus returns the description of both sets of rows.
func (r Running) Plus(other Running) Running {
	var distinct sketch
	distinct.merge(r.Sketch)
	distinct.merge(other.Sketch)
	return Running{
		Rows: r.Rows + other.Rows, Nulls: r.Nulls + other.Nulls, Bytes: r.Bytes + other.Bytes,
		All: storableSum(r.All, other.All), Usual: storableSum(r.Usual, other.Usual), Sketch: distinct.encode(),
	}
}

// storableSum keeps only the count of moments that have overflowed, since JSON has no infinities.
func storableSum(a, b Numbers) Numbers {
	if a.addNumbers(b.Min, b.Max, b.Moments); !a.Moments.Finite() {
		a.Moments = Moments{Count: a.Moments.Count}
	}
	return a
}

// Stats returns all that is known but the count of distinct values, which takes longer.
func (r Running) Stats() Stats {
	return Stats{
		Rows: r.Rows, Nulls: r.Nulls, Min: r.All.Min, Max: r.All.Max, HasRange: r.All.Moments.Count > 0,
		Width: float64(r.Bytes) / float64(max(r.Rows-r.Nulls, 1)), Moments: r.All.Moments, Listed: true, Usual: r.Usual,
	}
}

// Distinct estimates the distinct values other than NULL.
func (r Running) Distinct() float64 {
	var distinct sketch
	distinct.merge(r.Sketch)
	return min(distinct.estimate(), float64(r.Rows-r.Nulls))
}
