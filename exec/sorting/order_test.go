package sorting

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"oagsrv/internal/vector"
)

// awkwardValues make keys that differ only far from their start, or only in their length, or over the whole range.
var awkwardValues = []func(random *rand.Rand) vector.Value{
	func(random *rand.Rand) vector.Value { return vector.IntValue(vector.Int4, random.Int64N(3)) },
	func(random *rand.Rand) vector.Value {
		return vector.IntValue(vector.Int8, [...]int64{math.MinInt64, -50, math.MaxInt64 - 100}[random.IntN(3)]+random.Int64N(101))
	},
	func(random *rand.Rand) vector.Value {
		special := [...]float64{math.NaN(), math.Inf(1), math.Inf(-1), 0, math.Copysign(0, -1), random.NormFloat64()}
		return vector.FloatValue(special[random.IntN(len(special))])
	},
	func(random *rand.Rand) vector.Value {
		text := strings.Repeat("\x00", random.IntN(20)) + strings.Repeat("\xff", random.IntN(3))
		return vector.BytesValue(vector.Bytea, text)
	},
	func(random *rand.Rand) vector.Value {
		return vector.BytesValue(vector.Bpchar, strings.Repeat("a", random.IntN(12))+strings.Repeat(" ", random.IntN(3)))
	},
}

func TestRadixOrderIsThatOfAStableSortByComparison(t *testing.T) {
	random := rand.New(rand.NewPCG(6, 0))
	for round := range 200 {
		batch, keys := &vector.Batch{Rows: random.IntN(1 << (1 + round%12))}, make([]Key, 1+random.IntN(4))
		for k := range keys {
			value, nullEvery := awkwardValues[random.IntN(len(awkwardValues))], 1<<random.IntN(20)
			v := vector.New(value(random).Type)
			for row := range batch.Rows {
				if v.AppendValue(value(random)); random.IntN(nullEvery) == 0 {
					v.SetNull(row)
				}
			}
			keys[k], batch.Columns = Key{k, random.IntN(2) == 0, random.IntN(2) == 0}, append(batch.Columns, v)
		}
		want := slices.Clone(vector.AllRows(batch.Rows))
		slices.SortStableFunc(want, func(i, j int32) int { return compareRows(keys, batch, int(i), batch, int(j)) })
		if got := new(orderer).sort(batch, keys); !slices.Equal(got, want) {
			t.Fatalf("round %d, of %d rows of %v by %v, is out of order", round, batch.Rows, batch.Types(), keys)
		}
	}
}
