package catalog

import (
	"errors"
	"io/fs"
	"sync/atomic"

	"oagsrv/catalog/segment"
	"oagsrv/catalog/vfs"
	"oagsrv/internal/parallel"
)

// file is an open segment, shared by every version of its table that lists it.
type file struct {
	table    uint32
	id       uint64
	size     int64
	checksum uint32
	// inline holds a segment that is small enough to live in the manifest.
	inline []byte
	data   []byte
	slices *segment.Slices
	// content is nil if the file could not be opened, and err says why.
	content *segment.File
	err     error
	// successor is where a merge put the rows, for deletes that began before it.
	successor atomic.Pointer[successor]

	// dir is where the file is, and modified its time when it was last looked at.
	dir      directory
	modified atomic.Int64

	holders atomic.Int64
	unmap   func()
}

type successor struct {
	file *file
	move segment.Move
}

func (f *file) hold() { f.holders.Add(1) }

func (f *file) release() {
	if f.holders.Add(-1) == 0 && f.unmap != nil {
		f.unmap()
	}
}

// open maps a file of a known size, and reads its footer.
func (d directory) open(f *file) (*segment.File, error) {
	path := d.pathOf(f)
	f.dir = d
	if f.data = f.inline; f.inline == nil {
		var err error
		if f.data, f.unmap, err = d.fs.Map(path); errors.Is(err, fs.ErrNotExist) {
			return nil, vfs.Damaged(path, "it is missing")
		} else if err != nil {
			return nil, vfs.Failed("read", path, err)
		}
	}
	if err := f.checkSize(int64(len(f.data))); err != nil {
		return nil, err
	}
	var content *segment.File
	err := parallel.Guard(func() (err error) {
		content, err = segment.Open(path, f.data)
		return err
	})
	return content, err
}

func (f *file) checkSize(size int64) error {
	if size != f.size {
		return vfs.Damaged(f.dir.pathOf(f), "it has %d bytes and should have %d", size, f.size)
	}
	return nil
}

// check returns why the file cannot be read. If something has written to it, its blocks must be verified again.
func (f *file) check() error {
	if f.err != nil || f.inline != nil {
		return f.err
	}
	info, err := f.dir.fs.Stat(f.dir.pathOf(f))
	if err != nil {
		// A merge or a drop has removed its name. The mapping is as good as ever.
		return nil
	}
	if modified := info.ModTime().UnixNano(); modified != f.modified.Load() {
		f.content.Distrust()
		f.modified.Store(modified)
	}
	return f.checkSize(info.Size())
}

// reopen opens a file that the manifest lists. A failure is kept for whoever reads its table.
func (d directory) reopen(f *file) {
	content, err := d.open(f)
	if err == nil && (content.Checksum != f.checksum || content.Rows() != f.slices.Rows()) {
		err = vfs.Damaged(d.pathOf(f), "it is not the segment that was committed under that name")
	}
	if f.err = err; err == nil {
		f.content, f.slices = content, &content.Slices
	}
}
