package catalog

import (
	"slices"

	"oagsrv/internal/pgerr"
)

// CreateView creates a view, and returns it with its OID set. With replace, a view of that name gives way to it and
// leaves it its OID and comment, provided that the old columns are the first of the new.
func (tx *Txn) CreateView(v View, replace bool) (*View, error) {
	tx.catchUp()
	v.Columns, v.Depends = numbered(v.Columns), slices.Clone(v.Depends)
	for i := range v.Depends {
		tx.current.recordNames(&v.Depends[i])
	}
	old := byName(tx.current.views, v.Name)
	if replace = replace && old != nil; replace {
		v.OID, v.Comment = old.OID, old.Comment
	} else {
		v.OID = tx.store.lastOID.Add(1)
	}
	err := tx.apply(func(s *state) error {
		if replace {
			if err := s.checkReplacement(&v); err != nil {
				return err
			}
		}
		return s.putView(&v)
	})
	if err != nil {
		return nil, err
	}
	return &v, nil
}

// relation returns the name and columns of a table or view.
func (s *state) relation(oid uint32) (name string, columns []Column, ok bool) {
	if t := byOID(s.tables, oid); t != nil {
		return t.Name, t.Columns, true
	}
	if v := byOID(s.views, oid); v != nil {
		return v.Name, v.Columns, true
	}
	return "", nil, false
}

func (s *state) recordNames(d *Dependency) {
	name, columns, _ := s.relation(d.OID)
	d.Name, d.ColumnNames = name, map[uint32]string{}
	for _, c := range columns {
		d.ColumnNames[c.ID] = c.Name
	}
}

func (s *state) checkReplacement(v *View) error {
	old := byOID(s.views, v.OID)
	switch {
	case old == nil:
		return concurrently("view \"%s\" was dropped", v.Name)
	case old.Online != v.Online:
		return pgerr.New(pgerr.WrongObjectType, "\"%s\" is not %s", v.Name, map[bool]string{true: "an online view", false: "a plain view"}[v.Online])
	case slices.Contains(s.reachedFrom(v), v.OID):
		return pgerr.New(pgerr.InvalidObjectDefinition, "view \"%s\" would depend on itself", v.Name)
	case v.Online && len(s.viewsUsing(part{oid: v.OID})) == 0:
		// Its report columns come last, so the rule below would forbid nearly every change.
		return nil
	case len(v.Columns) < len(old.Columns):
		return pgerr.New(pgerr.InvalidTableDefinition, "cannot drop columns from view")
	}
	for i, c := range old.Columns {
		switch now := v.Columns[i]; {
		case now.Name != c.Name:
			return pgerr.New(pgerr.InvalidTableDefinition, "cannot change name of view column \"%s\" to \"%s\"", c.Name, now.Name)
		case now.Type != c.Type:
			return pgerr.New(pgerr.InvalidTableDefinition, "cannot change data type of view column \"%s\" from %s to %s", c.Name, c.Type.OID, now.Type.OID)
		}
	}
	return nil
}

func (s *state) putView(v *View) error {
	if err := s.checkRelation(v.OID, v.Name, v.Columns); err != nil {
		return err
	}
	for _, d := range v.Depends {
		_, columns, ok := s.relation(d.OID)
		if !ok {
			return concurrently("relation \"%s\" was dropped", d.Name)
		}
		for id, name := range d.ColumnNames {
			if d.uses(id) && !slices.ContainsFunc(columns, func(c Column) bool { return c.ID == id }) {
				return concurrently("column \"%s\" of relation \"%s\" was dropped", name, d.Name)
			}
		}
	}
	put(&s.views, v)
	return nil
}

// AlterView changes a view's Name, Owner, Comment, Paused or Settings, or its columns' comments. It must replace
// Settings and not write it. change may be called again later, on a newer version of the view.
func (tx *Txn) AlterView(oid uint32, change func(*View) error) error {
	return tx.apply(func(s *state) error {
		old := byOID(s.views, oid)
		if old == nil {
			return concurrently("the view with OID %d was dropped", oid)
		}
		v := *old
		v.Columns = slices.Clone(v.Columns)
		if err := change(&v); err != nil {
			return err
		}
		return s.putView(&v)
	})
}
