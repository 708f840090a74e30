// Package catalog keeps the database: tables and their stored segments, views, roles and foreign servers.
//
// The database is a series of immutable states. A Snapshot holds one, so readers take no locks. A Txn is a list of
// edits, which it applies to the newest state whenever it is asked for a snapshot, and once more when it commits; so
// writers wait only for each other's sync, and conflict only where an edit no longer applies. A commit is one record
// in the manifest, written after the segment files that it lists. docs/storage.md has the format.
//
// A Store is safe for concurrent use. A Txn belongs to one goroutine at a time.
package catalog

import (
	"errors"
	"io"
	"log/slog"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"oagsrv/catalog/segment"
	"oagsrv/catalog/vfs"
	"oagsrv/internal/pgerr"
	"oagsrv/spill"
)

// FirstOID is the lowest OID of a user's object.
const FirstOID = 16384

// Options configure a Store. The zero value suits a server.
type Options struct {
	// Memory is what background merges draw on. Nil means a small budget of their own.
	Memory *spill.Budget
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

	// committing guards the manifest, and is held from reading the newest state to replacing it.
	committing sync.Mutex
	manifest   manifest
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
		return nil, ioError("create", path, err)
	}
	var err error
	if s.lock, err = s.dir.fs.Lock(filepath.Join(path, lockName)); errors.Is(err, vfs.ErrLocked) {
		return nil, pgerr.New(pgerr.ObjectInUse, "data directory \"%s\" is in use by another server", path)
	} else if err != nil {
		return nil, ioError("lock", path, err)
	}
	if err := s.recover(); err != nil {
		s.manifest.abandon()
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
	s.manifest = found.manifest
	if err := s.manifest.resume(); err != nil {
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
		return ioError("read", d.path, err)
	}
	if err := d.fs.MakeDir(d.segmentsPath()); err != nil {
		return ioError("create", d.segmentsPath(), err)
	}
	if names, err = d.fs.List(d.segmentsPath()); err != nil {
		return ioError("read", d.segmentsPath(), err)
	} else if len(names) > 0 {
		return segment.Damaged(d.manifestPath(), "it is missing")
	}
	return d.writeManifest(&record{LastOID: FirstOID - 1})
}

// writeManifest makes a directory into a database.
func (d directory) writeManifest(whole *record) error {
	// The parent may be one that we can enter but not open. Then it is not ours, and the directory is not new.
	_ = d.fs.SyncDir(filepath.Dir(filepath.Clean(d.path)))
	m := manifest{dir: d}
	defer m.abandon()
	return m.rewrite(whole)
}

func (d directory) removeUnlisted(s *state) error {
	if err := d.fs.MakeDir(d.segmentsPath()); err != nil {
		return ioError("create", d.segmentsPath(), err)
	}
	listed := map[string]bool{}
	s.eachFile(func(f *file) { listed[d.pathOf(f)] = true })
	names, err := d.fs.List(d.segmentsPath())
	for _, name := range names {
		if path := filepath.Join(d.segmentsPath(), name); strings.HasSuffix(name, segmentSuffix) && !listed[path] {
			d.remove(path)
		}
	}
	return ioError("read", d.segmentsPath(), err)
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
	if s.manifest.stale {
		err = s.rewriteManifest()
	}
	s.publish(new(state))
	return errors.Join(err, s.manifest.close(), s.lock.Close())
}

// Snapshot returns the newest commit. The caller must release it.
func (s *Store) Snapshot() *Snapshot { return &Snapshot{state: s.holdNewest()} }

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

// commit makes durable the state that change derives from the newest one, and disposes of fresh, the files that were
// written for it: it releases them all, and unlinks those that are not needed.
func (s *Store) commit(fresh []*file, change func(newest *state) (*state, error)) error {
	// Holding the old state keeps the slow freeing of large files outside the lock.
	old := s.holdNewest()
	defer old.release()
	unused, err := s.logCommit(fresh, change)
	for _, f := range unused {
		s.dir.unlink(f)
	}
	for _, f := range fresh {
		f.release()
	}
	s.merger.wake()
	return err
}

func (s *Store) logCommit(fresh []*file, change func(*state) (*state, error)) (unused []*file, err error) {
	s.committing.Lock()
	defer s.committing.Unlock()
	if s.closed {
		return fresh, pgerr.New(pgerr.AdminShutdown, "the server is shutting down")
	}
	next, err := change(s.newest)
	if err == nil && s.manifest.stale {
		err = s.rewriteManifest()
	}
	if err != nil {
		return fresh, err
	}
	r, unused := difference(s.newest, next)
	if err := s.manifest.append(s.counted(r)); err != nil {
		if s.manifest.stale && s.rewriteManifest() != nil {
			// The record may yet be found after a crash, so its files must stay.
			return nil, pgerr.From(err).WithDetail("If the server stops before its next commit, this one may turn out to have been made.")
		}
		return fresh, err
	}
	s.publish(next)
	if s.manifest.isLong() {
		if err := s.rewriteManifest(); err != nil {
			slog.Warn("could not shorten the manifest", "error", err)
		}
	}
	return append(unused, r.unlisted(fresh)...), nil
}

// unlisted returns those of some new files that the record does not add.
func (r *record) unlisted(fresh []*file) []*file {
	added := map[uint64]bool{}
	for _, rows := range r.Rows {
		for _, s := range rows.Added {
			added[s.ID] = true
		}
	}
	return slices.DeleteFunc(slices.Clone(fresh), func(f *file) bool { return added[f.id] })
}

func (s *Store) counted(r *record) *record {
	r.LastOID, r.LastFile = s.lastOID.Load(), s.lastFile.Load()
	return r
}

func (s *Store) rewriteManifest() error {
	whole, _ := difference(new(state), s.newest)
	return s.manifest.rewrite(s.counted(whole))
}
