// Package table holds the rows that a join keeps in memory, and the indexes that find them by key.
//
// Rows are stored by column, as narrowly as their values allow, with no pointers. Column 0 is an integer, the key
// word, and is what the indexes look at. Buffers come from a memory.Heap, so nothing may point into them once they
// have changed. There are two indexes: a Table's hash chains, which grow with the rows, and Ranks, for rows that are
// all there. The blocking hash join uses Ranks too.
//
// Any number of goroutines may read a structure that none is changing.
package table

import (
	"math/bits"
	"unsafe"

	"oagsrv/spill/memory"
)

// Arena allocates buffers against a budget.
type Arena struct {
	budget *memory.Budget
	// heap is shared with the arenas made by Sub.
	heap *memory.Heap
	// An insistent arena overdraws the budget rather than refuse, and a frugal one expects no buffer to grow.
	insistent, frugal bool
}

// NewArena returns an arena that draws on budget.
func NewArena(budget *memory.Budget) Arena {
	return Arena{budget: budget, heap: memory.HeapFor(budget)}
}

// Sub returns an arena for at most limit bytes of a's.
func (a Arena) Sub(limit int64) Arena {
	a.budget = a.budget.Child(limit)
	return a
}

// Limit returns the most that a may hold.
func (a Arena) Limit() int64 { return a.budget.Limit() }

// Close frees what is left in a and its relatives. Closing the budget is up to its owner.
func (a Arena) Close() { a.heap.Close() }

func (a Arena) insisting() Arena {
	a.insistent = true
	return a
}

func (a Arena) exact() Arena {
	a.frugal = true
	return a
}

// sizeFor rounds n up by at most a quarter. While memory is plentiful, the buffers that must be copied to grow double.
func (a Arena) sizeFor(n int) int {
	const largestCopied = 8 << 20
	if double := 1 << bits.Len(uint(n-1)); !a.frugal && double <= largestCopied &&
		a.budget.Available()-int64(double) > a.Limit()/4*3 {
		return max(double, 64)
	}
	step := max(1<<max(bits.Len(uint(n))-3, 0), 64)
	return (n + step - 1) &^ (step - 1)
}

// grow makes a buffer at least n bytes long, adding zeros, unless the budget refuses.
func (a Arena) grow(buffer *[]byte, n int) bool {
	if n <= len(*buffer) {
		return true
	}
	n = a.sizeFor(n)
	if more := int64(n - len(*buffer)); a.insistent {
		a.budget.Overdraw(more)
	} else if !a.budget.Reserve(more) {
		return false
	}
	*buffer = a.heap.Grow(*buffer, n)
	return true
}

func (a Arena) free(buffer *[]byte) {
	if len(*buffer) > 0 {
		a.budget.Release(int64(len(*buffer)))
		a.heap.Free(*buffer)
		*buffer = nil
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
