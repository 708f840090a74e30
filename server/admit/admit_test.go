package admit

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"
)

const gigabyte = 1 << 30

// ask starts a request, and returns where its grant will arrive.
func ask(ctx context.Context, s *Scheduler, r Request) chan *Grant {
	arrived := make(chan *Grant, 1)
	go func() {
		if g, err := s.Admit(ctx, r); err == nil {
			arrived <- g
		}
	}()
	synctest.Wait()
	return arrived
}

func TestGrantsNeverExceedThePool(t *testing.T) {
	expired, cancel := context.WithCancel(t.Context())
	cancel()
	rapid.Check(t, func(t *rapid.T) {
		s, held := New(gigabyte, 4), []*Grant(nil)
		for range 50 {
			if len(held) > 0 && rapid.IntRange(0, 2).Draw(t, "release") == 0 {
				held[0].Release()
				held = held[1:]
			}
			g, err := s.Admit(expired, Request{
				Memory:     rapid.SampledFrom([]int64{0, 0, 0, 1 << 20, gigabyte / 2, 9 * gigabyte}).Draw(t, "memory"),
				Background: rapid.Bool().Draw(t, "background"),
			})
			if err == nil {
				held = append(held, g)
				if !g.Memory.Reserve(g.Memory.Limit()) {
					t.Fatalf("a grant of %d bytes cannot be used", g.Memory.Limit())
				}
			} else if len(held) == 0 || !errors.Is(err, context.Canceled) {
				t.Fatalf("refused with %d running: %v", len(held), err)
			}
		}
		for _, g := range held {
			g.Release()
		}
		if load := s.Load(); load != (Load{Limit: gigabyte}) || s.Contended() {
			t.Fatalf("left over: %+v", load)
		}
	})
}

func TestQueueIsInOrderAndSmallQueriesPassIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := New(gigabyte, 4)
		first := <-ask(t.Context(), s, Request{})
		background := ask(t.Context(), s, Request{Memory: gigabyte, Background: true})
		large := ask(t.Context(), s, Request{Memory: gigabyte})
		modest := ask(t.Context(), s, Request{Memory: 1 << 20})
		small := ask(t.Context(), s, Request{Small: true})
		if len(large)+len(modest)+len(background) != 0 || len(small) != 1 {
			t.Fatal("only the small query may start")
		}
		first.Release()
		synctest.Wait()
		if len(large) != 1 || len(modest)+len(background) != 0 {
			t.Fatal("the large query is next")
		}
		(<-large).Release()
		(<-modest).Release()
		(<-background).Release()
	})
}

func TestStalledQueryCountsOnlyWhatItHolds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := New(gigabyte, 4)
		stalled := <-ask(t.Context(), s, Request{Memory: gigabyte})
		stalled.Memory.Reserve(gigabyte / 4)
		waiting := ask(t.Context(), s, Request{Steady: true})
		time.Sleep(time.Minute)
		if len(waiting) > 0 {
			t.Fatal("a query that is at work lost its share")
		}
		stalled.SetIdle(true)
		time.Sleep(2 * patience)
		if g := <-waiting; !g.Memory.Reserve(s.UsualShare()) {
			t.Error("the share cannot be used")
		}
	})
}
