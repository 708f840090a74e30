package catalog

import "cmp"

// record is one commit in the manifest: the difference between two states.
type record struct {
	LastOID   uint32       `json:"last_oid"`
	LastFile  uint64       `json:"last_file"`
	Dropped   []uint32     `json:"dropped,omitempty"`
	Schemas   []*Schema    `json:"schemas,omitempty"`
	Sequences []*Sequence  `json:"sequences,omitempty"`
	Tables    []*Table     `json:"tables,omitempty"`
	Views     []*View      `json:"views,omitempty"`
	Roles     []*Role      `json:"roles,omitempty"`
	Servers   []*Server    `json:"servers,omitempty"`
	Rows      []rowsRecord `json:"rows,omitempty"`
}

// difference returns the record that leads from one state to another, and the files that it leaves unused.
func difference(from, to *state) (r *record, unused []*file) {
	r = new(record)
	r.Schemas = changed(from.schemas, to.schemas, &r.Dropped)
	r.Sequences = changed(from.sequences, to.sequences, &r.Dropped)
	r.Views = changed(from.views, to.views, &r.Dropped)
	r.Roles = changed(from.roles, to.roles, &r.Dropped)
	r.Servers = changed(from.servers, to.servers, &r.Dropped)
	for _, t := range changed(from.tables, to.tables, &r.Dropped) {
		old := byOID(from.tables, t.OID)
		if old == nil || old.revision != t.revision {
			r.Tables = append(r.Tables, t)
		}
		if old == nil {
			old = new(Table)
		}
		rows, removed := rowsDifference(old, t)
		r.Rows, unused = append(r.Rows, rows), append(unused, removed...)
	}
	for _, oid := range r.Dropped {
		if t := byOID(from.tables, oid); t != nil {
			for _, s := range t.Segments {
				unused = append(unused, s.file)
			}
		}
	}
	return r, unused
}

// changed returns the objects that are new or different, and appends the OIDs of those that are gone.
func changed[T object](from, to []T, gone *[]uint32) (fresh []T) {
	for _, x := range to {
		for len(from) > 0 && oidOf(from[0]) < oidOf(x) {
			*gone, from = append(*gone, oidOf(from[0])), from[1:]
		}
		if len(from) == 0 || from[0] != x {
			fresh = append(fresh, x)
		}
		if len(from) > 0 && oidOf(from[0]) == oidOf(x) {
			from = from[1:]
		}
	}
	for _, x := range from {
		*gone = append(*gone, oidOf(x))
	}
	return fresh
}

// replay applies a record to a state that is being read, whose files are not open yet. It reports whether it fits.
func (s *state) replay(r *record) bool {
	for _, oid := range r.Dropped {
		s.remove(oid)
	}
	for _, schema := range r.Schemas {
		put(&s.schemas, schema)
	}
	for _, q := range r.Sequences {
		if q.Counter == nil {
			return false
		}
		put(&s.sequences, q)
	}
	for _, t := range r.Tables {
		// Format 1 has no schemas.
		t.Schema = cmp.Or(t.Schema, PublicOID)
		if old := byOID(s.tables, t.OID); old != nil {
			t.storedRows = old.storedRows
		}
		put(&s.tables, t.edited())
	}
	for _, v := range r.Views {
		v.Schema = cmp.Or(v.Schema, PublicOID)
		put(&s.views, v)
	}
	for _, role := range r.Roles {
		put(&s.roles, role)
	}
	for _, server := range r.Servers {
		put(&s.servers, server)
	}
	for _, rows := range r.Rows {
		if t := byOID(s.tables, rows.Table); t == nil || !t.replay(rows) {
			return false
		}
	}
	return true
}
