package postgres

import (
	"math/rand/v2"
	"slices"
	"testing"

	"oagsrv/internal/sample"
)

func TestUnitsHoldEveryPageOnceAndSpanTheTable(t *testing.T) {
	for _, pages := range []int64{0, 1, 255, 513, 2049, 22059, 32769, 115408, 262145, 1000003} {
		d := newDesign(pages, rand.New(rand.NewPCG(1, uint64(pages))))
		if len(d.order) < int(min(pages, 256)) || len(d.order) > sample.MaxUnits {
			t.Errorf("%d pages make %d units", pages, len(d.order))
		}
		uses := make([]int8, pages)
		for position := range d.order {
			lowest, highest := pages, int64(0)
			d.runs(position, func(first, end int64) {
				lowest, highest = min(lowest, first), max(highest, end)
				for page := first; page < end; page++ {
					uses[page]++
				}
			})
			if pages > 2048 && highest-lowest < pages/2 {
				t.Fatalf("of %d pages, a unit has only some of %d to %d", pages, lowest, highest)
			}
		}
		if page := slices.IndexFunc(uses, func(n int8) bool { return n != 1 }); page >= 0 {
			t.Errorf("of %d pages, page %d is in %d units", pages, page, uses[page])
		}
	}
}
