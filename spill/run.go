package spill

import "oagsrv/internal/vector"

// Run is an append-only sequence of batches.
type Run struct {
	file   *File
	types  []vector.Type
	pieces []piece
	// tail is the page being filled.
	tail        []byte
	rows, bytes int64
}

// piece is some of a run's bytes: a page in memory, or else a span of the file.
type piece struct {
	page []byte
	span
}

// Mark is a place in a run, between two batches. The zero Mark is the start.
type Mark struct{ Rows, Bytes int64 }

// Segment is the batches of a run from one mark to another. The zero value is empty.
type Segment struct {
	Run      *Run
	From, To Mark
}

// Rows returns the number of rows.
func (s Segment) Rows() int64 { return s.To.Rows - s.From.Rows }

// Bytes returns the encoded size.
func (s Segment) Bytes() int64 { return s.To.Bytes - s.From.Bytes }

// Whole returns all that the run has now.
func (r *Run) Whole() Segment { return Segment{Run: r, To: r.End()} }

// Append adds a copy of b, which is read back as one batch. An empty batch is dropped.
func (r *Run) Append(b *vector.Batch) error {
	if b.Rows == 0 {
		return nil
	}
	block := r.file.encode(r.file.takeScratch(), b)
	defer r.file.returnScratch(block)
	r.rows, r.bytes = r.rows+int64(b.Rows), r.bytes+int64(len(block))
	for rest := block; len(rest) > 0; {
		if r.tail == nil {
			r.tail = r.file.takePage()
		}
		n := min(len(rest), cap(r.tail)-len(r.tail))
		r.tail, rest = append(r.tail, rest[:n]...), rest[n:]
		if len(r.tail) == cap(r.tail) {
			if err := r.retireTail(); err != nil {
				return err
			}
		}
	}
	return nil
}

// retireTail turns the tail's bytes into pieces.
func (r *Run) retireTail() error {
	if r.file.mayKeep() {
		r.pieces, r.tail = append(r.pieces, piece{r.tail, span{length: len(r.tail)}}), nil
		return nil
	}
	data := r.tail
	r.tail = r.tail[:0]
	r.file.written.Add(int64(len(data)))
	return r.file.disk.put(data, r.addSpan)
}

func (r *Run) addSpan(s span) {
	if n := len(r.pieces); n > 0 {
		last := &r.pieces[n-1]
		if last.page == nil && last.end() == s.offset && last.length+s.length <= r.file.readSize() {
			last.length += s.length
			return
		}
	}
	r.pieces = append(r.pieces, piece{span: s})
}

// Finish gives up the run's page. A run can be read without it, and appended to after it.
func (r *Run) Finish() (err error) {
	if len(r.tail) > 0 {
		err = r.retireTail()
	}
	r.dropTail()
	return err
}

func (r *Run) dropTail() {
	if r.tail != nil {
		r.file.returnPage(r.tail, false)
		r.tail = nil
	}
}

// Rows returns the number of rows.
func (r *Run) Rows() int64 { return r.rows }

// Bytes returns the encoded size.
func (r *Run) Bytes() int64 { return r.bytes }

// End returns the place after the last batch.
func (r *Run) End() Mark { return Mark{r.rows, r.bytes} }

// Free empties the run, so that others can have its pages and extents. Its readers must not be used again.
func (r *Run) Free() {
	for _, p := range r.pieces {
		if p.page != nil {
			r.file.returnPage(p.page, true)
		} else {
			r.file.disk.release(p.span)
		}
	}
	r.dropTail()
	r.pieces, r.rows, r.bytes = nil, 0, 0
}
