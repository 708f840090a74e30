package joins

import (
	"math/rand/v2"
	"sync"
	"testing"

	"oagsrv/internal/vector"
	"oagsrv/spill"
)

// testInput is units held in memory.
type testInput struct {
	t     testing.TB
	units [][]*vector.Batch
	mu    sync.Mutex
	seen  map[int]bool
}

func newTestInput(t testing.TB, units int) *testInput {
	return &testInput{t: t, units: make([][]*vector.Batch, units), seen: map[int]bool{}}
}

func (in *testInput) Units() int { return len(in.units) }

func (in *testInput) Read(_, position int, emit func(*vector.Batch) error) error {
	in.mu.Lock()
	if in.seen[position] {
		in.t.Errorf("unit %d is read twice", position)
	}
	in.seen[position] = true
	in.mu.Unlock()
	for _, b := range in.units[position] {
		// A copy that is wiped afterwards shows up a join that keeps any of it.
		lent := b.Clone()
		if err := emit(lent); err != nil {
			return err
		}
		for _, v := range lent.Columns {
			clear(v.Ints)
			clear(v.Floats)
			clear(v.Data)
		}
	}
	return nil
}

// burstyInput lets a few more units arrive after being asked in vain some number of times. If it is silent,
// the join waits out its timeout each time, and so takes the input to have stalled.
type burstyInput struct {
	*testInput
	random            *rand.Rand
	arrived, patience int
	silent            bool
}

var alreadyClosed = func() chan struct{} {
	c := make(chan struct{})
	close(c)
	return c
}()

func (in *burstyInput) Arrived() (int, <-chan struct{}) {
	if in.patience--; in.patience < 0 {
		in.arrived = min(in.arrived+1+in.random.IntN(1+in.Units()/4), in.Units())
		in.patience = in.random.IntN(40)
	}
	if in.silent {
		in.patience = min(in.patience, 8)
		return in.arrived, nil
	}
	return in.arrived, alreadyClosed
}

func (in *burstyInput) Read(worker, position int, emit func(*vector.Batch) error) error {
	if position >= in.arrived {
		in.t.Errorf("unit %d is read before it has arrived", position)
	}
	return in.testInput.Read(worker, position, emit)
}

func testDir(t testing.TB) *spill.Dir {
	dir, err := spill.OpenDir(t.TempDir(), 0)
	if err != nil {
		t.Fatal(err)
	}
	return dir
}
