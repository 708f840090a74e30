package parallel

import (
	"sync"
	"sync/atomic"
	"time"
)

// An online query works in steps of under a millisecond, and waking a thread can take as long. So whoever has to wait
// at the end of a step spins for lingerTime before it sleeps.
const lingerTime = 250 * time.Microsecond

// A seat holds nil, waiting while a goroutine lingers there, or the work that it has been given.
var (
	seats   [64]atomic.Pointer[func()]
	waiting = new(func())
)

// spinUntil reports whether done became true within lingerTime.
func spinUntil(done func() bool) bool {
	for began := time.Now(); !done(); {
		if time.Since(began) > lingerTime {
			return false
		}
	}
	return true
}

// start runs work on a lingering goroutine, or else on a new one.
func start(work func()) {
	for i := range seats {
		if seats[i].Load() == waiting && seats[i].CompareAndSwap(waiting, &work) {
			return
		}
	}
	go func() {
		for next := &work; next != waiting; next = linger() {
			(*next)()
		}
	}()
}

// linger returns more work, or waiting if none came.
func linger() *func() {
	for i := range seats {
		if seat := &seats[i]; seat.CompareAndSwap(nil, waiting) {
			spinUntil(func() bool { return seat.Load() != waiting })
			return seat.Swap(nil)
		}
	}
	return waiting
}

// crew is the helpers of one call of Each. Its caller does not wait for those that have not begun.
type crew struct {
	working   sync.RWMutex
	disbanded bool
}

func (c *crew) join(work func()) {
	c.working.RLock()
	defer c.working.RUnlock()
	if !c.disbanded {
		work()
	}
}

func (c *crew) disband() {
	if !spinUntil(c.working.TryLock) {
		c.working.Lock()
	}
	c.disbanded = true
	c.working.Unlock()
}
