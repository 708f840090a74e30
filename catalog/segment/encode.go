package segment

import (
	"encoding/binary"
	"errors"
	"math"

	"oagsrv/internal/vector"
)

// columnWriter stores the rows that a survey has seen.
type columnWriter struct {
	*survey
	regions [regionCount]regionWriter
	// row is the number of rows written, and textEnd the bytes of their text.
	row, textEnd int
	// nullBits holds the bits of the rows since the last multiple of 8.
	nullBits byte
	// seen has the integers so far, as offsets, while none has come twice.
	seen Bitmap
	ints []int64
}

func newColumnWriter(out *output, s *survey, options Options) *columnWriter {
	w := &columnWriter{survey: s}
	var sizes [regionCount]int
	var dict []byte
	sizes[valuesRegion] = s.rows * s.width
	if s.nulls > 0 {
		sizes[nullsRegion] = (s.rows + 7) / 8
	}
	switch {
	case s.encoding == lengths:
		sizes[anchorsRegion], sizes[textRegion] = anchorBytes(s.rows), s.textBytes
	case s.encoding == codes:
		dict = s.dict.encode()
		sizes[textRegion] = len(dict)
	case s.digits:
		sizes[digitsRegion] = s.rows
	}
	chunk := min(max(int(options.Scratch/16), blockSize), 1<<20)
	for i, size := range sizes {
		w.regions[i] = out.newRegion(size, chunk)
	}
	w.regions[textRegion].write(dict)
	if span := s.bounds.Span(); s.mayBeUnique() && span/8 < uint64(options.Scratch*3/4) && span/1024 <= uint64(s.rows) {
		w.seen = make(Bitmap, span/64+1)
	}
	return w
}

func (s *survey) mayBeUnique() bool {
	return s.summary != nil && s.encoding == integers && s.nulls == 0 && s.bounds.Span() >= uint64(s.rows-1) &&
		s.summary.distinct.estimate() > 0.85*float64(s.rows)
}

func (w *columnWriter) add(v *vector.Vector) error {
	switch w.encoding {
	case integers:
		w.addIntegers(v)
	case floats:
		w.addFloats(v)
	case codes:
		w.ints = vector.Resize(w.ints, v.Len())
		w.dict.codes(w.ints, v)
		w.pack(w.ints)
	default:
		w.addLengthsAndText(numericText(&w.text, v))
	}
	if w.nulls > 0 {
		w.addNulls(v)
	}
	w.row += v.Len()
	if err := w.regions[textRegion].err; err != nil {
		return err
	}
	return w.regions[valuesRegion].err
}

func (w *columnWriter) pack(ints []int64) {
	values := &w.regions[valuesRegion]
	p := vector.Packed{Base: w.bounds.Min, Width: w.width, Data: values.pending}
	p.Append(ints)
	values.pending = p.Data
	values.drain()
}

func (w *columnWriter) addIntegers(v *vector.Vector) {
	ints := v.Ints
	if v.HasNulls() || v.Scale != w.scale {
		w.ints = vector.Resize(w.ints, v.Len())
		ints = w.ints
		// Rows that are all NULL may come at any scale, and in any form.
		factor := vector.Pow10[w.scale-min(v.Scale, w.scale)]
		for i := range ints {
			if ints[i] = w.bounds.Min; !v.IsNull(i) {
				ints[i] = v.Ints[i] * factor
			}
		}
	}
	w.pack(ints)
	if w.digits {
		w.addDigits(v)
	}
	if w.seen != nil {
		w.lookForRepeats(ints)
	}
}

func (w *columnWriter) addDigits(v *vector.Vector) {
	out := &w.regions[digitsRegion]
	for i := range v.Len() {
		digits := v.Scale
		if len(v.Digits) > 0 {
			digits = v.Digits[i]
		}
		out.pending = append(out.pending, min(digits, w.scale))
	}
	out.drain()
}

func (w *columnWriter) lookForRepeats(ints []int64) {
	var repeats uint64
	for _, x := range ints {
		offset := uint64(x - w.bounds.Min)
		word, bit := &w.seen[offset/64], uint64(1)<<(offset%64)
		repeats |= *word & bit
		*word |= bit
	}
	if repeats != 0 {
		w.seen = nil
	}
}

func (w *columnWriter) addFloats(v *vector.Vector) {
	out := &w.regions[valuesRegion]
	for _, x := range v.Floats {
		if w.width == 4 {
			out.pending = binary.LittleEndian.AppendUint32(out.pending, math.Float32bits(float32(x)))
		} else {
			out.pending = binary.LittleEndian.AppendUint64(out.pending, math.Float64bits(x))
		}
	}
	out.drain()
}

func (w *columnWriter) addLengthsAndText(v *vector.Vector) {
	anchors, text := &w.regions[anchorsRegion], &w.regions[textRegion]
	w.ints = vector.Resize(w.ints, v.Len())
	for i := range w.ints {
		if (w.row+i)%anchorRows == 0 {
			anchors.pending = binary.LittleEndian.AppendUint64(anchors.pending, uint64(w.textEnd))
		}
		var b []byte
		if !v.IsNull(i) {
			b = v.Bytes(i)
		}
		if len(text.pending)+len(b) < text.chunk {
			text.pending = append(text.pending, b...)
		} else {
			text.write(b)
		}
		w.ints[i] = int64(len(b))
		w.textEnd += len(b)
	}
	anchors.drain()
	w.pack(w.ints)
}

func (w *columnWriter) addNulls(v *vector.Vector) {
	out := &w.regions[nullsRegion]
	for i := range v.Len() {
		row := w.row + i
		if v.IsNull(i) {
			w.nullBits |= 1 << (row % 8)
		}
		if row%8 == 7 || row == w.rows-1 {
			out.pending, w.nullBits = append(out.pending, w.nullBits), 0
		}
	}
	out.drain()
}

// finish ends the regions, and writes the column's part of the footer.
func (w *columnWriter) finish(f Field, entry *encoder) error {
	var err error
	for i := range w.regions {
		err = errors.Join(err, w.regions[i].close())
	}
	var summary Summary
	if w.summary != nil {
		summary = w.summary.finish(w.rows, w.nulls)
		summary.Unique = w.seen != nil || w.encoding == codes && w.dict.entries.Len() == w.rows && f.Type.OID.ComparesAsBytes()
	}
	entry.column(f, w.layout, &summary, &w.regions)
	return err
}
