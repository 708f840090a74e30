package sampler

import (
	"testing"
	"testing/synctest"
	"time"

	"oagsrv/exec/work"
	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
)

// smallQueue is a remote table of which only a few units can arrive before they are read.
type smallQueue struct{ read int }

func (q *smallQueue) Units() int { return sample.MaxUnits }

func (q *smallQueue) Arrived() (int, <-chan struct{}) { return min(q.read+3, q.Units()), nil }

func (q *smallQueue) Read(_, position int, _ func(*vector.Batch) error) error {
	q.read = position + 1
	return nil
}

func TestAFullQueueIsNotWaitedFor(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		queue, began := new(smallQueue), time.Now()
		feed := NewSlices(work.Context{Context: t.Context(), Workers: 1}, []Branch{{Input: queue}}, nil)
		for done := false; !done; {
			var err error
			if done, err = feed.Step(1); err != nil {
				t.Fatal(err)
			}
		}
		// In this test the clock moves only during a wait.
		if waited := time.Since(began); waited > 0 || queue.read != queue.Units() {
			t.Errorf("it read %d units, and waited for %v", queue.read, waited)
		}
	})
}
