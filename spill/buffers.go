package spill

import (
	"sync"

	"oagsrv/spill/memory"
)

// readBuffers shares a file's memory for reading ahead among its readers. Starting reads costs about the same
// however many are started together, so a reader that is left with one buffer is several times slower.
type readBuffers struct {
	budget *memory.Budget
	heap   *memory.Heap
	// size is a buffer's, and allowance how many there may be beyond each reader's first.
	size, allowance int

	mu             sync.Mutex
	readers, extra int
	idle           [][]byte
}

// take returns a buffer for a reader that has some already, or nil if it has its share or memory is scarce.
func (b *readBuffers) take(held int) []byte {
	b.mu.Lock()
	defer b.mu.Unlock()
	switch {
	case held == 0:
		b.readers++
		b.budget.Overdraw(int64(b.size))
	case b.extra < b.allowance && held <= b.allowance/max(b.readers, 2) && b.reserve():
		b.extra++
	default:
		return nil
	}
	if buffer, ok := pop(&b.idle); ok {
		return buffer
	}
	return b.heap.Alloc(b.size)
}

// reserve leaves some memory for those that cannot do without it.
func (b *readBuffers) reserve() bool {
	return b.budget.Available() > b.budget.Limit()/16 && b.budget.Reserve(int64(b.size))
}

// release takes back all of a reader's buffers.
func (b *readBuffers) release(buffers [][]byte) {
	if len(buffers) == 0 {
		return
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.readers, b.extra = b.readers-1, b.extra-(len(buffers)-1)
	b.budget.Release(int64(len(buffers) * b.size))
	for _, buffer := range buffers {
		if len(b.idle) <= b.allowance {
			b.idle = append(b.idle, buffer)
		} else {
			b.heap.Free(buffer)
		}
	}
}
