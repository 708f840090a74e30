package segment

import (
	"math"

	"oagsrv/internal/simd"
	"oagsrv/internal/vector"
)

// survey is what a first pass learns of a column, and the layout that follows from it.
type survey struct {
	layout
	// ordered says that the column's frames are narrow, as when it follows the load order.
	ordered     bool
	typ         vector.Type
	rows, nulls int
	summary     Summary
	// distinct estimates the distinct values. If they are few, classRows has the rows of each class.
	distinct  float64
	classRows []int
	// repeats says that some value is known to come twice.
	repeats bool

	// byScale has the bounds of the integers that came at each scale. They differ from origin by multiples of unit.
	byScale [vector.MaxScale + 1]vector.Bounds
	origin  int64
	// mixedDigits is set when numerics differ in their decimals, and asText for those that no one scale can hold.
	mixedDigits, asText          bool
	textBytes, shortest, longest int
	dict                         *dictionary

	dense, numerals vector.Vector
	present         []int32
	codes           []int64
}

func (w *writer) survey(column int) (*survey, error) {
	options := w.out.options
	s := &survey{typ: w.fields[column].Type, shortest: math.MaxInt}
	if options.Run {
		s.unit = 1
	}
	if s.typ.OID.Info().Form == vector.Bytes {
		s.dict = newDictionary(options)
	}
	// A segment with lists sums its usual and its unusual numbers apart, once it knows which are which.
	summary := summarizer{skipNumbers: w.pieces.Rows() >= MinListedRows}
	err := w.scan(column, func(v *vector.Vector) {
		if v = s.add(v); !options.Run && v.Len() > 0 {
			summary.add(v)
		}
	})
	if err == nil && !s.chooseLayout() {
		s = &survey{typ: s.typ, shortest: math.MaxInt, asText: true}
		err = w.scan(column, func(v *vector.Vector) { s.add(v) })
		s.chooseLayout()
	}
	s.dense, s.present, s.codes = vector.Vector{}, nil, nil
	if err != nil || options.Run {
		return s, err
	}
	if s.summary, s.distinct = summary.finish(s.rows, s.nulls), summary.distinct.estimate(); s.rows < MinListedRows {
		return s, nil
	}
	if err := w.describeSample(s, column); err != nil {
		return nil, err
	}
	return s, w.chooseFrames(s, column)
}

// add returns the rows that are not NULL.
func (s *survey) add(v *vector.Vector) *vector.Vector {
	first := s.rows == s.nulls
	s.rows += v.Len()
	switch v = s.withoutNulls(v); {
	case v.Len() == 0:
	case s.asText:
		s.addText(numericText(&s.numerals, v))
	case v.Form == vector.Ints:
		if first {
			s.origin = v.Ints[0]
		}
		s.byScale[v.Scale] = widened(s.byScale[v.Scale], vector.BoundsOf(v.Ints))
		s.unit, s.mixedDigits = commonDivisor(s.unit, v.Ints, s.origin), s.mixedDigits || len(v.Digits) > 0
	case v.Form == vector.Floats:
		s.bounds = widened(s.bounds, keyBounds(v.Floats))
	default:
		s.addText(v)
	}
	return v
}

func keyBounds(xs []float64) vector.Bounds {
	b := vector.Bounds{Min: math.MaxInt64, Max: math.MinInt64, Known: true}
	for _, x := range xs {
		key := vector.FloatKey(x)
		b.Min, b.Max = min(b.Min, key), max(b.Max, key)
	}
	return b
}

// width returns the bits of an entry.
func (s *survey) width() int {
	switch s.typ.OID {
	case vector.Float4:
		return 32
	case vector.Float8:
		return 64
	}
	return simd.WidthFor(s.bounds.Span() / s.unit)
}

func (s *survey) mayBeUnique() bool {
	return s.nulls == 0 && s.distinct > 0.85*float64(s.rows) &&
		(s.encoding != integers || s.bounds.Span()/s.unit >= uint64(s.rows-1))
}

