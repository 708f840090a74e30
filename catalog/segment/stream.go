package segment

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"sync"
)

// Image is a file in memory. It has one writer at a time.
type Image []byte

// WriteAt implements io.WriterAt.
func (m *Image) WriteAt(data []byte, offset int64) (int, error) {
	*m = append(*m, make([]byte, max(int(offset)+len(data)-len(*m), 0))...)
	return copy((*m)[offset:], data), nil
}

// ReadAt implements io.ReaderAt, for bytes that have been written.
func (m *Image) ReadAt(data []byte, offset int64) (int, error) { return copy(data, (*m)[offset:]), nil }

// Close implements io.Closer.
func (m *Image) Close() error { return nil }

// TempFile is gone once it is closed.
type TempFile interface {
	io.ReaderAt
	io.WriterAt
	io.Closer
}

// output is a file whose space is handed out to regions that are written side by side.
type output struct {
	file    io.WriterAt
	options Options

	mu    sync.Mutex
	end   int
	temps map[TempFile]bool
}

// alignedSize is the size from which a region starts on a page, so that each of its blocks is one.
const alignedSize = 64 * blockSize

func (out *output) allocate(size int) (offset int) {
	out.mu.Lock()
	defer out.mu.Unlock()
	if offset = out.end; size >= alignedSize {
		offset = (offset + blockSize - 1) &^ (blockSize - 1)
	}
	out.end = offset + size
	return offset
}

func (out *output) newTemp() (TempFile, error) {
	if out.options.NewTemp == nil {
		return new(Image), nil
	}
	temp, err := out.options.NewTemp()
	if err != nil {
		return nil, err
	}
	out.mu.Lock()
	defer out.mu.Unlock()
	if out.temps == nil {
		out.temps = map[TempFile]bool{}
	}
	out.temps[temp] = true
	return temp, nil
}

func (out *output) closeTemp(temp TempFile) {
	out.mu.Lock()
	defer out.mu.Unlock()
	delete(out.temps, temp)
	// Its bytes have been read, or are no longer wanted.
	_ = temp.Close()
}

// closeTemps closes what a failure has left open.
func (out *output) closeTemps() {
	for temp := range out.temps {
		out.closeTemp(temp)
	}
}

// regionWriter writes a region, and sums its blocks. Its zero value is an empty region.
type regionWriter struct {
	out          *output
	offset, size int
	sums         []byte
	// pending is written once it holds chunk bytes.
	pending        []byte
	chunk, written int
	// temp holds what has been written of a region of unknownSize, until it ends and can be given its place.
	temp TempFile
	err  error
}

const unknownSize = -1

func (out *output) newRegion(size int) regionWriter {
	const minChunk, maxChunk = 16 << 10, 1 << 20
	w := regionWriter{out: out, size: size, chunk: min(max(int(out.options.Scratch/16), minChunk), maxChunk)}
	if size > 0 {
		w.size = padded(size)
		w.offset, w.pending = out.allocate(w.size), make([]byte, 0, min(w.size+8, w.chunk+minChunk))
	}
	return w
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
	if len(w.pending) < w.chunk {
		return
	}
	if w.size == unknownSize && w.temp == nil && w.err == nil {
		w.temp, w.err = w.out.newTemp()
	}
	w.flush(len(w.pending) / blockSize * blockSize)
}

func (w *regionWriter) flush(n int) {
	for start := 0; start < n; start += blockSize {
		w.sums = binary.LittleEndian.AppendUint32(w.sums,
			crc32.Checksum(w.pending[start:min(start+blockSize, n)], castagnoli))
	}
	switch {
	case w.err != nil || n == 0:
	case w.size == unknownSize:
		_, w.err = w.temp.WriteAt(w.pending[:n], int64(w.written))
	default:
		_, w.err = w.out.file.WriteAt(w.pending[:n], int64(w.offset+w.written))
	}
	w.written += n
	w.pending = w.pending[:copy(w.pending, w.pending[n:])]
}

func (w *regionWriter) close() error {
	filled := w.written + len(w.pending)
	if w.size == unknownSize {
		w.size = padded(filled)
		w.offset = w.out.allocate(w.size)
		w.moveFromTemp()
	}
	if padded(filled) != w.size {
		panic("segment: a region's size differs from its survey")
	}
	w.pending = append(w.pending, make([]byte, w.size-filled)...)
	w.flush(len(w.pending))
	w.pending = nil
	return w.err
}

func (w *regionWriter) moveFromTemp() {
	if w.temp == nil {
		return
	}
	defer w.out.closeTemp(w.temp)
	buffer := make([]byte, w.chunk)
	for done := 0; done < w.written && w.err == nil; done += len(buffer) {
		part := buffer[:min(len(buffer), w.written-done)]
		if _, w.err = w.temp.ReadAt(part, int64(done)); w.err == nil {
			_, w.err = w.out.file.WriteAt(part, int64(w.offset+done))
		}
	}
}

// closeAll ends some regions, and describes them in a footer.
func closeAll(entry *encoder, regions ...*regionWriter) (err error) {
	for _, w := range regions {
		err = errors.Join(err, w.close())
		entry.region(w)
	}
	return err
}
