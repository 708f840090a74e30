// Package table holds the rows that a join keeps in memory, and the indexes that find them by key.
//
// Rows are stored by column, as narrowly as their values allow, with no pointers. Column 0 is an integer, the key
// word, and is what the indexes look at. Large buffers are mapped outside the Go heap, so that they grow without
// being copied and leave no garbage. Any number of goroutines may read a structure that none is changing.
package table

import (
	"math/bits"
	"sync"
	"unsafe"

	"golang.org/x/sys/unix"

	"oagsrv/spill"
)

const (
	leastMapped = 32 << 10
	hugePage    = 2 << 20
)

// Arena allocates buffers against a budget.
type Arena struct {
	budget *spill.Budget
	// mappings is shared with the arenas made by Sub.
	mappings *mappings
	// insistent arenas overdraw the budget rather than refuse.
	insistent bool
}

type mappings struct {
	mu   sync.Mutex
	live map[*byte][]byte
}

// NewArena returns an arena that draws on budget.
func NewArena(budget *spill.Budget) Arena {
	return Arena{budget: budget, mappings: &mappings{live: map[*byte][]byte{}}}
}

// Sub returns an arena for at most limit bytes of a's.
func (a Arena) Sub(limit int64) Arena {
	a.budget = a.budget.Child(limit)
	return a
}

// Limit returns the most that a may hold.
func (a Arena) Limit() int64 { return a.budget.Limit() }

// Close unmaps what is left in a and its relatives. Closing the budget is up to its owner.
func (a Arena) Close() {
	for _, data := range a.mappings.live {
		a.mappings.unmap(data)
	}
}

func (a Arena) insisting() Arena {
	a.insistent = true
	return a
}

// roundSize picks from a fixed ladder of sizes, so that a buffer's size does not depend on how it grew.
func roundSize(n int) int {
	step := max(1<<max(bits.Len(uint(n))-3, 0), 64)
	return (n + step - 1) &^ (step - 1)
}

// grow makes a buffer at least n bytes long, adding zeros, unless the budget refuses.
func (a Arena) grow(buffer *[]byte, n int) bool {
	old := *buffer
	if n <= len(old) {
		return true
	}
	n = roundSize(n)
	if more := int64(n - len(old)); a.insistent {
		a.budget.Overdraw(more)
	} else if !a.budget.Reserve(more) {
		return false
	}
	if n >= leastMapped {
		if *buffer = a.mappings.remap(old, n); *buffer != nil {
			return true
		}
	}
	*buffer = make([]byte, n)
	copy(*buffer, old)
	a.mappings.unmap(old)
	return true
}

func (a Arena) free(buffer *[]byte) {
	if len(*buffer) > 0 {
		a.budget.Release(int64(len(*buffer)))
		a.mappings.unmap(*buffer)
		*buffer = nil
	}
}

// remap returns a mapping of n bytes that starts with old's, or nil if the kernel has none to give.
func (m *mappings) remap(old []byte, n int) (data []byte) {
	m.mu.Lock()
	defer m.mu.Unlock()
	var err error
	if m.live[unsafe.SliceData(old)] != nil {
		data, err = unix.Mremap(old, n, unix.MREMAP_MAYMOVE)
	} else if data, err = unix.Mmap(-1, 0, n, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON); err == nil {
		copy(data, old)
	}
	if err != nil {
		return nil
	}
	if n >= hugePage {
		// Only advice: without huge pages, most random reads also miss the TLB.
		_ = unix.Madvise(data, unix.MADV_HUGEPAGE)
	}
	delete(m.live, unsafe.SliceData(old))
	m.live[&data[0]] = data
	return data
}

// unmap does nothing to a buffer on the heap.
func (m *mappings) unmap(data []byte) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.live[unsafe.SliceData(data)] != nil {
		delete(m.live, &data[0])
		// This fails only for what is not a mapping.
		_ = unix.Munmap(data)
	}
}

// view reinterprets a slice of one pointer-free type as another.
func view[To, From any](s []From) []To {
	size := len(s) * int(unsafe.Sizeof(*new(From)))
	return unsafe.Slice((*To)(unsafe.Pointer(unsafe.SliceData(s))), size/int(unsafe.Sizeof(*new(To))))
}

// one compiles to no branch.
func one(b bool) int {
	if b {
		return 1
	}
	return 0
}