func widened(b, by vector.Bounds) vector.Bounds {
	if !b.Known {
		return by
	}
	return b.Union(by)
}

func (s *survey) withoutNulls(v *vector.Vector) *vector.Vector {
	if !v.HasNulls() {
		return v
	}
	s.present = s.present[:0]
	for i, null := range v.Nulls {
		if !null {
			s.present = append(s.present, int32(i))
		}
	}
	s.nulls += v.Len() - len(s.present)
	s.dense.Gather(v, s.present)
	s.dense.Nulls = s.dense.Nulls[:0]
	return &s.dense
}

func (s *survey) addText(v *vector.Vector) {
	total, shortest, longest := textSize(v)
	s.textBytes, s.shortest, s.longest = s.textBytes+total, min(s.shortest, shortest), max(s.longest, longest)
	if s.dict != nil {
		s.codes = vector.Resize(s.codes, v.Len())
		if s.dict.codes(s.codes, v); s.dict.overflowed() {
			s.dict = nil
		}
	}
}

// textSize returns the total, least and greatest length of the rows, NULL or not, of a Bytes or Coded vector.
func textSize(v *vector.Vector) (total, shortest, longest int) {
	shortest = math.MaxInt
	for _, span := range v.Spans {
		length := int(span.End - span.Start)
		total, shortest, longest = total+length, min(shortest, length), max(longest, length)
	}
	if v.Form == vector.Coded {
		spans := v.Dict.Spans
		for _, code := range v.Ints {
			length := int(spans[code].End - spans[code].Start)
			total, shortest, longest = total+length, min(shortest, length), max(longest, length)
		}
	}
	return total, shortest, longest
}

// numericText returns v as text, which it builds in scratch if v holds scaled integers.
func numericText(scratch, v *vector.Vector) *vector.Vector {
	if v.Form != vector.Ints {
		return v
	}
	scratch.Reset(v.Type)
	scratch.Form = vector.Bytes
	for i := range v.Ints {
		if start := len(scratch.Data); v.IsNull(i) {
			scratch.AppendNull()
		} else {
			scratch.Data = v.Decimal(i).Append(scratch.Data)
			scratch.EndBytes(start)
		}
	}
	return scratch
}

// chooseLayout fails for numerics that must be surveyed again as text.
func (s *survey) chooseLayout() bool {
	// A dictionary this small speeds up grouping and filters even if it saves no space.
	const alwaysCoded = 256
	if s.unit == 0 || s.unit > math.MaxInt64 {
		s.unit = 1
	}
	switch form := s.typ.OID.Info().Form; {
	case form == vector.Floats:
		s.encoding = floats
	case form == vector.Ints && !s.asText:
		return s.textBytes == 0 && s.unifyScales()
	case s.dict != nil && s.dict.entries.Len() > 0 && s.dict.entries.Len() <= max(alwaysCoded, s.rows/4):
		s.encoding, s.bounds.Max = codes, int64(s.dict.entries.Len()-1)
	default:
		s.encoding, s.bounds.Max, s.dict = lengths, min(int64(s.longest), math.MaxUint32), nil
		if s.nulls == 0 {
			s.bounds.Min = int64(s.shortest)
		}
	}
	return true
}

func (s *survey) unifyScales() bool {
	for scale := vector.MaxScale; scale >= 0; scale-- {
		b := s.byScale[scale]
		switch {
		case !b.Known:
		case !s.bounds.Known:
			s.bounds, s.scale = b, uint8(scale)
		default:
			lo, fitsLo := vector.ScaleUp(b.Min, s.scale-uint8(scale))
			hi, fitsHi := vector.ScaleUp(b.Max, s.scale-uint8(scale))
			if !fitsLo || !fitsHi {
				return false
			}
			s.bounds, s.mixedDigits, s.unit = s.bounds.Union(vector.Bounds{Min: lo, Max: hi, Known: true}), true, 1
		}
	}
	return true
}
