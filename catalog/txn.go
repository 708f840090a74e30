package catalog

import "oagsrv/internal/pgerr"

// Txn is a transaction. It sees each newer commit as it comes (READ COMMITTED) until it is frozen.
// A method that fails changes nothing. After Commit or Rollback, only Rollback may be called.
type Txn struct {
	// Viewer is that of the transaction's snapshots.
	Viewer Viewer
	// Unindexed is set once a key or an index has been declared over rows that were there already.
	Unindexed bool

	store *Store
	era   *era
	// current is base with the edits applied. The Txn holds both.
	base, current *state
	edits         []edit
	// files are the segments that the Txn has written, which it holds.
	files  []*file
	frozen bool
}

// edit changes a draft. It runs again on each newer state, so it must depend on nothing else that changes.
type edit func(draft *state) error

// Begin starts a transaction, which must end in Commit or Rollback.
func (s *Store) Begin() *Txn {
	era, base := s.eras.join(), s.holdNewest()
	return &Txn{store: s, era: era, base: base, current: base.hold()}
}

// Snapshot returns the newest commit with the transaction's own changes. The caller must release it.
func (tx *Txn) Snapshot() *Snapshot {
	tx.catchUp()
	return &Snapshot{state: tx.current.hold(), era: tx.era.join(), viewer: tx.Viewer}
}

// Freeze hides all later commits from the transaction's snapshots (REPEATABLE READ).
func (tx *Txn) Freeze() {
	tx.catchUp()
	tx.frozen = true
}

// Changed reports whether there is anything to commit.
func (tx *Txn) Changed() bool { return len(tx.edits) > 0 }

// catchUp moves to the newest commit. If that conflicts with an edit, the Txn stays where it is, and Commit says why.
func (tx *Txn) catchUp() {
	if tx.frozen {
		return
	}
	newest := tx.store.holdNewest()
	if newest != tx.base {
		if next, err := replayed(newest, tx.edits); err == nil {
			tx.moveTo(next)
			tx.base, newest = newest, tx.base
		}
	}
	newest.release()
}

func replayed(base *state, edits []edit) (*state, error) {
	if len(edits) == 0 {
		return base, nil
	}
	draft := base.draft()
	for _, e := range edits {
		if err := e(draft); err != nil {
			return nil, err
		}
	}
	return draft, nil
}

func (tx *Txn) moveTo(next *state) {
	old := tx.current
	tx.current = next.hold()
	old.release()
}

func (tx *Txn) apply(e edit) error {
	tx.catchUp()
	draft := tx.current.draft()
	if err := e(draft); err != nil {
		return err
	}
	tx.edits = append(tx.edits, e)
	tx.moveTo(draft)
	return nil
}

// Savepoint is a point in a transaction.
type Savepoint struct{ edits, files int }

// Savepoint returns the present point.
func (tx *Txn) Savepoint() Savepoint { return Savepoint{len(tx.edits), len(tx.files)} }

// RollbackTo undoes all that was done since a savepoint. Savepoints made since then must not be used again.
func (tx *Txn) RollbackTo(point Savepoint) {
	tx.edits = tx.edits[:point.edits]
	earlier, err := replayed(tx.base, tx.edits)
	if err != nil {
		panic("catalog: edits no longer apply to their own base: " + err.Error())
	}
	tx.moveTo(earlier)
	for _, f := range tx.files[point.files:] {
		tx.store.dir.discard(f)
	}
	tx.files = tx.files[:point.files]
}

// Commit makes the changes durable and visible, all or none. Either way it ends the transaction.
func (tx *Txn) Commit() error {
	defer tx.Rollback()
	if !tx.Changed() {
		return nil
	}
	fresh := tx.files
	tx.files = nil
	return tx.store.commit(fresh, func(newest *state) (*state, error) {
		if newest == tx.base {
			return tx.current, nil
		}
		return replayed(newest, tx.edits)
	})
}

// Rollback ends the transaction without its changes. It does nothing to one that has ended.
func (tx *Txn) Rollback() {
	if tx.base == nil {
		return
	}
	for _, f := range tx.files {
		tx.store.dir.discard(f)
	}
	tx.current.release()
	tx.base.release()
	tx.era.leave()
	*tx = Txn{store: tx.store}
}

func concurrently(format string, args ...any) error {
	return pgerr.New(pgerr.SerializationFailure, "could not serialize access: "+format+" by another transaction", args...)
}
