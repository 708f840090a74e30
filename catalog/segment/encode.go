package segment

import (
	"cmp"
	"encoding/binary"
	"errors"
	"math"
	"slices"

	"oagsrv/internal/simd"
	"oagsrv/internal/vector"
)

// columnWriter stores the rows that a survey has seen, and then copies of some.
type columnWriter struct {
	*survey
	out *output
	// total is the rows and the copies, of which written have come.
	total, written int

	entries                                   *arrayWriter
	frameBounds                               *boundsWriter
	nulls, digits, anchors, text, symbolTexts regionWriter
	// nullBits holds the bits of the rows since the last multiple of 8.
	nullBits byte

	// textEnd counts the bytes of the first textRows, or else their symbols. With a speller, later rows are unspelled.
	textRows, textEnd int
	speller           *speller
	unspelled         *vector.Vector
	unspelledBytes    int
	spellings         []spelling
	codeBits          simd.BitWriter

	// seen has the entries so far, while none has come twice.
	seen Bitmap
	// previous is the last integer. A NULL row repeats it, which keeps frames narrow.
	previous int64
	ints     []int64
}

func newColumnWriter(out *output, s *survey, copies int) *columnWriter {
	return &columnWriter{survey: s, out: out, total: s.rows + copies, previous: s.bounds.Min}
}

// start makes the regions.
func (w *columnWriter) start() {
	out, width := w.out, w.width()
	if out.options.Run && w.encoding != floats {
		// Whole bytes are the quickest to pack.
		width = 8 * vector.Bounds{Max: int64(w.bounds.Span())}.Packing().Width
	}
	if w.entries = out.newArray(w.total, width, w.framed); w.bounded {
		w.frameBounds = out.newBounds(w.total, w.layout)
	}
	if w.survey.nulls > 0 {
		w.nulls = out.newRegion((w.total + 7) / 8)
	}
	switch w.encoding {
	case lengths, symbols:
		size := w.textBytes
		if w.encoding == symbols || w.total > w.rows {
			size = unknownSize
		}
		if w.anchors, w.text = out.newRegion(anchorBytes(w.total)), out.newRegion(size); w.speller != nil {
			w.symbolTexts, w.unspelled = out.regionOf(w.speller.encode()), vector.New(w.typ)
			w.spellings = slices.Repeat([]spelling{{speller: w.speller}}, max(out.options.Workers, 1))
		}
	case codes:
		w.text = out.regionOf(w.dict.encode())
	case integers:
		if w.mixedDigits {
			w.digits = out.newRegion(w.total)
		}
		// The bitmap must fit the memory, and not take much longer to clear than the rows do to write.
		span := w.bounds.Span() / w.unit
		if w.mayBeUnique() && span/8 < uint64(out.options.Scratch*3/4) && span/1024 <= uint64(w.rows) {
			w.seen = make(Bitmap, span/64+1)
		}
	}
}

func (out *output) regionOf(data []byte) regionWriter {
	w := out.newRegion(len(data))
	w.write(data)
	return w
}

func (w *columnWriter) add(v *vector.Vector) error {
	var ints []int64
	var base int64
	if w.encoding == integers || w.encoding == codes || w.bounded {
		ints, base = w.entriesOf(v)
	}
	switch w.encoding {
	case integers, codes:
		w.entries.add(ints, base)
		w.lookForRepeats(ints, base)
	case floats:
		w.addFloats(v)
	default:
		if err := w.addText(numericText(&w.numerals, v)); err != nil {
			return err
		}
	}
	if w.bounded {
		w.frameBounds.add(ints, base, w.written+v.Len() == w.total)
	}
	if w.mixedDigits && w.encoding == integers {
		w.addDigits(v)
	}
	if w.survey.nulls > 0 {
		w.addNulls(v)
	}
	w.written += v.Len()
	return cmp.Or(w.text.err, w.entries.values.err)
}

