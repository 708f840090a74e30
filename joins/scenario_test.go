package joins

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"oagsrv/internal/option"
	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
)

// The columns of every generated input. A key or a bound is a small number, written in some type.
const (
	idColumn = iota
	keyColumn
	secondKeyColumn
	lowColumn
	highColumn
	labelColumn
	amountColumn
)

const null = math.MinInt32

// row is the oracle's view of a generated row.
type row struct {
	position int
	numbers  [highColumn + 1]int
}

// scenario is a random join and its inputs.
type scenario struct {
	spec   Spec
	memory int64
	rows   [][]row
	about  string
}

// keyType writes numbers as values of a type, keeping their order.
type keyType struct {
	oid   vector.OID
	value func(random *rand.Rand, x int) vector.Value
}

var keyTypes = []keyType{
	{vector.Int4, func(_ *rand.Rand, x int) vector.Value { return vector.IntValue(vector.Int4, int64(x)) }},
	{vector.Int4, func(_ *rand.Rand, x int) vector.Value { return vector.IntValue(vector.Int4, int64(x)-50) }},
	{vector.Int8, func(_ *rand.Rand, x int) vector.Value { return vector.IntValue(vector.Int8, int64(x-99)<<40) }},
	{vector.Float8, func(_ *rand.Rand, x int) vector.Value { return vector.FloatValue(float64(x-20) / 4) }},
	{vector.Text, func(_ *rand.Rand, x int) vector.Value {
		return vector.BytesValue(vector.Text, fmt.Sprintf("key %06d", x+1000))
	}},
	{vector.Numeric, func(random *rand.Rand, x int) vector.Value {
		scale := uint8(random.IntN(3))
		return vector.Value{Type: vector.Numeric.Type(), Int: int64(x-20) * vector.Pow10[scale], Scale: scale}
	}},
}

// label and amount are payloads that follow from a row's number.
func label(id int) vector.Value {
	if id%11 == 0 {
		return vector.NullValue(vector.Text.Type())
	}
	return vector.BytesValue(vector.Text, strings.Repeat("ab", id%7))
}

func amount(id int) vector.Value {
	if id%13 == 0 {
		return vector.NullValue(vector.Numeric.Type())
	}
	return vector.Value{Type: vector.Numeric.Type(), Int: int64(id * id), Scale: uint8(id / 500 % 3)}
}

