package postgres

import (
	"maps"
	"slices"

	"oagsrv/source/foreign"
)

var anything, boolean = foreign.IsAnything, foreign.IsBool

// Wrapper is postgres_fdw. No option names a file, since SQL must not reach the server's files.
var Wrapper = &foreign.Wrapper{
	Name: "postgres_fdw", List: list, Analyze: analyze,
	Server: withTuning(foreign.Rules{
		"host": anything, "hostaddr": anything, "port": foreign.IsPort, "dbname": anything, "sslmode": isSSLMode,
		"connect_timeout": foreign.IsTimeout, "response_timeout": foreign.IsTimeout,
		"application_name": anything, "keep_connections": boolean,
		"fdw_startup_cost": anything, "fdw_tuple_cost": anything, "extensions": anything,
	}),
	Mapping: foreign.Rules{"user": anything, "password": anything, "password_required": boolean},
	Table:   withTuning(foreign.Rules{"schema_name": anything, "table_name": anything, "sampling": boolean}),
	Import: foreign.Rules{
		"import_not_null": boolean, "import_collate": boolean, "import_default": boolean, "import_generated": boolean,
	},
}

// withTuning adds postgres_fdw's options that change no result, so that existing scripts run. They are ignored.
func withTuning(rules foreign.Rules) foreign.Rules {
	maps.Copy(rules, foreign.Rules{
		"use_remote_estimate": boolean, "async_capable": boolean, "updatable": boolean, "truncatable": boolean,
		"fetch_size": anything, "batch_size": anything,
	})
	return rules
}

func isSSLMode(text string) bool {
	return slices.Contains([]string{"disable", "allow", "prefer", "require", "verify-ca", "verify-full"}, text)
}
