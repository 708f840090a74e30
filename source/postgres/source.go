package postgres

import (
	"context"

	"oagsrv/catalog"
	"oagsrv/source"
)

// Table returns the source of a foreign table.
func Table(t *catalog.Table) source.Source { return table{t} }

type table struct{ *catalog.Table }

// Traits implements source.Source.
func (t table) Traits() source.Traits {
	return source.Traits{Label: "Foreign Scan", Rows: t.Rows(), Stalls: true}
}

// Open implements source.Source.
func (t table) Open(ctx context.Context, request source.Request) (*source.Scan, error) {
	s := source.State(request.Statement, func() *session { return newSession(request.Statement) })
	return s.open(ctx, t.Table, request)
}
