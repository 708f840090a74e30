package catalog

// Transactions that change the same rows conflict here. Nobody waits: each edit checks, whenever it is replayed on a
// newer commit, that the rows which it was computed from are still there.
//
//	first to commit   second     outcome
//	DELETE            DELETE     both commit
//	DELETE, UPDATE    UPDATE     40001: the second would bring the row back, or double it
//	UPDATE            DELETE     40001: the row would survive in its new version
//	any change        Rewrite    40001: the rewrite would lose it
//	Rewrite           any change 40001: it was made for the old rows and types

// Remove deletes rows that were read from a version of a table. With replaced set, the caller is about to load their
// new versions. The set must not be used again.
func (tx *Txn) Remove(version *Table, set *RowSet, replaced bool) error {
	if set.Len() == 0 {
		return nil
	}
	return tx.apply(func(s *state) error {
		t, err := s.sameGeneration(version)
		if err != nil {
			return err
		}
		before := t.Rows()
		t.removeRows(version, set)
		// Deleted rows do not say what removed them, so any update since they were read is taken to have.
		if someGone := before-t.Rows() < set.Len(); someGone && (replaced || t.updates != version.updates) {
			return concurrently(`a row of table "%s" was changed`, t.Name)
		}
		if replaced {
			t.updates++
		}
		put(&s.tables, t)
		return nil
	})
}

func (s *state) sameGeneration(version *Table) (*Table, error) {
	t, err := s.table(version.OID)
	if err == nil && t.generation != version.generation {
		return nil, concurrently(`table "%s" was rewritten`, t.Name)
	}
	return t, err
}

// Rewrite empties a table so that the caller can load it anew from version. change may alter the definition in any
// way, column types too, and may be called again later.
func (tx *Txn) Rewrite(version *Table, change func(*Table) error) error {
	return tx.apply(func(s *state) error {
		t := byOID(s.tables, version.OID)
		if t != nil && (t.Version != version.Version || t.revision != version.revision) {
			return concurrently(`table "%s" was changed`, t.Name)
		}
		return s.alterTable(version.OID, func(t *Table) error {
			t.storedRows = storedRows{Version: t.Version + 1, stats: t.edited().stats}
			t.generation++
			if err := change(t); err != nil {
				return err
			}
			return s.checkRetyped(t)
		})
	})
}
