package catalog

import (
	"slices"

	"oagsrv/catalog/segment"
)

// record is one commit in the manifest: the difference between two states.
type record struct {
	LastOID  uint32       `json:"last_oid"`
	LastFile uint64       `json:"last_file"`
	Dropped  []uint32     `json:"dropped,omitempty"`
	Tables   []*Table     `json:"tables,omitempty"`
	Views    []*View      `json:"views,omitempty"`
	Roles    []*Role      `json:"roles,omitempty"`
	Servers  []*Server    `json:"servers,omitempty"`
	Rows     []rowsRecord `json:"rows,omitempty"`
}

// rowsRecord is a change to the rows of a table.
type rowsRecord struct {
	Table   uint32          `json:"table"`
	Version int64           `json:"version"`
	Dealt   int64           `json:"dealt"`
	Removed []uint64        `json:"removed,omitempty"`
	Added   []segmentRecord `json:"added,omitempty"`
	// Deleted has an encoded bitmap of newly deleted rows, by segment.
	Deleted map[uint64][]byte `json:"deleted,omitempty"`
}

type segmentRecord struct {
	ID       uint64 `json:"id"`
	Rows     int    `json:"rows"`
	Size     int64  `json:"size"`
	Checksum uint32 `json:"checksum"`
	Inline   []byte `json:"inline,omitempty"`
}

// difference returns the record that leads from one state to another, and the files that it leaves unused.
func difference(from, to *state) (r *record, unused []*file) {
	r = new(record)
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

func rowsDifference(from, to *Table) (r rowsRecord, removed []*file) {
	r = rowsRecord{Table: to.OID, Version: to.Version, Dealt: to.dealt, Deleted: map[uint64][]byte{}}
	before := make(map[*file]*Segment, len(from.Segments))
	for _, s := range from.Segments {
		before[s.file] = s
	}
	for _, s := range to.Segments {
		f := s.file
		old := before[f]
		if delete(before, f); old == nil {
			old = new(Segment)
			r.Added = append(r.Added, segmentRecord{f.id, s.Rows(), f.size, f.checksum, f.inline})
		}
		if s.deletedRows != old.deletedRows {
			r.Deleted[f.id] = s.deleted.Minus(old.deleted).Encode()
		}
	}
	for f := range before {
		r.Removed, removed = append(r.Removed, f.id), append(removed, f)
	}
	return r, removed
}

func (r *record) addsRows() bool {
	return slices.ContainsFunc(r.Rows, func(rows rowsRecord) bool { return len(rows.Added) > 0 })
}

// replay applies a record to a state that is being read, whose files are not open yet. It reports whether it fits.
func (s *state) replay(r *record) bool {
	for _, oid := range r.Dropped {
		s.remove(oid)
	}
	for _, t := range r.Tables {
		if old := byOID(s.tables, t.OID); old != nil {
			t.Segments = old.Segments
		}
		put(&s.tables, t.edited())
	}
	for _, v := range r.Views {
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

func (t *Table) replay(r rowsRecord) bool {
	t.Version, t.dealt = r.Version, r.Dealt
	t.Segments = slices.DeleteFunc(t.Segments, func(s *Segment) bool { return slices.Contains(r.Removed, s.file.id) })
	for _, added := range r.Added {
		// This layout stands only if the file turns out to be damaged.
		layout := segment.OneSlice(added.Rows)
		f := &file{table: t.OID, id: added.ID, size: added.Size, checksum: added.Checksum, inline: added.Inline, slices: &layout}
		t.Segments = append(t.Segments, &Segment{file: f})
	}
	for id, rows := range r.Deleted {
		i := slices.IndexFunc(t.Segments, func(s *Segment) bool { return s.file.id == id })
		if i < 0 || !t.Segments[i].deleted.Decode(rows, t.Segments[i].Rows()) {
			return false
		}
	}
	return true
}
