package catalog

import (
	"encoding/json"
	"log/slog"
	"path/filepath"
	"slices"

	"oagsrv/catalog/commitlog"
	"oagsrv/internal/pgerr"
)

// The manifest is the log of commits. Its first record is a whole state, and each later one the difference between a
// state and the one before it (record.go). A commit takes these steps, and a crash leaves:
//
//	1. Its segments are written and synced, with no lock held.      files that nothing lists, removed at the next start
//	2. Under the lock, its edits are applied to the newest state.   the same
//	3. The difference is appended to the manifest, and synced.      the commit whole, or else absent
//	4. The new state is shown to readers, and the lock released.    the commit
//	5. The files that it no longer lists are unlinked.              the commit, and files that nothing lists

// FormatVersion is the version of the data directory's format.
const FormatVersion = commitlog.Version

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

// logCommit takes steps 2 to 4, and returns the files for step 5.
func (s *Store) logCommit(fresh []*file, change func(*state) (*state, error)) (unused []*file, err error) {
	s.committing.Lock()
	defer s.committing.Unlock()
	if s.closed {
		return fresh, pgerr.New(pgerr.AdminShutdown, "the server is shutting down")
	}
	next, err := change(s.newest)
	if err == nil && s.manifest.IsStale() {
		err = s.rewriteManifest()
	}
	if err != nil {
		return fresh, err
	}
	r, unused := difference(s.newest, next)
	data, err := s.encode(r)
	if err == nil {
		err = s.manifest.Append(data, !r.addsRows())
	}
	if err != nil {
		if s.manifest.IsStale() && s.rewriteManifest() != nil {
			// The record may yet be found after a crash, so its files must stay.
			return nil, pgerr.From(err).
				WithDetail("If the server stops before its next commit, this one may turn out to have been made.")
		}
		return fresh, err
	}
	s.publish(next)
	if s.manifest.IsLong() {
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

// encode adds the counters to a record, so that no OID or file's name that it may use is given out again.
func (s *Store) encode(r *record) ([]byte, error) {
	r.LastOID, r.LastFile = s.lastOID.Load(), s.lastFile.Load()
	return json.Marshal(r)
}

func (s *Store) rewriteManifest() error {
	whole, _ := difference(new(state), s.newest)
	data, err := s.encode(whole)
	if err != nil {
		return err
	}
	return s.manifest.Rewrite(data)
}

// writeManifest makes a directory into a database.
func (d directory) writeManifest(whole *record) error {
	// The parent may be one that we can enter but not open. Then it is not ours, and the directory is not new.
	_ = d.fs.SyncDir(filepath.Dir(filepath.Clean(d.path)))
	data, err := json.Marshal(whole)
	if err != nil {
		return err
	}
	return commitlog.Create(d.fs, d.manifestPath(), data)
}

// recovered is what a manifest holds. The state's files are not open.
type recovered struct {
	log   *commitlog.Log
	state *state
	last  *record
}

func (d directory) readManifest() (found recovered, err error) {
	found.state = new(state)
	found.log, err = commitlog.Read(d.fs, d.manifestPath(), func(data []byte) bool {
		found.last = new(record)
		return json.Unmarshal(data, found.last) == nil && found.state.replay(found.last)
	})
	return found, err
}
