package segment

import "oagsrv/internal/vector"

// Running describes a column whose rows are in no segment. Unlike a Summary it adds up, and can be stored as JSON.
type Running struct {
	Rows  int64 `json:"rows"`
	Nulls int64 `json:"nulls,omitempty"`
	Bytes int64 `json:"bytes"`
	// Min, Max and Moments are a Summary's. Moments that have overflowed keep only their Count.
	Min     float64 `json:"min"`
	Max     float64 `json:"max"`
	Moments Moments `json:"moments"`
	Sketch  []byte  `json:"sketch,omitempty"`
}

// Describe returns the description of a vector of any length.
func Describe(v *vector.Vector) Running {
	var s summarizer
	var values vector.Vector
	var rows []int32
	nulls := v.Len()
	for from := 0; from < v.Len(); from += vector.BatchRows {
		rows = rows[:0]
		for row := from; row < min(from+vector.BatchRows, v.Len()); row++ {
			if !v.IsNull(row) {
				rows = append(rows, int32(row))
			}
		}
		if nulls -= len(rows); len(rows) > 0 {
			values.Gather(v, rows)
			s.add(&values)
		}
	}
	summary := s.finish(v.Len(), nulls)
	return Running{summary.Rows, summary.Nulls, summary.Bytes, summary.Min, summary.Max, summary.Moments, summary.sketch}.Plus(Running{})
}

// Plus returns the description of both sets of rows.
func (r Running) Plus(other Running) Running {
	var distinct sketch
	distinct.merge(r.Sketch)
	distinct.merge(other.Sketch)
	numbers := Numbers{r.Min, r.Max, r.Moments}
	if numbers.addNumbers(other.Min, other.Max, other.Moments); !numbers.Moments.Finite() {
		numbers.Moments = Moments{Count: numbers.Moments.Count}
	}
	return Running{
		Rows: r.Rows + other.Rows, Nulls: r.Nulls + other.Nulls, Bytes: r.Bytes + other.Bytes,
		Min: numbers.Min, Max: numbers.Max, Moments: numbers.Moments, Sketch: distinct.encode(),
	}
}

// Stats returns all that is known but the count of distinct values, which takes longer.
func (r Running) Stats() Stats {
	return Stats{
		Rows: r.Rows, Nulls: r.Nulls, Min: r.Min, Max: r.Max, HasRange: r.Moments.Count > 0,
		Width: float64(r.Bytes) / float64(max(r.Rows-r.Nulls, 1)), Moments: r.Moments,
	}
}

// Distinct estimates the distinct values other than NULL.
func (r Running) Distinct() float64 {
	var distinct sketch
	distinct.merge(r.Sketch)
	return min(distinct.estimate(), float64(r.Rows-r.Nulls))
}
