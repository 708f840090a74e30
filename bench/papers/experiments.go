package main

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"oagsrv/bench/harness"
	"oagsrv/internal/option"
	"oagsrv/joins"
)

// claims prints what a paper reports beside what was measured.
type claims struct{ harness.Table }

func newClaims(title string) claims {
	return claims{harness.NewTable(title, "Claim", "Target", "Measured", "")}
}

func (c claims) atLeast(claim string, target, measured float64) {
	c.Row(claim, fmt.Sprintf("≥ %.2f×", target), measured, verdict(measured >= target))
}

func (c claims) atMost(claim string, target, measured float64) {
	c.Row(claim, fmt.Sprintf("≤ %.2f×", target), measured, verdict(measured <= target))
}

func verdict(met bool) string {
	if met {
		return "met"
	}
	return "missed"
}

func printRuns(title, early string, outcomes []outcome, time func(outcome) time.Duration) {
	table := harness.NewTable(title, "Join", early, "Total", "Written", "Reread", "Peak memory")
	for _, o := range outcomes {
		table.Row(o.name, time(o), o.total, megabytes(o.stats.BytesWritten), megabytes(o.stats.BytesRead),
			megabytes(o.stats.PeakMemory))
	}
}

func milestone(o outcome) time.Duration { return o.milestone }

func (t trial) with(name string, method option.JoinMethod) trial {
	t.name, t.method = name, method
	return t
}

// prJoin joins rows of 100 bytes that take 40 times memory, and sums a Pareto column, as in the paper's section 6.1.
func (l *lab) prJoin() error {
	const width, dataToMemory = 100, 40
	rows := l.scaled(3_400_000)
	zipf := generate(3, rows, width, func(random *rand.Rand, _ int) (int, int) {
		// The key of rank k comes in proportion to 1/k.
		return int(math.Pow(float64(rows), random.Float64())), pareto(random)
	})
	keyed := primary(1, rows, width)
	base := trial{memory: 2 * keyed.bytes() / dataToMemory, estimate: true}
	base.relations = []*relation{keyed, primary(2, rows, width)}
	if err := l.prJoinOn("one-to-one", "pr", base); err != nil {
		return err
	}
	base.relations = []*relation{keyed, zipf}
	return l.prJoinOn("Zipf keys", "pr-zipf", base)
}

func (l *lab) prJoinOn(keys, file string, base trial) error {
	// The paper's ±0.1% of 100 million rows is as hard to reach as ±0.5% of ours.
	const rough, tight = 0.02, 0.005
	trials := []trial{base.with("grace", option.JoinGrace), base.with("ripple", option.JoinRipple)}
	for _, base.gamma = range []float64{1, 0.5, 2} {
		trials = append(trials, base.with(fmt.Sprint("pr, gamma ", base.gamma), option.JoinPR))
	}
	outcomes, err := l.compare(trials...)
	if err != nil {
		return err
	}
	title := fmt.Sprintf("PR-Join, %s, %s of memory", keys, megabytes(int64(base.memory)))
	printRuns(title, "±2%", outcomes, func(o outcome) time.Duration { return o.timeToPrecision(rough) })
	grace, ripple, pr := outcomes[0], outcomes[1], outcomes[2]
	c := newClaims(title + ", gamma 1")
	c.atLeast("early result rate over block ripple's", 10, pr.earlyRate()/ripple.earlyRate())
	c.atLeast("faster than ripple, end to end", 6, harness.Ratio(ripple.total, pr.total))
	c.atMost("total time over GRACE's", 1.44, harness.Ratio(pr.total, grace.total))
	for _, width := range []float64{rough, tight} {
		c.atLeast(fmt.Sprintf("±%v%% sooner than ripple", 100*width), 3.4,
			harness.Ratio(ripple.timeToPrecision(width), pr.timeToPrecision(width)))
	}
	return errors.Join(l.plotResults(file+"-results", title, outcomes), l.plotIntervals(file+"-intervals", title, outcomes))
}

