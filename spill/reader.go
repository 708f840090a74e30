package spill

import (
	"encoding/binary"
	"io"
	"sync"

	"oagsrv/internal/vector"
)

// maxReadAhead is the most pieces that one reader has on their way.
const maxReadAhead = 16

// Reader returns a run's batches in order, and reads ahead while the caller works.
type Reader struct {
	file *File
	// pieces have not been asked for yet, and ahead have.
	pieces []piece
	ahead  []window
	// current is the window that is being decoded, and data the rest of it.
	current window
	data    []byte
	// idle are the buffers not in a window, and buffers counts all.
	idle    [][]byte
	buffers int
	*decoder
}

// window is a piece in memory, or on its way there.
type window struct {
	buffer, data []byte
	reads        []*transfer
}

// decoder is what a reader decodes into. Readers are many and brief, so these are recycled.
type decoder struct {
	batch vector.Batch
	// joined holds a block that lies in more than one piece.
	joined []byte
}

var (
	decoders = sync.Pool{New: func() any { return new(decoder) }}
	// fullBuffers recycles read buffers of the largest size.
	fullBuffers = sync.Pool{New: func() any { return (*fullBuffer)(alignedIfLarge(len(fullBuffer{}))) }}
)

type fullBuffer [maxPage + 2*sector]byte

func (f *File) readSize() int { return max(f.pageSize, 2*sector) }

// ReaderBytes returns the least memory that an open reader holds, apart from its decoded batch.
func (f *File) ReaderBytes() int64 { return int64(f.readSize() + 2*sector) }

// Reader returns a reader of the whole run.
func (r *Run) Reader() *Reader { return r.Between(Mark{}, r.End()) }

// Between returns a reader of the batches from one mark to another.
func (r *Run) Between(from, to Mark) *Reader {
	reader := &Reader{file: r.file, decoder: decoders.Get().(*decoder)}
	reader.batch.Columns = vector.Resize(reader.batch.Columns, len(r.types))
	for i, t := range r.types {
		if reader.batch.Columns[i] == nil {
			reader.batch.Columns[i] = new(vector.Vector)
		}
		reader.batch.Columns[i].Reset(t)
	}
	var at int64
	add := func(p piece) {
		lo, hi := max(from.Bytes-at, 0), min(to.Bytes-at, int64(p.length))
		if at += int64(p.length); lo >= hi {
			return
		}
		if p.page != nil {
			p.page = p.page[lo:hi]
		}
		reader.pieces = append(reader.pieces, piece{p.page, span{p.offset + lo, int(hi - lo)}})
	}
	for _, p := range r.pieces {
		add(p)
	}
	add(piece{r.tail, span{length: len(r.tail)}})
	return reader
}

// Next returns the next batch, which is valid until the next call. At the end it closes r and returns io.EOF.
func (r *Reader) Next() (*vector.Batch, error) {
	if len(r.data) == 0 && len(r.ahead) == 0 && len(r.pieces) == 0 {
		r.Close()
		return nil, io.EOF
	}
	header, err := r.take(4)
	if err != nil {
		return nil, err
	}
	block, err := r.take(int(binary.LittleEndian.Uint32(header)))
	if err != nil {
		return nil, err
	}
	r.file.decode(&r.batch, block)
	return &r.batch, nil
}

// take returns the next n bytes.
func (r *Reader) take(n int) (b []byte, err error) {
	if n <= len(r.data) {
		b, r.data = r.data[:n], r.data[n:]
		return b, nil
	}
	for r.joined = r.joined[:0]; len(r.joined) < n; {
		if len(r.data) == 0 {
			if err := r.advance(); err != nil {
				return nil, err
			}
		}
		part := min(n-len(r.joined), len(r.data))
		r.joined, r.data = append(r.joined, r.data[:part]...), r.data[part:]
	}
	return r.joined, nil
}

func (r *Reader) advance() error {
	if r.current.buffer != nil {
		r.idle, r.current = append(r.idle, r.current.buffer), window{}
	}
	if err := r.readAhead(); err != nil {
		return err
	}
	if len(r.ahead) == 0 {
		return ioError("read", io.ErrUnexpectedEOF)
	}
	r.current, r.ahead = r.ahead[0], r.ahead[1:]
	r.data = r.current.data
	return r.wait(&r.current)
}

func (r *Reader) wait(w *window) (err error) {
	for _, read := range w.reads {
		if failure := r.file.disk.queue.wait(read); failure != nil {
			err = ioError("read", failure)
		}
	}
	w.reads = nil
	return err
}

// readAhead lets half the buffers empty first, because starting several reads costs little more than starting one.
func (r *Reader) readAhead() (err error) {
	if r.buffers > 0 && 2*len(r.ahead) > r.buffers {
		return nil
	}
	var reads []*transfer
	for len(r.pieces) > 0 && len(r.ahead) < maxReadAhead && err == nil {
		p := r.pieces[0]
		w := window{data: p.page}
		if p.page == nil {
			if w.buffer = r.takeBuffer(); w.buffer == nil {
				break
			}
			w.data, w.reads, err = r.file.disk.fetch(p.span, w.buffer)
			reads = append(reads, w.reads...)
			r.file.read.Add(int64(p.length))
		}
		r.ahead, r.pieces = append(r.ahead, w), r.pieces[1:]
	}
	if len(reads) > 0 {
		r.file.disk.queue.start(reads)
	}
	return err
}

// takeBuffer returns nil when reading further ahead would take memory that is scarce.
func (r *Reader) takeBuffer() []byte {
	if buffer, ok := pop(&r.idle); ok {
		return buffer
	}
	size, budget := r.file.ReaderBytes(), r.file.budget
	if r.buffers == 0 {
		budget.Overdraw(size)
	} else if r.file.ahead.Add(size) > budget.Limit()/16 || !budget.Reserve(size) {
		r.file.ahead.Add(-size)
		return nil
	}
	if r.buffers++; size == int64(len(fullBuffer{})) {
		return fullBuffers.Get().(*fullBuffer)[:]
	}
	return alignedIfLarge(int(size))
}

// Close frees the buffers of a reader that is left before its end. It may be called again, but not after the file's Close.
func (r *Reader) Close() {
	if r.decoder == nil {
		return
	}
	for _, w := range append(r.ahead, r.current) {
		// Nobody wants these bytes any more.
		_ = r.wait(&w)
		r.idle = append(r.idle, w.buffer)
	}
	for _, buffer := range r.idle {
		if len(buffer) == len(fullBuffer{}) {
			fullBuffers.Put((*fullBuffer)(buffer))
		}
	}
	r.file.budget.Release(int64(r.buffers) * r.file.ReaderBytes())
	r.file.ahead.Add(-int64(max(r.buffers-1, 0)) * r.file.ReaderBytes())
	r.batch.Reset()
	decoders.Put(r.decoder)
	*r = Reader{}
}
