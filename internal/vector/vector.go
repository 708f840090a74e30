// Package vector holds SQL types and batches of column values.
//
// A batch is dense: a filter gathers the rows that pass, so no loop has to think about selections. All
// fixed-width types widen to int64 or float64, which leaves few kernels to write; storage and spill narrow them again.
//
// Whoever is handed a vector may read it until the call returns, never writes it, and copies (Append) what it keeps.
package vector

import (
	"slices"
	"unsafe"

	"oagsrv/internal/simd"
	"oagsrv/internal/wide"
)

// BatchRows is the most rows in a batch that passes between operators.
const BatchRows = 2048

// Form says which of a vector's fields hold its values.
type Form uint8

// The forms. Any type whose usual form is Bytes may also arrive Coded.
const (
	Ints   Form = iota // Ints[i]
	Floats             // Floats[i]
	Bytes              // Spans[i] of Data
	Coded              // Dict.Bytes(Ints[i])
	Wide               // Wides[i], for numerics: see wide.go
)

// Span locates a value in a vector's Data.
type Span struct{ Start, End uint32 }

// Bounds, when Known, enclose every element of Ints, those of NULL rows too. They need not be tight.
type Bounds struct {
	Min, Max int64
	Known    bool
}

// Vector is a run of values of one type. What a NULL row holds is arbitrary, but safe to read.
type Vector struct {
	Type   Type
	Form   Form
	Ints   []int64
	Floats []float64
	Wides  []wide.Decimal
	Spans  []Span
	Data   []byte
	// Dict is a Bytes vector of distinct values with no NULLs, and at least one entry. It never changes, so work
	// done on it can be cached by its address.
	Dict *Vector
	// Longest, in a Dict, may give the length of its longest entry. It is 0 if that is not known.
	Longest int
	// Nulls is empty when no row is NULL.
	Nulls []bool
	// Scale makes a numeric in Ints form worth Ints[i] / 10^Scale. It is at most MaxScale.
	Scale uint8
	// Digits gives each such numeric's own count of decimals (1.5 and 1.50 print differently), none above Scale.
	// It is empty when all have Scale.
	Digits []uint8
	Bounds Bounds

	// ownData parks this vector's buffer while Data points into someone else's.
	ownData  []byte
	borrowed bool
}

// New returns an empty vector.
func New(t Type) *Vector { return &Vector{Type: t, Form: t.OID.Info().Form} }

// Reset empties v, in the type's usual form, and keeps its buffers.
func (v *Vector) Reset(t Type) {
	if v.borrowed {
		v.Data, v.ownData, v.borrowed = v.ownData, nil, false
	}
	v.Type, v.Form, v.Dict, v.Scale, v.Bounds = t, t.OID.Info().Form, nil, 0, Bounds{}
	v.Ints, v.Floats, v.Spans, v.Data = v.Ints[:0], v.Floats[:0], v.Spans[:0], v.Data[:0]
	v.Wides, v.Nulls, v.Digits = v.Wides[:0], v.Nulls[:0], v.Digits[:0]
}

// Resize returns s with length n. The contents are arbitrary.
func Resize[T any](s []T, n int) []T {
	if cap(s) < n {
		return make([]T, n, max(n, min(2*cap(s), BatchRows)))
	}
	return s[:n]
}

// MakeInts resets v to n rows in Ints form, for the caller to fill.
func (v *Vector) MakeInts(t Type, n int) []int64 {
	v.Reset(t)
	v.Form, v.Ints = Ints, Resize(v.Ints, n)
	return v.Ints
}

// MakeFloats resets v to n rows in Floats form, for the caller to fill.
func (v *Vector) MakeFloats(t Type, n int) []float64 {
	v.Reset(t)
	v.Floats = Resize(v.Floats, n)
	return v.Floats
}

// MakeCodes resets v to n rows of a dictionary, for the caller to fill.
func (v *Vector) MakeCodes(t Type, dict *Vector, n int) []int64 {
	codes := v.MakeInts(t, n)
	v.Form, v.Dict = Coded, dict
	return codes
}

// MakeSpans resets v to n rows that point into data, for the caller to fill. v does not copy or write data.
func (v *Vector) MakeSpans(t Type, data []byte, n int) []Span {
	v.Reset(t)
	v.Form, v.Spans = Bytes, Resize(v.Spans, n)
	v.ownData, v.Data, v.borrowed = v.Data, slices.Clip(data), true
	return v.Spans
}

// Len returns the number of rows.
func (v *Vector) Len() int {
	switch v.Form {
	case Floats:
		return len(v.Floats)
	case Bytes:
		return len(v.Spans)
	case Wide:
		return len(v.Wides)
	default:
		return len(v.Ints)
	}
}

// HasNulls reports whether any row may be NULL.
func (v *Vector) HasNulls() bool { return len(v.Nulls) > 0 }

// IsNull reports whether row i is NULL.
func (v *Vector) IsNull(i int) bool { return len(v.Nulls) > 0 && v.Nulls[i] }

// SetNull makes the existing row i NULL.
func (v *Vector) SetNull(i int) {
	v.Nulls = padded(v.Nulls, v.Len(), false)
	v.Nulls[i] = true
}

// Bytes returns row i of a Bytes or Coded vector.
func (v *Vector) Bytes(i int) []byte {
	if v.Form == Coded {
		v, i = v.Dict, int(v.Ints[i])
	}
	s := v.Spans[i]
	return v.Data[s.Start:s.End:s.End]
}

// PrefetchedTexts is how many rows PrefetchTexts takes.
const PrefetchedTexts = 64

// PrefetchTexts starts to bring into the cache the texts of the rows from one on, which may lie far apart.
func (v *Vector) PrefetchTexts(from int) {
	var ends [2 * PrefetchedTexts]int
	n, texts := min(v.Len()-from, PrefetchedTexts), v
	if v.Form == Coded {
		texts = v.Dict
	}
	for i := range n {
		entry := from + i
		if v.Form == Coded {
			entry = int(v.Ints[entry])
		}
		ends[2*i], ends[2*i+1] = 8*int(texts.Spans[entry].Start), 8*int(texts.Spans[entry].End)
	}
	simd.Prefetch(texts.Data, ends[:2*n])
}

// View returns rows from to to of v without copying. It must never be written or reset.
func (v *Vector) View(from, to int) Vector {
	w := *v
	w.Ints, w.Floats, w.Spans = window(v.Ints, from, to), window(v.Floats, from, to), window(v.Spans, from, to)
	w.Wides, w.Nulls, w.Digits = window(v.Wides, from, to), window(v.Nulls, from, to), window(v.Digits, from, to)
	return w
}

// MemoryBytes returns the size of the buffers that v owns.
func (v *Vector) MemoryBytes() int64 {
	data := cap(v.Data)
	if v.borrowed {
		data = cap(v.ownData)
	}
	data += cap(v.Wides) * int(unsafe.Sizeof(wide.Decimal{}))
	return int64(8*(cap(v.Ints)+cap(v.Floats)+cap(v.Spans)) + data + cap(v.Nulls) + cap(v.Digits))
}

func window[T any](s []T, from, to int) []T {
	if len(s) == 0 {
		return nil
	}
	return s[from:to:to]
}

// padded extends s to n elements with fill.
func padded[T any](s []T, n int, fill T) []T {
	for len(s) < n {
		s = append(s, fill)
	}
	return s
}
