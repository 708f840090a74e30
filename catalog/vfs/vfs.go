// Package vfs is the little of a file system that storage needs, so that tests can make each operation fail.
package vfs

import (
	"errors"
	"io"
	"io/fs"
	"os"

	"golang.org/x/sys/unix"
)

// FS is a file system. What it creates is private to the user. A change to a file outlasts a power cut only after
// Sync, and a change to a directory only after SyncDir.
type FS interface {
	// Open opens a file for writing. With create, the file starts empty.
	Open(path string, create bool) (File, error)
	// Map returns a file's bytes, which stay readable until unmap is called, even if the file is removed.
	Map(path string) (data []byte, unmap func(), err error)
	ReadFile(path string) ([]byte, error)
	Stat(path string) (fs.FileInfo, error)
	Rename(from, to string) error
	Remove(path string) error
	MakeDir(path string) error
	List(dir string) ([]string, error)
	SyncDir(dir string) error
	// Lock takes a lock that ends with the process at the latest, or fails with ErrLocked.
	Lock(path string) (io.Closer, error)
}

// File is a file open for writing. Several goroutines may write different parts of it.
type File interface {
	io.ReaderAt
	io.WriterAt
	io.Closer
	// StartSync hints that a range is finished and will be synced.
	StartSync(offset, size int64)
	Sync() error
	Truncate(size int64) error
}

// ErrLocked says that someone else holds a lock.
var ErrLocked = errors.New("locked")

// OS is the real file system.
type OS struct{}

type osFile struct{ *os.File }

// Open implements FS.
func (OS) Open(path string, create bool) (File, error) {
	flags := os.O_RDWR
	if create {
		flags |= os.O_CREATE | os.O_TRUNC
	}
	f, err := os.OpenFile(path, flags, 0o600)
	if err != nil {
		return nil, err
	}
	return osFile{f}, nil
}

// Map implements FS.
func (OS) Map(path string) ([]byte, func(), error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, nil, err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil || info.Size() == 0 {
		return nil, func() {}, err
	}
	data, err := unix.Mmap(int(f.Fd()), 0, int(info.Size()), unix.PROT_READ, unix.MAP_SHARED)
	if err != nil {
		return nil, nil, &fs.PathError{Op: "map", Path: path, Err: err}
	}
	return data, func() { _ = unix.Munmap(data) }, nil
}

// ReadFile implements FS.
func (OS) ReadFile(path string) ([]byte, error) { return os.ReadFile(path) }

// Stat implements FS.
func (OS) Stat(path string) (fs.FileInfo, error) { return os.Stat(path) }

// Rename implements FS.
func (OS) Rename(from, to string) error { return os.Rename(from, to) }

// Remove implements FS.
func (OS) Remove(path string) error { return os.Remove(path) }

// MakeDir implements FS. A directory that exists is made private if it is empty.
func (OS) MakeDir(path string) error {
	if err := os.MkdirAll(path, 0o700); err != nil {
		return err
	}
	if entries, err := os.ReadDir(path); err != nil || len(entries) > 0 {
		return err
	}
	// A mounted volume may belong to someone else. The files in it are private all the same.
	if err := os.Chmod(path, 0o700); !errors.Is(err, fs.ErrPermission) {
		return err
	}
	return nil
}

// List implements FS.
func (OS) List(dir string) ([]string, error) {
	entries, err := os.ReadDir(dir)
	names := make([]string, len(entries))
	for i, entry := range entries {
		names[i] = entry.Name()
	}
	return names, err
}

// SyncDir implements FS.
func (OS) SyncDir(dir string) error {
	f, err := os.Open(dir)
	if err != nil {
		return err
	}
	defer f.Close()
	// Some file systems, such as a virtual machine's shared folder, cannot sync a directory. PostgreSQL goes on too.
	if err := f.Sync(); !errors.Is(err, unix.EINVAL) {
		return err
	}
	return nil
}

// Lock implements FS.
func (OS) Lock(path string) (io.Closer, error) {
	f, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	if err := unix.Flock(int(f.Fd()), unix.LOCK_EX|unix.LOCK_NB); err != nil {
		f.Close()
		if errors.Is(err, unix.EWOULDBLOCK) {
			return nil, ErrLocked
		}
		return nil, &fs.PathError{Op: "lock", Path: path, Err: err}
	}
	return f, nil
}
