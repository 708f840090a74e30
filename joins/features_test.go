package joins

import (
	"context"
	"errors"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"oagsrv/internal/option"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
	"oagsrv/spill"
	"oagsrv/spill/memory"
)

func forEachMethod(t *testing.T, test func(t *testing.T, method option.JoinMethod)) {
	for _, method := range slices.Sorted(maps.Keys(methods)) {
		t.Run(string(method), func(t *testing.T) {
			t.Parallel()
			test(t, method)
		})
	}
}

func TestHotKeysLargerThanMemoryStayInTheBudget(t *testing.T) {
	const memory, rows, hot, few = 2 << 20, 120_000, 60_000, 5
	// Each side has one key that is larger than memory, and a few rows with the other's.
	hotKey := func(own, other int) relation {
		return relation{rows: rows, key: func(_ *rand.Rand, i int) int {
			if i < few {
				return other
			} else if i < few+hot {
				return own
			}
			return i
		}}
	}
	forEachMethod(t, func(t *testing.T, method option.JoinMethod) {
		stats := statsOf(t, specOf(t, method, memory, hotKey(0, 1), hotKey(1, 0)))
		if want := int64(2*hot*few + rows - hot - few); stats.Results != want || stats.PeakMemory > memory {
			t.Errorf("want %d results within %d bytes: %+v", want, memory, stats)
		}
	})
}

func TestHashRippleWithMoreWorkersThanGroups(t *testing.T) {
	const rows = 70_000
	spec := specOf(t, option.JoinHashRipple, 4<<20, distinctKeys(rows), distinctKeys(rows))
	// Estimates that are far too low leave the workers to decide the number of partitions.
	spec.Workers, spec.Sides[0].Rows, spec.Sides[1].Rows = maxPieces+5, 100, 100
	if stats := statsOf(t, spec); stats.Results != rows || stats.BytesRead == 0 {
		t.Errorf("want %d results and a spill: %+v", rows, stats)
	}
}

func TestPipelineStaysInTheBudget(t *testing.T) {
	const memory, rows = 4 << 20, 60_000
	input := keysBelow(rows, rows*2/3)
	if stats := statsOf(t, specOf(t, option.JoinAdaptive, memory, input, input, input, input)); stats.PeakMemory > memory || stats.BytesRead == 0 {
		t.Errorf("want spilling within %d bytes: %+v", memory, stats)
	}
}

func TestFailuresEndASpillingJoinAndFreeEverything(t *testing.T) {
	forEachMethod(t, func(t *testing.T, method option.JoinMethod) {
		fail := func(spec Spec, afterStep func(Stats, context.CancelFunc)) (err error) {
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			j := newJoin(ctx, spec, ignore, methods[method])
			for done := false; !done && err == nil; afterStep(j.Stats(), cancel) {
				done, err = j.Step(1)
			}
			if j.Close(); spec.Memory.Used() != 0 || spec.Spill.Used() != 0 {
				t.Errorf("%d bytes of memory and %d of disk are left", spec.Memory.Used(), spec.Spill.Used())
			}
			return err
		}
		input := distinctKeys(40_000)
		err := fail(specOf(t, method, 512<<10, input, input), func(stats Stats, cancel context.CancelFunc) {
			if stats.BytesWritten > 0 {
				cancel()
			}
		})
		if !errors.Is(err, context.Canceled) {
			t.Errorf("after a cancel: %v", err)
		}
		spec := specOf(t, method, 512<<10, input, input)
		if spec.Spill, err = spill.OpenDir(t.TempDir(), 1<<20); err != nil {
			t.Fatal(err)
		}
		if err := fail(spec, func(Stats, context.CancelFunc) {}); err == nil || pgerr.From(err).Code != pgerr.ConfigurationLimitExceeded {
			t.Errorf("past the spill limit: %v", err)
		}
	})
}

func TestPRJoinStaggersItsJoinsAndStops(t *testing.T) {
	const rows = 200_000
	j := start(t, specOf(t, option.JoinPR, 2<<20, distinctKeys(rows), distinctKeys(rows)), ignore, (*join).prJoin)
	// joins has how much had been read at each early join.
	var joins []int
	for covered := map[int]int{}; !j.exhausted(); step(t, j) {
		regions := j.Regions()
		for piece := 0; len(regions) > 1 && piece < len(regions); piece++ {
			read := regions[piece].Shares[0].Read + regions[piece].Shares[1].Read
			if before, ok := covered[piece]; ok && read != before {
				joins = append(joins, read)
				if float64(read) < 1.9*float64(before) {
					t.Errorf("piece %d is joined at %d units, and again at %d", piece, before, read)
				}
			}
			covered[piece] = read
		}
	}
	if len(joins) < j.pieces || len(slices.Compact(slices.Clone(joins))) < len(joins)*3/4 {
		t.Fatalf("the joins of %d pieces come at %v", j.pieces, joins)
	}
	if last := slices.Max(joins); last > relationUnits*21/20 || last < relationUnits*9/10 {
		t.Errorf("the last early join is at %d units of %d, not half way", last, 2*relationUnits)
	}
}

