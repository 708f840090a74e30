// Package memory accounts for what queries hold, so that they spill or fail before the server runs out.
//
// The rule is to reserve first, allocate second, and release when done. For example, a query with 100 MB gives a join
// a child budget of 60 MB. The join reserves each batch before it keeps it. The first refusal, whether by its own limit
// or because the server's is reached, makes it write its rows to disk and release them.
package memory

import (
	"sync"

	"oagsrv/internal/pgerr"
)

// Budget is an amount of memory. Budgets form a tree (server, query, operator), and a reservation counts against
// every budget above it. Reserve before allocating; a refusal means spill. It is safe for concurrent use.
type Budget struct {
	// mu is shared by the whole tree, so that a reservation is granted by all levels or by none.
	mu                *sync.Mutex
	parent            *Budget
	limit, used, peak int64
}

// NewBudget returns the root of a tree.
func NewBudget(limit int64) *Budget { return &Budget{mu: new(sync.Mutex), limit: limit} }

// Child returns a budget of at most limit bytes that draws on b.
func (b *Budget) Child(limit int64) *Budget {
	return &Budget{mu: b.mu, parent: b, limit: min(limit, b.limit)}
}

// Reserve takes n bytes if every level has them.
func (b *Budget) Reserve(n int64) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if n > 0 && n > b.available() {
		return false
	}
	b.add(n)
	return true
}

// Require takes n bytes for something that cannot spill.
func (b *Budget) Require(n int64, what string) error {
	if b.Reserve(n) {
		return nil
	}
	return pgerr.New(pgerr.OutOfMemory, "out of memory for %s",
		what).WithHint("Raise online.memory, or the server's --memory.")
}

// Overdraw takes n bytes whether or not they are there. It is for the few buffers without which nothing can spill.
func (b *Budget) Overdraw(n int64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.add(n)
}

// Release gives back n bytes.
func (b *Budget) Release(n int64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.add(-n)
}

// Resize makes b hold n bytes in all, if it can. It suits a budget with one owner and no children.
func (b *Budget) Resize(n int64) bool { return b.Reserve(n - b.Used()) }

// Close gives back all that b holds. Its children must not be used afterwards.
func (b *Budget) Close() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.add(-b.used)
}

// Limit returns the most that b may hold.
func (b *Budget) Limit() int64 { return b.limit }

// Used returns what b holds.
func (b *Budget) Used() int64 {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.used
}

// Peak returns the most that b has held.
func (b *Budget) Peak() int64 {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.peak
}

// Available returns the largest reservation that would be granted now.
func (b *Budget) Available() int64 {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.available()
}

func (b *Budget) available() int64 {
	free := b.limit
	for level := b; level != nil; level = level.parent {
		free = min(free, level.limit-level.used)
	}
	return free
}

func (b *Budget) add(n int64) {
	for level := b; level != nil; level = level.parent {
		level.used += n
		level.peak = max(level.peak, level.used)
	}
}
