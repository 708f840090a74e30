package engine

import "oagsrv/internal/engine/ddl"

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
