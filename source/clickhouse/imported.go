package clickhouse

import (
	"cmp"
	"errors"
	"fmt"
	"math/bits"
	"strings"

	"oagsrv/catalog"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/sample"
	"oagsrv/source"
	"oagsrv/source/foreign"
)

const samplingHint = "Give it a sampling key that leads its sort key, such as ORDER BY intHash64(id) SAMPLE BY " +
	"intHash64(id), and ANALYZE it. Or copy it with CREATE TABLE ... WITH (server = ...) AS."

// remoteName is unqualified for a table in the server's own database.
func remoteName(t *catalog.Table) string {
	name := cmp.Or(t.Foreign.Options["table_name"], t.Name)
	if database := t.Foreign.Options["schema_name"]; database != "" {
		return qualified(database, name)
	}
	return quoteName(name)
}

// description returns what is known of an imported table, which is nothing if its options have changed since.
func description(t *catalog.Table) *catalog.Described {
	if d := t.Foreign.Described; d.Of == remoteName(t) {
		return d
	}
	return &catalog.Described{Obstacle: "it has not been analyzed"}
}

// obstacleOf says why a table cannot be sampled, or is empty.
func obstacleOf(t *catalog.Table) string {
	if !foreign.Bool(t.Foreign.Options["sampling"], true) {
		return "its option sampling is off"
	}
	return description(t).Obstacle
}

// readImported returns the SQL of a row's slice, which is the top bits of the sampling key.
func (b *builder) readImported(r *relation, d *draw, columns []source.Column) (slice string) {
	// No table has more rows than this.
	const mostRows = 1e15
	t, described, alias := d.table, description(d.table), b.alias()
	if obstacle := obstacleOf(t); d.sampled && obstacle != "" {
		d.sampled, b.notice = false, foreign.ReadWhole(t, obstacle).WithHint(samplingHint)
	}
	r.from, r.place, r.most = remoteName(t)+" AS "+alias, atEntry, mostRows
	var changed []string
	for _, c := range columns {
		column := t.Columns[c.Index]
		name := cmp.Or(column.RemoteName, column.Name)
		sql, theirs := alias+"."+quoteName(name), described.Types[name]
		if r.columns[c.Column.ID] = importedTerm(sql, theirs, column.Type); theirs != "" {
			changed = append(changed, "toTypeName("+sql+") != "+quoteText(theirs))
		}
	}
	if len(changed) > 0 {
		const message = "a column of a foreign table has changed its type on the server, so the table needs ANALYZE"
		r.where = append(r.where, boolean("NOT "+failIf(strings.Join(changed, " OR "), pgerr.FDWInvalidDataType, message)))
	}
	key, shift := "("+described.SamplingKey+")", max(described.SamplingBits-bits.Len(catalog.Slices-1), 0)
	d.within = func(ranges []sliceRange) string {
		return anyOf(ranges, func(r sliceRange) string {
			return between(key, uint64(r.first)<<shift, uint64(r.last+1)<<shift-1)
		})
	}
	return fmt.Sprintf("toUInt16(bitShiftRight(%s, %d))", key, shift)
}

// checkRepeatable refuses to read in steps a table of which we could not tell that it has changed.
func (q *query) checkRepeatable() error {
	for _, d := range q.draws {
		if !d.table.OnCluster() && description(d.table).Table == "" {
			return errors.New("table " + d.table.Name + " could change unnoticed between steps")
		}
	}
	return nil
}

// partsVersion changes with every insert, mutation and lost row, but not with a merge.
const partsVersion = `SELECT toString(sum(cityHash64(partition_id, total, newest))) AS version FROM (
	SELECT partition_id, sum(rows) AS total, max(greatest(max_block_number, data_version)) AS newest
	FROM system.parts WHERE active AND rows > 0 AND database = %s AND table = %s GROUP BY partition_id)`

func (s *scan) currentVersion() (string, error) {
	var version strings.Builder
	for _, d := range s.whole.draws {
		if d.table.OnCluster() {
			continue
		}
		described := description(d.table)
		query := fmt.Sprintf(partsVersion, quoteText(described.Database), quoteText(described.Table))
		if described.Cluster != "" {
			query = fmt.Sprintf("SELECT version FROM cluster(%s, view(%s)) ORDER BY 1", quoteText(described.Cluster), query)
		}
		rows, err := s.entry.rows(s.ctx, 1, query)
		if err != nil {
			return "", err
		}
		fmt.Fprint(&version, rows)
	}
	return version.String(), nil
}

// checkUnchanged keeps a sum of steps from being called exact if they did not all see the same rows.
func (s *scan) checkUnchanged() error {
	before, _ := s.version()
	after, err := s.currentVersion()
	if err != nil || before == after {
		return err
	}
	return fmt.Errorf("%w: %w", sample.ErrChanged, pgerr.New(pgerr.SerializationFailure,
		"a table on server \"%s\" changed while it was being sampled", s.entry.Server.Name).
		WithHint("Without ONLINE, it is read in one piece."))
}
