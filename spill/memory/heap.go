package memory

import (
	"slices"
	"sync"
	"sync/atomic"
	"unsafe"

	"oagsrv/internal/flat"
)

// Sector is the alignment that direct I/O needs of offsets, lengths and addresses.
const Sector = 4096

const (
	// heapWorthwhile is the least budget for which a Heap's huge pages are not too coarse.
	heapWorthwhile = 8 << 20

	// Blocks below leastBlock come from Go's heap, those from ownMapping up are mapped alone, and the rest share chunks.
	leastBlock = 8 << 10
	ownMapping = 8 << 20
	chunkSize  = 64 << 20

	// A budget of at least amplyBudgeted takes its first warmBytes from Go's heap. Those pages outlast a query, and
	// in a virtual machine a short join can spend longer on faulting in new ones than on its rows.
	amplyBudgeted = 1 << 30
	warmBytes     = 256 << 20
)

// Heap allocates pointer-free buffers on huge pages, which are far quicker to fault in and to read at random than
// small ones. They are outside Go's heap, so they leave no garbage, and must not be touched once freed. Buffers from
// 8 kB up are aligned for direct I/O. The caller does the accounting.
//
// The zero value is ready, and safe for concurrent use. A nil Heap allocates from Go's.
type Heap struct {
	mu     sync.Mutex
	chunks []*chunk
	alone  map[*byte][]byte
	// warm is what may still be taken from Go's heap.
	warm atomic.Int64
}

// chunk is a mapping that is handed out first-fit.
type chunk struct {
	data []byte
	// holes are in order, and never touch.
	holes []span
}

// span is a range of a chunk.
type span struct{ offset, length int }

func (s span) end() int { return s.offset + s.length }

func roundUp(n, multiple int) int { return (n + multiple - 1) &^ (multiple - 1) }

// Alloc returns n zeroed bytes.
func (h *Heap) Alloc(n int) []byte { return h.Grow(nil, n) }

// Grow frees old, and returns n bytes that start with old's and go on with zeros. The largest are not copied.
func (h *Heap) Grow(old []byte, n int) []byte {
	var data []byte
	switch {
	case h == nil || n < leastBlock || h.warm.Add(-int64(n)) >= 0:
	case n >= ownMapping:
		if data = h.remap(old, n); data != nil {
			return data
		}
	default:
		if data = h.carve(n); data != nil {
			clear(data[len(old):])
		}
	}
	if data == nil {
		data = alignedIfLarge(n)
	}
	copy(data, old)
	h.Free(old)
	return data
}

func alignedIfLarge(n int) []byte {
	b := make([]byte, n)
	if n < leastBlock || address(b)%Sector == 0 {
		return b
	}
	b = make([]byte, n+Sector)
	skip := int(-address(b) % Sector)
	return b[skip : skip+n : skip+n]
}

func address(b []byte) uintptr { return uintptr(unsafe.Pointer(unsafe.SliceData(b))) }

func (h *Heap) remap(old []byte, n int) []byte {
	h.mu.Lock()
	mapping := h.alone[unsafe.SliceData(old)]
	delete(h.alone, unsafe.SliceData(old))
	h.mu.Unlock()
	var data []byte
	if mapping != nil {
		data = lengthen(mapping, roundUp(n, flat.HugePage))
	} else if data = mapHuge(roundUp(n, flat.HugePage)); data != nil {
		copy(data, old)
		h.Free(old)
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.alone == nil {
		h.alone = map[*byte][]byte{}
	}
	if data == nil {
		if mapping != nil {
			h.alone[&mapping[0]] = mapping
		}
		return nil
	}
	h.alone[&data[0]] = data
	return data[:n:n]
}

func (h *Heap) carve(n int) []byte {
	h.mu.Lock()
	defer h.mu.Unlock()
	size := roundUp(n, Sector)
	for i := 0; ; i++ {
		if i == len(h.chunks) {
			data := mapHuge(chunkSize)
			if data == nil {
				return nil
			}
			h.chunks = append(h.chunks, &chunk{data, []span{{0, chunkSize}}})
		}
		c := h.chunks[i]
		if at := slices.IndexFunc(c.holes, func(hole span) bool { return hole.length >= size }); at >= 0 {
			hole := c.holes[at]
			if c.holes[at] = (span{hole.offset + size, hole.length - size}); hole.length == size {
				c.holes = slices.Delete(c.holes, at, at+1)
			}
			return c.data[hole.offset:][:n:n]
		}
	}
}

// Free takes back a buffer, whose capacity must be as it was given.
func (h *Heap) Free(b []byte) {
	if h == nil || cap(b) < leastBlock {
		return
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if mapping := h.alone[unsafe.SliceData(b)]; mapping != nil {
		delete(h.alone, &mapping[0])
		unmap(mapping)
	}
	for _, c := range h.chunks {
		if offset := address(b) - address(c.data); offset < chunkSize {
			c.free(span{int(offset), roundUp(cap(b), Sector)})
		}
	}
}

// free joins a block to the holes beside it, and gives the kernel the huge pages that this empties.
func (c *chunk) free(block span) {
	at, _ := slices.BinarySearchFunc(c.holes, block, func(a, b span) int { return a.offset - b.offset })
	hole, end := block, at
	if at < len(c.holes) && c.holes[at].offset == block.end() {
		hole.length += c.holes[at].length
		end++
	}
	if at > 0 && c.holes[at-1].end() == block.offset {
		at--
		hole = span{c.holes[at].offset, c.holes[at].length + hole.length}
	}
	c.holes = slices.Replace(c.holes, at, end, hole)
	from := max(roundUp(hole.offset, flat.HugePage), block.offset&^(flat.HugePage-1))
	to := min(hole.end()&^(flat.HugePage-1), roundUp(block.end(), flat.HugePage))
	if from < to {
		discard(c.data[from:to])
	}
}

// Close frees every buffer.
func (h *Heap) Close() {
	if h == nil {
		return
	}
	for _, c := range h.chunks {
		unmap(c.data)
	}
	for _, mapping := range h.alone {
		unmap(mapping)
	}
	h.chunks, h.alone = nil, nil
}

// HeapFor returns a heap for the buffers of a budget, which is nil if that is small.
func HeapFor(budget *Budget) *Heap {
	if budget.Limit() < heapWorthwhile {
		return nil
	}
	h := new(Heap)
	if budget.Limit() >= amplyBudgeted {
		h.warm.Store(warmBytes)
	}
	return h
}
