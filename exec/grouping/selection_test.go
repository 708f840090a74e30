package grouping

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestSelectionAgreesWithSorting(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 0))
	for range 300 {
		values, distinct := make([]int64, 1+random.IntN(3000)), int64(1)<<random.IntN(14)
		for i := range values {
			values[i] = random.Int64N(distinct) * int64(random.IntN(3)-1)
		}
		var ranks []int64
		for range 1 + random.IntN(6) {
			ranks = append(ranks, random.Int64N(int64(len(values))))
		}
		slices.Sort(ranks)
		want := slices.Sorted(slices.Values(values))
		selectRanks(values, 0, ranks)
		for _, rank := range ranks {
			if values[rank] != want[rank] {
				t.Fatalf("rank %d of %d has %d, want %d", rank, len(values), values[rank], want[rank])
			}
		}
	}
}
