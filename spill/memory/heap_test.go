package memory

import (
	"bytes"
	"math/rand/v2"
	"testing"
)

func TestHeapKeepsBuffersApart(t *testing.T) {
	var heap Heap
	defer heap.Close()
	heap.warm.Store(4 << 20)
	random := rand.New(rand.NewPCG(1, 1))
	buffers := make([][]byte, 20)
	for range 200 {
		i := random.IntN(len(buffers))
		old, mark := len(buffers[i]), []byte{byte(i + 1)}
		buffers[i] = heap.Grow(buffers[i], old+1+random.IntN(1<<random.IntN(24)))
		if b := buffers[i]; bytes.Count(b[:old], mark) != old || bytes.Count(b[old:], []byte{0}) != len(b)-old {
			t.Fatalf("a buffer grown from %d to %d bytes has lost its contents, or its new part is not zero", old, len(b))
		}
		if copy(buffers[i], bytes.Repeat(mark, len(buffers[i]))); random.IntN(6) == 0 {
			heap.Free(buffers[i])
			buffers[i] = nil
		}
	}
	for _, b := range buffers {
		heap.Free(b)
	}
	for _, c := range heap.chunks {
		if len(c.holes) != 1 || c.holes[0].length != chunkSize || len(heap.alone) > 0 {
			t.Errorf("with all freed, a chunk has the holes %v, and %d buffers are mapped alone", c.holes, len(heap.alone))
		}
	}
}
