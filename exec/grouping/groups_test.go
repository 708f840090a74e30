package grouping

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"oagsrv/internal/vector"
)

// keyMaker fills one key column of a batch. id is the same for all columns of a row, and batch counts from 0.
type keyMaker func(random *rand.Rand, ids []int64, batch int) *vector.Vector

func values(value func(random *rand.Rand, id int64, batch int) vector.Value) keyMaker {
	return func(random *rand.Rand, ids []int64, batch int) *vector.Vector {
		v := vector.New(value(random, 0, 0).Type)
		for _, id := range ids {
			v.AppendValue(value(random, id, batch))
		}
		return v
	}
}

func integers(value func(id int64, batch int) int64) keyMaker {
	return values(func(_ *rand.Rand, id int64, batch int) vector.Value {
		return vector.IntValue(vector.Int8, value(id, batch))
	})
}

// coded changes its dictionary every so many batches, as a scan does from one segment to the next.
func coded(oid vector.OID, entries []string, batchesEach int) keyMaker {
	var dict *vector.Vector
	return func(random *rand.Rand, ids []int64, batch int) *vector.Vector {
		if batch%batchesEach == 0 {
			dict = vector.New(oid.Type())
			for _, i := range random.Perm(len(entries)) {
				dict.AppendBytes([]byte(entries[i]))
			}
		}
		v := new(vector.Vector)
		for i := range v.MakeCodes(oid.Type(), dict, len(ids)) {
			v.Ints[i] = random.Int64N(int64(len(entries)))
		}
		return v
	}
}

// withNulls starts to make NULLs in the third batch.
func withNulls(key keyMaker) keyMaker {
	return func(random *rand.Rand, ids []int64, batch int) *vector.Vector {
		v := key(random, ids, batch)
		for i := range ids {
			if batch >= 2 && random.IntN(20) == 0 {
				v.SetNull(i)
			}
		}
		return v
	}
}

func TestEqualKeysAndNoOthersShareAGroup(t *testing.T) {
	dense := integers(func(id int64, _ int) int64 { return id - 50 })
	sparse := integers(func(id int64, _ int) int64 { return id * 86400e6 })
	rising := integers(func(id int64, batch int) int64 { return id + 700*int64(batch) })
	extreme := integers(func(id int64, batch int) int64 { return [...]int64{math.MinInt64 + id, math.MaxInt64 - id}[batch/6%2] })
	name := values(func(_ *rand.Rand, id int64, _ int) vector.Value {
		return vector.BytesValue(vector.Text, fmt.Sprint(id))
	})
	mostlyName := values(func(random *rand.Rand, id int64, _ int) vector.Value {
		return vector.BytesValue(vector.Text, fmt.Sprint(id, random.IntN(30) == 0))
	})
	floats := values(func(_ *rand.Rand, id int64, _ int) vector.Value {
		return vector.FloatValue([...]float64{0, math.Copysign(0, -1), math.NaN(), -math.NaN(), float64(id) / 3}[min(id, 4)])
	})
	numerics := values(func(_ *rand.Rand, id int64, batch int) vector.Value {
		return vector.Value{Type: vector.Numeric.Type(), Int: id * vector.Pow10[batch%3], Scale: uint8(batch % 3)}
	})
	colours := []string{"red", "green", "blue", ""}
	for what, keys := range map[string][]keyMaker{
		"dense": {withNulls(dense)}, "sparse": {withNulls(sparse)}, "rising": {rising}, "extreme": {extreme},
		"floats": {withNulls(floats)}, "numerics of changing scale": {numerics},
		"changing dictionaries":           {coded(vector.Text, colours, 3), withNulls(dense)},
		"a dictionary with equal entries": {coded(vector.Bpchar, []string{"a", "a ", "b"}, 100)},
		"sparse, rising and coded":        {sparse, rising, coded(vector.Text, colours, 100)},
		"absent in some batches": {dense, values(func(_ *rand.Rand, id int64, batch int) vector.Value {
			return vector.Value{Type: vector.Text.Type(), Null: batch%3 == 0, Bytes: fmt.Sprint(id % 2)}
		})},
		"an id and its name":               {dense, name},
		"an id that mostly gives the name": {withNulls(mostlyName), withNulls(sparse)},
	} {
		for _, distinct := range []int64{7, 900, 100_000} {
			t.Run(fmt.Sprint(what, "/", distinct), func(t *testing.T) { checkGroups(t, keys, distinct) })
		}
	}
}

func checkGroups(t *testing.T, makers []keyMaker, distinct int64) {
	const batches = 24
	var groups *Groups
	random, want := rand.New(rand.NewPCG(1, uint64(distinct))), map[string]int32{}
	keyOf := func(b *vector.Batch, row int) string {
		var key []byte
		for _, v := range b.Columns {
			key = v.AppendKey(key, row)
		}
		return string(key)
	}
	found := map[int32]bool{}
	for number := range batches {
		ids := make([]int64, min(vector.BatchRows, 1+random.IntN(4*vector.BatchRows)))
		for i := range ids {
			ids[i] = random.Int64N(distinct)
		}
		batch := &vector.Batch{Rows: len(ids)}
		for _, maker := range makers {
			batch.Columns = append(batch.Columns, maker(random, ids, number))
		}
		if groups == nil {
			groups = NewGroups(batch.Types())
		}
		for row, group := range groups.Assign(batch.Columns, batch.Rows) {
			key := keyOf(batch, row)
			if _, known := want[key]; !known && !found[group] {
				want[key], found[group] = group, true
			}
			if earlier, known := want[key]; !known || earlier != group || keyOf(groups.Keys(), int(group)) != key {
				t.Fatalf("row %d of batch %d is in the wrong group, %d", row, number, group)
			}
		}
	}
	if groups.Len() != len(want) {
		t.Errorf("%d groups, want %d", groups.Len(), len(want))
	}
}
