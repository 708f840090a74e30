// Package clickhouse keeps tables on a ClickHouse cluster, and has queries run where their rows are.
//
// ClickHouse places, stores and moves the rows. We pick the slices, and give the SQL PostgreSQL's meaning.
//
// A table of ours is a MergeTree on each shard, sorted by slice, so that a range of slices costs its share of the
// reading. A hash that is independent of the slice picks the shard, so every step of a sample uses them all. Each row
// carries the number of its load, and only the catalog knows which loads have committed: see catalog.Layout. A table
// that was already there is read-only, and the ranges of its sampling key are its slices.
//
// A builder turns source.Work into a query: term.go says how values are held, and relation.go where each part runs.
// A scan runs that query in steps, each for more slices than the last.
package clickhouse

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"oagsrv/catalog"
	"oagsrv/internal/expr"
	"oagsrv/source"
	"oagsrv/source/foreign"
)

// Wrapper is clickhouse_fdw.
var Wrapper = &foreign.Wrapper{
	Name: "clickhouse_fdw", List: list, Analyze: analyze,
	Server: foreign.Rules{
		"host": foreign.IsAnything, "port": foreign.IsPort, "dbname": foreign.IsAnything, "cluster": foreign.IsAnything,
		"secure": foreign.IsBool, "keep_connections": foreign.IsBool,
		"connect_timeout": foreign.IsTimeout, "response_timeout": foreign.IsTimeout,
	},
	Mapping: foreign.Rules{"user": foreign.IsAnything, "password": foreign.IsAnything},
	Table:   foreign.Rules{"schema_name": foreign.IsAnything, "table_name": foreign.IsAnything, "sampling": foreign.IsBool},
	Import:  foreign.Rules{"import_not_null": foreign.IsBool},
}

func databaseOf(server *catalog.Server) string { return cmp.Or(server.Options["dbname"], "default") }

func qualified(database, table string) string { return quoteName(database) + "." + quoteName(table) }

// Holds reports whether a table's rows are on ClickHouse.
func Holds(t *catalog.Table) bool {
	return t.OnCluster() || t.Foreign != nil && t.Foreign.Described != nil
}

// Table returns the source of a table that ClickHouse Holds. It is a source.Host.
func Table(t *catalog.Table) source.Source { return table{t} }

type table struct{ *catalog.Table }

// Traits implements source.Source.
func (t table) Traits() source.Traits {
	return source.Traits{Label: "Cluster Scan", Rows: t.Rows(), Counted: t.OnCluster(), Stalls: true}
}

// Stats implements source.Source.
func (t table) Stats(column int) catalog.Stats {
	if t.OnCluster() {
		return t.Foreign.Layout.Stats(t.Columns[column].ID)
	}
	return t.Table.Stats(column)
}

// Open implements source.Source. The cluster applies the filters that it can.
func (t table) Open(ctx context.Context, request source.Request) (*source.Scan, error) {
	read := &source.Read{Table: t.Table, Source: t, Sampled: request.Random}
	read.Read, read.Certain, read.CertainKeys = request.Read, request.Certain, request.CertainKeys
	var residual []expr.Expr
	for _, filter := range request.Filters {
		// One that can fail must not see rows that an earlier one would have dropped here.
		read.Filters = append(read.Filters, filter)
		if _, err := t.Take(read, nil, request.Env); err != nil || len(residual) > 0 && expr.CanFail(filter) {
			read.Filters, residual = read.Filters[:len(read.Filters)-1], append(residual, filter)
		}
	}
	read.Output = request.Output
	for _, c := range expr.ColumnsUsed(residual...) {
		if _, outer := request.Env.Outer[c.ID]; !outer && expr.PlaceOf(read.Output, c) < 0 {
			read.Output = append(read.Output[:len(read.Output):len(read.Output)], c)
		}
	}
	taken, err := t.take(read, read.Output, request.Env)
	if err != nil {
		return nil, err
	}
	request.Filters = residual
	return taken.Open(ctx, request)
}

// Take implements source.Host.
func (t table) Take(work source.Work, output []*expr.Column, env *expr.Env) (source.Taken, error) {
	taken, err := t.take(work, output, env)
	if err != nil {
		return nil, err
	}
	return taken, nil
}

func (t table) take(work source.Work, output []*expr.Column, env *expr.Env) (*taken, error) {
	k := &taken{server: t.Foreign.Server, work: work, output: output, env: env}
	err := source.Attempt(func() { k.whole = k.build(1, false) })
	switch {
	case err != nil:
	case len(k.whole.inputs) > maxInputs:
		err = errors.New("more than two tables are sampled apart")
	case len(k.whole.inputs) > 0:
		err = k.whole.checkRepeatable()
	}
	return k, err
}

// taken is the source of some work's rows.
type taken struct {
	server uint32
	work   source.Work
	output []*expr.Column
	env    *expr.Env
	// whole is the query for a step that reads everything. Those for others differ only in the sides of their joins.
	whole *query
}

func (k *taken) build(share float64, certain bool) *query {
	return (&builder{server: k.server, env: k.env, share: share, certain: certain}).query(k.work, k.output)
}

// Traits implements source.Source.
func (k *taken) Traits() source.Traits {
	traits := source.Traits{Label: "Cluster Query", Stalls: true}
	for _, d := range k.whole.draws {
		traits.Rows = max(traits.Rows, d.table.Rows())
	}
	return traits
}

// Stats implements source.Source.
func (k *taken) Stats(int) catalog.Stats { return catalog.Stats{} }

// Text implements source.Taken.
func (k *taken) Text() string {
	text := k.whole.text(nil, func(*draw) string { return "{slices}" })
	return strings.NewReplacer(separator, "; ", "WHERE true AND", "WHERE").Replace(text)
}
