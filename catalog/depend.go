package catalog

import (
	"slices"
	"strings"

	"oagsrv/internal/pgerr"
)

// Drop drops tables, views, roles or servers together. If anything else depends on them, that is an error unless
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
			if role := byOID(s.roles, oid); role != nil {
				s.moveMappings(role.Name, "")
			}
			s.remove(oid)
		}
		return nil
	})
	return latest, err
}

// part is an object or, if column is not 0, one of its columns.
type part struct {
	oid, column uint32
	words       string
}

func (s *state) whole(oid uint32) part {
	p := part{oid: oid}
	if t := byOID(s.tables, oid); t != nil && t.Foreign != nil {
		p.words = "foreign table " + t.Name
	} else if t != nil {
		p.words = "table " + t.Name
	} else if v := byOID(s.views, oid); v != nil {
		p.words = "view " + v.Name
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

func (k *Key) refersTo(table, column uint32) bool {
	return k.RefTable == table && (column == 0 || slices.Contains(k.RefColumns, column))
}

func (s *state) viewsUsing(p part) []uint32 {
	var oids []uint32
	for _, v := range s.views {
		if slices.ContainsFunc(v.Depends, func(d Dependency) bool { return d.OID == p.oid && (p.column == 0 || d.uses(p.column)) }) {
			oids = append(oids, v.OID)
		}
	}
	return oids
}

// dropDependents drops all that depends on target, but for the objects that the caller is dropping anyway.
func (s *state) dropDependents(target part, going []uint32, cascade bool) ([]string, error) {
	var dropped, reasons []string
	for pending := []part{target}; len(pending) > 0; pending = pending[1:] {
		p := pending[0]
		words := s.dropKeysReferringTo(p, going)
		if server := byOID(s.servers, p.oid); server != nil {
			words = append(words, server.mappingsInWords()...)
		}
		for _, oid := range append(s.viewsUsing(p), s.tablesOn(p.oid)...) {
			if !slices.Contains(going, oid) {
				dependent := s.whole(oid)
				words, pending = append(words, dependent.words), append(pending, dependent)
				s.remove(oid)
			}
		}
		for _, w := range words {
			dropped, reasons = append(dropped, w), append(reasons, w+" depends on "+p.words)
		}
	}
	if len(dropped) > 0 && !cascade {
		return nil, pgerr.New(pgerr.DependentObjectsStillExist, "cannot drop %s because other objects depend on it", target.words).
			WithDetail("%s", strings.Join(reasons, "\n")).WithHint("Use DROP ... CASCADE to drop the dependent objects too.")
	}
	return dropped, nil
}

func (s *state) tablesOn(server uint32) []uint32 {
	var oids []uint32
	for _, t := range s.tables {
		if t.Foreign != nil && t.Foreign.Server == server {
			oids = append(oids, t.OID)
		}
	}
	return oids
}

func (s *state) dropKeysReferringTo(p part, going []uint32) (words []string) {
	for i, t := range s.tables {
		if t.OID == p.oid || slices.Contains(going, t.OID) {
			continue
		}
		var kept []Key
		for _, key := range t.Keys {
			if key.refersTo(p.oid, p.column) {
				words = append(words, "constraint "+key.Name+" on table "+t.Name)
			} else {
				kept = append(kept, key)
			}
		}
		if len(kept) < len(t.Keys) {
			s.tables[i] = t.edited()
			s.tables[i].Keys, s.tables[i].revision = kept, t.revision+1
		}
	}
	return words
}

// reachedFrom returns the OIDs of all that a view depends on, directly or not.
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
