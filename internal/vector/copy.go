package vector

import (
	"slices"

	"oagsrv/internal/wide"
)

// Gather sets v to the given rows of src, whose text it goes on pointing into. v must not be src.
func (v *Vector) Gather(src *Vector, rows []int32) {
	switch src.Form {
	case Floats:
		gather(v.MakeFloats(src.Type, len(rows)), src.Floats, rows)
	case Bytes:
		gather(v.MakeSpans(src.Type, src.Data, len(rows)), src.Spans, rows)
	case Wide:
		gather(v.MakeWides(src.Type, len(rows)), src.Wides, rows)
	default:
		gather(v.MakeInts(src.Type, len(rows)), src.Ints, rows)
		v.Form, v.Dict, v.Scale, v.Bounds = src.Form, src.Dict, src.Scale, src.Bounds
		if len(src.Digits) > 0 {
			v.Digits = appendGathered(v.Digits, src.Digits, rows)
		}
	}
	if src.HasNulls() {
		v.Nulls = appendGathered(v.Nulls, src.Nulls, rows)
	}
}

func gather[T any](dst, src []T, rows []int32) {
	dst = dst[:len(rows)]
	for i, row := range rows {
		dst[i] = src[row]
	}
}

// withRoom doubles a buffer that is too small. append adds only a quarter to a large one, which copies four times as much.
func withRoom[T any](s []T, more int) []T {
	if len(s)+more <= cap(s) {
		return s
	}
	return slices.Grow(s, max(more, 2*cap(s)-len(s)))
}

func appendGathered[T any](dst, src []T, rows []int32) []T {
	n := len(dst)
	dst = withRoom(dst, len(rows))[:n+len(rows)]
	gather(dst[n:], src, rows)
	return dst
}

// Append copies all of src to the end of v.
func (v *Vector) Append(src *Vector) {
	if len(v.Ints) == 0 || v.Form != Ints || src.Form != Ints || v.Scale != src.Scale || len(src.Ints) == 0 ||
		len(v.Nulls)+len(src.Nulls)+len(v.Digits)+len(src.Digits) > 0 {
		v.AppendRows(src, AllRows(src.Len()))
		return
	}
	v.Ints, v.Bounds = append(withRoom(v.Ints, len(src.Ints)), src.Ints...), v.Bounds.Union(src.Bounds)
}

// AppendRows copies the given rows of src to the end of v, changing v's form if they need it.
func (v *Vector) AppendRows(src *Vector, rows []int32) {
	if len(rows) == 0 {
		return
	}
	n := v.Len()
	if n == 0 && v.Form != Wide && src.Form != Wide {
		v.Form, v.Dict, v.Scale, v.Bounds = src.Form, src.Dict, src.Scale, src.Bounds
	}
	switch {
	case v.Form == Bytes && (src.Form == Bytes || src.Form == Coded):
		v.appendTexts(src, rows)
	case v.Form != src.Form || v.Dict != src.Dict || v.Scale != src.Scale || v.Form == Wide:
		v.appendEach(src, rows)
		return
	case v.Form == Floats:
		v.Floats = appendGathered(v.Floats, src.Floats, rows)
	default:
		v.Ints = appendGathered(v.Ints, src.Ints, rows)
		v.Bounds = v.Bounds.Union(src.Bounds)
		v.Digits = appendOptional(v.Digits, n, src.Digits, rows, v.Scale)
	}
	v.Nulls = appendOptional(v.Nulls, n, src.Nulls, rows, false)
}

// appendOptional appends to a slice that stays empty while all its n rows have the usual value.
func appendOptional[T any](dst []T, n int, src []T, rows []int32, usual T) []T {
	switch {
	case len(src) > 0:
		return appendGathered(padded(dst, n, usual), src, rows)
	case len(dst) > 0:
		return padded(dst, n+len(rows), usual)
	default:
		return dst
	}
}

