// Package catalog keeps the database: tables and their stored segments, views, roles and foreign servers.
//
// The database is a series of immutable states. A Snapshot holds one, so readers take no locks. A Txn is a list of
// edits, which it applies to the newest state whenever it is asked for a snapshot, and once more when it commits; so
// writers wait only for each other's sync, and conflict only where an edit no longer applies. A commit is one record
// in the manifest, written after the segment files that it lists. manifest.go has the steps, and docs/storage.md
// the format.
//
// A Store is safe for concurrent use. A Txn belongs to one goroutine at a time.
package catalog

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"oagsrv/catalog/commitlog"
	"oagsrv/catalog/vfs"
	"oagsrv/internal/pgerr"
	"oagsrv/spill/memory"
)

// FirstOID is the lowest OID of a user's object.
const FirstOID = 16384

// Options configure a Store. The zero value suits a server.
type Options struct {
	// Memory is what background merges draw on. Nil means a small budget of their own.
	Memory *memory.Budget
	// ManualMerge leaves all merging to Store.Merge.
	ManualMerge bool
	// FS is nil for the real file system.
	FS vfs.FS
}

// Store is an open data directory.
type Store struct {
	dir      directory
	lock     io.Closer
	lastOID  atomic.Uint32
	lastFile atomic.Uint64
	merger   *merger
	eras     eras

	// committing guards the manifest, and is held from reading the newest state to replacing it.
	committing sync.Mutex
	manifest   *commitlog.Log
	closed     bool

	mu     sync.Mutex
	newest *state
}

// Open opens a data directory, creating it if need be, and removes what unfinished work left in it.
func Open(path string, options Options) (*Store, error) {
	if options.FS == nil {
		options.FS = vfs.OS{}
	}
	s := &Store{dir: directory{options.FS, path}}
	if err := s.dir.fs.MakeDir(path); err != nil {
		return nil, vfs.Failed("create", path, err)
	}
	var err error
	if s.lock, err = s.dir.fs.Lock(filepath.Join(path, lockName)); errors.Is(err, vfs.ErrLocked) {
		return nil, pgerr.New(pgerr.ObjectInUse, "data directory \"%s\" is in use by another server", path)
	} else if err != nil {
		return nil, vfs.Failed("lock", path, err)
	}
	if err := s.recover(); err != nil {
		s.manifest.Abandon()
		return nil, errors.Join(err, s.lock.Close())
	}
	s.merger = startMerger(s, options)
	return s, nil
}

func (s *Store) recover() error {
	if err := s.dir.createIfNew(); err != nil {
		return err
	}
	found, err := s.dir.readManifest()
	if err != nil {
		return err
	}
	s.manifest = found.log
	if err := s.manifest.Resume(); err != nil {
		return err
	}
	if err := s.dir.removeUnlisted(found.state); err != nil {
		return err
	}
	s.lastOID.Store(found.last.LastOID)
	s.lastFile.Store(found.last.LastFile)
	s.newest = s.dir.openAll(found.state)
	for _, t := range s.newest.tables {
		if err := t.Err(); err != nil {
			slog.Error("a table cannot be read", "table", t.Name, "error", err)
		}
	}
	return nil
}

func (d directory) createIfNew() error {
	names, err := d.fs.List(d.path)
	if err != nil || slices.Contains(names, manifestName) {
		return vfs.Failed("read", d.path, err)
	}
	if err := d.fs.MakeDir(d.segmentsPath()); err != nil {
		return vfs.Failed("create", d.segmentsPath(), err)
	}
	if names, err = d.fs.List(d.segmentsPath()); err != nil {
		return vfs.Failed("read", d.segmentsPath(), err)
	} else if len(names) > 0 {
		return vfs.Damaged(d.manifestPath(), "it is missing")
	}
	return d.writeManifest(&record{LastOID: FirstOID - 1})
}

func (d directory) removeUnlisted(s *state) error {
	if err := d.fs.MakeDir(d.segmentsPath()); err != nil {
		return vfs.Failed("create", d.segmentsPath(), err)
	}
	listed := map[string]bool{}
	s.eachFile(func(f *file) { listed[d.pathOf(f)] = true })
	names, err := d.fs.List(d.segmentsPath())
	for _, name := range names {
		if path := filepath.Join(d.segmentsPath(), name); strings.HasSuffix(name, segmentSuffix) && !listed[path] {
			d.remove(path)
		}
	}
	return vfs.Failed("read", d.segmentsPath(), err)
}

// openAll opens the files of a state that was read, and holds it.
func (d directory) openAll(s *state) *state {
	for _, t := range s.tables {
		for _, stored := range t.Segments {
			d.reopen(stored.file)
			stored.deletedRows = stored.deleted.Count(0, stored.Rows())
		}
	}
	return s.hold()
}

// Close stops merging and unlocks the directory. Snapshots stay readable, and commits fail.
func (s *Store) Close() error {
	s.merger.stop()
	s.committing.Lock()
	defer s.committing.Unlock()
	if s.closed {
		return nil
	}
	s.closed = true
	var err error
	if s.manifest.IsStale() {
		err = s.rewriteManifest()
	}
	s.publish(new(state))
	return errors.Join(err, s.manifest.Close(), s.lock.Close())
}

// Snapshot returns the newest commit. The caller must release it.
func (s *Store) Snapshot() *Snapshot { return &Snapshot{era: s.eras.join(), state: s.holdNewest()} }

// Outlast waits until every transaction and snapshot that is open now has ended. It has one caller at a time.
func (s *Store) Outlast(ctx context.Context) error { return s.eras.outlast(ctx) }

func (s *Store) holdNewest() *state {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.newest.hold()
}

func (s *Store) publish(next *state) {
	s.mu.Lock()
	old := s.newest
	s.newest = next.hold()
	s.mu.Unlock()
	old.release()
}