// earlyHash joins one to ten, as customer to orders, with memory for about half of the smaller input.
func (l *lab) earlyHash() error {
	const width = 100
	small := primary(1, l.scaled(600_000), width)
	base := trial{relations: []*relation{small, foreign(2, 10*small.rows, width, small.rows)}, memory: small.bytes(),
		milestone: 1000}
	outcomes, err := l.compare(base.with("grace", option.JoinGrace), base.with("early_hash", option.JoinEarlyHash))
	if err != nil {
		return err
	}
	title := fmt.Sprintf("Early hash join, one-to-ten, %s of memory", megabytes(int64(base.memory)))
	printRuns(title, "First 1,000 rows", outcomes, milestone)
	c := newClaims(title)
	c.atLeast("first 1,000 rows sooner than the blocking join", 10,
		harness.Ratio(outcomes[0].milestone, outcomes[1].milestone))
	c.atMost("total time over the blocking join's", 1.1, harness.Ratio(outcomes[1].total, outcomes[0].total))
	return l.plotResults("early-hash-results", title, outcomes)
}

// hashRipple joins one to ten with memory for a fifth of the inputs, as in the paper's section 5.1. Its query needs
// only a key and a value. Wide rows show what happens when the workers wait for one disk.
func (l *lab) hashRipple() error {
	if err := l.hashRippleOn(l.scaled(2_000_000), 8, "hash-ripple-intervals"); err != nil {
		return err
	}
	return l.hashRippleOn(l.scaled(400_000), 100, "")
}

func (l *lab) hashRippleOn(rows, width int, file string) error {
	small, large := primary(1, rows, width), foreign(2, 10*rows, width, rows)
	base := trial{relations: []*relation{small, large}, memory: (small.bytes() + large.bytes()) / 5, estimate: true,
		workers: 2}
	single := base.with("hash_ripple, 1 worker", option.JoinHashRipple)
	single.workers = 1
	outcomes, err := l.compare(base.with("grace, 2 workers", option.JoinGrace),
		base.with("hash_ripple, 2 workers", option.JoinHashRipple), single)
	if err != nil {
		return err
	}
	title := fmt.Sprintf("Parallel hash ripple join, rows of %d bytes, %s of memory", width, megabytes(int64(base.memory)))
	printRuns(title, "±5%", outcomes, func(o outcome) time.Duration { return o.timeToPrecision(0.05) })
	c := newClaims(title)
	c.atLeast("two workers faster than one", 1.6, harness.Ratio(outcomes[2].total, outcomes[1].total))
	c.atMost("total time over the blocking join's", 1.5, harness.Ratio(outcomes[1].total, outcomes[0].total))
	return l.plotIntervals(file, title, outcomes)
}

// adaptive joins four inputs of 300,000 rows that arrive in bursts, with memory for a tenth of them.
func (l *lab) adaptive() error {
	const width = 40
	rows := l.scaled(300_000)
	base := trial{arrival: 2 * time.Second, milestone: int64(l.scaled(100_000))}
	for seed := range uint64(4) {
		base.relations = append(base.relations, foreign(seed, rows, width, rows*2/3))
		base.memory += base.relations[seed].bytes() / 10
	}
	var trials []trial
	for _, policy := range []string{"largest", "ewma", "recent", "average"} {
		base.variant = joins.Variant{Flush: policy}
		trials = append(trials, base.with(policy, option.JoinAdaptive))
	}
	outcomes, err := l.compare(trials...)
	if err != nil {
		return err
	}
	title := fmt.Sprintf("Adaptive flushing, four bursty inputs, %s of memory", megabytes(int64(base.memory)))
	printRuns(title, "First 100,000 rows", outcomes, milestone)
	newClaims(title).atMost("time to 100,000 results over the baseline's", 0.7,
		harness.Ratio(outcomes[1].milestone, outcomes[0].milestone))
	return l.plotResults("adaptive-results", title, outcomes)
}

// mergesort has no figures to match, since its paper measures nothing. It shows what each variant trades.
func (l *lab) mergesort() error {
	const width, dataToMemory = 100, 10
	rows := l.scaled(1_000_000)
	base := trial{relations: []*relation{primary(1, rows, width), primary(2, rows, width)},
		memory: 2 * rows * width / dataToMemory, milestone: 1000}
	var trials []trial
	for _, base.variant.Merge = range []string{"multi_level", "single_level", "sorted"} {
		trials = append(trials, base.with(base.variant.Merge, option.JoinMerge))
	}
	outcomes, err := l.compare(trials...)
	if err != nil {
		return err
	}
	title := fmt.Sprintf("Progressive mergesort join, one-to-one, %s of memory", megabytes(int64(base.memory)))
	printRuns(title, "First 1,000 rows", outcomes, milestone)
	return l.plotResults("merge-results", title, outcomes)
}