func TestRemapEvensOutSkewedPartitions(t *testing.T) {
	const rows, pieces, partitions = 200_000, 2, 16
	random := rand.New(rand.NewPCG(1, 1))
	draw := func(n int) (histogram [cells]int64) {
		for range n {
			// A Zipf distribution, less its first ranks, which no partition could balance.
			histogram[cellOf(int64(10*math.Pow(100, random.Float64())), 0)]++
		}
		return histogram
	}
	file := testDir(t).NewFile(memory.NewBudget(1 << 20))
	defer file.Close()
	p, all, seen := newPartitioner(file, [2]*shape{{}, {}}, partitions, pieces), draw(rows), draw(rows/10)
	unevenness := func() (worst float64) {
		var loads [partitions]float64
		var pieceLoads [pieces]float64
		for cell, n := range all {
			if p.parts[p.route[cell]].piece != cell*pieces/cells {
				t.Fatalf("cell %d has changed its piece", cell)
			}
			loads[p.route[cell]] += float64(n)
			pieceLoads[cell*pieces/cells] += float64(n)
		}
		for i, load := range loads {
			worst = max(worst, load/pieceLoads[p.parts[i].piece]*partitions/pieces)
		}
		return worst
	}
	before := unevenness()
	if p.remap(&seen, pieces); before < 1.2 || unevenness() > 1.1 {
		t.Errorf("the largest partition goes from %.2f times the mean to %.2f", before, unevenness())
	}
}

// stall runs a join until its inputs have stalled half way and it has nothing more to do.
func stall(t *testing.T, spec Spec) (j *join, atStall, afterWaiting Stats) {
	const idleSteps = 3
	resume := haltAt(spec, relationUnits/2)
	defer resume()
	j = start(t, spec, ignore, methods[spec.Method])
	for slices.Min(j.positions()) < relationUnits/2 {
		step(t, j)
	}
	atStall = j.Stats()
	for idle := 0; idle < idleSteps; idle++ {
		before := j.Stats()
		if step(t, j); j.Stats() != before {
			idle = -1
		}
	}
	return j, atStall, j.Stats()
}

func TestStalledInputsSetOffJoinsFromDisk(t *testing.T) {
	const rows = 100_000
	input := distinctKeys(rows)
	t.Run("pr", func(t *testing.T) {
		j, before, after := stall(t, specOf(t, option.JoinPR, 2<<20, input, input))
		for _, region := range j.Regions() {
			if !slices.Equal(region.Shares, j.shares()) {
				t.Errorf("a piece stays at %v", region.Shares)
			}
		}
		if after.Results <= before.Results || !within(float64(after.Results), rows/4, 0.05) || complete(t, j).Results != rows {
			t.Errorf("%d results at the stall, %d after it and %d in all", before.Results, after.Results, j.Stats().Results)
		}
	})
	t.Run("early_hash", func(t *testing.T) {
		spec := specOf(t, option.JoinEarlyHash, 4<<20, input, input)
		spec.Variant.SecondRatio = 1
		if j, before, after := stall(t, spec); after.Results <= before.Results || complete(t, j).Results != rows {
			t.Errorf("%d results at the stall, %d after it and %d in all", before.Results, after.Results, j.Stats().Results)
		}
	})
	t.Run("adaptive", func(t *testing.T) {
		resultsBy := func(policy string) int64 {
			spec := specOf(t, option.JoinAdaptive, 2<<20, input, input, input)
			spec.Variant.Flush = policy
			j, _, after := stall(t, spec)
			if total := complete(t, j).Results; total != rows {
				t.Errorf("%s finds %d results", policy, total)
			}
			return after.Results
		}
		if managed, baseline := resultsBy("ewma"), resultsBy("largest"); managed < 2*baseline || managed < rows/8/2 {
			t.Errorf("%d results by the end of the stall, and %d without the state manager", managed, baseline)
		}
	})
}

func TestEarlyHashDiscardsMatchedRowsOnlyIfKeysAreUnique(t *testing.T) {
	const rows = 60_000
	written := func(unique bool) int64 {
		one := distinctKeys(rows)
		one.unique = unique
		spec := specOf(t, option.JoinEarlyHash, 6<<20, one, keysBelow(2*rows, rows))
		spec.Variant.SecondRatio = 1
		return statsOf(t, spec).BytesWritten
	}
	if known, unknown := written(true), written(false); known > unknown*9/10 {
		t.Errorf("wrote %d bytes knowing that the keys are unique, and %d without", known, unknown)
	}
}

func TestSortedVariantEmitsInKeyOrder(t *testing.T) {
	spec := specOf(t, option.JoinMerge, 512<<10, keysBelow(50_000, 20_000), keysBelow(50_000, 20_000))
	spec.Estimates, spec.Variant.Merge = false, "sorted"
	var keys []int64
	stats := complete(t, start(t, spec, func(_ int, b *vector.Batch, _ sample.Origin, _ []sample.Positions) error {
		keys = append(keys, b.Columns[0].Ints...)
		return nil
	}, methods[option.JoinMerge]))
	if len(keys) == 0 || stats.BytesRead == 0 || !slices.IsSorted(keys) {
		t.Errorf("the results are not sorted, or did not spill: %+v", stats)
	}
}
