package engine

import (
	"oagsrv/catalog"
	"oagsrv/source"
	"oagsrv/source/clickhouse"
	"oagsrv/source/postgres"
	"oagsrv/source/stored"
)

// sourceOf is the one place that knows the kinds of table.
func sourceOf(t *catalog.Table) source.Source {
	switch {
	case clickhouse.Holds(t):
		return clickhouse.Table(t)
	case t.Foreign != nil:
		return postgres.Table(t)
	}
	return stored.Table(t)
}
