package joins

import (
	"math"
	"testing"

	"oagsrv/internal/option"
	"oagsrv/joins/cost"
)

// The papers count I/O in rows or pages. A spilled row is a key of 4 bytes, a stamp of 1, and the payload after its length.
const spilledRowBytes = 4 + 1 + 1 + payloadBytes

func inRows(bytes int64) float64 { return float64(bytes) / spilledRowBytes }

func within(got, want, tolerance float64) bool { return math.Abs(got-want) <= tolerance*want }

// PR-Join's equation 13.
func TestPRJoinRereadsWithinItsBound(t *testing.T) {
	const rows = 200_000
	previous := math.Inf(1)
	for _, gamma := range []float64{0.5, 1, 2} {
		spec := specOf(t, option.JoinPR, 2<<20, distinctKeys(rows), distinctKeys(rows))
		spec.Gamma = gamma
		stats := statsOf(t, spec)
		written, reread := inRows(stats.BytesWritten)/(2*rows), inRows(stats.BytesRead)/(2*rows)
		t.Logf("gamma %v: wrote %.2f times the input and reread %.2f times", gamma, written, reread)
		if written > 1.02 || reread > 1+1/gamma {
			t.Errorf("gamma %v: that is more than 1 and %v", gamma, 1+1/gamma)
		}
		if reread <= written || reread >= previous {
			t.Errorf("gamma %v: there should be early joins, and fewer than with a smaller gamma", gamma)
		}
		previous = reread
	}
}

// Section 4.3 of the early hash join's paper.
func TestEarlyHashFollowsItsFormulas(t *testing.T) {
	for _, model := range []cost.EarlyHash{
		{Small: 100_000, Large: 100_000, FirstRatio: 1, SecondRatio: 5},
		{Small: 100_000, Large: 300_000, FirstRatio: 1, SecondRatio: 5},
		{Small: 100_000, Large: 200_000, FirstRatio: 1, SecondRatio: 1},
		{Small: 200_000, Large: 200_000, FirstRatio: 2, SecondRatio: 10},
	} {
		const keys = 100_000
		spec := specOf(t, option.JoinEarlyHash, 6<<20, keysBelow(int(model.Small), keys), keysBelow(int(model.Large), keys))
		spec.Variant = Variant{FirstRatio: model.FirstRatio, SecondRatio: model.SecondRatio}
		var e *earlyHash
		j := start(t, spec, ignore, func(j *join) error {
			e = j.newEarlyHash()
			return e.run()
		})
		for e == nil || j.rowsRead() < int64(model.Small+model.Large)*3/4 {
			step(t, j)
		}
		early, stats := j.Stats(), complete(t, j)
		model.Memory, model.Selectivity = float64(e.memoryRows), 1.0/keys
		moved, results := inRows(stats.BytesWritten+stats.BytesRead), model.Results(float64(early.RowsRead))
		t.Logf("%+v: I/O %.0f rows against %.0f, early results %d against %.0f", model, moved, model.IO(), early.Results, results)
		if model.IO() == 0 || !within(moved, model.IO(), 0.1) {
			t.Error("the I/O is not within 10% of the formula")
		}
		if !within(float64(early.Results), results, 0.15) || !within(model.RowsFor(results), float64(early.RowsRead), 0.001) {
			t.Error("the early results are not within 15% of the formula, or it does not invert")
		}
	}
}

// Theorem 1 of the mergesort join's paper, for inputs of n rows each, and its section 4.2.
func TestMergesortStaysWithinItsTheorem(t *testing.T) {
	const n = 150_000
	run := func(memory int64, variant string) (m *mergesort, moved float64) {
		spec := specOf(t, option.JoinMerge, memory, distinctKeys(n), distinctKeys(n))
		spec.Variant.Merge = variant
		stats := complete(t, start(t, spec, ignore, func(j *join) error {
			m = j.newMergesort()
			return m.run()
		}))
		return m, float64(stats.RowsRead) + inRows(stats.BytesWritten+stats.BytesRead)
	}
	for _, memory := range []int64{512 << 10, 1 << 20, 4 << 20} {
		m, moved := run(memory, "multi_level")
		fanIn, leaves := float64(m.fanIn), n/float64(m.leafRows)
		bound := 4 * n * (math.Log(leaves)/math.Log(fanIn) + 1.5 + 1/(fanIn-1))
		t.Logf("fan-in %v, %.1f leaves: I/O is %.2f n, and the bound %.2f n", fanIn, leaves, moved/n, bound/n)
		if moved > bound || moved <= 6*n {
			t.Error("the I/O should be within the bound, and above that of a single merge")
		}
	}
	if _, moved := run(8<<20, "single_level"); moved > 6.1*n || moved <= 2*n {
		t.Errorf("a single level takes %.2f n, not the blocking join's 6 n", moved/n)
	}
}

func TestHybridWritesOnlyThePartitionsThatDoNotFit(t *testing.T) {
	const small, large = 100_000, 400_000
	stats := statsOf(t, specOf(t, option.JoinGrace, 6<<20, distinctKeys(small), keysBelow(large, small)))
	share := inRows(stats.BytesWritten) / (small + large)
	// Keeping all of memory's worth of pages would still write three quarters.
	if stats.Results != large || stats.BytesRead != stats.BytesWritten || share == 0 || share > 0.72 {
		t.Errorf("wrote %.2f of the input: %+v", share, stats)
	}
}
