package simd

// Floats sets dst to the nearest float to each integer, divided by a number.
func Floats(dst []float64, ints []int64, divisor float64) {
	ints = ints[:len(dst)]
	for i := offer(func() int { return floatsWide(dst, ints, divisor) }); i < len(dst); i++ {
		dst[i] = float64(ints[i]) / divisor
	}
}

// Powers describes some numbers. If one is not finite, neither are the Sums, and the ends mean nothing.
type Powers struct {
	Least, Greatest float64
	// Sums has those of the first to the fourth power of the distances from an origin.
	Sums [4]float64
}

// powerLanes is Powers for every fourth number.
type powerLanes struct {
	least, greatest [4]float64
	sums            [4][4]float64
}

// PowersOf describes at least one number.
func PowersOf(xs []float64, origin float64) Powers {
	first := [4]float64{xs[0], xs[0], xs[0], xs[0]}
	l := powerLanes{least: first, greatest: first}
	for i := offer(func() int { return powersWide(&l, xs, origin) }); i < len(xs); i++ {
		lane, d := i%4, xs[i]-origin
		l.least[lane], l.greatest[lane] = min(l.least[lane], xs[i]), max(l.greatest[lane], xs[i])
		for power, term := range [...]float64{d, d * d, d * d * d, (d * d) * (d * d)} {
			l.sums[power][lane] += term
		}
	}
	p := Powers{Least: xs[0], Greatest: xs[0]}
	for lane := range 4 {
		// min and max would pay to handle NaN.
		if l.least[lane] < p.Least {
			p.Least = l.least[lane]
		}
		if l.greatest[lane] > p.Greatest {
			p.Greatest = l.greatest[lane]
		}
	}
	for power := range p.Sums {
		lanes := &l.sums[power]
		p.Sums[power] = lanes[0] + lanes[1] + (lanes[2] + lanes[3])
	}
	return p
}
