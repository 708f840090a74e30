package segment

import (
	"encoding/binary"
	"hash/crc32"
	"io"
	"sync/atomic"
)

// output is a file whose space is handed out to columns that are written side by side.
type output struct {
	file io.WriterAt
	end  atomic.Int64
}

// regionWriter writes a region whose size is known, and sums its blocks.
type regionWriter struct {
	out          *output
	offset, size int
	sums         []byte
	// pending is written once it holds chunk bytes.
	pending        []byte
	chunk, written int
	err            error
}

func (out *output) newRegion(size, chunk int) regionWriter {
	if size == 0 {
		return regionWriter{}
	}
	size = padded(size)
	offset := int(out.end.Add(int64(size))) - size
	return regionWriter{out: out, offset: offset, size: size, chunk: chunk, pending: make([]byte, 0, min(size, chunk+blockSize))}
}

func (w *regionWriter) write(data []byte) {
	for len(data) > 0 {
		n := min(len(data), blockSize)
		w.pending, data = append(w.pending, data[:n]...), data[n:]
		w.drain()
	}
}

// drain follows any appending to pending. It writes the whole blocks, if there are enough of them.
func (w *regionWriter) drain() {
	if len(w.pending) >= w.chunk {
		w.flush(len(w.pending) / blockSize * blockSize)
	}
}

func (w *regionWriter) flush(n int) {
	for start := 0; start < n; start += blockSize {
		w.sums = binary.LittleEndian.AppendUint32(w.sums, crc32.Checksum(w.pending[start:min(start+blockSize, n)], castagnoli))
	}
	if w.err == nil && n > 0 {
		_, w.err = w.out.file.WriteAt(w.pending[:n], int64(w.offset+w.written))
	}
	w.written += n
	w.pending = w.pending[:copy(w.pending, w.pending[n:])]
}

func (w *regionWriter) close() error {
	filled := w.written + len(w.pending)
	if padded(filled) != w.size {
		panic("segment: a region's size differs from its survey")
	}
	w.pending = append(w.pending, make([]byte, w.size-filled)...)
	w.flush(len(w.pending))
	return w.err
}
