package clickhouse

import (
	"math"

	"oagsrv/catalog"
	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
)

// feed takes the steps of a query whose rows are partial totals. An estimate needs them only by bucket, so a step
// returns as few rows for a thousand units as for a hundred.
//
// With two inputs it is a hash ripple join. The square of positions that has been read grows by two rectangles:
//
//	      0    read  end
//	0     +-----+-----+
//	      | old |  2  |
//	read  +-----+-----+
//	      |     1     |
//	end   +-----------+
type feed struct {
	*scan
	emit  sample.Emit
	batch *vector.Batch
	read  int
}

func (s *scan) newFeed(emit sample.Emit) sample.Feed {
	f := &feed{scan: s, emit: emit, batch: new(vector.Batch)}
	for _, c := range s.output {
		f.batch.Columns = append(f.batch.Columns, vector.New(c.Result))
	}
	return f
}

// Step implements sample.Feed.
func (f *feed) Step(limit float64) (done bool, err error) {
	// The allowance keeps a limit such as 0.25, reached exactly, from asking for one more unit.
	wanted := int(math.Ceil(limit*catalog.Slices - 1e-9))
	end := min(f.nextStep(f.read), max(wanted, f.read+1))
	if _, err := f.version(); err != nil {
		return false, err
	}
	for _, spans := range f.rectangles(end) {
		if err := f.pass(spans); err != nil {
			return false, err
		}
	}
	if end == catalog.Slices {
		if err := f.checkUnchanged(); err != nil {
			return false, err
		}
	}
	f.read = end
	return end == catalog.Slices, nil
}

// rectangles returns the spans of each query of the step that ends at a position.
func (f *feed) rectangles(end int) (all [][]span) {
	// Each input has its old rows and its fresh ones, in at most two spans each.
	var old, fresh, both [maxInputs][]span
	for i := range f.orders {
		fresh[i], both[i] = []span{{f.read, end}}, []span{{0, end}}
		certain := &fresh[i]
		if f.read > 0 {
			old[i], certain = []span{{0, f.read}}, &old[i]
		}
		if f.hasCertain(i) {
			*certain, both[i] = append(*certain, certainSpan), append(both[i], certainSpan)
		}
	}
	cross := func(firsts, seconds []span) {
		for _, first := range firsts {
			if len(f.orders) == 1 {
				all = append(all, []span{first})
			}
			for _, second := range seconds {
				all = append(all, []span{first, second})
			}
		}
	}
	if cross(fresh[0], both[1]); len(f.orders) > 1 {
		cross(old[0], fresh[1])
	}
	return all
}

// pass emits the rows of one query. Their piece has a bit for each input whose certain rows they come from.
func (f *feed) pass(spans []span) error {
	const batchBytes = 1 << 20
	var origin sample.Origin
	for i, s := range spans {
		if s == certainSpan {
			origin.Complete |= 1 << i
		}
	}
	origin.Piece = int(origin.Complete)
	inputs, positions := len(spans), make([]sample.Positions, len(spans))
	return f.run(f.stepQuery(spans, sample.Buckets), inputs, func(b *block) error {
		for from := 0; from < b.rows; from += f.batch.Rows {
			if _, err := b.decode(f.batch, from, b.rows, batchBytes); err != nil {
				return err
			}
			for i := range inputs {
				positions[i].PerRow = b.positions(i)[from : from+f.batch.Rows]
			}
			if err := f.emit(0, f.batch, origin, positions); err != nil {
				return err
			}
		}
		return nil
	})
}

// Regions implements sample.Feed.
func (f *feed) Regions() (regions []sample.Region) {
	for piece := range 1 << len(f.orders) {
		region, exists := sample.Region{Pieces: []int{piece}}, true
		for i := range f.orders {
			share := sample.Share{Read: f.read, Units: catalog.Slices}
			if piece&(1<<i) != 0 {
				share, exists = sample.Share{Read: 1, Units: 1}, exists && f.hasCertain(i)
			}
			region.Shares = append(region.Shares, share)
		}
		if exists {
			regions = append(regions, region)
		}
	}
	return regions
}

// Progress implements sample.Feed.
func (f *feed) Progress() float64 { return float64(f.read) / catalog.Slices }
