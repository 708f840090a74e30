package catalog

import (
	"slices"

	"oagsrv/catalog/segment"
)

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

func (t *Table) replay(r rowsRecord) bool {
	t.Version, t.dealt = r.Version, r.Dealt
	t.Segments = slices.DeleteFunc(t.Segments, func(s *Segment) bool { return slices.Contains(r.Removed, s.file.id) })
	for _, added := range r.Added {
		// This layout stands only if the file turns out to be damaged.
		layout := segment.OneSlice(added.Rows)
		f := &file{table: t.OID, id: added.ID, size: added.Size, checksum: added.Checksum, inline: added.Inline,
			slices: &layout}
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

func (s *state) eachFile(visit func(*file)) {
	for _, t := range s.tables {
		for _, segment := range t.Segments {
			visit(segment.file)
		}
	}
}
