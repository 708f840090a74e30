package stored

import (
	"errors"
	"math/bits"
	"slices"

	"oagsrv/catalog"
	"oagsrv/catalog/segment"
	"oagsrv/internal/vector"
)

// part is a segment, with what the scan knows of the rows that it wants from it.
type part struct {
	*catalog.Segment
	index int
	// columns follows the request's Read, and is nil for a row's ID.
	columns []*segment.Column
	ranges  []packedRange
	// residual lists the filters that ranges do not settle.
	residual []int
	// only, unless it is nil, has all the rows that may pass, ascending.
	only []int32
	// certain has the rows that the units leave out, ascending, unless allCertain is set.
	certain    []int32
	allCertain bool
}

// packedRange keeps the rows whose stored integer is within Bounds. On floats it only skips frames.
type packedRange struct {
	column int
	vector.Bounds
}

var noRows = []int32{}

func (p *part) isEmpty() bool { return p.only != nil && len(p.only) == 0 }

// restrict uses the comparisons, one for each filter, to narrow a part.
func (s *scan) restrict(p *part, comparisons []*comparison) (err error) {
	if p.LiveRows() == 0 || !p.makeRanges(comparisons) {
		p.only = noRows
		return nil
	}
	if p.only, err = s.rowsByIndex(p, comparisons); p.only != nil || err != nil {
		return err
	}
	for _, c := range comparisons {
		if p.passesOnlyUnusual(c) {
			_, p.only, err = p.listed([]uint32{s.columnID(c.column)})
			return err
		}
	}
	return nil
}

// makeRanges turns what filters it can into ranges, and reports whether any row may pass.
func (p *part) makeRanges(comparisons []*comparison) bool {
	for filter, c := range comparisons {
		wanted, ok := p.rangeOf(c)
		if !ok || p.columns[c.column].HasNulls() || p.columns[c.column].IsFloats() || len(c.constants) > 1 {
			p.residual = append(p.residual, filter)
		}
		if !ok {
			continue
		}
		at := slices.IndexFunc(p.ranges, func(r packedRange) bool { return r.column == c.column })
		if at < 0 {
			at, p.ranges = len(p.ranges), append(p.ranges, packedRange{c.column, p.columns[c.column].Bounds()})
		}
		r := &p.ranges[at]
		if r.Min, r.Max = max(r.Min, wanted.Min), min(r.Max, wanted.Max); r.Min > r.Max {
			return false
		}
	}
	p.ranges = slices.DeleteFunc(p.ranges, func(r packedRange) bool { return r.Bounds == p.columns[r.column].Bounds() })
	return true
}

func (p *part) passesOnlyUnusual(c *comparison) bool {
	wanted, ok := p.rangeOf(c)
	if !ok {
		return false
	}
	usual := p.columns[c.column].UsualBounds()
	return usual.Known && (wanted.Min > usual.Max || wanted.Max < usual.Min)
}

// listed returns the live rows that are unusual in some columns, and their copies. Both ascend.
func (p *part) listed(columns []uint32) (copies, rows []int32, err error) {
	listed, err := p.File().Listed(columns)
	if err != nil {
		return nil, nil, err
	}
	originals, err := p.File().Originals()
	if err != nil {
		return nil, nil, err
	}
	count := listed.Count(0, len(originals))
	copies, rows = make([]int32, 0, count), make([]int32, 0, count)
	for i, word := range listed {
		for ; word != 0; word &= word - 1 {
			if at := 64*i + bits.TrailingZeros64(word); !p.IsDeleted(originals[at]) {
				copies, rows = append(copies, int32(p.Rows()+at)), append(rows, originals[at])
			}
		}
	}
	return copies, rows, nil
}

// errEnough ends a search early, and is no failure.
var errEnough = errors.New("enough rows")

