package stored

import (
	"slices"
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
	streamFromOneIn = 4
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
		var spans []segment.Span
		for position := from; position < to; position++ {
			if start, end := in.rowsOf(p, position); start < end {
				spans = append(spans, segment.Span{Start: start, End: end})
			}
		}
		if p.request(spans) && in.request.Random && position > in.count/streamFromOneIn {
			a.stream(in.scan, p)
		}
	}
	a.next.Store(int64(to))
}

// stream asks for the next slices of the largest part, if they would still be in memory when they are used.
func (a *readAhead) stream(s *scan, p *part) {
	var size int64
	for _, c := range p.columns {
		if c != nil {
			size += c.Size()
		}
	}
	if p == s.largest() && a.streamed < segment.SliceCount && s.request.Memory != nil && size < s.request.Memory.Limit() {
		start, end := p.SliceRange(a.streamed, a.streamed+streamedSlices)
		p.requestAll([]segment.Span{{Start: start, End: end}})
		a.streamed += streamedSlices
	}
}

// request asks the disk for what a scan reads of some spans, unless that seems to be in memory, and reports whether
// it did.
func (p *part) request(spans []segment.Span) bool {
	if len(spans) == 0 {
		return false
	}
	// Telling which stretches a range reads costs a good part of reading them, so the last span stands for all.
	probes := spans
	if slices.ContainsFunc(p.ranges, p.isFramed) {
		probes = p.stretchesOf(spans[len(spans)-1:])
	}
	for i, s := range probes {
		isAbsent := func(c *segment.Column) bool { return c != nil && !c.IsCached((s.Start+s.End)/2, i == len(probes)-1) }
		if slices.ContainsFunc(p.columns, isAbsent) {
			p.requestAll(spans)
			return true
		}
	}
	return false
}

func (p *part) stretchesOf(spans []segment.Span) (stretches []segment.Span) {
	for _, s := range spans {
		// An error will come again when the rows are read.
		stretches, _ = p.appendStretches(stretches, s.Start, s.End)
	}
	return stretches
}

// requestAll asks first for what says where rows are, and then for the rows.
func (p *part) requestAll(spans []segment.Span) {
	stretches := p.stretchesOf(spans)
	type request = func(c *segment.Column, start, n int)
	for _, request := range []request{(*segment.Column).RequestPlaces, (*segment.Column).Request} {
		for _, s := range stretches {
			for _, c := range p.columns {
				if c != nil {
					request(c, s.Start, s.End-s.Start)
				}
			}
		}
	}
}
