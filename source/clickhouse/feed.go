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

// The pieces of a feed.
const sampledPiece, certainPiece = 0, 1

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
	rectangles := [][]span{{{f.read, end}, {0, end}}}
	if len(f.orders) > 1 && f.read > 0 {
		rectangles = append(rectangles, []span{{0, f.read}, {f.read, end}})
	}
	if _, err := f.version(); err != nil {
		return false, err
	}
	if f.apart && f.read == 0 {
		if err := f.pass(f.certainQuery(), 0, sample.Origin{Piece: certainPiece, Complete: 1}); err != nil {
			return false, err
		}
	}
	for _, spans := range rectangles {
		if err := f.pass(f.stepQuery(spans, sample.Buckets), len(f.orders), sample.Origin{Piece: sampledPiece}); err != nil {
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

// pass emits the rows of a query that starts with so many positions.
func (f *feed) pass(query string, inputs int, origin sample.Origin) error {
	const batchBytes = 1 << 20
	positions := make([]sample.Positions, len(f.orders))
	return f.run(query, inputs, func(b *block) error {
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
func (f *feed) Regions() []sample.Region {
	regions := []sample.Region{{Pieces: []int{sampledPiece}}}
	for range f.orders {
		regions[0].Shares = append(regions[0].Shares, sample.Share{Read: f.read, Units: catalog.Slices})
	}
	if f.apart {
		regions = append(regions, sample.Region{Pieces: []int{certainPiece}, Shares: []sample.Share{{Read: 1, Units: 1}}})
	}
	return regions
}

// Progress implements sample.Feed.
func (f *feed) Progress() float64 { return float64(f.read) / catalog.Slices }
