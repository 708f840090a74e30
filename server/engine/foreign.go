package engine

import (
	"oagsrv/catalog"
	"oagsrv/server/ddl"
	"oagsrv/source"
	"oagsrv/source/postgres"
	"oagsrv/source/stored"
)

func init() {
	define(toAdminister, (*ddl.Change).CreateExtension)
	// A password that was put among a server's options by mistake must not be logged either.
	defineSecret(toAdminister, (*ddl.Change).CreateServer)
	defineSecret(toAdminister, (*ddl.Change).AlterServer)
	defineSecret(toAdminister, (*ddl.Change).CreateUserMapping)
	defineSecret(toAdminister, (*ddl.Change).AlterUserMapping)
	define(toAdminister, (*ddl.Change).DropUserMapping)
	define(toAdminister, (*ddl.Change).CreateForeignTable)
	define(toAdminister, (*ddl.Change).ImportForeignSchema)
}

// sourceOf is the one place that knows the kinds of table.
func sourceOf(t *catalog.Table) source.Source {
	if t.Foreign != nil {
		return postgres.Table(t)
	}
	return stored.Table(t)
}
