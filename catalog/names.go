package catalog

import (
	"cmp"
	"slices"
)

// RelationKind is pg_class's letter for a kind of relation.
type RelationKind string

// The kinds of relation.
const (
	TableKind        RelationKind = "r"
	ForeignKind      RelationKind = "f"
	MaterializedKind RelationKind = "m"
	ViewKind         RelationKind = "v"
	SequenceKind     RelationKind = "S"
	IndexKind        RelationKind = "i"
)

var kindWords = map[RelationKind]string{
	TableKind: "table", ForeignKind: "foreign table", MaterializedKind: "materialized view",
	ViewKind: "view", SequenceKind: "sequence", IndexKind: "index",
}

// Words returns what messages call the kind.
func (k RelationKind) Words() string { return kindWords[k] }

// Relation is what tables, views, sequences and indexes have in common: each has a name of its own in a schema.
type Relation struct {
	OID                  uint32
	Name, Owner, Comment string
	Grants               Grants
	Kind                 RelationKind
	Schema               *Schema

	// One of these is set, except that an index has its Table too.
	Table    *Table
	View     *View
	Sequence *Sequence
	Index    *Index
}

// Columns returns the columns of a table or view.
func (r *Relation) Columns() []Column {
	switch {
	case r.View != nil:
		return r.View.Columns
	case r.Table != nil && r.Index == nil:
		return r.Table.Columns
	}
	return nil
}

// OnCluster reports whether the table is one of ours whose rows a cluster holds.
func (t *Table) OnCluster() bool { return t.Foreign != nil && t.Foreign.Layout != nil }

// Kind says what sort of table this is.
func (t *Table) Kind() RelationKind {
	switch {
	case t.Query != nil:
		return MaterializedKind
	case t.Foreign != nil && !t.OnCluster():
		return ForeignKind
	}
	return TableKind
}

// relations lists the relations that wanted accepts.
func (s *state) relations(wanted func(oid, schema uint32, name string) bool) (found []*Relation) {
	add := func(schema uint32, r Relation) {
		r.Schema = s.schema(schema)
		found = append(found, &r)
	}
	for _, t := range s.tables {
		if wanted(t.OID, t.Schema, t.Name) {
			add(t.Schema, Relation{
				OID: t.OID, Name: t.Name, Owner: t.Owner, Comment: t.Comment, Grants: t.Grants, Kind: t.Kind(), Table: t,
			})
		}
		for i := range t.Indexes {
			if x := &t.Indexes[i]; wanted(x.OID, t.Schema, x.Name) {
				add(t.Schema, Relation{
					OID: x.OID, Name: x.Name, Owner: t.Owner, Comment: x.Comment, Kind: IndexKind, Table: t, Index: x,
				})
			}
		}
	}
	for _, v := range s.views {
		if wanted(v.OID, v.Schema, v.Name) {
			add(v.Schema, Relation{
				OID: v.OID, Name: v.Name, Owner: v.Owner, Comment: v.Comment, Grants: v.Grants, Kind: ViewKind, View: v,
			})
		}
	}
	for _, q := range s.sequences {
		if wanted(q.OID, q.Schema, q.Name) {
			add(q.Schema, Relation{
				OID: q.OID, Name: q.Name, Owner: q.Owner, Comment: q.Comment, Grants: q.Grants,
				Kind: SequenceKind, Sequence: q,
			})
		}
	}
	return found
}

func (s *state) relation(wanted uint32) *Relation {
	return cmp.Or(s.relations(func(oid, _ uint32, _ string) bool { return oid == wanted })...)
}

func (s *state) relationNamed(in uint32, wanted string) *Relation {
	return cmp.Or(s.relations(func(_, schema uint32, name string) bool { return schema == in && name == wanted })...)
}

// Relations lists every relation.
func (s *Snapshot) Relations() []*Relation {
	return s.state.relations(func(uint32, uint32, string) bool { return true })
}

// Relation finds a relation by its OID.
func (s *Snapshot) Relation(oid uint32) *Relation { return s.state.relation(oid) }

// Find finds a relation by name. With no schema, it looks among the viewer's temporary relations and then along Path.
func (s *Snapshot) Find(schema, name string) *Relation {
	if d := s.view.Dependency(schema, name); d != nil {
		return s.asRecorded(d)
	}
	searched := []*Schema{s.Schema(schema)}
	if schema == "" {
		if searched = s.Path(); !slices.Contains(searched, s.TempSchema()) {
			searched = slices.Insert(searched, 0, s.TempSchema())
		}
	}
	for _, in := range searched {
		if in == nil {
			continue
		}
		if r := s.state.relationNamed(in.OID, name); r != nil {
			return r
		}
	}
	return nil
}

// Table finds a table by its bare name.
func (s *Snapshot) Table(name string) *Table {
	if r := s.Find("", name); r != nil && r.Index == nil {
		return r.Table
	}
	return nil
}

// View finds a view by its bare name.
func (s *Snapshot) View(name string) *View {
	if r := s.Find("", name); r != nil {
		return r.View
	}
	return nil
}

// Path returns the schemas of the viewer's search path that exist and that it may use, or else public.
func (s *Snapshot) Path() (path []*Schema) {
	names := s.viewer.Path
	if s.PathIsFallback() {
		names = []string{Public}
	}
	for _, name := range names {
		schema := s.Schema(name)
		if schema != nil && s.HoldsOnSchema(s.viewer.Role, schema, Usage) && !slices.Contains(path, schema) {
			path = append(path, schema)
		}
	}
	return path
}

// CreatesTemporary reports whether the search path starts with the temporary schema, which need not exist yet.
func (s *Snapshot) CreatesTemporary() bool { return slices.Index(s.viewer.Path, TempAlias) == 0 }

// PathIsFallback reports whether Path is public only because the search path names no schema that exists.
func (s *Snapshot) PathIsFallback() bool {
	return !slices.ContainsFunc(s.viewer.Path, func(name string) bool {
		return name != TempAlias && s.Schema(name) != nil
	})
}

// Dependency returns what the view's text means by a name, or nil. So does a nil view.
func (v *View) Dependency(schema, name string) *Dependency {
	if v == nil {
		return nil
	}
	if (&Schema{Name: schema}).Temporary() {
		schema = TempAlias
	}
	for i := range v.Depends {
		d := &v.Depends[i]
		if d.Name == name && (schema == "" && !d.Qualified || schema == cmp.Or(d.Schema, Public)) {
			return d
		}
	}
	return nil
}

// asRecorded returns a relation with the schema name, columns and column names that it had when d was recorded.
func (s *Snapshot) asRecorded(d *Dependency) *Relation {
	r := s.Relation(d.OID)
	if r == nil {
		return nil
	}
	if !r.Schema.Temporary() {
		r.Schema = new(*r.Schema)
		r.Schema.Name = cmp.Or(d.Schema, Public)
	}
	t := r.Table
	if t == nil {
		return r
	}
	seen := *t
	seen.Columns, seen.SliceBy = nil, ""
	// Columns are only ever added at the end, so those that are kept keep their indexes, and their statistics.
	for _, c := range t.Columns {
		if old, ok := d.ColumnNames[c.ID]; ok {
			if c.Name == t.SliceBy {
				seen.SliceBy = old
			}
			if t.Foreign != nil {
				c.RemoteName = cmp.Or(c.RemoteName, c.Name)
			}
			c.Name = old
			seen.Columns = append(seen.Columns, c)
		}
	}
	r.Table = &seen
	return r
}
