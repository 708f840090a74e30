package system

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"oagsrv/catalog"
)

// wrappers are built in. Each is shown as the one member of an extension of the same name.
var wrappers = []string{"postgres_fdw", "clickhouse_fdw"}

const (
	firstWrapperOID  uint32 = 13500
	extensionVersion        = "1.0"
)

func wrapperOf(s *catalog.Server) string { return cmp.Or(s.Wrapper, wrappers[0]) }

func wrapperOID(name string) uint32 { return firstWrapperOID + uint32(slices.Index(wrappers, name)) }

// extensionOID is that of a user's object once a server needs the wrapper, which makes pg_dump create the extension.
func (c *Catalog) extensionOID(wrapper string) uint32 {
	if slices.ContainsFunc(c.Snapshot.Servers(), func(s *catalog.Server) bool { return wrapperOf(s) == wrapper }) {
		return installedOID + wrapperOID(wrapper)
	}
	return wrapperOID(wrapper)
}

func mappingOID(s *catalog.Server, user string) uint32 { return oidByName("mapping", s.Name, user) }

func init() {
	define(`pg_foreign_data_wrapper pg_extension pg_available_extensions pg_available_extension_versions
		_pg_foreign_data_wrappers foreign_data_wrappers`, func(c *Catalog, rows *Rows) {
		for _, name := range wrappers {
			oid := wrapperOID(name)
			if rows.of.name == "pg_extension" {
				oid = c.extensionOID(name)
			}
			rows.addNamed(named{
				"oid": oid, "fdwname": name, "fdwowner": systemOwner, "extname": name, "extowner": systemOwner,
				"extnamespace": catalogOID, "extversion": extensionVersion, "name": name,
				"default_version": extensionVersion, "installed_version": extensionVersion,
				"version": extensionVersion, "installed": true, "superuser": true, "trusted": false,
				"relocatable": false, "comment": "built in", "foreign_data_wrapper_catalog": c.Database,
				"foreign_data_wrapper_name": name, "authorization_identifier": systemOwnerName,
				"foreign_data_wrapper_language": "c",
			})
		}
	})
	defineWithOptions("pg_foreign_server _pg_foreign_servers foreign_servers", "foreign_server_options", serverRows)
	defineWithOptions("pg_foreign_table _pg_foreign_tables foreign_tables", "foreign_table_options", foreignTableRows)
	defineWithOptions("_pg_foreign_table_columns", "column_options", foreignColumnRows)
	defineWithOptions("pg_user_mappings _pg_user_mappings user_mappings", "user_mapping_options", mappingRows)
	defineGuarded("pg_user_mapping", func(c *Catalog, rows *Rows) {
		mappingRows(c, func(row named, _ []string) { rows.addNamed(row) })
	})
}

// withOptions receives an object's row, and its options as name=value.
type withOptions func(row named, options []string)

// defineWithOptions defines the relations that list a kind of object, and the one that has a row for each option.
func defineWithOptions(objects, options string, each func(*Catalog, withOptions)) {
	define(objects, func(c *Catalog, rows *Rows) {
		each(c, func(row named, _ []string) { rows.addNamed(row) })
	})
	define(options, func(c *Catalog, rows *Rows) {
		each(c, func(row named, options []string) {
			for _, option := range options {
				name, text, _ := strings.Cut(option, "=")
				rows.addNamed(row, named{"option_name": name, "option_value": text})
			}
		})
	})
}

func serverRows(c *Catalog, add withOptions) {
	for _, s := range c.Snapshot.Servers() {
		options := publicOptions(s.Options)
		add(named{
			"oid": s.OID, "srvname": s.Name, "srvowner": c.roleOID(s.Owner), "srvfdw": wrapperOID(wrapperOf(s)),
			"srvoptions": orNull(options), "authorization_identifier": ownerName(s.Owner),
			"foreign_server_catalog": c.Database, "foreign_server_name": s.Name,
			"foreign_data_wrapper_catalog": c.Database, "foreign_data_wrapper_name": wrapperOf(s),
		}, options)
	}
}

func foreignTableRows(c *Catalog, add withOptions) {
	for _, cl := range c.classesOf(catalog.ForeignKind) {
		server, options := c.Snapshot.ServerByOID(cl.Table.Foreign.Server), publicOptions(cl.Table.Foreign.Options)
		row := c.standardName("foreign_table", cl.Schema, cl.Name)
		maps.Copy(row, named{
			"ftrelid": cl.OID, "ftserver": server.OID, "ftoptions": orNull(options),
			"authorization_identifier": ownerName(cl.Owner), "foreign_server_catalog": c.Database,
			"foreign_server_name": server.Name,
		})
		add(row, options)
	}
}

func foreignColumnRows(c *Catalog, add withOptions) {
	for _, cl := range c.classesOf(catalog.ForeignKind) {
		for _, column := range cl.columns {
			var options []string
			if column.RemoteName != "" {
				options = []string{"column_name=" + column.RemoteName}
			}
			row := c.standardName("table", cl.Schema, cl.Name)
			maps.Copy(row, named{
				"column_name": column.Name, "nspname": cl.Schema.Name, "relname": cl.Name, "attname": column.Name,
				"attfdwoptions": orNull(options),
			})
			add(row, options)
		}
	}
}

func mappingRows(c *Catalog, add withOptions) {
	for _, s := range c.Snapshot.Servers() {
		for _, user := range slices.Sorted(maps.Keys(s.Mappings)) {
			role, shown := c.roleOID(user), user
			if user == catalog.PublicMapping {
				role, shown = catalog.Everyone, "PUBLIC"
			}
			var options []string
			if c.isAdministrator() || user == c.User {
				options = publicOptions(s.Mappings[user])
			}
			add(named{
				"oid": mappingOID(s, user), "umid": mappingOID(s, user), "umuser": role, "usename": user,
				"umoptions": orNull(options), "umserver": s.OID, "srvid": s.OID, "srvname": s.Name,
				"srvowner": ownerName(s.Owner), "authorization_identifier": shown,
				"foreign_server_catalog": c.Database, "foreign_server_name": s.Name,
			}, options)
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

func (c *Catalog) foreignDependencies(d dependencies) {
	wrapper := func(name string) address { return address{"pg_foreign_data_wrapper", wrapperOID(name), 0} }
	server := func(oid uint32) address { return address{"pg_foreign_server", oid, 0} }
	for _, name := range wrappers {
		d.add(wrapper(name), address{"pg_extension", c.extensionOID(name), 0}, isMemberOf)
	}
	for _, s := range c.Snapshot.Servers() {
		d.add(server(s.OID), wrapper(wrapperOf(s)), refusesDrop)
		for user := range s.Mappings {
			d.add(address{"pg_user_mapping", mappingOID(s, user), 0}, server(s.OID), refusesDrop)
		}
	}
	for _, t := range c.Snapshot.Tables() {
		if t.Foreign != nil {
			d.add(inClass(t.OID, 0), server(t.Foreign.Server), refusesDrop)
		}
	}
}
