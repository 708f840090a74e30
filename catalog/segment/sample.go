package segment

import (
	"cmp"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"

	"oagsrv/internal/simd"
	"oagsrv/internal/vector"
)

// sample returns a column's values in about n random rows. The same n gives the same rows of every column.
func (w *writer) sample(column, n int) (*vector.Vector, error) {
	total := w.pieces.Rows()
	rows, random := make([]int32, min(n, total)), rand.New(rand.NewPCG(uint64(total), uint64(n)))
	for i := range rows {
		from, to := i*total/len(rows), (i+1)*total/len(rows)
		rows[i] = int32(from + random.IntN(to-from))
	}
	v := vector.New(w.fields[column].Type)
	return v, w.run(w.source.sliceOrder([]int{column}, rows), func(b *vector.Batch) error {
		v.Append(b.Columns[0])
		return nil
	})
}

// describeSample adds a column's frequent values and quantiles to its summary.
func (w *writer) describeSample(s *survey, column int) error {
	const share, least, most, bytesPerRow = 16, 8 << 10, 256 << 10, 48
	affordable := int(w.out.options.Scratch) / (bytesPerRow + s.textBytes/s.rows)
	// A sample needs only so many rows for each value to tell how frequent they are.
	const perValue = 256
	v, err := w.sample(column, min(max(min(s.rows/share, perValue*int(s.distinct)), least), most, affordable+1))
	if err != nil {
		return err
	}
	s.summary.frequent, s.repeats = frequentIn(v, s.rows, s.distinct)
	if s.typ.OID.Info().Form != vector.Bytes {
		s.summary.quantiles = quantilesOf(floatsOf(nil, v))
	}
	return nil
}

const maxFrequent = 1000

// frequentIn returns the values of a sample whose counts cannot be chance, and whether any comes twice.
func frequentIn(v *vector.Vector, rows int, distinct float64) (found []Frequent, repeats bool) {
	const maxBytes, reliableCount, maxCommon = 128, 50, 128
	// Values that are all alike come about usual times each, and not one in millions of them comes heavy times.
	usual := float64(v.Len()) / max(distinct, 1)
	heavy := usual + 6*math.Sqrt(usual) + 4
	for row, count := range countsOf(v) {
		repeats = repeats || count > 1 && !v.IsNull(row)
		if v.IsNull(row) || float64(count) < heavy && (count < reliableCount || distinct > maxCommon) {
			continue
		}
		if x := v.Value(row); len(x.Bytes) <= maxBytes && (x.Bytes == "" || x.Type.OID != vector.Numeric) {
			found = append(found, Frequent{x, math.Round(float64(count) * float64(rows) / float64(v.Len()))})
		}
	}
	return mostFrequent(found), repeats
}

// countsOf returns, at the first row with each value, how many rows have it. Values with one hash count as one.
func countsOf(v *vector.Vector) []int32 {
	hashes, counts := make([]uint64, v.Len()), make([]int32, v.Len())
	vector.Hash(hashes, []*vector.Vector{v})
	// A slot has 1 plus a first row.
	slots := make([]int32, 2<<bits.Len(uint(v.Len())))
	mask := uint64(len(slots) - 1)
	for row, hash := range hashes {
		at := hash >> 32 & mask
		for slots[at] != 0 && hashes[slots[at]-1] != hash {
			at = (at + 1) & mask
		}
		if slots[at] == 0 {
			slots[at] = int32(row + 1)
		}
		counts[slots[at]-1]++
	}
	return counts
}

func mostFrequent(all []Frequent) []Frequent {
	slices.SortFunc(all, func(a, b Frequent) int {
		x, y := a.Value, b.Value
		return cmp.Or(cmp.Compare(b.Rows, a.Rows), cmp.Compare(x.Int, y.Int), cmp.Compare(x.Float, y.Float),
			cmp.Compare(x.Bytes, y.Bytes))
	})
	return all[:min(len(all), maxFrequent)]
}

// quantilesOf returns the inner ends of equal shares of the finite numbers.
func quantilesOf(xs []float64) (ends []float64) {
	const shares, enough = 32, 16 << 10
	finite := xs[:0]
	for i := 0; i < len(xs); i += len(xs)/enough + 1 {
		if isFinite(xs[i]) {
			finite = append(finite, xs[i])
		}
	}
	slices.Sort(finite)
	for i := 1; i < shares && len(finite) > 0; i++ {
		ends = append(ends, finite[i*len(finite)/shares])
	}
	return ends
}

// floatsOf returns, in dst's space, the numbers of a vector. A NULL becomes NaN, and a NaN the greatest that it is.
func floatsOf(dst []float64, v *vector.Vector) []float64 {
	dst = vector.Resize(dst, v.Len())
	if v.Form == vector.Ints {
		simd.Floats(dst, v.Ints, float64(vector.Pow10[v.Scale]))
	} else {
		for i := range dst {
			if v.IsNull(i) {
				continue
			}
			if dst[i] = v.Float(i); math.IsNaN(dst[i]) {
				dst[i] = math.Inf(1)
			}
		}
	}
	for i, null := range v.Nulls {
		if null {
			dst[i] = math.NaN()
		}
	}
	return dst
}

// chooseFrames bounds each frame of a column if its first rows show that a filter could skip some. It frames the
// entries if that then saves anything, or if it saves a third, since they are slower to read.
func (w *writer) chooseFrames(s *survey, column int) error {
	// A frame is narrow if it spans an eighth of the column. Its line and bounds cost about overheadBits for each row.
	const tried, narrowerBits, overheadBits = 64, 3, 2
	width := simd.WidthFor(s.bounds.Span() / s.unit)
	if s.encoding == lengths || s.rows < 4*tried*frameRows || width <= narrowerBits+overheadBits {
		return nil
	}
	var entries []int64
	cw := columnWriter{survey: s, previous: s.bounds.Min}
	err := w.run(w.source.sliceOrder([]int{column}, nil), func(b *vector.Batch) error {
		ints, _ := cw.entriesOf(b.Columns[0])
		if entries = append(entries, ints...); len(entries) >= tried*frameRows {
			return errEnough
		}
		return nil
	})
	if err != nil {
		return err
	}
	narrow, bits := 0, 0
	for ints := range slices.Chunk(entries[:tried*frameRows], frameRows) {
		if simd.WidthFor(vector.BoundsOf(ints).Span()) <= width-narrowerBits {
			narrow++
		}
		_, heights := fitLine(ints)
		bits += heights + overheadBits
	}
	s.ordered = narrow > tried/2
	s.framed = s.encoding != floats && width < 64 && (bits <= tried*width*2/3 || s.ordered && bits < tried*width)
	s.bounded = s.framed || s.ordered
	return nil
}

// prepareSymbols has a column of text spelled in symbols, if there is enough of it and that makes it smaller.
func (w *writer) prepareSymbols(cw *columnWriter, column int) error {
	const minTextBytes, minScratch, sampleBytes = 256 << 10, 2 << 20, 1 << 20
	if options := w.out.options; cw.encoding == lengths && !cw.asText && !options.Run && options.Scratch >= minScratch &&
		cw.textBytes >= minTextBytes && cw.longest <= maxCopiedBytes {
		v, err := w.sample(column, min(cw.textBytes/8, sampleBytes, int(options.Scratch/8))/(cw.textBytes/cw.rows+1))
		if err != nil {
			return err
		}
		if cw.speller = learnSymbols(v); cw.speller != nil {
			cw.encoding, cw.bounds.Min = symbols, 0
		}
	}
	cw.start()
	return nil
}
