package spill

import (
	"math/bits"
	"sync"
	"sync/atomic"

	"oagsrv/internal/vector"
	"oagsrv/spill/memory"
)

const (
	minPage = 1 << 10
	maxPage = 64 << 10
)

// File is one temporary file and the buffers of its runs. It takes no disk space until a write is due.
//
// The buffers are sized by the budget's limit: 128 unfinished runs take a quarter of it at most, writing a tenth, and
// reading ahead an eighth. Spilling starts when memory is short, so the buffers it cannot do without are charged even
// if that overdraws the budget. Leave room for them.
type File struct {
	budget   *memory.Budget
	heap     *memory.Heap
	pageSize int
	disk     disk
	buffers  readBuffers
	dicts    dictionaries

	written, read atomic.Int64

	mu sync.Mutex
	// keep is how many more bytes of full pages may stay in memory.
	keep int64
	// spare are pages that are charged to the budget and hold nothing.
	spare [][]byte
	// scratch are buffers to encode in, one for each concurrent writer.
	scratch [][]byte
}

// NewFile returns an empty file whose buffers count against budget, in a child of their own.
func (d *Dir) NewFile(budget *memory.Budget) *File {
	limit := budget.Limit()
	f := &File{budget: budget.Child(limit), heap: memory.HeapFor(budget), pageSize: pageSizeFor(limit)}
	f.disk.init(d, f.budget, f.heap)
	size := f.ReaderBytes()
	f.buffers = readBuffers{budget: f.budget, heap: f.heap, size: int(size), allowance: int(min(limit/8, 32<<20) / size)}
	f.dicts.room = max(limit/16, 64<<10)
	return f
}

// pageSizeFor spends a growing budget first on pages that are worth a read, then on more runs, then on larger pages.
func pageSizeFor(limit int64) int {
	return max(powerOfTwo(limit/512, minPage, 16<<10), powerOfTwo(limit/2048, minPage, maxPage))
}

// powerOfTwo rounds n down to a power of two between lo and hi.
func powerOfTwo(n int64, lo, hi int) int {
	return 1 << (bits.Len64(uint64(min(max(n, int64(lo)), int64(hi)))) - 1)
}

// PageSize returns the memory that an unfinished run holds.
func (f *File) PageSize() int { return f.pageSize }

// TransferBytes returns the memory that writing and reading ahead take, if they can get it.
func (f *File) TransferBytes() int64 {
	return int64(len(f.disk.gathers)*f.disk.gatherSize + f.buffers.allowance*f.buffers.size)
}

// Keep lets n more bytes of pages stay in memory, while the budget has them, instead of being written.
// Pages stay on a first-come basis, until their run is freed. A negative n takes the allowance back.
func (f *File) Keep(n int64) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.keep += n
}

// BytesWritten returns the bytes of runs that have left memory.
func (f *File) BytesWritten() int64 { return f.written.Load() }

// BytesRead returns how many of those have been read back, counting each time.
func (f *File) BytesRead() int64 { return f.read.Load() }

// Close frees the file, its runs and their memory. No call on any of them may be in progress.
func (f *File) Close() {
	f.disk.close()
	f.heap.Close()
	f.spare, f.scratch, f.buffers.idle = nil, nil, nil
	f.budget.Close()
}

// NewRun returns an empty run of batches with the given columns.
func (f *File) NewRun(types []vector.Type) *Run { return &Run{file: f, types: types} }

// takePage returns an empty page.
func (f *File) takePage() []byte {
	f.mu.Lock()
	defer f.mu.Unlock()
	if page, ok := pop(&f.spare); ok {
		return page
	}
	f.budget.Overdraw(int64(f.pageSize))
	return f.heap.Alloc(f.pageSize)[:0]
}

// mayKeep reports whether a run may hold on to a page and take another.
func (f *File) mayKeep() bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	size := int64(f.pageSize)
	if f.keep < size || (len(f.spare) == 0 && f.budget.Available() < size) {
		return false
	}
	f.keep -= size
	return true
}

// returnPage takes back a page, which mayKeep allowed if kept is set.
func (f *File) returnPage(page []byte, kept bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if kept {
		f.keep += int64(f.pageSize)
	}
	if int64(len(f.spare)*f.pageSize) < f.keep {
		f.spare = append(f.spare, page[:0])
	} else {
		f.heap.Free(page)
		f.budget.Release(int64(f.pageSize))
	}
}

func (f *File) takeScratch() []byte {
	f.mu.Lock()
	defer f.mu.Unlock()
	scratch, _ := pop(&f.scratch)
	return scratch
}

func (f *File) returnScratch(scratch []byte) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.scratch = append(f.scratch, scratch[:0])
}

func pop[T any](stack *[]T) (top T, ok bool) {
	n := len(*stack)
	if n == 0 {
		return top, false
	}
	top, (*stack)[n-1] = (*stack)[n-1], top
	*stack = (*stack)[:n-1]
	return top, true
}
