package ddl

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/catalog"
	"oagsrv/internal/pgerr"
)

type relation struct {
	oid   uint32
	kind  pg.ObjectType
	table *catalog.Table
}

func checkSchema(name *pg.RangeVar) error {
	if name.Schemaname != catalog.Public {
		return pgerr.Unsupported("importing into a schema other than public")
	}
	return nil
}

func (c *Change) find(name *pg.RangeVar, _ string, _ bool) (*relation, error) {
	r, err := c.Relation(name, catalog.Own)
	if err != nil || r.Kind != catalog.ForeignKind {
		return &relation{}, err
	}
	return &relation{r.OID, pg.ObjectType_OBJECT_FOREIGN_TABLE, r.Table}, nil
}

func (c *Change) checkForeign(*relation) error { return nil }

// Table returns a stored table that the user may change.
func (c *Change) Table(name *pg.RangeVar) (*catalog.Table, error) {
	r, err := c.Relation(name, catalog.Own, catalog.TableKind, catalog.MaterializedKind)
	if err != nil {
		return nil, err
	}
	return r.Table, nil
}
