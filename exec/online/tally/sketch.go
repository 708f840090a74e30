package tally

import (
	"math"
	"slices"
	"unsafe"

	"oagsrv/estimator"
	"oagsrv/exec/online/uncertain"
	"oagsrv/internal/vector"
)

// sketch is a bounded random sample of each group's values, for percentiles.
type sketch struct {
	groups  []values
	entries int
	size    int
}

// values has the entries whose ticket starts with at least so many zero bits as it has had halvings. A row's ticket does
// not depend on which worker read it, so neither does what the workers keep between them.
type values struct {
	entries  []entry
	halvings uint8
}

type entry struct {
	value  float64
	ticket uint32
	source
}

// source is where an entry's row came from.
type source struct {
	// grid is the number of the row's grid or, in a snapshot, of its stratum.
	grid    uint16
	buckets [estimator.MaxInputs]uint8
}

const (
	entryBytes  = int(unsafe.Sizeof(entry{}))
	valuesBytes = int(unsafe.Sizeof(values{}))
)

func (v *values) keeps(ticket uint32) bool { return ticket <= math.MaxUint32>>v.halvings }

// thin halves v until it has at most size entries, and returns how many it lost.
func (v *values) thin(size int) int {
	before := len(v.entries)
	for len(v.entries) > size && v.halvings < 32 {
		v.halvings++
		v.entries = slices.DeleteFunc(v.entries, func(e entry) bool { return !v.keeps(e.ticket) })
	}
	return before - len(v.entries)
}

func (t *tally) addToSketch(p *part, s *sketch, v *vector.Vector) {
	if size := t.allowance.sketchSize(t.shape.groups, len(t.sketches)); size != s.size {
		s.size = size
		for group := range s.groups {
			s.entries -= s.groups[group].thin(size)
			s.groups[group].entries = slices.Clone(s.groups[group].entries)
		}
	}
	s.groups = append(s.groups, make([]values, t.shape.groups-len(s.groups))...)

	numbers := uncertain.Floats(&t.scratch.x, v)
	// Batches from one place differ in their values, and that keeps their rows from drawing the same tickets.
	const saltRows = 64
	salt := uint64(len(numbers))
	for _, x := range numbers[:min(len(numbers), saltRows)] {
		salt = vector.HashInt(salt + math.Float64bits(x) + 1)
	}
	e, drawn := t.entryAt(p, 0, salt)
	uniform := p.from.uniform()
	for _, row := range p.rows {
		if v.IsNull(int(row)) {
			continue
		}
		if !uniform {
			e, drawn = t.entryAt(p, int(row), salt)
		}
		kept := &s.groups[p.groups[row]]
		if e.ticket = uint32(vector.HashInt(drawn+uint64(row)) >> 32); !kept.keeps(e.ticket) {
			continue
		}
		e.value = numbers[row]
		if n := len(kept.entries); n == cap(kept.entries) {
			// Doubling copies far less than append's own growth does.
			kept.entries = slices.Grow(kept.entries, n)
		}
		kept.entries = append(kept.entries, e)
		if s.entries++; len(kept.entries) > s.size {
			s.entries -= kept.thin(s.size)
		}
	}
}

// entryAt returns an entry for the place of a row, and what the tickets of that place are drawn from.
func (t *tally) entryAt(p *part, row int, salt uint64) (entry, uint64) {
	e, at := entry{source: source{grid: uint16(p.number)}}, t.placeOf(p.from, row)
	for input, position := range at.positions[:len(t.orders)] {
		e.buckets[input] = uint8(position % estimator.MaxBuckets)
		salt = vector.HashInt(salt + uint64(position))
	}
	return e, salt
}
