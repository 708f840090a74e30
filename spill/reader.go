package spill

import (
	"encoding/binary"
	"io"
	"sync"

	"oagsrv/internal/vector"
)

// maxReadAhead is the most pieces that one reader has on their way.
const maxReadAhead = 64

// Reader returns the batches of some segments in order, and reads ahead while the caller works.
type Reader struct {
	file *File
	// segments have not been begun, and rows are left of the one that has.
	segments []Segment
	rows     int64
	// pieces have not been asked for yet, and ahead have.
	pieces []piece
	ahead  []window
	// current is the window that is being decoded, and data the rest of it.
	current window
	data    []byte
	// idle are those of the buffers that are in no window.
	buffers, idle [][]byte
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

var decoders = sync.Pool{New: func() any { return new(decoder) }}

func (f *File) readSize() int { return max(f.pageSize, 2*sector) }

// ReaderBytes returns the least memory that an open reader holds, apart from its decoded batch.
func (f *File) ReaderBytes() int64 { return int64(f.readSize() + 2*sector) }

// Reader returns a reader of the whole run.
func (r *Run) Reader() *Reader { return r.file.Read(r.Whole()) }

// Between returns a reader of the batches from one mark to another.
func (r *Run) Between(from, to Mark) *Reader { return r.file.Read(Segment{r, from, to}) }

// Read returns one reader for several segments of the file's runs, so that it can read ahead from each into the next.
func (f *File) Read(segments ...Segment) *Reader {
	r := &Reader{file: f, decoder: decoders.Get().(*decoder)}
	for _, s := range segments {
		if s.Rows() > 0 {
			r.segments, r.pieces = append(r.segments, s), s.appendPieces(r.pieces)
		}
	}
	return r
}

func (s Segment) appendPieces(pieces []piece) []piece {
	var at int64
	add := func(p piece) {
		lo, hi := max(s.From.Bytes-at, 0), min(s.To.Bytes-at, int64(p.length))
		if at += int64(p.length); lo >= hi {
			return
		}
		if p.page != nil {
			p.page = p.page[lo:hi]
		}
		pieces = append(pieces, piece{p.page, span{p.offset + lo, int(hi - lo)}})
	}
	for _, p := range s.Run.pieces {
		add(p)
	}
	add(piece{s.Run.tail, span{length: len(s.Run.tail)}})
	return pieces
}

func (r *Reader) begin(s Segment) {
	r.rows, r.batch.Columns = s.Rows(), vector.Resize(r.batch.Columns, len(s.Run.types))
	for i, t := range s.Run.types {
		if r.batch.Columns[i] == nil {
			r.batch.Columns[i] = new(vector.Vector)
		}
		r.batch.Columns[i].Reset(t)
	}
}

// Next returns the next batch, which is valid until the next call. At the end it closes r and returns io.EOF.
func (r *Reader) Next() (*vector.Batch, error) {
	if r.rows == 0 {
		if len(r.segments) == 0 {
			r.Close()
			return nil, io.EOF
		}
		r.begin(r.segments[0])
		r.segments = r.segments[1:]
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
	r.rows -= int64(r.batch.Rows)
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
	if len(r.buffers) > 0 && 2*len(r.ahead) > len(r.buffers) {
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
	buffer := r.file.buffers.take(len(r.buffers))
	if buffer != nil {
		r.buffers = append(r.buffers, buffer)
	}
	return buffer
}

// Close frees the buffers of a reader that is left before its end. It may be called again, but not after the file's Close.
func (r *Reader) Close() {
	if r.decoder == nil {
		return
	}
	for _, w := range append(r.ahead, r.current) {
		// Nobody wants these bytes any more.
		_ = r.wait(&w)
	}
	r.file.buffers.release(r.buffers)
	r.batch.Reset()
	decoders.Put(r.decoder)
	*r = Reader{}
}
