package postgres

import (
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"oagsrv/internal/option"
	"oagsrv/internal/pgerr"
)

// Wrapper is the name of the one foreign-data wrapper, which is always there.
const Wrapper = "postgres_fdw"

// Rules lists the options of one kind of object, each with a test of its value.
type Rules map[string]func(string) bool

// The options of each kind of object. None names a file, since SQL must not reach the server's files.
var (
	ServerOptions = withTuning(Rules{
		"host": isAnything, "hostaddr": isAnything, "port": isPort, "dbname": isAnything, "application_name": isAnything,
		"sslmode":         isOneOf("disable", "allow", "prefer", "require", "verify-ca", "verify-full"),
		"connect_timeout": isTimeout, "response_timeout": isTimeout,
		"fdw_startup_cost": isAnything, "fdw_tuple_cost": isAnything, "extensions": isAnything, "keep_connections": isBool,
	})
	MappingOptions = Rules{"user": isAnything, "password": isAnything, "password_required": isBool}
	TableOptions   = withTuning(Rules{"schema_name": isAnything, "table_name": isAnything})
	ColumnOptions  = Rules{"column_name": isAnything}
	ImportOptions  = Rules{"import_not_null": isBool, "import_collate": isBool, "import_default": isBool, "import_generated": isBool}
)

// withTuning adds postgres_fdw's options that change no result, so that existing scripts run. They are ignored.
func withTuning(rules Rules) Rules {
	maps.Copy(rules, Rules{
		"use_remote_estimate": isBool, "async_capable": isBool, "updatable": isBool, "truncatable": isBool,
		"fetch_size": isAnything, "batch_size": isAnything,
	})
	return rules
}

// Check refuses an unknown option or a bad value.
func (r Rules) Check(name, text string) error {
	switch valid := r[name]; {
	case valid == nil:
		return pgerr.New(pgerr.FDWInvalidOptionName, "invalid option \"%s\"", name).
			WithHint("Valid options in this context are: %s", strings.Join(slices.Sorted(maps.Keys(r)), ", "))
	case !valid(text):
		return pgerr.New(pgerr.InvalidParameterValue, "invalid value for option \"%s\": \"%s\"", name, text)
	}
	return nil
}

func isAnything(string) bool { return true }

func isOneOf(words ...string) func(string) bool {
	return func(text string) bool { return slices.Contains(words, text) }
}

func isBool(text string) bool {
	_, ok := option.ParseBool(text)
	return ok
}

func isPort(text string) bool {
	port, err := strconv.ParseUint(text, 10, 16)
	return err == nil && port > 0
}

func isTimeout(text string) bool { return timeout(text) > 0 }

// timeout reads a duration in which a bare number counts seconds, as in libpq. It returns 0 for anything else.
func timeout(text string) time.Duration {
	if _, err := strconv.ParseFloat(text, 64); err == nil {
		text += "s"
	}
	if d, ok := option.ParseDuration(text); ok {
		return max(d, 0)
	}
	return 0
}
