package segment

import (
	"math"

	"oagsrv/internal/vector"
)

// survey is what a first pass learns of a column, and the layout that follows from it.
type survey struct {
	layout
	typ         vector.Type
	rows, nulls int
	// byScale has the bounds of the integers that came at each scale.
	byScale [vector.MaxScale + 1]vector.Bounds
	// digits is set when numerics differ in their decimals.
	digits bool
	// asText is set for numerics that no one scale can hold.
	asText             bool
	textBytes, longest int
	dict               *dictionary
	summary            *summarizer

	dense, text vector.Vector
	present     []int32
	codes       []int64
}

func surveyColumn(t vector.Type, rows pass, options Options) (*survey, error) {
	s := &survey{typ: t}
	if !options.Run {
		s.summary = new(summarizer)
	}
	if t.OID.Info().Form == vector.Bytes {
		s.dict = newDictionary(options)
	}
	if err := rows(s.add); err != nil {
		return nil, err
	}
	if s.chooseLayout() {
		return s, nil
	}
	text := &survey{typ: t, asText: true}
	err := rows(text.add)
	text.chooseLayout()
	text.summary = s.summary
	return text, err
}

func (s *survey) add(v *vector.Vector) error {
	s.rows += v.Len()
	if v = s.withoutNulls(v); v.Len() == 0 {
		return nil
	}
	if s.summary != nil {
		s.summary.add(v)
	}
	switch {
	case s.asText:
		s.addText(numericText(&s.text, v))
	case v.Form == vector.Ints:
		s.byScale[v.Scale] = widened(s.byScale[v.Scale], vector.BoundsOf(v.Ints))
		s.digits = s.digits || len(v.Digits) > 0
	case v.Form != vector.Floats:
		s.addText(v)
	}
	return nil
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
	total, longest := textSize(v)
	s.textBytes, s.longest = s.textBytes+total, max(s.longest, longest)
	if s.dict != nil {
		s.codes = vector.Resize(s.codes, v.Len())
		if s.dict.codes(s.codes, v); s.dict.overflowed() {
			s.dict = nil
		}
	}
}

// textSize returns the total and the greatest length of the rows, NULL or not, of a Bytes or Coded vector.
func textSize(v *vector.Vector) (total, longest int) {
	for _, span := range v.Spans {
		length := int(span.End - span.Start)
		total, longest = total+length, max(longest, length)
	}
	if v.Form == vector.Coded {
		spans := v.Dict.Spans
		for _, code := range v.Ints {
			length := int(spans[code].End - spans[code].Start)
			total, longest = total+length, max(longest, length)
		}
	}
	return total, longest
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
	switch form := s.typ.OID.Info().Form; {
	case form == vector.Floats:
		s.layout = layout{encoding: floats, width: 8}
		if s.typ.OID == vector.Float4 {
			s.width = 4
		}
		return true
	case form == vector.Ints && !s.asText:
		if s.textBytes > 0 || !s.unifyScales() {
			return false
		}
	case s.dict != nil && s.dict.entries.Len() > 0 && s.dict.entries.Len() <= max(alwaysCoded, s.rows/4):
		s.encoding, s.bounds.Max = codes, int64(s.dict.entries.Len()-1)
	default:
		s.encoding, s.bounds.Max = lengths, min(int64(s.longest), math.MaxUint32)
	}
	s.width = s.bounds.Packing().Width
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
			s.bounds, s.digits = s.bounds.Union(vector.Bounds{Min: lo, Max: hi, Known: true}), true
		}
	}
	return true
}
