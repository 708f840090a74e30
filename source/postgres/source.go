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
	statement := request.Statement
	session := source.State(statement, func() *Session {
		return NewSession(statement.Context, statement.Snapshot, statement.User)
	})
	return session.open(ctx, t.Table, request)
}
