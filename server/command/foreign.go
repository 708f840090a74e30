package command

import (
	"oagsrv/catalog"
	"oagsrv/internal/vector"
	"oagsrv/server/ddl"
	"oagsrv/source"
	"oagsrv/source/clickhouse"
	"oagsrv/spill/memory"
)

func init() {
	Define(ToAdminister, (*ddl.Change).CreateExtension)
	// A password that was put among a server's options by mistake must not be logged either.
	DefineSecret(ToAdminister, (*ddl.Change).CreateServer)
	DefineSecret(ToAdminister, (*ddl.Change).AlterServer)
	DefineSecret(ToAdminister, (*ddl.Change).CreateUserMapping)
	DefineSecret(ToAdminister, (*ddl.Change).AlterUserMapping)
	Define(ToAdminister, (*ddl.Change).DropUserMapping)
	Define(ToAdminister, (*ddl.Change).CreateForeignTable)
	Define(ToAdminister, (*ddl.Change).ImportForeignSchema)
}

// loader adds rows to a table, wherever it keeps them. See catalog.Loader.
type loader interface {
	Append(worker int, batch *vector.Batch) error
	Finish() (catalog.Loaded, error)
	Abort()
}

func loaderOf(s *source.Statement, txn *catalog.Txn, t *catalog.Table, budget *memory.Budget, workers int) loader {
	if t.OnCluster() {
		return clickhouse.NewLoader(s, txn, t, budget, workers)
	}
	return txn.NewLoader(s.Context, t, budget, workers)
}
