package stored

import (
	"sync"
	"sync/atomic"

	"oagsrv/catalog/segment"
)

// readAhead asks the disk for the units to come. Left to itself, the kernel would read one unit at a time, each with
// megabytes around it that the sample does not want.
//
// It asks for a window of units at once, which grows with those already read: a query that stops early has then asked
// for little more than it used. A query that goes on to read a large share gets the rest of its columns in file order.
type readAhead struct {
	// next is the first position that has not been asked for.
	next atomic.Int64

	mu sync.Mutex
	// streamed counts the slices that have been asked for in file order.
	streamed int
}

const (
	minWindow, maxWindow = 8, 128
	// After one unit in streamFromOneIn, each half window also asks for the next streamedSlices.
	streamFromOneIn = 8
	streamedSlices  = 8 * maxWindow / 2
)

// reach is called before the unit at a position is read.
func (a *readAhead) reach(in *units, position int) {
	window := min(max(position/2, minWindow), maxWindow)
	isFarEnough := func() bool { return int(a.next.Load()) >= min(position+window/2, in.count) }
	if isFarEnough() {
		return
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	if isFarEnough() {
		return
	}
	from, to := int(a.next.Load()), min(position+window, in.count)
	from = max(from, position-maxWindow)
	for _, p := range in.parts {
		if p.only != nil || p.allCertain {
			continue
		}
		var spans []span
		for position := from; position < to; position++ {
			if start, end := in.rowsOf(p, position); start < end {
				spans = append(spans, span{start, end})
			}
		}
		if p.request(spans) && in.request.Random && position > in.count/streamFromOneIn && a.streamed < segment.SliceCount && in.fitsInMemory(p) {
			start, end := p.SliceRange(a.streamed, a.streamed+streamedSlices)
			p.requestAll([]span{{start, end}})
			if p == in.largest() {
				a.streamed += streamedSlices
			}
		}
	}
	a.next.Store(int64(to))
}

// fitsInMemory reports whether the columns of a part, read ahead of their use, would still be there for it.
func (s *scan) fitsInMemory(p *part) bool {
	var size int64
	for _, c := range p.columns {
		if c != nil {
			size += c.Size()
		}
	}
	return s.request.Memory != nil && size < s.request.Memory.Limit()
}

// span is rows start up to end.
type span struct{ start, end int }

// request asks the disk for some spans, unless they seem to be in memory. It reports whether they are known not to be.
func (p *part) request(spans []span) (absent bool) {
	unread := false
	for i, s := range spans {
		for _, c := range p.columns {
			if c == nil {
				continue
			}
			// Asking the kernel takes a system call, so the last span stands for the others.
			unread = unread || !c.WasRead(s.start) || !c.WasRead(s.end-1)
			absent = absent || i == len(spans)-1 && !c.IsCached((s.start+s.end)/2)
		}
	}
	if unread || absent {
		p.requestAll(spans)
	}
	return absent
}

// requestAll asks first for what says where rows are and which to skip, and then for the rows.
func (p *part) requestAll(spans []span) {
	each := func(s span, request func(c *segment.Column, start, n int)) {
		for _, c := range p.columns {
			if c != nil {
				request(c, s.start, s.end-s.start)
			}
		}
	}
	for _, s := range spans {
		each(s, (*segment.Column).RequestPlaces)
		for _, r := range p.ranges {
			p.columns[r.column].RequestFrames(s.start, s.end-s.start)
		}
	}
	for _, s := range spans {
		// An error will come again when the rows are read.
		_ = p.eachStretch(s.start, s.end, func(start, end int) error {
			each(span{start, end}, (*segment.Column).Request)
			return nil
		})
	}
}
