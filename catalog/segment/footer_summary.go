package segment

import (
	"encoding/binary"
	"math"

	"oagsrv/internal/vector"
)

func (e *encoder) floats(xs ...float64) {
	for _, x := range xs {
		e.word(math.Float64bits(x))
	}
}

func (d *decoder) float() float64 { return math.Float64frombits(d.word()) }

// numbers leaves out their count.
func (e *encoder) numbers(n Numbers) {
	e.floats(n.Min, n.Max, n.Moments.Mean, n.Moments.M2, n.Moments.M3, n.Moments.M4)
}

func (d *decoder) numbers(count int) Numbers {
	return Numbers{d.float(), d.float(), Moments{float64(count), d.float(), d.float(), d.float(), d.float()}}
}

func (e *encoder) summary(s *Summary) {
	e.count(int(s.Nulls), int(s.Bytes), int(s.Moments.Count))
	e.flag(s.Unique)
	e.data = appendEntry(e.data, s.sketch)
	e.numbers(s.Numbers)
	if e.flag(s.usualBounds.Known); s.usualBounds.Known {
		e.bounds(s.usualBounds)
	}
	if e.count(int(s.usual.Moments.Count)); s.usual.Moments.Count > 0 {
		e.numbers(s.usual)
	}
	e.count(len(s.quantiles))
	e.floats(s.quantiles...)
	e.count(len(s.frequent))
	for _, f := range s.frequent {
		e.count(int(f.Rows))
		e.value(f.Value)
	}
}

// summary copies all that it reads. Planning uses it outside any query's guard against faults in the file.
func (d *decoder) summary(t vector.Type, rows int) Summary {
	s := Summary{Rows: int64(rows), Nulls: int64(d.upTo(rows)), Bytes: int64(d.upTo(math.MaxInt))}
	finite := d.upTo(rows)
	s.Unique = d.flag()
	s.sketch = append(s.sketch, d.bytes(d.upTo(sketchRegisters))...)
	s.Numbers = d.numbers(finite)
	if s.listed = d.format > 1 || rows < MinListedRows; d.format == 1 {
		return s
	}
	if d.flag() {
		s.usualBounds = d.bounds()
	}
	if usual := d.upTo(rows); usual > 0 {
		s.usual = d.numbers(usual)
	}
	for range d.items() {
		s.quantiles = append(s.quantiles, d.float())
	}
	for range d.items() {
		s.frequent = append(s.frequent, Frequent{Rows: float64(d.upTo(rows)), Value: d.value(t)})
	}
	return s
}

// value writes one that is not NULL, and that is held as its type usually is.
func (e *encoder) value(x vector.Value) {
	switch x.Type.OID.Info().Form {
	case vector.Ints:
		e.count(int(x.Scale))
		e.data = appendEntry(e.data, binary.AppendVarint(nil, x.Int))
	case vector.Floats:
		e.floats(x.Float)
	default:
		e.data = appendEntry(e.data, []byte(x.Bytes))
	}
}

func (d *decoder) value(t vector.Type) vector.Value {
	x := vector.Value{Type: t}
	switch t.OID.Info().Form {
	case vector.Ints:
		x.Scale = uint8(d.upTo(vector.MaxScale))
		x.Int, _ = binary.Varint(d.bytes(d.items()))
	case vector.Floats:
		x.Float = d.float()
	default:
		x.Bytes = string(d.bytes(d.items()))
	}
	return x
}
