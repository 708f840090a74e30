package stored

import (
	"context"
	"slices"

	"oagsrv/catalog/segment"
	"oagsrv/internal/vector"
	"oagsrv/source"
)

// Indexes implements source.Indexed.
func (t table) Indexes() [][]int { return t.IndexedColumns() }

// lookup is a scan that reads the rows that each segment's index finds.
type lookup struct {
	*scan
	// indexes follows the parts, and is nil for one that is empty. Each worker has a finder for each.
	indexes []*segment.Index
	finders [][]*segment.Finder
}

// OpenLookup implements source.Indexed.
func (t table) OpenLookup(ctx context.Context, request source.LookupRequest) (source.Lookup, error) {
	s, err := newScan(ctx, t.Table,
		source.Request{Selection: request.Selection, Env: request.Env, Workers: request.Workers})
	if err != nil {
		return nil, err
	}
	l := &lookup{scan: s, indexes: make([]*segment.Index, len(s.parts)),
		finders: make([][]*segment.Finder, len(s.readers))}
	for i, p := range s.parts {
		if p.isEmpty() {
			continue
		}
		if l.indexes[i], err = p.Index(ctx, t.Table, request.Index); err != nil {
			return nil, err
		}
	}
	return l, nil
}

// Find implements source.Lookup.
func (l *lookup) Find(worker int, keys []*vector.Vector, n int,
	emit func(probes []int32, rows *vector.Batch) error) error {
	r := l.reader(worker)
	if l.finders[worker] == nil {
		l.finders[worker] = make([]*segment.Finder, len(l.indexes))
	}
	for i, finder := range l.finders[worker] {
		if l.indexes[i] == nil {
			continue
		} else if finder == nil {
			finder = l.indexes[i].NewFinder()
			l.finders[worker][i] = finder
		}
		r.part = l.parts[i]
		err := finder.Find(keys, n, func(probes, rows []int32) error { return r.readFound(probes, rows, emit) })
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) readFound(probes, rows []int32, emit func([]int32, *vector.Batch) error) error {
	if r.ctx.Err() != nil {
		return context.Cause(r.ctx)
	}
	if r.part.LiveRows() < r.part.Rows() {
		live := slices.DeleteFunc(append(r.rowsBuffer[:0], vector.AllRows(len(rows))...), func(i int32) bool {
			return r.part.IsDeleted(rows[i])
		})
		r.rowsBuffer, probes, rows = live, keep(probes, live), keep(rows, live)
	}
	r.part.expect(rows)
	r.setBatch(batchRows{n: r.part.Rows(), rows: rows})
	r.probes = probes
	if err := r.applyAll(); err != nil || r.count() == 0 {
		return err
	}
	return r.emit(func(b *vector.Batch) error { return emit(r.probes, b) })
}
