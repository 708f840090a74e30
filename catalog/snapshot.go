package catalog

import (
	"cmp"
	"sync/atomic"
)

// Snapshot is the database at one moment. It never changes, and is safe for concurrent use. Its lists are ordered by
// OID and must not be written. Its look-ups return nil for an object that does not exist.
type Snapshot struct {
	state    *state
	released atomic.Bool
	era      *era
	viewer   Viewer
	// view, if set, gives the names under which tables and views are found.
	view *View
}

// NewSnapshot returns a snapshot of tables that are stored nowhere, for planning against definitions alone.
func NewSnapshot(tables []*Table, views []*View) *Snapshot {
	s := new(state)
	for _, t := range tables {
		t.Schema = cmp.Or(t.Schema, PublicOID)
		put(&s.tables, t)
	}
	for _, v := range views {
		v.Schema = cmp.Or(v.Schema, PublicOID)
		put(&s.views, v)
	}
	return &Snapshot{state: s.hold()}
}

// Release lets go of the snapshot's files. Its definitions and statistics stay usable, but not its rows, nor text
// that was read from them and not copied. Releasing twice is harmless.
func (s *Snapshot) Release() {
	if !s.released.Swap(true) {
		s.state.release()
		s.era.leave()
	}
}

// Retain returns the same snapshot, to be released separately. s must not have been released.
func (s *Snapshot) Retain() *Snapshot {
	return &Snapshot{state: s.state.hold(), era: s.era.join(), viewer: s.viewer, view: s.view}
}

// For gives a snapshot that nobody else has yet its viewer, and returns it.
func (s *Snapshot) For(viewer Viewer) *Snapshot {
	s.viewer = viewer
	return s
}

// Sequences lists the sequences.
func (s *Snapshot) Sequences() []*Sequence { return s.state.sequences }

// SequenceByOID finds a sequence.
func (s *Snapshot) SequenceByOID(oid uint32) *Sequence { return byOID(s.state.sequences, oid) }

// Tables lists the stored and foreign tables.
func (s *Snapshot) Tables() []*Table { return s.state.tables }

// Views lists the views, online or not.
func (s *Snapshot) Views() []*View { return s.state.views }

// Roles lists the roles.
func (s *Snapshot) Roles() []*Role { return s.state.roles }

// Servers lists the foreign servers.
func (s *Snapshot) Servers() []*Server { return s.state.servers }

// Role finds a role by name.
func (s *Snapshot) Role(name string) *Role { return byName(s.state.roles, name) }

// Server finds a foreign server by name.
func (s *Snapshot) Server(name string) *Server { return byName(s.state.servers, name) }

// TableByOID finds a table.
func (s *Snapshot) TableByOID(oid uint32) *Table { return byOID(s.state.tables, oid) }

// ViewByOID finds a view.
func (s *Snapshot) ViewByOID(oid uint32) *View { return byOID(s.state.views, oid) }

// ServerByOID finds a foreign server.
func (s *Snapshot) ServerByOID(oid uint32) *Server { return byOID(s.state.servers, oid) }

// SeenBy returns the snapshot as a view's text expects it: what the view depends on is found under the name that it
// had when the view was created, and a table has the columns and column names that it had then. Rights are those of
// the view's owner; one with no role has all. The result shares s's files, and needs no release.
func (s *Snapshot) SeenBy(v *View) *Snapshot {
	seen := &Snapshot{state: s.state, era: s.era, viewer: s.viewer, view: v}
	seen.viewer.Role = s.Role(v.Owner)
	seen.released.Store(true)
	return seen
}

// Sources returns the tables and views that a view reads, directly or through other views.
func (s *Snapshot) Sources(v *View) (tables []*Table, views []*View) {
	for _, oid := range s.state.reachedFrom(v) {
		if t := s.TableByOID(oid); t != nil {
			put(&tables, t)
		} else if inner := s.ViewByOID(oid); inner != nil {
			put(&views, inner)
		}
	}
	return tables, views
}
