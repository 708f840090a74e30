package catalog

import (
	"cmp"
	"context"
	"errors"
	"io"
	"log/slog"
	"math"
	"slices"

	"oagsrv/catalog/segment"
	"oagsrv/spill/memory"
)

// policy says when segments are worth merging. Each makes the largest input grow by a constant factor, so a row is
// rewritten only a logarithmic number of times.
type policy struct {
	// fewest is the least number of segments to merge.
	fewest int
	// The largest may have this many times the rows of the rest together.
	ratio int
	// smallRows in all are merged whatever their sizes.
	smallRows int
	// A segment is rewritten when one row in this many is deleted.
	deletedOneIn int
	// thorough also rewrites a segment of an old format, or with an index that was dropped.
	thorough bool
}

var (
	whileWriting = policy{fewest: 16, ratio: 1, smallRows: 1 << 10, deletedOneIn: 2}
	whileQuiet   = policy{fewest: 2, ratio: 4, smallRows: 1 << 16, deletedOneIn: 8}
	onRequest    = policy{fewest: 2, smallRows: segment.MaxRows, deletedOneIn: segment.MaxRows, thorough: true}
	forIndexes   = policy{fewest: math.MaxInt}
)

// choose returns the segments to merge next, in their order, or none. One that lacks a declared index is rewritten.
func (p policy) choose(t *Table, segments []*Segment) []*Segment {
	bySize := slices.SortedStableFunc(slices.Values(segments), func(a, b *Segment) int {
		return cmp.Compare(a.LiveRows(), b.LiveRows())
	})
	chosen, rows := 0, 0
	for i, s := range bySize[:mergeable(bySize)] {
		if s.LiveRows() <= p.ratio*rows || rows+s.LiveRows() <= p.smallRows {
			chosen = i + 1
		}
		rows += s.LiveRows()
	}
	if chosen >= p.fewest {
		return slices.DeleteFunc(slices.Clone(segments), func(s *Segment) bool {
			return !slices.Contains(bySize[:chosen], s)
		})
	}
	for _, s := range bySize {
		if s.deletedRows*p.deletedOneIn >= s.Rows() || t.lacksIndex(s) || p.thorough && t.isOutdated(s) {
			return []*Segment{s}
		}
	}
	return nil
}

// mergeable returns how many of the first segments one merge can take.
func mergeable(segments []*Segment) int {
	rows := 0
	for i, s := range segments {
		if rows += s.LiveRows(); rows > segment.MaxRows || i == segment.MaxInputs {
			return i
		}
	}
	return len(segments)
}

// reserveScratch reserves what some workers, or failing that one, need to write a segment of so many rows.
func reserveScratch(memory *memory.Budget, workers int, rows int64) (segment.Options, error) {
	// Proving a column unique takes a bit for each value in its range.
	ample := max(12<<20, rows/2)
	scratch := min(max(memory.Available()/2/int64(workers), segment.MinScratch), ample)
	if memory.Reserve(scratch * int64(workers)) {
		return segment.Options{Workers: workers, Scratch: scratch}, nil
	}
	return segment.Options{Workers: 1, Scratch: segment.MinScratch},
		memory.Require(segment.MinScratch, "writing a segment")
}

func (t *Table) planMerge(group []*Segment) *segment.Merge {
	inputs := make([]segment.Input, len(group))
	for i, s := range group {
		inputs[i] = segment.Input{Slices: s.file.slices, Deleted: s.deleted}
		for _, c := range t.Columns {
			inputs[i].Columns = append(inputs[i].Columns, s.Column(c))
		}
	}
	return segment.NewMerge(inputs)
}

func (s *Store) writeMerged(ctx context.Context, t *Table, plan *segment.Merge, place placement,
	options segment.Options) (*file, error) {
	return s.dir.create(t.OID, s.lastFile.Add(1), place, func(out io.WriterAt) (int64, error) {
		return plan.Write(ctx, out, t.fields(), s.optionsFor(t, options))
	})
}

func (s *Store) optionsFor(t *Table, options segment.Options) segment.Options {
	options.Indexes = t.wantedIndexes()
	options.NewTemp = func() (segment.TempFile, error) { return s.dir.newTemp(t.OID, s.lastFile.Add(1)) }
	return options
}

// errOvertaken ends a merge whose inputs were truncated, dropped or wholly deleted while it ran.
var errOvertaken = errors.New("the merged segments are gone")

// merge writes one segment with the live rows of several, and returns it with the edit that puts it in their place.
func (s *Store) merge(ctx context.Context, version *Table, group []*Segment, memory *memory.Budget) (*file, edit, error) {
	scratch := memory.Child(memory.Limit())
	defer scratch.Close()
	options, err := reserveScratch(scratch, 1, version.Rows())
	if err != nil {
		return nil, nil, err
	}
	plan := version.planMerge(group)
	merged, err := s.writeMerged(ctx, version, plan, durable, options)
	if err != nil {
		return nil, nil, err
	}
	for i, move := range plan.Moves() {
		group[i].file.successor.Store(&successor{merged, move})
	}
	return merged, func(draft *state) error {
		t, err := draft.table(version.OID)
		if err != nil {
			return errOvertaken
		}
		t.Segments = append(slices.Clone(t.Segments), &Segment{file: merged})
		for _, then := range group {
			i := t.indexOf(then.file)
			if i < 0 {
				return errOvertaken
			}
			now := t.Segments[i]
			if t.Segments = slices.Delete(t.Segments, i, i+1); now.deletedRows > then.deletedRows {
				t.deleteRows(now.file, now.deleted.Minus(then.deleted))
			}
		}
		put(&draft.tables, t)
		return nil
	}, nil
}

// mergeOwn keeps a transaction of many small loads from piling up segments, which nobody else can see to merge.
func (tx *Txn) mergeOwn(ctx context.Context, memory *memory.Budget) {
	const every = 128
	if len(tx.files)%every != 0 {
		return
	}
	// Applying a merge may move the transaction to a newer base, so both states are fixed here.
	base, current := tx.base, tx.current.hold()
	defer current.release()
	for _, t := range current.tables {
		committed := byOID(base.tables, t.OID)
		if t == committed {
			continue
		}
		own := slices.DeleteFunc(slices.Clone(t.Segments), func(s *Segment) bool {
			return committed != nil && committed.indexOf(s.file) >= 0
		})
		group := whileWriting.choose(t, own)
		if group == nil {
			continue
		}
		merged, replace, err := tx.store.merge(ctx, t, group, memory)
		if err == nil {
			tx.files = append(tx.files, merged)
			err = tx.apply(replace)
		}
		if err != nil {
			// The rows are all there without the merge.
			slog.Debug("could not merge within a transaction", "table", t.Name, "error", err)
		}
	}
}
