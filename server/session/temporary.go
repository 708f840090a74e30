package session

import (
	"oagsrv/catalog"
	"oagsrv/server/ddl"
)

// Temporary relations are ordinary ones in a schema of the session's own, which no other session may use. The schema
// is dropped when the session ends or, after a crash, when the server starts.

// applyOnCommit does what ON COMMIT says to the temporary tables.
func applyOnCommit(txn *catalog.Txn) (err error) {
	snapshot := txn.Snapshot()
	defer snapshot.Release()
	own := snapshot.TempSchema()
	for _, t := range snapshot.Tables() {
		switch {
		case own == nil || t.Schema != own.OID || err != nil:
		case t.OnCommit == catalog.DropTable:
			_, err = txn.Drop([]uint32{t.OID}, true)
		case t.OnCommit == catalog.DeleteRows && t.Rows() > 0:
			err = txn.Truncate(t.OID)
		}
	}
	return err
}

// dropSchemas drops the schemas that doomed accepts, with all that is in them.
func dropSchemas(txn *catalog.Txn, doomed func(*catalog.Schema) bool) (err error) {
	snapshot := txn.Snapshot()
	defer snapshot.Release()
	for _, schema := range snapshot.Schemas() {
		if doomed(schema) && err == nil {
			_, err = txn.Drop([]uint32{schema.OID}, true)
		}
	}
	return err
}

// DropTemporary drops the temporary relations of a session or, for 0, of all of them.
func (r *Registry) DropTemporary(pid uint32) error {
	txn := r.Runner.Store.Begin()
	defer txn.Rollback()
	if err := dropSchemas(txn, temporaryOf(pid)); err != nil {
		return err
	}
	return txn.Commit()
}

func temporaryOf(pid uint32) func(*catalog.Schema) bool {
	return func(s *catalog.Schema) bool { return s.Temporary() && (pid == 0 || s.Name == ddl.TempSchema(pid)) }
}