// rowsByIndex returns the rows with the keys that equalities ask for. It returns nil if no index has those, or if the
// rows are so many that a scan is quicker.
func (s *scan) rowsByIndex(p *part, comparisons []*comparison) ([]int32, error) {
	const scanIsQuickerFromOneIn = 256
	for _, spec := range p.File().Indexes() {
		keys := s.keysFor(spec.Columns, comparisons)
		if keys == nil {
			continue
		}
		found := noRows
		err := p.File().Index(spec.Columns).NewFinder().Find(keys, keys[0].Len(), func(_, rows []int32) error {
			if found = append(found, rows...); len(found) > p.Rows()/scanIsQuickerFromOneIn {
				return errEnough
			}
			return nil
		})
		if !errors.Is(err, errEnough) {
			slices.Sort(found)
			return slices.Compact(found), err
		}
	}
	return nil, nil
}

// keysFor returns every combination of the values that some columns must equal, or nil if that is not a short list.
func (s *scan) keysFor(columns []uint32, comparisons []*comparison) []*vector.Vector {
	const maxKeys = 1 << 16
	var equalities []*comparison
	count := 1
	for _, id := range columns {
		at := slices.IndexFunc(comparisons, func(c *comparison) bool {
			return c != nil && c.operator == "=" && s.columnID(c.column) == id
		})
		if at < 0 || count*len(comparisons[at].constants) > maxKeys {
			return nil
		}
		equalities, count = append(equalities, comparisons[at]), count*len(comparisons[at].constants)
	}
	keys, repeats := make([]*vector.Vector, len(columns)), 1
	for i, c := range equalities {
		keys[i] = vector.New(c.constants[0].Type)
		for key := range count {
			keys[i].AppendValue(c.constants[key/repeats%len(c.constants)])
		}
		repeats *= len(c.constants)
	}
	return keys
}

// within returns those of some ascending rows that are from start up to end.
func within(rows []int32, start, end int) []int32 {
	from, _ := slices.BinarySearch(rows, int32(start))
	to, _ := slices.BinarySearch(rows[from:], int32(end))
	return rows[from : from+to]
}

func (p *part) isPacked(r packedRange) bool { return !p.columns[r.column].IsFloats() }

func (p *part) isFramed(r packedRange) bool { return p.columns[r.column].HasFrames() }

// appendStretches appends the runs of frames, within start up to end, whose bounds meet the ranges.
func (p *part) appendStretches(stretches []segment.Span, start, end int) ([]segment.Span, error) {
	const frame, words = segment.FrameRows, 8
	if !slices.ContainsFunc(p.ranges, p.isFramed) {
		return append(stretches, segment.Span{Start: start, End: end}), nil
	}
	var space [words]uint64
	for first := start / frame; first*frame < end; first += 64 * words {
		n := min(64*words, (end-1)/frame+1-first)
		mask := fullMask(space[:], n)
		for _, r := range p.ranges {
			if !p.isFramed(r) {
				continue
			}
			if err := p.columns[r.column].KeepFrames(mask, first, n, r.Bounds); err != nil {
				return stretches, err
			}
		}
		for from := nextBit(mask, 0, 0); from < n; {
			to := nextBit(mask, from, ^uint64(0))
			stretches = append(stretches, segment.Span{Start: max((first+from)*frame, start), End: min((first+to)*frame, end)})
			from = nextBit(mask, to, 0)
		}
	}
	return stretches, nil
}

// fullMask returns, in a buffer's space, a mask of n set bits.
func fullMask(buffer []uint64, n int) []uint64 {
	mask := vector.Resize(buffer, (n+63)/64)
	for i := range mask {
		mask[i] = ^uint64(0)
	}
	mask[len(mask)-1] >>= 64*len(mask) - n
	return mask
}

// nextBit returns the first bit at or after one that differs from those of skipped, or else the end of the mask.
func nextBit(mask []uint64, from int, skipped uint64) int {
	for ; from < 64*len(mask); from = from&^63 + 64 {
		if rest := (mask[from/64] ^ skipped) >> (from % 64); rest != 0 {
			return from + bits.TrailingZeros64(rest)
		}
	}
	return from
}
