package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"
	"sync"
	"time"

	"oagsrv/internal/option"
	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
	"oagsrv/joins"
	"oagsrv/spill/memory"
)

// reportInterval is the least time between estimates, as online.report_interval is in the server.
const reportInterval = 20 * time.Millisecond

// trial is a join of relations on their keys.
type trial struct {
	name      string
	method    option.JoinMethod
	relations []*relation
	memory    int
	// workers is 0 for all cores.
	workers int
	gamma   float64
	variant joins.Variant
	// estimate has the sum of the last relation's values estimated.
	estimate bool
	// arrival, if set, is how long the inputs take to arrive, in bursts.
	arrival time.Duration
	// milestone is a number of results whose time is noted.
	milestone int64
}

// outcome is what happened in a trial.
type outcome struct {
	trial
	// points has one for each step, and emitted one whenever the results have grown by a twentieth.
	points, emitted  []point
	total, milestone time.Duration
	stats            joins.Stats
	// sum is that of the last relation's values over all results.
	sum int64
}

type point struct {
	elapsed       time.Duration
	results, read int64
	// halfWidth is relative to the estimate, and infinite while there is no interval.
	halfWidth float64
}

// compare runs trials that must all find the same results. They take turns, so that a slow spell of the disk falls on all.
func (l *lab) compare(trials ...trial) ([]outcome, error) {
	runs := make([][]outcome, len(trials))
	for seed := range uint64(l.repeat) {
		for i, t := range trials {
			if t.method == option.JoinRipple && seed > 0 {
				// It takes as long as all the others together.
				continue
			}
			o, err := l.runOnce(t, seed)
			if err != nil {
				return nil, err
			}
			runs[i] = append(runs[i], o)
			if first := runs[0][0]; o.sum != first.sum || o.stats.Results != first.stats.Results {
				return nil, fmt.Errorf("%s and %s find different results", t.name, first.name)
			}
		}
	}
	var outcomes []outcome
	for _, outcomesOfOne := range runs {
		outcomes = append(outcomes, median(outcomesOfOne))
	}
	return outcomes, nil
}

// median returns the run with the median total time, but for its milestone, which is the median of its own.
func median(runs []outcome) outcome {
	slices.SortFunc(runs, func(a, b outcome) int { return cmp.Compare(a.milestone, b.milestone) })
	milestone := runs[len(runs)/2].milestone
	slices.SortFunc(runs, func(a, b outcome) int { return cmp.Compare(a.total, b.total) })
	o := runs[len(runs)/2]
	o.milestone = milestone
	return o
}

func (l *lab) runOnce(t trial, seed uint64) (outcome, error) {
	runtime.GC()
	spec := joins.Spec{
		Method: t.method, Estimates: t.estimate, Seed: int64(seed), Workers: cmp.Or(t.workers, runtime.GOMAXPROCS(0)),
		Memory: memory.NewBudget(int64(t.memory)), Spill: l.dir, Gamma: t.gamma, Variant: t.variant,
	}
	summed := 0
	for i, r := range t.relations {
		side := r.side(seed*10+uint64(i), spec.Workers)
		if i > 0 {
			side.Keys = []joins.Key{{LeftSide: i - 1, Left: keyColumn, Right: keyColumn}}
			summed += len(spec.Sides[i-1].Output)
		}
		if t.arrival > 0 {
			input, stop := arriveOver(side.Input, seed*10+uint64(i), t.arrival)
			defer stop()
			side.Input = input
		}
		spec.Sides = append(spec.Sides, side)
	}
	o, tally, start := outcome{trial: t}, newTally(spec.Workers), time.Now()
	var mu sync.Mutex
	var results int64
	j, err := joins.New(context.Background(), spec, func(worker int, b *vector.Batch, origin sample.Origin,
		positions []sample.Positions) error {
		tally.add(worker, b.Columns[summed].Ints, origin, positions)
		mu.Lock()
		defer mu.Unlock()
		if results += int64(b.Rows); results >= t.milestone && o.milestone == 0 {
			o.milestone = time.Since(start)
		}
		if n := len(o.emitted); n == 0 || results > o.emitted[n-1].results*21/20 {
			o.emitted = append(o.emitted, point{elapsed: time.Since(start), results: results})
		}
		return nil
	})
	if err != nil {
		return o, err
	}
	defer j.Close()
	var reported time.Time
	for done, halfWidth := false, math.Inf(1); !done; {
		if done, err = j.Step(1); err != nil {
			return o, err
		}
		if regions := j.Regions(); done {
			halfWidth = 0
		} else if regions != nil && time.Since(reported) >= reportInterval {
			halfWidth, reported = tally.halfWidth(regions), time.Now()
		}
		o.stats, o.total = j.Stats(), time.Since(start)
		o.points = append(o.points, point{o.total, o.stats.Results, o.stats.RowsRead, halfWidth})
	}
	o.sum, o.emitted = tally.sum(), append(o.emitted, o.points[len(o.points)-1])
	return o, nil
}

// first returns the first point at which a condition holds, which it must at the end.
func (o outcome) first(holds func(point) bool) point {
	return o.points[slices.IndexFunc(o.points, holds)]
}

func (o outcome) timeToPrecision(halfWidth float64) time.Duration {
	return o.first(func(p point) bool { return p.halfWidth <= halfWidth }).elapsed
}

// earlyRate is the results a second over the last doubling of the input that gave early results, which in the paper
// are those that come before all is read.
func (o outcome) earlyRate() float64 {
	unread := o.points[max(slices.IndexFunc(o.points, func(p point) bool { return p.read == o.stats.RowsRead })-1, 0)]
	to := o.first(func(p point) bool { return p.results == unread.results })
	from := o.first(func(p point) bool { return p.results >= to.results/4 })
	return float64(to.results-from.results) / (to.elapsed - from.elapsed).Seconds()
}

func megabytes(n int64) string { return fmt.Sprintf("%.0f MB", float64(n)/(1<<20)) }