func (v *Vector) appendTexts(src *Vector, rows []int32) {
	n, size, from := len(v.Spans), 0, src.Data
	v.Spans = withRoom(v.Spans, len(rows))[:n+len(rows)]
	spans := v.Spans[n:]
	if src.Form == Coded {
		from = src.Dict.Data
		for i, row := range rows {
			spans[i] = src.Dict.Spans[src.Ints[row]]
		}
	} else {
		gather(spans, src.Spans, rows)
	}
	for i, s := range spans {
		if src.IsNull(int(rows[i])) {
			spans[i] = Span{}
		} else {
			size += int(s.End - s.Start)
		}
	}
	data := withRoom(v.Data, size)
	// Rows that lie one after another are copied together.
	var pending Span
	for i, s := range spans {
		if s.Start != pending.End {
			data, pending.Start = append(data, from[pending.Start:pending.End]...), s.Start
		}
		pending.End = s.End
		start := uint32(len(data)) + s.Start - pending.Start
		spans[i] = Span{start, start + s.End - s.Start}
	}
	v.Data = append(data, from[pending.Start:pending.End]...)
}

func (v *Vector) appendEach(src *Vector, rows []int32) {
	for _, row := range rows {
		switch i := int(row); {
		case src.IsNull(i):
			v.AppendNull()
		case src.Form == Ints:
			v.AppendDecimal(src.Decimal(i))
		case src.Form == Wide:
			v.AppendWide(src.Wides[i])
		default:
			v.AppendBytes(src.Bytes(i))
		}
	}
}

// Union returns bounds that enclose both.
func (b Bounds) Union(other Bounds) Bounds {
	return Bounds{min(b.Min, other.Min), max(b.Max, other.Max), b.Known && other.Known}
}

// AppendNull adds a NULL row.
func (v *Vector) AppendNull() {
	v.Nulls = append(padded(v.Nulls, v.Len(), false), true)
	switch v.Form {
	case Floats:
		v.Floats = append(v.Floats, 0)
	case Bytes:
		v.Spans = append(v.Spans, Span{})
	case Wide:
		v.Wides = append(v.Wides, wide.Decimal{})
	default:
		v.Ints = append(v.Ints, v.Bounds.Min)
		if len(v.Digits) > 0 {
			v.Digits = append(v.Digits, 0)
		}
	}
}

// AppendInt adds a row to a vector whose type is always in Ints form.
func (v *Vector) AppendInt(x int64) {
	v.Ints, v.Bounds = append(v.Ints, x), Bounds{}
	v.appendedValue()
}

// AppendFloat adds a row to a vector in Floats form.
func (v *Vector) AppendFloat(x float64) {
	v.Floats = append(v.Floats, x)
	v.appendedValue()
}

// AppendBytes adds a copy of b, first turning a coded or scaled vector into Bytes form.
func (v *Vector) AppendBytes(b []byte) {
	if v.Form != Bytes {
		v.toBytes()
	}
	start := len(v.Data)
	v.Data = append(v.Data, b...)
	v.EndBytes(start)
}

// EndBytes adds, as a row, what the caller has appended to Data since it was start bytes long.
func (v *Vector) EndBytes(start int) {
	v.Spans = append(v.Spans, Span{uint32(start), uint32(len(v.Data))})
	v.appendedValue()
}

func (v *Vector) appendedValue() {
	if v.HasNulls() {
		v.Nulls = append(v.Nulls, false)
	}
}

func (v *Vector) toBytes() {
	for i := range v.Len() {
		start := len(v.Data)
		switch {
		case v.IsNull(i):
		case v.Form == Coded:
			v.Data = append(v.Data, v.Bytes(i)...)
		case v.Form == Wide:
			v.Data = v.Wides[i].Append(v.Data)
		default:
			v.Data = v.Decimal(i).Append(v.Data)
		}
		v.Spans = append(v.Spans, Span{uint32(start), uint32(len(v.Data))})
	}
	v.Wides = v.Wides[:0]
	v.Form, v.Ints, v.Digits, v.Dict, v.Scale, v.Bounds = Bytes, v.Ints[:0], v.Digits[:0], nil, 0, Bounds{}
}
