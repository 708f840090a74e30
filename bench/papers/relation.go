package main

import (
	"math"
	"math/rand/v2"
	"sync"
	"time"

	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
	"oagsrv/joins"
)

// The columns of a relation.
const (
	keyColumn = iota
	valueColumn
	paddingColumn
)

// relation is rows dealt to units at random and held narrowly, as a stored table's are.
type relation struct {
	units   []unit
	rows    int
	bounds  [2]vector.Bounds
	padding []byte
	unique  bool
}

type unit [2][]int32

// generate makes n rows of the given width, which is at least the 8 bytes of a key and a value.
func generate(seed uint64, n, width int, row func(random *rand.Rand, i int) (key, value int)) *relation {
	r := &relation{units: make([]unit, min(max(n/512, 1), sample.MaxUnits)), rows: n, padding: make([]byte, width-8)}
	for i := range r.units {
		room := n / len(r.units) * 17 / 16
		r.units[i] = unit{make([]int32, 0, room), make([]int32, 0, room)}
	}
	r.bounds = [2]vector.Bounds{{Known: true}, {Known: true}}
	random := rand.New(rand.NewPCG(seed, 1))
	for i := range n {
		key, value := row(random, i)
		u := &r.units[random.IntN(len(r.units))]
		u[keyColumn], u[valueColumn] = append(u[keyColumn], int32(key)), append(u[valueColumn], int32(value))
		r.bounds[keyColumn].Max, r.bounds[valueColumn].Max = max(r.bounds[keyColumn].Max, int64(key)),
			max(r.bounds[valueColumn].Max, int64(value))
	}
	return r
}

// primary has each key from 0 up once.
func primary(seed uint64, n, width int) *relation {
	r := generate(seed, n, width, func(random *rand.Rand, i int) (int, int) { return i, pareto(random) })
	r.unique = true
	return r
}

// foreign draws its keys evenly from those below keys.
func foreign(seed uint64, n, width, keys int) *relation {
	return generate(seed, n, width, func(random *rand.Rand, _ int) (int, int) { return random.IntN(keys), pareto(random) })
}

// pareto draws from the distribution of shape 1.5, in hundredths.
func pareto(random *rand.Rand) int {
	return int(min(100*math.Pow(1-random.Float64(), -1/1.5), math.MaxInt32))
}

func (r *relation) bytes() int { return r.rows * (8 + len(r.padding)) }

func (r *relation) types() []vector.Type {
	types := []vector.Type{vector.Int4.Type(), vector.Int4.Type()}
	if len(r.padding) > 0 {
		types = append(types, vector.Bytea.Type())
	}
	return types
}

// side reads r in an order that the seed gives, and carries all but its key through the join.
func (r *relation) side(seed uint64, workers int) joins.Side {
	s := &scan{relation: r, order: rand.New(rand.NewPCG(seed, 2)).Perm(len(r.units))}
	for range workers {
		s.batches = append(s.batches, vector.NewBatch(r.types()))
	}
	output := []int{valueColumn, paddingColumn}[:len(r.types())-1]
	return joins.Side{Input: s, Types: r.types(), Output: output, Rows: float64(r.rows), Unique: r.unique}
}

// scan is a sample.Input.
type scan struct {
	*relation
	order   []int
	batches []*vector.Batch
}

func (s *scan) Units() int { return len(s.units) }

func (s *scan) Read(worker, position int, emit func(*vector.Batch) error) error {
	u, b := s.units[s.order[position]], s.batches[worker]
	for from := 0; from < len(u[keyColumn]); from += vector.BatchRows {
		b.Rows = min(vector.BatchRows, len(u[keyColumn])-from)
		for column, values := range u {
			v := b.Columns[column]
			ints := v.MakeInts(v.Type, b.Rows)
			for i, x := range values[from:][:len(ints)] {
				ints[i] = int64(x)
			}
			v.Bounds = s.bounds[column]
		}
		if len(s.padding) > 0 {
			v := b.Columns[paddingColumn]
			for i := range v.MakeSpans(v.Type, s.padding, b.Rows) {
				v.Spans[i] = vector.Span{End: uint32(len(s.padding))}
			}
		}
		if err := emit(b); err != nil {
			return err
		}
	}
	return nil
}

// bursty is an input whose units arrive after gaps drawn from a Pareto distribution.
type bursty struct {
	sample.Input
	mu      sync.Mutex
	arrived int
	changed chan struct{}
}

// arriveOver starts delivering an input's units, over about the given time. The caller stops it.
func arriveOver(input sample.Input, seed uint64, total time.Duration) (b *bursty, stop func()) {
	const unitsPerBurst = 8
	b = &bursty{Input: input, changed: make(chan struct{})}
	random := rand.New(rand.NewPCG(seed, 3))
	gaps, sum := make([]int, (input.Units()+unitsPerBurst-1)/unitsPerBurst), 0
	for i := range gaps {
		gaps[i] = pareto(random)
		sum += gaps[i]
	}
	var timers []*time.Timer
	elapsed := 0
	for _, gap := range gaps {
		elapsed += gap
		timers = append(timers, time.AfterFunc(time.Duration(float64(total)*float64(elapsed)/float64(sum)), func() {
			b.mu.Lock()
			defer b.mu.Unlock()
			close(b.changed)
			b.arrived, b.changed = min(b.arrived+unitsPerBurst, input.Units()), make(chan struct{})
		}))
	}
	return b, func() {
		for _, timer := range timers {
			timer.Stop()
		}
	}
}

func (b *bursty) Arrived() (int, <-chan struct{}) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.arrived, b.changed
}

func (b *bursty) Read(worker, position int, emit func(*vector.Batch) error) error {
	for arrived, changed := b.Arrived(); position >= arrived; arrived, changed = b.Arrived() {
		<-changed
	}
	return b.Input.Read(worker, position, emit)
}
