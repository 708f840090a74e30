package catalog

import (
	"slices"
	"strings"

	"oagsrv/internal/pgerr"
)

// Drop drops relations, schemas, roles or servers together. If anything else depends on them, that is an error unless
// cascade is set; then it is dropped too, and returned in words such as "view totals".
func (tx *Txn) Drop(oids []uint32, cascade bool) (cascaded []string, err error) {
	oids = slices.Clone(oids)
	var latest []string
	err = tx.apply(func(s *state) error {
		latest = nil
		for _, oid := range oids {
			more, err := s.dropDependents(s.whole(oid), oids, cascade)
			if err != nil {
				return err
			}
			latest = append(latest, more...)
		}
		for _, oid := range oids {
			s.drop(oid)
		}
		return nil
	})
	return latest, err
}

// drop removes an object of any kind.
func (s *state) drop(oid uint32) {
	if role := byOID(s.roles, oid); role != nil {
		s.moveMappings(role.Name, "")
	}
	if r := s.relation(oid); r != nil && r.Index != nil {
		t := r.Table.redefined()
		t.Indexes = slices.DeleteFunc(t.Indexes, func(x Index) bool { return x.OID == oid })
		put(&s.tables, t)
	}
	if s.remove(oid); oid == PublicOID {
		put(&s.schemas, &Schema{OID: PublicOID, Dropped: true})
	}
}

// part is an object, a key or, if column is not 0, one of its columns.
type part struct {
	oid, column uint32
	words       string
}

func (s *state) whole(oid uint32) part {
	p := part{oid: oid}
	if r := s.relation(oid); r != nil && (r.Schema.Name == Public || r.Schema.Temporary()) {
		p.words = r.Kind.Words() + " " + r.Name
	} else if r != nil {
		p.words = r.Kind.Words() + " " + r.Schema.Name + "." + r.Name
	} else if schema := s.schema(oid); schema != nil {
		p.words = "schema " + schema.Name
	} else if server := byOID(s.servers, oid); server != nil {
		p.words = "server " + server.Name
	}
	return p
}

func (d *Dependency) uses(column uint32) bool {
	if d.Used == nil {
		_, existed := d.ColumnNames[column]
		return existed
	}
	return slices.Contains(d.Used, column)
}

func (v *View) uses(p part) bool {
	return v != nil && slices.ContainsFunc(v.Depends, func(d Dependency) bool {
		return d.OID == p.oid && (p.column == 0 || d.uses(p.column)) || slices.Contains(d.Keys, p.oid)
	})
}

func (k *Key) refersTo(table, column uint32) bool {
	return k.RefTable == table && (column == 0 || slices.Contains(k.RefColumns, column))
}

// dependents returns the relations that cannot exist without p, other than the sequences that it owns.
func (s *state) dependents(p part) (oids []uint32) {
	for _, t := range s.tables {
		if t.Schema == p.oid || t.Query.uses(p) || t.Foreign != nil && t.Foreign.Server == p.oid {
			oids = append(oids, t.OID)
		}
	}
	for _, v := range s.views {
		if v.Schema == p.oid || v.uses(p) {
			oids = append(oids, v.OID)
		}
	}
	for _, q := range s.sequences {
		if q.Schema == p.oid && q.Table == 0 {
			oids = append(oids, q.OID)
		}
	}
	return oids
}

// dropDependents drops all that depends on target, but for the objects that the caller is dropping anyway.
func (s *state) dropDependents(target part, going []uint32, cascade bool) ([]string, error) {
	var dropped, reasons []string
	for pending := []part{target}; len(pending) > 0; pending = pending[1:] {
		p := pending[0]
		var words []string
		if server := byOID(s.servers, p.oid); server != nil {
			words = server.mappingsInWords()
		}
		for _, oid := range s.dependents(p) {
			if !slices.Contains(going, oid) {
				dependent := s.whole(oid)
				words, pending = append(words, dependent.words), append(pending, dependent)
				s.remove(oid)
			}
		}
		for _, q := range slices.Clone(s.sequences) {
			if q.Table != 0 && q.Table == p.oid && (p.column == 0 || p.column == q.Column) {
				pending = append(pending, s.whole(q.OID))
				s.remove(q.OID)
			}
		}
		for _, w := range append(s.dropReferencesTo(p, going), words...) {
			dropped, reasons = append(dropped, w), append(reasons, w+" depends on "+p.words)
		}
	}
	if len(dropped) > 0 && !cascade {
		return nil, pgerr.New(pgerr.DependentObjectsStillExist,
			"cannot drop %s because other objects depend on it", target.words).
			WithDetail("%s", strings.Join(reasons, "\n")).
			WithHint("Use DROP ... CASCADE to drop the dependent objects too.")
	}
	return dropped, nil
}

// dropReferencesTo drops the foreign keys and defaults of other tables that name p.
func (s *state) dropReferencesTo(p part, going []uint32) (words []string) {
	isKey := func(k Key) bool { return k.refersTo(p.oid, p.column) }
	isDefault := func(c Column) bool { return p.column == 0 && slices.Contains(c.DefaultUses(), p.oid) }
	for i, t := range s.tables {
		if t.OID == p.oid || slices.Contains(going, t.OID) ||
			!slices.ContainsFunc(t.Keys, isKey) && !slices.ContainsFunc(t.Columns, isDefault) {
			continue
		}
		t = t.redefined()
		for _, key := range t.Keys {
			if isKey(key) {
				words = append(words, "constraint "+key.Name+" on table "+t.Name)
			}
		}
		for j, c := range t.Columns {
			if isDefault(c) {
				words = append(words, "default value for column "+c.Name+" of table "+t.Name)
				t.Columns[j].Default, t.Columns[j].Identity = "", ""
			}
		}
		t.Keys, s.tables[i] = slices.DeleteFunc(t.Keys, isKey), t
	}
	return words
}

// reachedFrom returns the OIDs of all that a view depends on, directly or through other views.
func (s *state) reachedFrom(v *View) []uint32 {
	var reached []uint32
	for pending := []*View{v}; len(pending) > 0; pending = pending[1:] {
		for _, d := range pending[0].Depends {
			if slices.Contains(reached, d.OID) {
				continue
			}
			reached = append(reached, d.OID)
			if inner := byOID(s.views, d.OID); inner != nil {
				pending = append(pending, inner)
			}
		}
	}
	return reached
}

// checkRetyped fails if a view uses a column whose type differs in t, the next version of a table.
func (s *state) checkRetyped(t *Table) error {
	for _, old := range byOID(s.tables, t.OID).Columns {
		if now := t.ColumnByID(old.ID); now == nil || now.Type == old.Type && now.Collation == old.Collation {
			continue
		}
		if users := s.dependents(part{oid: t.OID, column: old.ID}); users != nil {
			return pgerr.New(pgerr.FeatureNotSupported, "cannot alter type of a column used by a view or rule").
				WithDetail(`%s depends on column "%s"`, s.whole(users[0]).words, old.Name)
		}
	}
	return nil
}
