package system

import (
	"cmp"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"oagsrv/catalog"
	"oagsrv/internal/charset"
	"oagsrv/internal/expr"
	"oagsrv/internal/value/calendar"
	"oagsrv/internal/vector"
	"oagsrv/server/setting"
)

func init() {
	define("pg_namespace", func(c *Catalog, rows *Rows) {
		for _, s := range c.schemas() {
			acl := c.acl(s.Owner, catalog.AllOnSchema, s.Grants)
			// No list would mean that public is as it began, open to everyone.
			if acl == nil && s.OID == catalog.PublicOID {
				acl = []string{aclItem(ownerName(s.Owner), catalog.AllOnSchema, ownerName(s.Owner))}
			}
			rows.Add(s.OID, s.Name, c.roleOID(s.Owner), orNull(acl))
		}
	})
	define("pg_database", func(c *Catalog, rows *Rows) {
		rows.addNamed(named{
			"oid": DatabaseOID, "datname": c.Database, "datdba": systemOwner, "encoding": charset.UTF8.Number,
			"datlocprovider": "c", "datallowconn": true, "datconnlimit": -1, "dattablespace": defaultTablespace,
			"datcollate": "C", "datctype": "C",
		})
	})
	define("pg_tablespace", func(_ *Catalog, rows *Rows) { rows.Add(defaultTablespace, "pg_default", systemOwner) })
	define("pg_settings", settingRows)
	define("pg_timezone_names", func(_ *Catalog, rows *Rows) {
		now := time.Now()
		for _, name := range calendar.ZoneNames() {
			if zone, ok := calendar.Zone(name); ok {
				abbreviation, seconds := now.In(zone).Zone()
				rows.Add(name, abbreviation, time.Duration(seconds)*time.Second, now.In(zone).IsDST())
			}
		}
	})
	define("pg_timezone_abbrevs", func(_ *Catalog, rows *Rows) {
		for _, meaning := range calendar.Abbreviations(time.Now()) {
			rows.Add(meaning.Name, time.Duration(meaning.Offset)*time.Microsecond, meaning.IsDST)
		}
	})
	refuse("pg_config", "The server is not a build of PostgreSQL. See version().")
	refuse("sql_features sql_implementation_info sql_parts sql_sizing", "The manual's page on SQL lists what is built.")

	defineAsFunction("pg_show_all_settings", "pg_settings")
	for _, name := range strings.Fields(`pg_timezone_names pg_timezone_abbrevs
		pg_available_extensions pg_available_extension_versions`) {
		defineAsFunction(name, name)
	}
	defineSessionFunctions()
}

func settingRows(c *Catalog, rows *Rows) {
	current, initial := c.settings()
	defaults := setting.Defaults()
	for _, entry := range current.All() {
		context, source := "user", "session"
		if entry.Fixed {
			context = "internal"
		}
		if entry.Value == defaults.Get(entry.Name) {
			source = "default"
		}
		rows.addNamed(named{
			"name": entry.Name, "setting": entry.InUnit(entry.Value), "unit": orNull(entry.Unit),
			"category": entry.Category, "short_desc": entry.Meaning, "context": context, "vartype": entry.Type,
			"source": source, "enumvals": orNull(entry.Choices), "boot_val": entry.InUnit(defaults.Get(entry.Name)),
			"reset_val": entry.InUnit(initial.Get(entry.Name)), "pending_restart": false,
		})
	}
}

func defineSessionFunctions() {
	// Transactions have no numbers. When one began serves as well: it is the same throughout, and later for later ones.
	defineFunction("txid_current txid_current_if_assigned pg_current_xact_id() int8", func(_ *Catalog, f *expr.Frame) any {
		return f.Now
	})
	// Every row of a catalog is made anew for each query, so tools that look for changes read them all.
	defineConstant("age(xid) int4", 0)
	defineFunction("pg_conf_load_time() timestamptz", func(_ *Catalog, f *expr.Frame) any { return f.Started })
	defineFunction("pg_my_temp_schema() oid", func(c *Catalog, _ *expr.Frame) any {
		return cmp.Or(c.Snapshot.TempSchema(), &catalog.Schema{}).OID
	})
	defineFunction("pg_is_other_temp_schema(oid) bool", func(c *Catalog, f *expr.Frame) any {
		schema := c.schema(f.Int(0))
		return schema != nil && c.othersTemporary(schema)
	})
	defineFunction("inet_server_addr() text", func(c *Catalog, _ *expr.Frame) any {
		address, err := netip.ParseAddr(c.setting("listen_addresses"))
		return when(err == nil, address.String())
	})
	defineFunction("inet_server_port() int4", func(c *Catalog, _ *expr.Frame) any {
		port, err := strconv.Atoi(c.setting("port"))
		return when(err == nil, port)
	})
	defineOfSession("inet_client_addr() text", "client_addr")
	defineOfSession("inet_client_port() int4", "client_port")

	// The server is never a standby, takes no locks and compiles nothing.
	defineConstant("pg_is_wal_replay_paused pg_jit_available() bool; row_security_active(oid) bool", false)
	defineConstant("pg_last_xact_replay_timestamp() timestamptz", nil)
	defineConstant("pg_last_wal_receive_lsn pg_last_wal_replay_lsn() text", nil)
	defineConstant("pg_blocking_pids(int4) int4[]", []uint32{})
}

// eachSession visits the rows of pg_stat_activity.
func (c *Catalog) eachSession(visit func(field func(name string) vector.Value)) error {
	rows := newRows(catalogTable("pg_stat_activity"))
	if live := c.live(rows.of.name); live.Rows != nil {
		if err := live.Rows(rows); err != nil {
			return err
		}
	}
	for row := range rows.batch.Rows {
		visit(func(name string) vector.Value { return rows.batch.Columns[rows.numbers[name]].Value(row) })
	}
	return nil
}

// defineOfSession adds a function that gives a column of the caller's row of pg_stat_activity.
func defineOfSession(signature, column string) {
	defineChecked(signature, func(c *Catalog, f *expr.Frame) (x any, err error) {
		err = c.eachSession(func(field func(string) vector.Value) {
			if field("pid").Int == int64(f.PID) {
				x = field(column)
			}
		})
		return x, err
	})
}
