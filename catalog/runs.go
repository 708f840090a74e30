package catalog

import (
	"context"

	"oagsrv/catalog/segment"
)

// runs are the temporary segments of a load. So that few are open at once, each fanIn of them merge into a longer one.
type runs struct {
	store *Store
	table *Table
	fanIn int
	// levels[i] has the runs that have been through i merges.
	levels [][]*Segment
}

func newRuns(store *Store, t *Table, memory int64) runs {
	const minFanIn, openRunBytes = 32, 48 << 10
	return runs{store: store, table: t, fanIn: int(min(max(memory/openRunBytes, minFanIn), segment.MaxInputs))}
}

// add takes over a run.
func (r *runs) add(ctx context.Context, run *file, options segment.Options) error {
	for level := 0; ; level++ {
		full := r.put(level, &Segment{file: run})
		if full == nil {
			return nil
		}
		var err error
		if run, err = r.merge(ctx, full, temporary, options); err != nil {
			return err
		}
	}
}

// put adds a run to a level. If that fills the level, it empties it and returns its runs.
func (r *runs) put(level int, run *Segment) []*Segment {
	if level == len(r.levels) {
		r.levels = append(r.levels, nil)
	}
	group := append(r.levels[level], run)
	if r.levels[level] = group; len(group) < r.fanIn || mergeable(group) < len(group) {
		return nil
	}
	r.levels[level] = nil
	return group
}

// merge replaces runs by one segment. They are gone even if it fails.
func (r *runs) merge(ctx context.Context, group []*Segment, place placement, options segment.Options) (*file, error) {
	defer r.discardAll(group)
	return r.store.writeMerged(ctx, r.table, r.table.planMerge(group), place, options)
}

// finish merges all the runs into as few segments as can hold them. It returns what it has written even if it fails.
func (r *runs) finish(ctx context.Context, options segment.Options) (files []*file, err error) {
	var all []*Segment
	for level := len(r.levels) - 1; level >= 0; level-- {
		all = append(all, r.levels[level]...)
	}
	for len(all) > 0 {
		n := mergeable(all)
		r.levels = [][]*Segment{all[n:]}
		f, err := r.merge(ctx, all[:n], durable, options)
		if err != nil {
			return files, err
		}
		files, all = append(files, f), all[n:]
	}
	return files, nil
}

func (r *runs) discard() {
	for _, level := range r.levels {
		r.discardAll(level)
	}
	r.levels = nil
}

func (r *runs) discardAll(group []*Segment) {
	for _, run := range group {
		r.store.dir.discard(run.file)
	}
}
