package joins

import (
	"math/rand/v2"
	"testing"

	"oagsrv/internal/option"
	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
	"oagsrv/spill/memory"
)

// relation has a key and a payload of one width, so that rows can be counted from bytes.
type relation struct {
	rows   int
	key    func(random *rand.Rand, i int) int
	unique bool
}

const (
	relationUnits = 256
	payloadBytes  = 40
)

func distinctKeys(rows int) relation {
	return relation{rows: rows, key: func(_ *rand.Rand, i int) int { return i }}
}

func keysBelow(rows, keys int) relation {
	return relation{rows: rows, key: func(random *rand.Rand, _ int) int { return random.IntN(keys) }}
}

func (r relation) side(t testing.TB, seed uint64) Side {
	random, payload := rand.New(rand.NewPCG(seed, 1)), make([]byte, payloadBytes)
	in, types := newTestInput(t, relationUnits), []vector.Type{bigint, vector.Bytea.Type()}
	for i := range in.units {
		in.units[i] = []*vector.Batch{vector.NewBatch(types)}
	}
	for i := range r.rows {
		b := in.units[random.IntN(relationUnits)][0]
		b.Columns[0].AppendInt(int64(r.key(random, i)))
		b.Columns[1].AppendBytes(payload)
		b.Rows++
	}
	return Side{Input: in, Types: types, Output: []int{0, 1}, Rows: float64(r.rows), Unique: r.unique}
}

// specOf joins relations on their keys.
func specOf(t testing.TB, method option.JoinMethod, bytes int64, relations ...relation) Spec {
	spec := Spec{Method: method, Estimates: true, Workers: 2, Memory: memory.NewBudget(bytes), Spill: testDir(t)}
	for i, r := range relations {
		spec.Sides = append(spec.Sides, r.side(t, uint64(i)))
		if i > 0 {
			spec.Sides[i].Keys = []Key{{LeftSide: i - 1}}
		}
	}
	return spec
}

func ignore(int, *vector.Batch, sample.Origin, []sample.Positions) error { return nil }

// start prepares a join that ends with the test.
func start(t testing.TB, spec Spec, emit Emit, method func(*join) error) *join {
	j := newJoin(t.Context(), spec, emit, method)
	t.Cleanup(j.Close)
	return j
}

func step(t testing.TB, j *join) (done bool) {
	t.Helper()
	done, err := j.Step(1)
	if err != nil {
		t.Fatal(err)
	}
	return done
}

func complete(t testing.TB, j *join) Stats {
	t.Helper()
	for !step(t, j) {
	}
	return j.Stats()
}

func statsOf(t testing.TB, spec Spec) Stats {
	t.Helper()
	return complete(t, start(t, spec, ignore, methods[spec.Method]))
}

// haltedInput has delivered some units, and no more come until the test says so.
type haltedInput struct {
	sample.Input
	arrived int
}

func (in *haltedInput) Arrived() (int, <-chan struct{}) { return in.arrived, nil }

// haltAt stalls every input of spec at a position, until resume is called.
func haltAt(spec Spec, position int) (resume func()) {
	var inputs []*haltedInput
	for i, side := range spec.Sides {
		inputs = append(inputs, &haltedInput{side.Input, position})
		spec.Sides[i].Input = inputs[i]
	}
	return func() {
		for _, in := range inputs {
			in.arrived = in.Units()
		}
	}
}
