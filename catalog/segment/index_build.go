package segment

import (
	"context"
	"errors"
	"slices"

	"oagsrv/internal/simd"
	"oagsrv/internal/vector"
)

// indexPlan is how to build an index.
type indexPlan struct {
	kind  indexKind
	slots int
	// least is the key of slot 0, unless keys are hashed.
	least               int64
	hasMarks, hasStarts bool
}

func hashedPlan(distinct float64) indexPlan {
	return indexPlan{kind: hashed, slots: int(distinct)/2 + 1, hasStarts: true}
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
	// A direct index has at most so many slots for each row, at two bits each.
	const maxSlotsPerRow = 32
	s, rows := w.surveys[columns[0]], w.pieces.Rows()
	span := s.bounds.Span()
	if len(columns) == 1 && s.typ.OID.AlwaysInts() && span < uint64(min(maxSlotsPerRow*rows, maxSlots)) {
		unique, slots := s.summary.Unique, int(span)+1
		plan := indexPlan{kind: direct, slots: slots, least: s.bounds.Min}
		plan.hasMarks, plan.hasStarts = !unique || slots > rows, !unique
		if unique && s.ordered && s.framed && (w.rowsCostTooMuch() || w.out.options.preferSliced) {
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

// rowsCostTooMuch reports whether the segment is very large, and so narrow that row numbers would add over a fifth to
// it. That is a log of events, which is seldom joined to. Slices take half the space, and ten times as long to look up.
func (w *writer) rowsCostTooMuch() bool {
	const share, fewRows = 5, 1 << 25
	rows := w.pieces.Rows()
	return rows > fewRows && share*bitBytes(rows, entryWidth(direct, rows)) > w.columnBytes
}

// sortEntries sorts the rows by slot. Each is a word: its slot, then a fingerprint if keys are hashed, then itself.
func (w *writer) sortEntries(columns []int, plan indexPlan) (*sorter, error) {
	sorted, row := newSorter(w.out, w.pieces.Rows()), 0
	var hashes, scratch []uint64
	return sorted, w.run(w.source.sliceOrder(columns, nil), func(b *vector.Batch) error {
		if plan.kind == hashed {
			hashes, scratch = hashBuckets(hashes, scratch, b.Columns, plan.slots)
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
	buckets := newBucketWriter(w.out, plan, sorted.count)
	sliceOf, ints := w.pieces.sliceFinder(), make([]int64, 0, vector.BatchRows)
	err = sorted.each(func(words []uint64) error {
		ints = ints[:len(words)]
		for i, word := range words {
			slot, row := int(word>>rowBits), int(word%(1<<rowBits))
			switch plan.kind {
			case hashed:
				slot, row = slot>>fingerprintBits, row<<fingerprintBits|slot%(1<<fingerprintBits)
			case sliced:
				row = sliceOf(row)
			}
			ints[i] = int64(row)
			buckets.add(slot)
		}
		entries.add(ints, 0)
		return context.Cause(w.ctx)
	})
	if err != nil {
		return err
	}
	entry.count(int(plan.kind), sorted.count)
	entry.flag(plan.hasStarts)
	return errors.Join(buckets.close(entry), entries.close(entry))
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
