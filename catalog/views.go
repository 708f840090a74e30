package catalog

import (
	"cmp"
	"slices"

	"oagsrv/internal/pgerr"
)

// CreateView creates a view, and returns it with its OID set. With replace, a view of that name gives way to it and
// leaves it its OID, comment and grants, provided that the old columns are the first of the new.
func (tx *Txn) CreateView(v View, replace bool) (*View, error) {
	tx.catchUp()
	v.Schema, v.Columns, v.Depends = cmp.Or(v.Schema, PublicOID), numbered(v.Columns), tx.current.named(v.Depends)
	old := tx.current.relationNamed(v.Schema, v.Name)
	if replace = replace && old != nil && old.View != nil; replace {
		v.OID, v.Comment, v.Grants = old.OID, old.Comment, old.Grants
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

func (s *state) checkReplacement(v *View) error {
	old := byOID(s.views, v.OID)
	switch {
	case old == nil:
		return concurrently("view \"%s\" was dropped", v.Name)
	case old.Online != v.Online:
		return pgerr.New(pgerr.WrongObjectType, "\"%s\" is not %s", v.Name,
			map[bool]string{true: "an online view", false: "a plain view"}[v.Online])
	case slices.Contains(s.reachedFrom(v), v.OID):
		return pgerr.New(pgerr.InvalidObjectDefinition, "view \"%s\" would depend on itself", v.Name)
	case v.Online && len(s.dependents(part{oid: v.OID})) == 0:
		// Its report columns come last, so the rule below would forbid nearly every change.
		return nil
	case len(v.Columns) < len(old.Columns):
		return pgerr.New(pgerr.InvalidTableDefinition, "cannot drop columns from view")
	}
	for i, c := range old.Columns {
		switch now := v.Columns[i]; {
		case now.Name != c.Name:
			return pgerr.New(pgerr.InvalidTableDefinition,
				"cannot change name of view column \"%s\" to \"%s\"", c.Name, now.Name)
		case now.Type != c.Type:
			return pgerr.New(pgerr.InvalidTableDefinition,
				"cannot change data type of view column \"%s\" from %s to %s", c.Name, c.Type.OID, now.Type.OID)
		}
	}
	return nil
}

// named returns dependencies with the names that they have now.
func (s *state) named(depends []Dependency) []Dependency {
	depends = slices.Clone(depends)
	for i := range depends {
		d := &depends[i]
		if r := s.relation(d.OID); r != nil {
			d.Schema, d.Name, d.ColumnNames = r.Schema.Name, r.Name, map[uint32]string{}
			if r.Schema.Temporary() {
				d.Schema = TempAlias
			}
			for _, c := range r.Columns() {
				d.ColumnNames[c.ID] = c.Name
			}
		}
	}
	return depends
}

func (s *state) putView(v *View) error {
	put(&s.views, v)
	return cmp.Or(s.checkName(v.OID, v.Schema, v.Name), checkColumns(v.Columns), s.checkDependencies(v))
}

func (s *state) checkDependencies(v *View) error {
	for _, d := range v.Depends {
		r := s.relation(d.OID)
		if r == nil {
			return concurrently("relation \"%s\" was dropped", d.Name)
		}
		for id, name := range d.ColumnNames {
			if d.uses(id) && !slices.ContainsFunc(r.Columns(), func(c Column) bool { return c.ID == id }) {
				return concurrently("column \"%s\" of relation \"%s\" was dropped", name, d.Name)
			}
		}
	}
	return nil
}

// AlterView changes anything of a view but its query and its columns' names and types. It must replace Settings and
// not write it. change may be called again later, on a newer version of the view.
func (tx *Txn) AlterView(oid uint32, change func(*View) error) error {
	return tx.apply(func(s *state) error {
		v, err := altered(s.views, oid, "view", func(v *View) error {
			v.Columns = slices.Clone(v.Columns)
			return change(v)
		})
		if err != nil {
			return err
		}
		return s.putView(v)
	})
}
