package expr

import (
	"oagsrv/internal/value/calendar"
	"oagsrv/internal/vector"
)

// dayTable holds a function's result for each of a run of days. Data seldom spans many years, so after the first
// batch most calendar arithmetic is a look-up, and a batch of rows in time order often has only one result.
type dayTable struct {
	line    *timeline
	compute func(days int64) (int64, error)
	first   int64
	results []int64
	// rowsSeen pays for the table: it is never longer than the rows that it has had a chance to serve.
	rowsSeen int64
}

const maxTabledDays = 1 << 15

// byDay makes a kernel, for a function of an argument's local date alone, that calls general when no table will do.
func byDay(arg int, line *timeline, compute func(days int64) (int64, error), general Kernel) Kernel {
	table := &dayTable{line: line, compute: compute}
	return func(f *Frame) error {
		in := f.Args[arg].Ints
		b := vector.BoundsOf(in)
		if line.isInfinite(b.Min) || line.isInfinite(b.Max) {
			return general(f)
		}
		if !line.clock.IsUTC() {
			in = line.localTimes(in)
			b = vector.BoundsOf(in)
		}
		first, last := b.Min, b.Max
		if line.oid != vector.Date {
			first, last = calendar.FloorDiv(first, calendar.Day), calendar.FloorDiv(last, calendar.Day)
		}
		if table.rowsSeen += int64(f.Rows); !table.cover(first, last) {
			return general(f)
		}
		table.lookUp(f.Out, in, first, table.results[first-table.first:last-table.first+1])
		return nil
	}
}

func (t *dayTable) cover(first, last int64) bool {
	if end := t.first + int64(len(t.results)); first >= t.first && last < end {
		return true
	} else if len(t.results) > 0 && max(last, end)-min(first, t.first) < maxTabledDays {
		first, last = min(first, t.first), max(last, end-1)
	}
	if last-first >= min(t.rowsSeen, maxTabledDays) {
		return false
	}
	results := make([]int64, last-first+1)
	for i := range results {
		var err error
		if known := first + int64(i) - t.first; known >= 0 && known < int64(len(t.results)) {
			results[i] = t.results[known]
		} else if results[i], err = t.compute(first + int64(i)); err != nil {
			return false
		}
	}
	t.first, t.results, t.rowsSeen = first, results, t.rowsSeen-(last-first)
	return true
}

// lookUp takes dates or local times, and the results for the days that they span.
func (t *dayTable) lookUp(v *vector.Vector, in []int64, first int64, results []int64) {
	out := v.MakeInts(v.Type, len(in))
	switch v.Bounds = vector.BoundsOf(results); {
	case isPoint(v.Bounds):
		fillWith(out, results[0])
	case t.line.oid == vector.Date:
		for i, days := range in[:len(out)] {
			out[i] = results[days-first]
		}
	default:
		start := first * calendar.Day
		for i, x := range in[:len(out)] {
			out[i] = results[uint64(x-start)/uint64(calendar.Day)]
		}
	}
}
