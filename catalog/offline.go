package catalog

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"slices"

	"oagsrv/catalog/vfs"
	"oagsrv/internal/pgerr"
)

// Checked is the verdict on one table.
type Checked struct {
	Table *Table
	// Damage has an error for each file that does not hold what was written to it.
	Damage []error
}

// Verify reads every byte of a data directory, which a server may be using, and changes nothing.
// It reports on each stored table, and returns an error only if it cannot learn what the tables are.
func Verify(ctx context.Context, path string, report func(Checked)) error {
	newest, _, err := directory{vfs.OS{}, path}.readNewest()
	if err != nil {
		return err
	}
	defer newest.release()
	for _, t := range newest.tables {
		if t.Foreign != nil {
			continue
		}
		checked := Checked{Table: t}
		for _, s := range t.Segments {
			if err := s.file.verify(ctx); ctx.Err() != nil {
				return context.Cause(ctx)
			} else if err != nil {
				checked.Damage = append(checked.Damage, err)
			}
		}
		report(checked)
	}
	return nil
}

func (f *file) verify(ctx context.Context) error {
	if f.err != nil {
		return f.err
	}
	return f.content.Verify(ctx)
}

// Backup copies the newest commit of a data directory, which a server may be using, to a new or empty directory.
// It verifies what it copies. The copy is a data directory once, and only if, it is whole.
func Backup(ctx context.Context, from, to string) error {
	source, target := directory{vfs.OS{}, from}, directory{vfs.OS{}, to}
	newest, last, err := source.readNewest()
	if err != nil {
		return err
	}
	defer newest.release()
	if err := target.createEmpty(); err != nil {
		return err
	}
	for _, t := range newest.tables {
		for _, s := range t.Segments {
			if err := target.copyIn(ctx, s.file); err != nil {
				return err
			}
		}
	}
	if err := target.fs.SyncDir(target.segmentsPath()); err != nil {
		return vfs.Failed("sync", target.segmentsPath(), err)
	}
	whole, _ := difference(new(state), newest)
	whole.LastOID, whole.LastFile = last.LastOID, last.LastFile
	return target.writeManifest(whole)
}

func (d directory) createEmpty() error {
	if names, err := d.fs.List(d.path); len(names) > 0 {
		return pgerr.New(pgerr.ObjectInUse, "directory \"%s\" is not empty", d.path)
	} else if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return vfs.Failed("read", d.path, err)
	}
	if err := d.fs.MakeDir(d.path); err != nil {
		return vfs.Failed("create", d.path, err)
	}
	return vfs.Failed("create", d.segmentsPath(), d.fs.MakeDir(d.segmentsPath()))
}

func (d directory) copyIn(ctx context.Context, f *file) error {
	if err := f.verify(ctx); err != nil || f.inline != nil {
		return err
	}
	_, err := d.writeFile(d.pathOf(f), true, func(out io.WriterAt) (int64, error) {
		const chunk = 8 << 20
		w := io.NewOffsetWriter(out, 0)
		for part := range slices.Chunk(f.data, chunk) {
			if _, err := w.Write(part); err != nil || ctx.Err() != nil {
				return 0, errors.Join(err, context.Cause(ctx))
			}
		}
		return f.size, nil
	})
	return err
}

// readNewest opens and holds the newest commit without the directory's lock. A running server may be writing the
// manifest as it is read, or remove a file before it is opened, so a failure counts only if it happens every time.
func (d directory) readNewest() (*state, *record, error) {
	const attempts = 10
	if names, err := d.fs.List(d.path); err != nil {
		return nil, nil, vfs.Failed("read", d.path, err)
	} else if !slices.Contains(names, manifestName) && slices.Contains(names, segmentsName) {
		return nil, nil, vfs.Damaged(d.manifestPath(), "it is missing")
	}
	for attempt := 1; ; attempt++ {
		found, err := d.readManifest()
		if err != nil && attempt == attempts {
			return nil, nil, err
		} else if err != nil {
			continue
		}
		newest := d.openAll(found.state)
		if attempt == attempts || !slices.ContainsFunc(newest.tables, func(t *Table) bool { return t.Err() != nil }) {
			return newest, found.last, nil
		}
		newest.release()
	}
}
