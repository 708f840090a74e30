package estimator

import (
	"math"
	"slices"
)

// draw is one distinct unit of a result: any of the first read positions of an order.
type draw struct {
	// input is the least read of the inputs that take this unit, and uses is their number.
	input, uses        int
	order, read, units int
}

func drawsOf(orders []int, s Stratum) []draw {
	var draws []draw
	var drawOf [MaxInputs]int
	for input, share := range s.Shares {
		next := draw{input: input, uses: 1, order: orders[input], read: share.Read, units: share.Units}
		if first := s.Ties.first(input); first != input {
			draws[drawOf[first]] = draws[drawOf[first]].tiedTo(next)
			continue
		}
		drawOf[input], draws = len(draws), append(draws, next)
	}
	return draws
}

func (d draw) tiedTo(other draw) draw {
	if other.read < d.read {
		d.input, d.read = other.input, other.read
	}
	d.uses += other.uses
	return d
}

// chanceOf returns the probability that given units all fall within their draws. Placing the most restricted
// first, each takes a position from the later ones of its order.
func chanceOf(draws []draw) float64 {
	chance := 1.0
	for i, d := range draws {
		taken := 0
		for j, other := range draws {
			if other.order == d.order && (other.read < d.read || other.read == d.read && j < i) {
				taken++
			}
		}
		if d.read < d.units {
			chance *= float64(max(0, d.read-taken)) / float64(d.units-taken)
		}
	}
	return chance
}

// filling says how evenly the cells of a stratum, its combinations of positions, fill a set of buckets.
type filling struct {
	// shares has each bucket's share of the cells.
	shares []float64
	// correction undoes the shrinking of deviations that are measured from their own mean.
	correction float64
}

func marginFilling(draws []draw, of, buckets int) filling {
	draws = slices.Clone(draws)
	for i := range draws {
		draws[i].uses = 0
	}
	draws[of].uses = 1
	return fillingOf(draws, buckets)
}

func fillingOf(draws []draw, buckets int) filling {
	shares := countCells(draws, buckets)
	var total, squares float64
	for _, cells := range shares {
		total += cells
	}
	for b := range shares {
		shares[b] /= total
		squares += shares[b] * shares[b]
	}
	if squares >= 1 {
		return filling{shares: shares}
	}
	return filling{shares, 1 / math.Sqrt(1-squares)}
}

// countCells counts the ways to give each draw a position, no two of one order the same, by the bucket of the sum
// of uses times position.
func countCells(draws []draw, buckets int) []float64 {
	counts := make([]float64, buckets)
	if len(draws) == 0 {
		counts[0] = 1
		return counts
	}
	rest, last := draws[:len(draws)-1], draws[len(draws)-1]
	var ways [MaxBuckets]float64
	for position := range min(buckets, last.read) {
		ways[position*last.uses&(buckets-1)] += float64((last.read - position + buckets - 1) / buckets)
	}
	for b, cells := range countCells(rest, buckets) {
		if cells == 0 {
			continue
		}
		for step, n := range ways[:buckets] {
			counts[(b+step)&(buckets-1)] += cells * n
		}
	}
	for i, d := range rest {
		if d.order != last.order {
			continue
		}
		tied := slices.Clone(rest)
		tied[i] = d.tiedTo(last)
		for b, cells := range countCells(tied, buckets) {
			counts[b] -= cells
		}
	}
	return counts
}
