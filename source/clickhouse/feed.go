package clickhouse

import (
	"math"
	"slices"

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
//
// An input's certain rows come with its first positions.
type feed struct {
	*scan
	emit  sample.Emit
	batch *vector.Batch
	// read is the positions that have been read, and aim is where the next step should end, or 0.
	read, aim int
}

func (s *scan) newFeed(emit sample.Emit) sample.Feed {
	f := &feed{scan: s, emit: emit, batch: new(vector.Batch)}
	for _, c := range s.output {
		f.batch.Columns = append(f.batch.Columns, vector.New(c.Result))
	}
	return f
}

// Aim implements sample.Costly.
func (f *feed) Aim(share float64) { f.aim = int(math.Ceil(share * catalog.Slices)) }

// Step implements sample.Feed.
func (f *feed) Step(limit float64) (done bool, err error) {
	// The allowance keeps a limit such as 0.25, reached exactly, from asking for one more unit.
	wanted := int(math.Ceil(limit*catalog.Slices - 1e-9))
	end := min(f.nextStep(f.read, f.aim), max(wanted, f.read+1))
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
	f.read, f.aim = end, 0
	return end == catalog.Slices, nil
}

// rectangles returns the spans of each query of the step that ends at a position.
func (f *feed) rectangles(end int) [][]span {
	old, fresh, both := span{0, f.read, true}, span{f.read, end, f.read == 0}, span{0, end, true}
	switch {
	case len(f.orders) == 1:
		return [][]span{{fresh}}
	case f.read == 0:
		return [][]span{{fresh, both}}
	}
	return [][]span{{fresh, both}, {old, fresh}}
}

// pass emits the rows of one query.
func (f *feed) pass(spans []span) error {
	const batchBytes = 1 << 20
	inputs, positions := len(spans), make([]sample.Positions, len(spans))
	return f.run(f.stepQuery(spans, sample.Buckets), inputs, func(b *block) error {
		for from := 0; from < b.rows; from += f.batch.Rows {
			if _, err := b.decode(f.batch, from, b.rows, batchBytes); err != nil {
				return err
			}
			for i := range inputs {
				positions[i].PerRow = b.positions(i)[from : from+f.batch.Rows]
			}
			if err := f.emit(0, f.batch, sample.Origin{}, positions); err != nil {
				return err
			}
		}
		return nil
	})
}

// Regions implements sample.Feed.
func (f *feed) Regions() []sample.Region {
	share := sample.Share{Read: f.read, Units: catalog.Slices}
	return []sample.Region{{Pieces: []int{0}, Shares: slices.Repeat([]sample.Share{share}, len(f.orders))}}
}

// Progress implements sample.Feed.
func (f *feed) Progress() float64 { return float64(f.read) / catalog.Slices }
