package system

import "oagsrv/catalog"

// Rules, defaults and the roles of trusted names are not stored. Their OIDs are derived, each kind in a range of its
// own far above the stored ones, and below 2³¹ for clients that take an OID as an integer.
const (
	derivedMask  uint32 = 1<<28 - 1
	ruleOIDs     uint32 = 2 << 28
	defaultOIDs  uint32 = 3 << 28
	byNameOIDs   uint32 = 4 << 28
	installedOID uint32 = 5 << 28
)

func ruleOID(view *class) uint32 { return ruleOIDs | view.OID&derivedMask }

func defaultOID(table *class, column catalog.Column) uint32 {
	return defaultOIDs | (table.OID*(catalog.MaxColumns+1)+column.ID)&derivedMask
}

// address is an object as pg_depend names it: the catalog that lists it, its OID, and a column or zero.
type address struct {
	catalog     string
	oid, column uint32
}

func (a address) catalogOID() uint32 { return catalogTable(a.catalog).oid }

func inClass(oid, column uint32) address { return address{"pg_class", oid, column} }

// The values of deptype, which say what dropping the object that is depended on does to the other.
const (
	refusesDrop = "n"
	dropsToo    = "a"
	isPartOf    = "i"
	isMemberOf  = "e"
)

type dependencies struct{ *Rows }

func (d dependencies) add(from, to address, kind string) {
	d.Add(from.catalogOID(), from.oid, from.column, to.catalogOID(), to.oid, to.column, kind)
}

// onColumns makes an object depend on some columns of a relation or, if there are none, on the whole.
func (d dependencies) onColumns(from address, oid uint32, columns []uint32, kind string) {
	if len(columns) == 0 {
		d.add(from, inClass(oid, 0), kind)
	}
	for _, id := range columns {
		d.add(from, inClass(oid, id), kind)
	}
}

func init() {
	define("pg_rewrite", func(c *Catalog, rows *Rows) {
		for _, cl := range c.allClasses() {
			if cl.query() != nil {
				const onSelect, enabled, noCondition = "1", "O", "<>"
				rows.Add(ruleOID(cl), "_RETURN", cl.OID, onSelect, enabled, true, noCondition, c.definition(cl))
			}
		}
	})
	define("pg_depend", func(c *Catalog, rows *Rows) {
		d := dependencies{rows}
		for _, cl := range c.allClasses() {
			if cl.system == nil {
				c.classDependencies(cl, d)
			}
		}
		for _, k := range c.allConstraints() {
			self := address{"pg_constraint", k.OID, 0}
			if d.onColumns(self, k.table.OID, k.Columns, dropsToo); k.target != nil {
				d.onColumns(self, k.target.OID, k.RefColumns, refusesDrop)
			}
			if k.targetKey.OID != 0 {
				d.add(self, inClass(k.targetKey.OID, 0), refusesDrop)
			}
		}
		c.foreignDependencies(d)
	})
	define("pg_shdepend", sharedDependencyRows)
}

func (c *Catalog) classDependencies(cl *class, d dependencies) {
	self := inClass(cl.OID, 0)
	switch {
	case cl.key != nil:
		d.add(self, address{"pg_constraint", cl.OID, 0}, isPartOf)
	case cl.Index != nil:
		d.onColumns(self, cl.Table.OID, cl.Index.Columns, dropsToo)
	default:
		d.add(self, address{"pg_namespace", cl.Schema.OID, 0}, refusesDrop)
	}
	if q := cl.Sequence; q != nil && q.Table != 0 {
		kind := dropsToo
		if c.Snapshot.IdentityOf(q) != nil {
			kind = isPartOf
		}
		d.add(self, inClass(q.Table, q.Column), kind)
	}
	if cl.query() != nil {
		rule := address{"pg_rewrite", ruleOID(cl), 0}
		// In PostgreSQL 15 a rule also reads its own view, as OLD and NEW.
		d.add(rule, self, isPartOf)
		d.add(rule, self, refusesDrop)
		for _, read := range cl.query().Depends {
			d.onColumns(rule, read.OID, c.usedColumns(read), refusesDrop)
			for _, key := range read.Keys {
				d.add(rule, address{"pg_constraint", key, 0}, refusesDrop)
			}
		}
	}
	for _, column := range cl.columns {
		if column.Default != "" && column.Identity == "" {
			fallback := address{"pg_attrdef", defaultOID(cl, column), 0}
			d.add(fallback, inClass(cl.OID, column.ID), dropsToo)
			for _, oid := range column.DefaultUses() {
				d.add(fallback, inClass(oid, 0), refusesDrop)
			}
		}
	}
}

func (c *Catalog) usedColumns(read catalog.Dependency) (ids []uint32) {
	if read.Used != nil {
		return read.Used
	}
	for _, column := range c.class(int64(read.OID)).columns {
		if _, existed := read.ColumnNames[column.ID]; existed {
			ids = append(ids, column.ID)
		}
	}
	return ids
}

// sharedDependencyRows lists what each role owns, and where it has been granted something.
func sharedDependencyRows(c *Catalog, rows *Rows) {
	add := func(object address, owner string, grants catalog.Grants) {
		roles := catalogTable("pg_authid").oid
		if owner != "" {
			rows.Add(DatabaseOID, object.catalogOID(), object.oid, 0, roles, c.roleOID(owner), "o")
		}
		for role := range grants {
			if role != catalog.Everyone {
				rows.Add(DatabaseOID, object.catalogOID(), object.oid, 0, roles, role, "a")
			}
		}
	}
	for _, cl := range c.allClasses() {
		if cl.Index == nil {
			add(inClass(cl.OID, 0), cl.Owner, cl.Grants)
		}
	}
	for _, s := range c.Snapshot.Schemas() {
		add(address{"pg_namespace", s.OID, 0}, s.Owner, s.Grants)
	}
	for _, s := range c.Snapshot.Servers() {
		add(address{"pg_foreign_server", s.OID, 0}, s.Owner, nil)
	}
}
