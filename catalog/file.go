package catalog

import (
	"sync/atomic"

	"oagsrv/catalog/segment"
)

// file is an open segment, shared by every version of its table that lists it.
type file struct {
	id       uint64
	size     int64
	checksum uint32
	// inline holds a segment that is small enough to live in the manifest.
	inline []byte
	slices *segment.Slices
	// content is nil if the file could not be opened, and err says why.
	content *segment.File
	err     error

	holders atomic.Int64
	unmap   func()
}

func (f *file) hold() { f.holders.Add(1) }

func (f *file) release() {
	if f.holders.Add(-1) == 0 && f.unmap != nil {
		f.unmap()
	}
}