func oneOf[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

func newScenario(t testing.TB, method option.JoinMethod, seed uint64) *scenario {
	random := rand.New(rand.NewPCG(seed, 7))
	s := &scenario{memory: oneOf[int64](random, 16<<10, 64<<10, 64<<10, 128<<10, 300<<10, 64<<20)}
	s.spec = Spec{
		Method: method, Estimates: random.IntN(4) > 0, Seed: int64(seed), Workers: 1 + random.IntN(3),
		Gamma: oneOf(random, 0.25, 1, 2), SameOrder: random.IntN(8) == 0,
		Variant: Variant{
			FirstRatio: oneOf(random, 0, 0.5, 3), SecondRatio: oneOf(random, 0.0, 1, 100),
			Merge: oneOf(random, "", "", "single_level", "sorted"), Flush: oneOf(random, "", "recent", "average", "largest"),
		},
	}
	sides, keys, ranges := 2, oneOf(random, 1, 1, 2), []Range(nil)
	// Half a million results at most keep the test quick.
	sizes, domain, hotShare := []int{0, 3, 700, 4000, 4000, 9000}, oneOf(random, 300, 5000, 20000), oneOf(random, 0, 0, 0.05)
	switch {
	case method == option.JoinAdaptive:
		sides, domain, hotShare = 2+random.IntN(3), oneOf(random, 3000, 8000), hotShare/20
		sizes = append(sizes, sizes[3:]...)
	case method == option.JoinRipple && random.IntN(4) == 0:
		keys, sizes = 0, []int{0, 5, 300, 800}
	case method == option.JoinMerge && random.IntN(2) == 0:
		keys = oneOf(random, 0, 0, 0, 1)
		less, greater := oneOf(random, "<", "<="), oneOf(random, ">", ">=")
		ranges = oneOf(random,
			[]Range{{lowColumn, lowColumn, greater}, {lowColumn, highColumn, less}},
			[]Range{{lowColumn, highColumn, less}, {highColumn, lowColumn, greater}},
			[]Range{{lowColumn, highColumn, oneOf(random, less, greater)}},
			[]Range{{lowColumn, lowColumn, less}, {highColumn, highColumn, less}})
		if domain, hotShare = 20000, 0; len(ranges) == 1 || ranges[0].Operator == ranges[1].Operator {
			sizes = []int{0, 5, 300, 1100}
		}
	}
	types := [2]keyType{oneOf(random, keyTypes...), oneOf(random, keyTypes...)}
	for i := range sides {
		side := Side{Output: []int{idColumn, labelColumn, amountColumn, keyColumn}[:1+random.IntN(4)]}
		if i > 0 {
			side.Ranges = ranges
			for k := range keys {
				side.Keys = append(side.Keys, Key{random.IntN(i), keyColumn + k, keyColumn + k})
			}
		}
		n := oneOf(random, sizes...)
		side.Unique, side.Rows = keys > 0 && random.IntN(3) == 0, float64(n)*oneOf(random, 1, 1, 0.01, 100)
		units := oneOf(random, 1, 7, 64, 65, 500, sample.MaxUnits+1) * min(n+random.IntN(2), 1)
		s.rows = append(s.rows, randomRows(random, n, units, domain, hotShare, side.Unique))
		input := store(t, random, s.rows[i], units, types)
		if side.Input = input; seed%3 == 0 {
			side.Input = &burstyInput{testInput: input, random: random, silent: seed%6 == 0}
		}
		side.Types = columnTypes(types)
		s.spec.Sides = append(s.spec.Sides, side)
		s.about += fmt.Sprintf("%d rows in %d units, ", n, units)
	}
	s.about += fmt.Sprintf("%d keys of %s, ranges %v, memory %d, %+v", keys, types[0].oid, ranges, s.memory, s.spec.Variant)
	return s
}

func randomRows(random *rand.Rand, n, units, domain int, hotShare float64, unique bool) []row {
	rows, inFirstUnit := make([]row, n), oneOf(random, 0, 0, n/3)
	for id := range rows {
		key, low := random.IntN(domain), random.IntN(domain)
		if unique {
			key = id
		} else if random.Float64() < hotShare {
			key = 42
		}
		rows[id] = row{random.IntN(units), [...]int{id, key, random.IntN(2), low, low + random.IntN(20) - 3}}
		if id < inFirstUnit {
			rows[id].position = 0
		}
		if random.IntN(20) == 0 {
			rows[id].numbers[keyColumn+random.IntN(highColumn)] = null
		}
	}
	return rows
}

func columnTypes(keys [2]keyType) []vector.Type {
	first := keys[0].oid.Type()
	return []vector.Type{bigint, first, keys[1].oid.Type(), first, first, vector.Text.Type(), vector.Numeric.Type()}
}

// store writes rows as batches, whose text may be coded by a dictionary of the batch's own.
func store(t testing.TB, random *rand.Rand, rows []row, units int, keys [2]keyType) *testInput {
	in, types := newTestInput(t, units), columnTypes(keys)
	for id, r := range rows {
		unit := &in.units[r.position]
		if n := len(*unit); n == 0 || (*unit)[n-1].Rows == 500 {
			*unit = append(*unit, vector.NewBatch(types))
		}
		values := []vector.Value{vector.IntValue(vector.Int8, int64(id))}
		for column, key := range []keyType{keys[0], keys[1], keys[0], keys[0]} {
			if x := r.numbers[keyColumn+column]; x == null {
				values = append(values, vector.NullValue(key.oid.Type()))
			} else {
				values = append(values, key.value(random, x))
			}
		}
		(*unit)[len(*unit)-1].AppendValues(append(values, label(id), amount(id))...)
	}
	codedShare := oneOf(random, 0, 0.9, 1)
	for _, unit := range in.units {
		for _, b := range unit {
			for i, v := range b.Columns {
				if v.Type.OID == vector.Text && random.Float64() < codedShare {
					b.Columns[i] = coded(v)
				}
			}
		}
	}
	return in
}

func coded(v *vector.Vector) *vector.Vector {
	var interner vector.Interner
	codes, result := make([]int64, v.Len()), new(vector.Vector)
	interner.Codes(codes, v)
	copy(result.MakeCodes(v.Type, interner.Dictionary(v.Type), v.Len()), codes)
	result.Nulls = v.Nulls
	return result
}
