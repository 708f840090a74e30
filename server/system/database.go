package system

import (
	"cmp"
	"maps"
	"slices"

	"oagsrv/catalog"
)

const (
	utf8Encoding        = 6
	wrapperOID   uint32 = 13500
)

func init() {
	define(2615, "pg_namespace", "oid oid, nspname name, nspowner oid=10, nspacl text[]", func(_ *Catalog, rows *Rows) {
		for _, oid := range slices.Sorted(maps.Keys(schemaNames)) {
			rows.Add(oid, schemaNames[oid])
		}
	})
	define(1262, "pg_database", `oid oid, datname name, datdba oid=10, encoding int4=6, datlocprovider char=c,
		datistemplate bool=f, datallowconn bool=t, datconnlimit int4=-1, datfrozenxid oid=0, datminmxid oid=0,
		dattablespace oid=1663, datcollate text=C, datctype text=C, daticulocale text, datcollversion text,
		datacl text[]`, func(c *Catalog, rows *Rows) { rows.Add(databaseOID, c.Database) })
	define(1213, "pg_tablespace", "oid oid, spcname name, spcowner oid=10, spcacl text[], spcoptions text[]", func(_ *Catalog, rows *Rows) {
		rows.Add(defaultTablespace, "pg_default")
	})
	define(12033, "pg_tables", `schemaname name, tablename name, tableowner name, tablespace name, hasindexes bool,
		hasrules bool=f, hastriggers bool=f, rowsecurity bool=f`, func(c *Catalog, rows *Rows) {
		for _, cl := range c.allClasses() {
			if cl.kind == tableKind {
				rows.Add(schemaNames[cl.schema], cl.name, cmp.Or(cl.owner, systemOwnerName), nil, cl.countKeys(hasIndex) > 0)
			}
		}
	})
	define(12028, "pg_views", "schemaname name, viewname name, viewowner name, definition text", func(c *Catalog, rows *Rows) {
		for _, cl := range c.allClasses() {
			if cl.kind == viewKind {
				rows.Add(schemaNames[cl.schema], cl.name, cmp.Or(cl.owner, systemOwnerName), orNull(cl.definition()))
			}
		}
	})
	// The server keeps no counters, so those columns are NULL.
	define(12161, "pg_stat_user_tables", `relid oid, schemaname name, relname name, seq_scan int8, seq_tup_read int8,
		idx_scan int8, idx_tup_fetch int8, n_tup_ins int8, n_tup_upd int8, n_tup_del int8, n_tup_hot_upd int8, n_live_tup int8,
		n_dead_tup int8, n_mod_since_analyze int8, n_ins_since_vacuum int8, last_vacuum timestamptz, last_autovacuum timestamptz,
		last_analyze timestamptz, last_autoanalyze timestamptz, vacuum_count int8, autovacuum_count int8, analyze_count int8,
		autoanalyze_count int8`, func(c *Catalog, rows *Rows) {
		for _, t := range c.Snapshot.Tables() {
			if t.Foreign == nil {
				rows.addNamed(named{"relid": t.OID, "schemaname": "public", "relname": t.Name, "n_live_tup": t.Rows()})
			}
		}
	})
	defineForeign()
}

// definition is the query of a user's view, and empty for any other class.
func (cl *class) definition() string {
	if cl.view == nil {
		return ""
	}
	return " " + cl.view.SQL + ";"
}

func defineForeign() {
	define(2328, "pg_foreign_data_wrapper", `oid oid, fdwname name, fdwowner oid=10, fdwhandler oid=0, fdwvalidator oid=0,
		fdwacl text[], fdwoptions text[]`, func(_ *Catalog, rows *Rows) { rows.Add(wrapperOID, "postgres_fdw") })
	define(1417, "pg_foreign_server", `oid oid, srvname name, srvowner oid, srvfdw oid, srvtype text, srvversion text,
		srvacl text[], srvoptions text[]`, func(c *Catalog, rows *Rows) {
		for _, s := range c.Snapshot.Servers() {
			rows.Add(s.OID, s.Name, c.roleOID(s.Owner), wrapperOID, nil, nil, nil, orNull(publicOptions(s.Options)))
		}
	})
	define(3118, "pg_foreign_table", "ftrelid oid, ftserver oid, ftoptions text[]", func(c *Catalog, rows *Rows) {
		for _, t := range c.Snapshot.Tables() {
			if t.Foreign != nil {
				rows.Add(t.OID, t.Foreign.Server, orNull(publicOptions(t.Foreign.Options)))
			}
		}
	})
	define(12327, "pg_user_mappings", "umid oid, srvid oid, srvname name, umuser oid, usename name, umoptions text[]", mappingRows)
}

func mappingRows(c *Catalog, rows *Rows) {
	for _, s := range c.Snapshot.Servers() {
		for _, user := range slices.Sorted(maps.Keys(s.Mappings)) {
			role := c.roleOID(user)
			if user == catalog.PublicMapping {
				role = 0
			}
			options := when(c.Kind == catalog.Administrator || user == c.User, orNull(publicOptions(s.Mappings[user])))
			rows.Add(derivedOID("mapping", s.Name, user), s.OID, s.Name, role, user, options)
		}
	}
}

// publicOptions lists the options that are not secrets.
func publicOptions(options map[string]string) []string {
	options = maps.Clone(options)
	delete(options, "password")
	delete(options, "sslpassword")
	return pairs(options)
}
