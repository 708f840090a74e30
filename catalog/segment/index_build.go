package segment

import (
	"context"
	"errors"
	"math"
	"slices"

	"oagsrv/internal/simd"
	"oagsrv/internal/vector"
)

// indexPlan is how to build an index.
type indexPlan struct {
	kind    indexKind
	buckets int
	// least is the key of bucket 0, unless keys are hashed. isFull says that every bucket has one entry.
	least  int64
	isFull bool
}

func hashedPlan(distinct float64) indexPlan {
	return indexPlan{kind: hashed, buckets: int(distinct)/2 + 1}
}

func (w *writer) writeIndexes(footer *encoder) error {
	var specs []IndexSpec
	if w.pieces.Rows() >= MinIndexedRows && !w.out.options.Run {
		for column, s := range w.surveys {
			if s.looksLikeKey() {
				specs = append(specs, IndexSpec{Columns: []uint32{w.fields[column].ID}})
			}
		}
		for _, spec := range w.out.options.Indexes {
			if !slices.ContainsFunc(specs, spec.SameColumns) {
				specs = append(specs, spec)
			}
		}
	}
	return w.writeEach(footer, upTo(len(specs)), func(entry *encoder, i int) error {
		var columns []int
		for _, id := range specs[i].Columns {
			columns = append(columns, slices.IndexFunc(w.fields, func(f Field) bool { return f.ID == id }))
		}
		entry.ids(specs[i].Columns)
		entry.flag(specs[i].Declared)
		return w.writeIndex(entry, columns, w.planIndex(columns))
	})
}

// looksLikeKey reports whether a column seems unique, and is of a kind that rows are looked up by.
func (s *survey) looksLikeKey() bool {
	// The estimate of distinct values has a standard error of 2.3%. Longer text than maxKeyBytes is prose.
	const nearlyAll, maxKeyBytes = 0.9, 64
	switch family := KeyFamily(s.typ.OID); {
	case s.summary.Unique && family == vector.Int8 && s.scale == 0:
		return true
	case s.distinct < nearlyAll*float64(s.rows-s.nulls) || s.nulls > s.rows/2 || s.repeats:
		return false
	case family == vector.Int8:
		return s.scale == 0
	default:
		return (family == vector.Text || family == vector.UUID || family == vector.Bytea) && s.longest <= maxKeyBytes
	}
}

func (w *writer) planIndex(columns []int) indexPlan {
	// A direct index has at most maxGaps empty buckets for each row.
	const maxGaps = 8
	s, rows := w.surveys[columns[0]], w.pieces.Rows()
	if span := s.bounds.Span(); len(columns) == 1 && s.typ.OID.AlwaysInts() && span < uint64(min(maxGaps*rows, math.MaxInt32-1)) {
		plan := indexPlan{kind: direct, buckets: int(span) + 1, least: s.bounds.Min}
		if plan.isFull = s.summary.Unique && plan.buckets == rows; s.summary.Unique && s.framed && s.ordered && w.rowsCostTooMuch() {
			plan.kind = sliced
		}
		return plan
	}
	distinct := 1.0
	for _, column := range columns {
		distinct = min(distinct*w.surveys[column].distinct, float64(rows))
	}
	return hashedPlan(distinct)
}

// rowsCostTooMuch reports whether the segment is large, and so narrow that row numbers would add over an eighth to it.
// Slices take half the space, and several times as long to look up.
func (w *writer) rowsCostTooMuch() bool {
	const share, fewRows = 8, 6 << 20
	rows := w.pieces.Rows()
	return rows > fewRows && share*bitBytes(rows, entryWidth(direct, rows)) > w.columnBytes
}

// sortEntries sorts the rows by bucket. Each is a word: its bucket, then a fingerprint if keys are hashed, then itself.
func (w *writer) sortEntries(columns []int, plan indexPlan) (*sorter, error) {
	sorted, row := newSorter(w.out, w.pieces.Rows()), 0
	var hashes, scratch []uint64
	return sorted, w.run(w.source.sliceOrder(columns, nil), func(b *vector.Batch) error {
		if plan.kind == hashed {
			hashes, scratch = hashBuckets(hashes, scratch, b.Columns, plan.buckets)
		} else {
			hashes = hashes[:0]
			for _, x := range b.Columns[0].Ints {
				hashes = append(hashes, uint64(x-plan.least))
			}
		}
		words, anyNull := hashes[:0], slices.ContainsFunc(b.Columns, (*vector.Vector).HasNulls)
		for i, hash := range hashes {
			if !anyNull || !hasNull(b.Columns, i) {
				words = append(words, hash<<rowBits|uint64(row+i))
			}
		}
		row += b.Rows
		return sorted.add(words)
	})
}

func (w *writer) writeIndex(entry *encoder, columns []int, plan indexPlan) error {
	sorted, err := w.sortEntries(columns, plan)
	if err != nil {
		return err
	}
	entries := w.out.newArray(sorted.count, entryWidth(plan.kind, w.pieces.Rows()), false)
	var starts *startsWriter
	if !plan.isFull {
		starts = &startsWriter{array: w.out.newArray(plan.buckets+1, simd.WidthFor(uint64(sorted.count)), true)}
	}
	sliceOf, ints := w.pieces.sliceFinder(), make([]int64, 0, vector.BatchRows)
	err = sorted.each(func(words []uint64) error {
		ints = ints[:len(words)]
		for i, word := range words {
			bucket, row := int(word>>rowBits), int(word%(1<<rowBits))
			switch plan.kind {
			case hashed:
				bucket, row = bucket>>fingerprintBits, row<<fingerprintBits|bucket%(1<<fingerprintBits)
			case sliced:
				row = sliceOf(row)
			}
			if ints[i] = int64(row); starts != nil {
				starts.reach(bucket)
				starts.entries++
			}
		}
		entries.add(ints, 0)
		return context.Cause(w.ctx)
	})
	if err != nil {
		return err
	}
	entry.count(int(plan.kind), plan.buckets, sorted.count)
	if entry.flag(starts != nil); starts != nil {
		starts.reach(plan.buckets)
		starts.array.add(starts.held, 0)
		err = starts.array.close(entry)
	}
	return errors.Join(err, entries.close(entry))
}

// startsWriter writes where each bucket's entries start.
type startsWriter struct {
	array *arrayWriter
	held  []int64
	// next is the first bucket without a start, and entries counts those so far.
	next    int
	entries int64
}

// reach gives a start to each bucket up to and with one.
func (s *startsWriter) reach(bucket int) {
	for ; s.next <= bucket; s.next++ {
		if s.held = append(s.held, s.entries); len(s.held) == vector.BatchRows {
			s.array.add(s.held, 0)
			s.held = s.held[:0]
		}
	}
}

// buildIndex writes an index to memory, and opens it there.
func (f *File) buildIndex(ctx context.Context, columns []uint32, keys []*Column) (*Index, error) {
	var image Image
	var entry encoder
	rows := NewMerge([]Input{{Slices: &f.Slices, Columns: keys}})
	w := newWriter(ctx, &image, nil, &f.Slices, rows, Options{Workers: 1, Scratch: sortBytesPerWord * int64(f.Rows())})
	if err := w.writeIndex(&entry, upTo(len(keys)), hashedPlan(float64(f.Rows()))); err != nil {
		return nil, err
	}
	d := &decoder{data: entry.data, file: f.name, format: Format, body: slices.Grow(image, simd.Overrun)}
	return d.index(f, IndexSpec{Columns: columns}, keys), nil
}