// entriesOf returns integers, and what to take from them to get v's entries.
func (w *columnWriter) entriesOf(v *vector.Vector) (ints []int64, base int64) {
	if ints = v.Ints; w.encoding != integers || v.HasNulls() || v.Scale != w.scale {
		w.ints = vector.Resize(w.ints, v.Len())
		w.setIntegers(v)
		ints = w.ints
	}
	if w.previous = ints[len(ints)-1]; w.unit == 1 {
		return ints, w.bounds.Min
	}
	w.ints = vector.Resize(w.ints, len(ints))
	entries, by, least := w.ints, newDivisor(w.unit), w.bounds.Min
	for i, x := range ints {
		entries[i] = int64(by.quotient(uint64(x - least)))
	}
	return entries, 0
}

// setIntegers sets ints to v's numbers at the column's scale, its codes, or its floats' keys.
func (w *columnWriter) setIntegers(v *vector.Vector) {
	switch w.encoding {
	case codes:
		w.dict.codes(w.ints, v)
	case floats:
		for i, x := range v.Floats {
			w.ints[i] = vector.FloatKey(x)
		}
	default:
		// Rows that are all NULL may come at any scale, and in any form.
		factor := vector.Pow10[w.scale-min(v.Scale, w.scale)]
		for i, x := range v.Ints {
			w.ints[i] = x * factor
		}
	}
	for i, null := range v.Nulls {
		if null {
			w.ints[i] = w.previous
		}
		w.previous = w.ints[i]
	}
}

func (w *columnWriter) lookForRepeats(ints []int64, base int64) {
	if w.seen == nil {
		return
	}
	seen, repeats := w.seen, uint64(0)
	for _, x := range ints {
		entry := uint64(x - base)
		word, bit := &seen[entry/64], uint64(1)<<(entry%64)
		repeats |= *word & bit
		*word |= bit
	}
	if repeats != 0 {
		w.seen, w.repeats = nil, true
	}
}

// endOriginals comes before the copies, which repeat values.
func (w *columnWriter) endOriginals() {
	allCoded := w.encoding == codes && w.dict.entries.Len() == w.rows && w.typ.OID.ComparesAsBytes()
	w.summary.Unique, w.seen = w.seen != nil || allCoded, nil
}

func (w *columnWriter) addDigits(v *vector.Vector) {
	for i := range v.Len() {
		digits := v.Scale
		if len(v.Digits) > 0 {
			digits = v.Digits[i]
		}
		w.digits.pending = append(w.digits.pending, min(digits, w.scale))
	}
	w.digits.drain()
}

func (w *columnWriter) addFloats(v *vector.Vector) {
	out := &w.entries.values
	for _, x := range v.Floats {
		if w.entries.width == 32 {
			out.pending = binary.LittleEndian.AppendUint32(out.pending, math.Float32bits(float32(x)))
		} else {
			out.pending = binary.LittleEndian.AppendUint64(out.pending, math.Float64bits(x))
		}
	}
	out.drain()
}

func (w *columnWriter) addNulls(v *vector.Vector) {
	for i := range v.Len() {
		row := w.written + i
		if v.IsNull(i) {
			w.nullBits |= 1 << (row % 8)
		}
		if row%8 == 7 || row == w.total-1 {
			w.nulls.pending, w.nullBits = append(w.nulls.pending, w.nullBits), 0
		}
	}
	w.nulls.drain()
}

// finish ends the regions, and writes the column's part of the footer.
func (w *columnWriter) finish(f Field, entry *encoder) error {
	entry.layout(f, w.layout)
	err := w.entries.close(entry)
	if w.bounded {
		err = errors.Join(err, w.frameBounds.lows.close(entry), w.frameBounds.highs.close(entry))
	}
	w.text.pending = w.codeBits.Finish(w.text.pending)
	err = errors.Join(err, closeAll(entry, &w.nulls, &w.digits, &w.anchors, &w.text, &w.symbolTexts))
	entry.summary(&w.summary)
	w.dict = nil
	return err
}
