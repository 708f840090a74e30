package main

import (
	"math"

	"oagsrv/estimator"
	"oagsrv/internal/sample"
)

const buckets = estimator.MaxBuckets

// cell is a count of results and a sum of their values.
type cell [2]int64

// sheet is one piece's totals: in all, and by the bucket of each input and of their sum.
type sheet struct {
	seen    cell
	margins [3][buckets]cell
}

// tally is a sum over a join of two inputs, with a sheet for each worker and piece.
type tally [][]sheet

func newTally(workers int) tally {
	const pieces = 16
	t := make(tally, workers)
	for i := range t {
		t[i] = make([]sheet, pieces)
	}
	return t
}

func (t tally) add(worker int, values []int64, origin sample.Origin, positions []sample.Positions) {
	s, total := &t[worker][origin.Piece], cell{int64(len(values))}
	for _, x := range values {
		total[1] += x
	}
	s.seen.add(total)
	switch {
	case positions == nil:
	case positions[0].PerRow == nil && positions[1].PerRow == nil:
		s.addAt(positions[0].Same, positions[1].Same, total)
	default:
		for i, x := range values {
			s.addAt(positionOf(positions[0], i), positionOf(positions[1], i), cell{1, x})
		}
	}
}

func positionOf(p sample.Positions, row int) int {
	if p.PerRow == nil {
		return p.Same
	}
	return int(p.PerRow[row])
}

func (c *cell) add(other cell) { c[0], c[1] = c[0]+other[0], c[1]+other[1] }

func (s *sheet) addAt(a, b int, c cell) {
	s.margins[0][uint(a)%buckets].add(c)
	s.margins[1][uint(b)%buckets].add(c)
	s.margins[2][uint(a+b)%buckets].add(c)
}

func (t tally) sum() (total int64) {
	for _, sheets := range t {
		for i := range sheets {
			total += sheets[i].seen[1]
		}
	}
	return total
}

// halfWidth returns that of the sum's 95% interval, over the estimate.
func (t tally) halfWidth(regions []sample.Region) float64 {
	const count, sum = 0, 1
	var strata []estimator.Stratum
	for _, region := range regions {
		strata = append(strata, estimator.Stratum{Shares: region.Shares})
	}
	design := estimator.NewDesign([]int{0, 1}, buckets, strata)
	if design == nil {
		return math.Inf(1)
	}
	totals := estimator.NewSample(design, len(cell{}))
	for stratum, region := range regions {
		for _, sheets := range t {
			for _, piece := range region.Pieces {
				sheets[piece].addTo(totals, stratum)
			}
		}
	}
	totals.Combine()
	spread := totals.Spread(estimator.Gradient{{Term: sum, Slope: 1}})
	if width, ok := estimator.Pointwise(0.95).HalfWidth(design, spread, totals.Evidence(count)); ok {
		return width / totals.Totals()[sum]
	}
	return math.Inf(1)
}

func (s *sheet) addTo(totals *estimator.Sample, stratum int) {
	for term, x := range s.seen {
		totals.Seen(stratum)[term] += float64(x)
	}
	for margin, cells := range s.margins {
		sums := totals.Margin(stratum, margin)
		for i := range sums {
			sums[i] += float64(cells[i/len(cell{})][i%len(cell{})])
		}
	}
}
