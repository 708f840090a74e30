package expr

import (
	"slices"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/value/calendar"
	"oagsrv/internal/vector"
)

var (
	errDateRange      = pgerr.New(pgerr.DatetimeFieldOverflow, "date out of range")
	errTimestampRange = pgerr.New(pgerr.DatetimeFieldOverflow, "timestamp out of range")
)

// timeline lets one kernel serve dates, timestamps and timestamps with time zone, as a local date and time of day.
type timeline struct {
	oid vector.OID
	// clock is UTC unless the type has a zone.
	clock calendar.Clock
}

func newTimeline(env *Env, o vector.OID) *timeline {
	if o == vector.TimestampTZ {
		return &timeline{o, env.Clock()}
	}
	return &timeline{o, calendar.NewClock(nil)}
}

// infinity returns the type's infinity on the side of sign.
func (t *timeline) infinity(sign int64) int64 {
	early, late := calendar.EarlyTimestamp, calendar.LateTimestamp
	if t.oid == vector.Date {
		early, late = calendar.EarlyDate, calendar.LateDate
	}
	if sign < 0 {
		return early
	}
	return late
}

func (t *timeline) isInfinite(x int64) bool { return x == t.infinity(x) }

func (t *timeline) split(x int64) (days, micros int64) {
	if t.oid == vector.Date {
		return x, 0
	}
	return calendar.Split(t.clock.Local(x))
}

func (t *timeline) join(days, micros int64) (int64, error) {
	if t.oid == vector.Date {
		return checkDate(days)
	}
	local, ok := calendar.Join(days, micros)
	if !ok {
		return 0, errTimestampRange
	}
	return checkTimestamp(t.clock.UTC(local))
}

func checkDate(days int64) (int64, error) {
	if !calendar.ValidDate(days) {
		return 0, errDateRange
	}
	return days, nil
}

func checkTimestamp(t int64) (int64, error) {
	if !calendar.ValidTimestamp(t) {
		return 0, errTimestampRange
	}
	return t, nil
}

// onTimeline makes the kernel of a function of one date or timestamp. Infinities pass through.
func onTimeline(arg int, from, to *timeline, row func(f *Frame, days, micros int64) (int64, error)) Kernel {
	return Ints(func(f *Frame) (int64, error) {
		x := f.Int(arg)
		if from.isInfinite(x) {
			return to.infinity(x), nil
		}
		days, micros := from.split(x)
		return row(f, days, micros)
	})
}

// dayTable holds a function's result for each of a run of days. Data seldom spans many years, so after the first
// batch most calendar arithmetic is a look-up.
type dayTable struct {
	line    *timeline
	compute func(days int64) (int64, error)
	first   int64
	results []int64
	bounds  vector.Bounds
	// rowsSeen pays for the table: it is never longer than the rows that it has had a chance to serve.
	rowsSeen int64
}

const maxTabledDays = 1 << 15

// byDay makes a kernel, for a function of an argument's local date alone, that calls general when no table will do.
func byDay(arg int, line *timeline, compute func(days int64) (int64, error), general Kernel) Kernel {
	table := &dayTable{line: line, compute: compute}
	return func(f *Frame) error {
		in := f.Args[arg]
		if !table.cover(boundsOf(in), f.Rows) {
			return general(f)
		}
		table.lookUp(f.Out.MakeInts(f.Out.Type, f.Rows), in.Ints)
		f.Out.Bounds = table.bounds
		return nil
	}
}

func (t *dayTable) cover(b vector.Bounds, rows int) bool {
	if t.rowsSeen += int64(rows); rows == 0 || t.line.isInfinite(b.Min) || t.line.isInfinite(b.Max) {
		return false
	}
	first, _ := t.line.split(b.Min)
	last, _ := t.line.split(b.Max)
	if t.line.oid == vector.TimestampTZ { // local time may step back over midnight
		first, last = first-1, last+1
	}
	if end := t.first + int64(len(t.results)); first >= t.first && last < end {
		return true
	} else if len(t.results) > 0 {
		first, last = min(first, t.first), max(last, end-1)
	}
	if last-first >= min(t.rowsSeen, maxTabledDays) {
		return false
	}
	t.rowsSeen -= last - first
	results := make([]int64, last-first+1)
	for i := range results {
		var err error
		if results[i], err = t.compute(first + int64(i)); err != nil {
			return false
		}
	}
	t.first, t.results, t.bounds = first, results, vector.BoundsOf(results)
	return true
}

func (t *dayTable) lookUp(out, in []int64) {
	results, first := t.results, t.first
	if t.line.oid == vector.Date {
		for i, days := range in[:len(out)] {
			out[i] = results[days-first]
		}
		return
	}
	start, clock := first*calendar.Day, &t.line.clock
	for i, x := range in[:len(out)] {
		out[i] = results[uint64(clock.Local(x)-start)/uint64(calendar.Day)]
	}
}

// specialized registers a function whose kernel is built from its first batch, and so can see the session and the
// argument types. The text arguments listed, such as a unit, a zone or a template, are read once, not for each row;
// if they vary, the kernel is rebuilt for each run of rows that share them.
func specialized(signatures string, build func(f *Frame) (Kernel, error), traits Trait, textArgs ...int) {
	DefinePrepared(signatures, func(call *Call) (Kernel, error) {
		s := &specialization{build: build}
		for _, arg := range textArgs {
			if _, constant := call.Args[arg].(*Const); !constant {
				s.varying = append(s.varying, arg)
			}
		}
		if s.varying == nil {
			return s.run, nil
		}
		s.texts = make([]string, len(s.varying))
		return s.runInPieces, nil
	}, traits)
}

type specialization struct {
	build   func(f *Frame) (Kernel, error)
	kernel  Kernel
	varying []int
	texts   []string
	piece   vector.Vector
}

func (s *specialization) run(f *Frame) (err error) {
	if f.Rows == 0 {
		return nil
	}
	if s.kernel == nil {
		if s.kernel, err = s.build(f); err != nil {
			return err
		}
	}
	return s.kernel(f)
}

func (s *specialization) runInPieces(f *Frame) error {
	batch := vector.Batch{Rows: f.Rows, Columns: f.Args}
	for from, to := 0, 0; from < f.Rows; from = to {
		if !s.suits(f, from) {
			s.kernel = nil
			for i, arg := range s.varying {
				s.texts[i] = string(f.Args[arg].Bytes(from))
			}
		}
		for to++; to < f.Rows && s.suits(f, to); to++ {
		}
		if len(f.Out.Data) > maxPieceBytes {
			return errTooWide
		}
		s.piece.Reset(f.Out.Type)
		if err := s.run(&Frame{Env: f.Env, Args: batch.View(from, to).Columns, Out: &s.piece, Rows: to - from}); err != nil {
			return err
		}
		f.Out.Append(&s.piece)
	}
	return nil
}

func (s *specialization) suits(f *Frame, row int) bool {
	return slices.EqualFunc(s.varying, s.texts, func(arg int, text string) bool { return string(f.Args[arg].Bytes(row)) == text })
}

// timelineOf returns the timeline of an argument's type.
func (f *Frame) timelineOf(arg int) *timeline { return newTimeline(f.Env, f.Args[arg].Type.OID) }

// zoneTimeline returns the timeline of timestamps in the zone that an argument names.
func (f *Frame) zoneTimeline(arg int) (*timeline, error) {
	zone, ok := calendar.ZoneOrAbbreviation(f.Text(arg))
	if !ok {
		return nil, invalidParameter(`time zone "%s" not recognized`, f.Text(arg))
	}
	return &timeline{vector.TimestampTZ, calendar.NewClock(zone)}, nil
}
