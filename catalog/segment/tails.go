package segment

import (
	"cmp"
	"math"
	"slices"

	"oagsrv/internal/simd"
)

// tails finds the outliers among some numbers in one pass. It holds the greatest and the least as candidates, and
// only sums the rest. At the end the candidates rejoin the rest from the inside out, for as long as the next one is
// near the mean of those before it. So a few huge values cannot hide behind the spread that they cause themselves.
type tails struct {
	// low holds its numbers negated.
	high, low tail
	rest      spread
}

// tail keeps at least the limit greatest numbers. None that it has let go is above bar.
type tail struct {
	items []item
	limit int
	bar   float64
}

type item struct {
	x        float64
	position int32
}

// spread sums distances from the first number, which keeps their squares precise.
type spread struct{ count, origin, sum, squares float64 }

func (s *spread) add(x float64) {
	if !isFinite(x) {
		return
	}
	if s.count == 0 {
		s.origin = x
	}
	d := x - s.origin
	s.count, s.sum, s.squares = s.count+1, s.sum+d, s.squares+d*d
}

func (s *spread) mean() float64 { return s.origin + s.sum/s.count }

func (s *spread) deviation() float64 {
	return math.Sqrt(max(s.squares-s.sum*s.sum/s.count, 0) / s.count)
}

// normalReach returns about how many standard deviations the extreme of n normal numbers lies from their mean.
func normalReach(n float64) float64 { return math.Sqrt(2 * math.Log(max(n, 100))) }

func newTails(limit int) tails {
	return tails{high: tail{limit: limit, bar: math.Inf(-1)}, low: tail{limit: limit, bar: math.Inf(-1)}}
}

// addAll adds numbers from a position on. It skips NaN, which stands for NULL.
func (t *tails) addAll(xs []float64, position int) {
	// Once the bars have risen, most runs of this length lie between them.
	const run = 64
	for some := range slices.Chunk(xs, run) {
		p := simd.PowersOf(some, t.rest.origin)
		if r := &t.rest; r.count > 0 && isFinite(p.Sums[0]) && -t.low.bar <= p.Least && p.Greatest <= t.high.bar {
			r.count, r.sum, r.squares = r.count+float64(len(some)), r.sum+p.Sums[0], r.squares+p.Sums[1]
		} else {
			for i, x := range some {
				t.add(x, position+i)
			}
		}
		position += len(some)
	}
}

func (t *tails) add(x float64, position int) {
	if x > t.high.bar {
		if t.high.items = append(t.high.items, item{x, int32(position)}); len(t.high.items) > 2*t.high.limit {
			t.trimHigh()
		}
	} else if -x > t.low.bar {
		t.addLow(item{-x, int32(position)})
	} else {
		t.rest.add(x)
	}
}

func (t *tails) addLow(negated item) {
	if t.low.items = append(t.low.items, negated); len(t.low.items) > 2*t.low.limit {
		t.trimLow()
	}
}

func (t *tails) trimHigh() {
	for _, dropped := range t.high.trim() {
		if -dropped.x > t.low.bar {
			t.addLow(item{-dropped.x, dropped.position})
		} else {
			t.rest.add(dropped.x)
		}
	}
}

func (t *tails) trimLow() {
	for _, dropped := range t.low.trim() {
		t.rest.add(-dropped.x)
	}
}

// trim lets go of all but the limit greatest, and returns them until the next item is added.
func (t *tail) trim() []item {
	if len(t.items) <= t.limit {
		return nil
	}
	selectGreatest(t.items, t.limit)
	dropped := t.items[t.limit:]
	t.items, t.bar = t.items[:t.limit], dropped[0].x
	return dropped
}

// selectGreatest puts at index k what a falling sort would, with none smaller before it and none greater after.
func selectGreatest(items []item, k int) {
	for from, to := 0, len(items)-1; from < to; {
		pivot, i, j := items[from+(to-from)/2].x, from, to
		for i <= j {
			for items[i].x > pivot {
				i++
			}
			for items[j].x < pivot {
				j--
			}
			if i <= j {
				items[i], items[j] = items[j], items[i]
				i, j = i+1, j-1
			}
		}
		if j < k {
			from = i
		}
		if k < i {
			to = j
		}
	}
}

// outliers returns the candidates that are more than so many standard deviations out, the most extreme first, and
// always at least some at either end. overflowed says that the outliers of an end were more than it could hold.
func (t *tails) outliers(deviations float64, least int) (high, low []item, overflowed bool) {
	t.trimHigh()
	t.trimLow()
	ends, signs := [2]*tail{&t.high, &t.low}, [2]float64{1, -1}
	var kept [2]int
	for i, end := range ends {
		slices.SortFunc(end.items, func(a, b item) int {
			return cmp.Or(cmp.Compare(b.x, a.x), cmp.Compare(a.position, b.position))
		})
		kept[i] = len(end.items)
	}
	// With nothing else to compare them with, as in a column that is nearly all NULL, all candidates are unusual.
	for moved := t.rest.count > 0; moved; {
		moved = false
		for i, end := range ends {
			if kept[i] == 0 {
				continue
			}
			if x := end.items[kept[i]-1].x; x-signs[i]*t.rest.mean() <= deviations*t.rest.deviation() && isFinite(x) {
				t.rest.add(signs[i] * x)
				kept[i], moved = kept[i]-1, true
			}
		}
	}
	for i, end := range ends {
		overflowed = overflowed || kept[i] == end.limit
		// Listing only some of the rows with one value would protect nothing.
		for kept[i] > 0 && t.rest.count > 0 && end.items[kept[i]-1].x == end.bar && isFinite(end.bar) {
			kept[i]--
		}
		kept[i] = max(kept[i], min(least, len(end.items)))
	}
	return t.high.items[:kept[0]], t.low.items[:kept[1]], overflowed
}

func appendPositions(positions []int32, lists ...[]item) []int32 {
	for _, items := range lists {
		for _, it := range items {
			positions = append(positions, it.position)
		}
	}
	return positions
}
