package postgres

import (
	"math/rand/v2"
	"strconv"

	"oagsrv/internal/sample"
)

// design cuts a table's pages into units.
//
// Neighbouring pages hold like rows, so a unit must not be one stretch of them. The table is cut into zones, each
// zone into one run of pages for each unit, and a unit has a run from every zone. Each zone deals its runs from its
// own random starting point, and the units are read in a random order.
type design struct {
	pages, runPages int64
	order           []int
	// shifts has each zone's starting point.
	shifts []int
}

func newDesign(pages int64, random *rand.Rand) design {
	// Smaller tables give up zones before they give up units, of which the estimates need many.
	const minZones, maxZones, minUnits = 8, 64, 256
	zones := min(max(divideUp(pages, sample.MaxUnits), min(pages/minUnits, minZones), 1), maxZones)
	d := design{pages: pages, runPages: max(divideUp(pages, zones*sample.MaxUnits), 1)}
	d.order = random.Perm(int(max(divideUp(pages, zones*d.runPages), 1)))
	for range zones {
		d.shifts = append(d.shifts, random.IntN(len(d.order)))
	}
	return d
}

func divideUp(a, b int64) int64 { return (a + b - 1) / b }

// runs yields the pages of the unit at a position, each run from its first up to its end.
func (d design) runs(position int, visit func(first, end int64)) {
	units := len(d.order)
	for zone, shift := range d.shifts {
		if first := int64(zone*units+(d.order[position]+shift)%units) * d.runPages; first < d.pages {
			visit(first, min(first+d.runPages, d.pages))
		}
	}
}

// bounds returns two arrays of TIDs, in text form: where the runs of a unit start, and where they end.
func (d design) bounds(position int) [][]byte {
	starts, ends := []byte("{"), []byte("{")
	d.runs(position, func(first, end int64) { starts, ends = appendTID(starts, first), appendTID(ends, end) })
	return [][]byte{append(starts, '}'), append(ends, '}')}
}

func appendTID(array []byte, page int64) []byte {
	if len(array) > 1 {
		array = append(array, ',')
	}
	return append(strconv.AppendInt(append(array, `"(`...), page, 10), `,0)"`...)
}
