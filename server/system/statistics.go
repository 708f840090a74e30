package system

import (
	"math"
	"strings"

	"oagsrv/catalog"
	"oagsrv/internal/expr"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
)

// The server counts no scans, blocks or commits. So the views of those list their objects, with NULL for the counts.
func init() {
	for _, which := range []string{"all", "user", "sys"} {
		names := strings.NewReplacer("*", which)
		defineActivity(names.Replace("pg_stat_*_tables pg_stat_xact_*_tables pg_statio_*_tables"),
			catalog.TableKind, catalog.MaterializedKind)
		defineActivity(names.Replace("pg_stat_*_indexes pg_statio_*_indexes"), catalog.IndexKind)
		defineActivity(names.Replace("pg_statio_*_sequences"), catalog.SequenceKind)
	}
	for _, name := range []string{"pg_stat_database", "pg_stat_database_conflicts"} {
		fillers[name] = func(c *Catalog, rows *Rows) error {
			sessions := 0
			err := c.eachSession(func(func(string) vector.Value) { sessions++ })
			rows.addNamed(named{"datid": DatabaseOID, "datname": c.Database, "numbackends": sessions})
			return err
		}
	}
	fillers["pg_stat_gssapi"] = func(c *Catalog, rows *Rows) error {
		return c.eachSession(func(field func(string) vector.Value) { rows.Add(field("pid"), false, nil, false) })
	}
	define("pg_stats", columnStatisticsRows)
	refuse("pg_statistic", "Read pg_stats.")
	refuse("pg_stat_ssl", "SHOW ssl tells whether this connection is encrypted.")
	refuse("pg_stat_progress_copy pg_stat_progress_create_index", "oagsrv_queries shows what is running.")

	defineOfClass("pg_stat_get_live_tuples(oid) int8", func(_ *Catalog, cl *class, _ *expr.Frame) any {
		return liveRows(cl)
	})
	defineConstant(`pg_stat_get_numscans pg_stat_get_tuples_returned pg_stat_get_tuples_fetched pg_stat_get_tuples_inserted
		pg_stat_get_tuples_updated pg_stat_get_tuples_deleted pg_stat_get_tuples_hot_updated pg_stat_get_dead_tuples
		pg_stat_get_blocks_fetched pg_stat_get_blocks_hit(oid) int8`, nil)
}

func liveRows(cl *class) any {
	if !cl.holdsRows() {
		return nil
	}
	return cl.Table.Rows()
}

func defineActivity(names string, kinds ...catalog.RelationKind) {
	define(names, func(c *Catalog, rows *Rows) {
		for _, cl := range c.classesOf(kinds...) {
			if strings.Contains(rows.of.name, map[bool]string{true: "_user_", false: "_sys_"}[cl.system != nil]) {
				continue
			}
			row := named{"relid": cl.OID, "schemaname": cl.Schema.Name, "relname": cl.Name, "n_live_tup": liveRows(cl)}
			if cl.Index != nil {
				row["relid"], row["relname"] = cl.Table.OID, cl.Table.Name
				row["indexrelid"], row["indexrelname"] = cl.OID, cl.Name
			}
			rows.addNamed(row)
		}
	})
}

// columnStatisticsRows shows only the tables that the user may read, since the rows hold some of their values.
func columnStatisticsRows(c *Catalog, rows *Rows) {
	current, _ := c.settings()
	format := &value.Context{Zone: current.Zone}
	for _, cl := range c.allClasses() {
		if !cl.holdsRows() || c.Snapshot.Check(&cl.Relation, catalog.Select) != nil {
			continue
		}
		for i, column := range cl.columns {
			stats := cl.Table.Stats(i)
			if stats.Rows == 0 {
				continue
			}
			total := float64(stats.Rows)
			row := named{
				"schemaname": cl.Schema.Name, "tablename": cl.Name, "attname": column.Name, "inherited": false,
				"null_frac": float64(stats.Nulls) / total, "avg_width": int(math.Round(stats.Width)),
				"n_distinct": math.Round(stats.Distinct),
			}
			if size := column.Type.OID.Info().Size; size > 0 {
				row["avg_width"] = int(size)
			}
			// A count that seems to grow with the table is given as a negative share of the rows.
			const growingShare = 0.1
			if stats.Distinct > growingShare*total {
				row["n_distinct"] = -min(1, math.Round(stats.Distinct)/total)
			}
			var common []string
			var shares []float64
			for _, frequent := range stats.Frequent {
				common, shares = append(common, value.Format(format, frequent.Value)), append(shares, frequent.Rows/total)
			}
			if len(common) > 0 {
				row["most_common_vals"] = value.Format(format, toList(columnType("text[]"), common))
				row["most_common_freqs"] = shares
			}
			rows.addNamed(row)
		}
	}
}
