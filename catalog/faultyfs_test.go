package catalog

import (
	"errors"
	"io"
	"io/fs"
	"maps"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"sync"

	"oagsrv/catalog/vfs"
)

// faultyFS is a file system in memory that knows what has been synced, and can fail any operation that changes it.
type faultyFS struct {
	mu             sync.Mutex
	names, durable map[string]*inode
	// operations counts the changes tried. Those from failFrom up to failTo fail with failure.
	operations, failFrom, failTo int
	failure                      error
}

type inode struct {
	fs            *faultyFS
	data, durable []byte
}

func newFaultyFS() *faultyFS {
	return &faultyFS{names: map[string]*inode{}, durable: map[string]*inode{}}
}

// change runs an operation. A failing one is told so, and decides how much of it happens all the same.
func (m *faultyFS) change(operation func(failing bool)) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	failing := m.failFrom <= m.operations && m.operations < m.failTo
	m.operations++
	if operation(failing); failing {
		return m.failure
	}
	return nil
}

// afterPowerCut returns what is on the disk: all that was synced, and each other sector and name with some chance.
func (m *faultyFS) afterPowerCut(r *rand.Rand, chance float64) *faultyFS {
	const sector = 512
	names := maps.Clone(m.durable)
	for _, name := range slices.Sorted(maps.Keys(m.durable)) {
		if m.names[name] == nil && r.Float64() < chance {
			delete(names, name)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(m.names)) {
		if r.Float64() < chance {
			names[name] = m.names[name]
		}
	}
	after := newFaultyFS()
	for _, name := range slices.Sorted(maps.Keys(names)) {
		node := names[name]
		data := slices.Clone(node.durable)
		if r.Float64() < chance {
			data = resized(data, len(node.data))
		}
		for start := 0; start < min(len(data), len(node.data)); start += sector {
			if r.Float64() < chance {
				copy(data[start:], node.data[start:min(start+sector, len(node.data))])
			}
		}
		after.names[name] = &inode{after, data, slices.Clone(data)}
	}
	after.durable = maps.Clone(after.names)
	return after
}

func resized(data []byte, size int) []byte {
	return append(data, make([]byte, max(size-len(data), 0))...)[:size]
}

func (m *faultyFS) Open(path string, create bool) (vfs.File, error) {
	var node *inode
	err := m.change(func(failing bool) {
		if create && !failing {
			m.names[path] = &inode{fs: m}
		}
		node = m.names[path]
	})
	if err != nil {
		return nil, err
	}
	return node, nil
}

func (m *faultyFS) ReadFile(path string) ([]byte, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if node := m.names[path]; node != nil {
		return slices.Clone(node.data), nil
	}
	return nil, fs.ErrNotExist
}

// Map's unmap wipes the bytes, so that a use after it shows.
func (m *faultyFS) Map(path string) ([]byte, func(), error) {
	data, err := m.ReadFile(path)
	return data, func() { clear(data) }, err
}

func (m *faultyFS) Rename(from, to string) error {
	return m.change(func(failing bool) {
		if !failing {
			m.names[to] = m.names[from]
			delete(m.names, from)
		}
	})
}

func (m *faultyFS) Remove(path string) error {
	return m.change(func(failing bool) {
		if !failing {
			delete(m.names, path)
		}
	})
}

func (m *faultyFS) Stat(string) (fs.FileInfo, error) { return nil, errors.ErrUnsupported }

func (m *faultyFS) MakeDir(string) error { return nil }

func (m *faultyFS) List(dir string) (names []string, err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for path := range m.names {
		if filepath.Dir(path) == dir {
			names = append(names, filepath.Base(path))
		}
	}
	slices.Sort(names)
	return names, nil
}

func (m *faultyFS) SyncDir(dir string) error {
	return m.change(func(failing bool) {
		if failing {
			return
		}
		maps.DeleteFunc(m.durable, func(path string, _ *inode) bool { return filepath.Dir(path) == dir })
		for path, node := range m.names {
			if filepath.Dir(path) == dir {
				m.durable[path] = node
			}
		}
	})
}

func (m *faultyFS) Lock(string) (io.Closer, error) { return io.NopCloser(nil), nil }

// WriteAt, when it fails, writes the first half. Like a disk, it never tears what fits in a sector.
func (n *inode) WriteAt(data []byte, offset int64) (written int, err error) {
	const headerSize = 24
	err = n.fs.change(func(failing bool) {
		if failing && len(data) <= headerSize {
			return
		} else if failing {
			data = data[:len(data)/2]
		}
		n.data = resized(n.data, max(len(n.data), int(offset)+len(data)))
		written = copy(n.data[offset:], data)
	})
	return written, err
}

func (n *inode) ReadAt(data []byte, offset int64) (read int, err error) {
	err = n.fs.change(func(bool) { read = copy(data, n.data[offset:]) })
	return read, err
}

func (n *inode) Sync() error {
	return n.fs.change(func(failing bool) {
		if !failing {
			n.durable = slices.Clone(n.data)
		}
	})
}

func (n *inode) Truncate(size int64) error {
	return n.fs.change(func(failing bool) {
		if !failing {
			n.data = resized(n.data, int(size))
		}
	})
}

func (n *inode) StartSync(_, _ int64) {}
func (n *inode) Close() error         { return nil }
