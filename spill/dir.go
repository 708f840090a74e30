// Package spill is temporary storage for what does not fit in a memory.Budget.
//
// A Run is a sequence of batches, encoded narrowly into pages. Full pages of all the runs of a File are gathered into
// large direct writes, which proceed while the next is gathered. The file is allotted in extents, and an extent is
// reused once every run with bytes in it is freed. Files have no name, so they vanish on close and on a crash.
//
// For example, a join that partitions its rows 64 ways makes one File and 64 Runs. Each run fills a page of its own,
// so the rows of a partition lie together, while the disk sees only writes of up to 1 MB that mix many runs' pages.
//
// A File is safe for concurrent use. A Run has one writer at a time, and any number of Readers while it has none.
package spill

import (
	"errors"
	"os"
	"sync/atomic"
	"syscall"

	"oagsrv/internal/pgerr"
)

// Dir is the directory that holds every query's temporary files.
type Dir struct {
	path  string
	limit int64
	used  atomic.Int64
}

// OpenDir creates the directory if need be, and checks that it can be written. Its files may take limit bytes
// together; 0 means as many as the disk holds.
func OpenDir(path string, limit int64) (*Dir, error) {
	if err := os.MkdirAll(path, 0o700); err != nil {
		return nil, ioError("create", err)
	}
	d := &Dir{path: path, limit: limit}
	probe, err := d.create()
	if err != nil {
		return nil, err
	}
	return d, probe.Close()
}

// Used returns the disk space that open files take.
func (d *Dir) Used() int64 { return d.used.Load() }

func (d *Dir) claim(n int64) error {
	if used := d.used.Add(n); d.limit > 0 && used > d.limit {
		d.used.Add(-n)
		return pgerr.New(pgerr.ConfigurationLimitExceeded, "temporary files exceed the spill limit (%d kB)", d.limit>>10).
			WithHint("Raise online.memory, or the server's --spill-limit.")
	}
	return nil
}

// create opens a nameless file.
func (d *Dir) create() (*os.File, error) {
	f, err := os.OpenFile(d.path, os.O_RDWR|nameless, 0o600)
	if err != nil {
		if f, err = os.CreateTemp(d.path, "spill-"); err != nil {
			return nil, ioError("create", err)
		}
		if err := os.Remove(f.Name()); err != nil {
			return nil, ioError("create", errors.Join(err, f.Close()))
		}
	}
	return f, nil
}

func ioError(verb string, err error) error {
	code := pgerr.IOError
	if errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) {
		code = pgerr.DiskFull
	}
	return pgerr.New(code, "could not %s temporary file: %v", verb, err)
}
