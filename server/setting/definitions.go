package setting

import (
	"slices"
	"strconv"
	"strings"
	"time"
)

type definition struct {
	name, value, meaning string
	parser
}

const (
	// MaxConnections is the most sessions that the server has at once.
	MaxConnections = 500
	// PortableDump names the setting that hides this server's own options of tables and views from the catalogs.
	PortableDump = "oagsrv.portable_dump"
)

var (
	messageLevels = strings.Fields("debug5 debug4 debug3 debug2 debug1 log info notice warning error")
	isolation     = oneOf("read uncommitted", "read committed", "repeatable read", "serializable")
	integer       = parser{Shape: Shape{Type: "integer"}}
	fixedBoolean  = parser{Shape: boolean.Shape}
)

// changeable are the settings that a session can change to some effect.
var changeable = []definition{
	{"application_name", "", "The client's name, for logs and pg_stat_activity.", anyText.with("", setApplicationName)},
	{"client_encoding", "UTF8", "The client's character set.",
		anyText.with("an encoding, such as UTF8 or WIN1252", setEncoding)},
	{"client_min_messages", "notice", "The least severe message that is sent.",
		oneOf(messageLevels...).with("", setMessageLevel)},
	{"DateStyle", "ISO, MDY", "How dates are written.", anyText.with("ISO, with MDY, DMY or YMD", setDateStyle)},
	{"IntervalStyle", "postgres", "How intervals are written.", oneOf("postgres")},
	{"TimeZone", "UTC", "The zone in which timestamps are read and written.",
		anyText.with("a time zone, such as UTC or Europe/Paris", setZone)},
	{"bytea_output", "hex", "How bytea is written.", oneOf("hex")},
	{"extra_float_digits", "1", "Above 0, floats are written exactly.",
		integer.with("an integer from -15 to 3", setFloatDigits)},
	{"search_path", `"$user", public`, "Schemas to search. If it names none that exists, public is searched.", anyText},
	{"standard_conforming_strings", "on", "Backslashes in strings are ordinary characters.", only("on")},
	{"array_nulls", "on", "NULL in an array's text is a null.", only("on")},
	{"transform_null_equals", "off", "x = NULL is NULL.", only("off")},
	{"password_encryption", "scram-sha-256", "How passwords are stored.", oneOf("scram-sha-256")},
	{PortableDump, "off", "Hides slice_by and online views' options, so that PostgreSQL can restore a dump.", boolean},

	{"statement_timeout", "0", "Cancels a statement that runs this long; 0 is off.",
		timeout(func(v *Values) *time.Duration { return &v.StatementTimeout })},
	{"idle_in_transaction_session_timeout", "0", "Ends a session left idle in a transaction this long; 0 is off.",
		timeout(func(v *Values) *time.Duration { return &v.IdleInTransactionTimeout })},
	{"idle_session_timeout", "0", "Ends a session left idle outside a transaction this long; 0 is off.",
		timeout(func(v *Values) *time.Duration { return &v.IdleSessionTimeout })},
	{"transaction_timeout", "0", "Always off. Dumps by later versions of pg_dump set it.", oneOf("0")},

	{"default_transaction_isolation", "read committed", "The isolation level of new transactions.", isolation},
	{"default_transaction_read_only", "off", "Whether new transactions refuse writes.", boolean},
	{"transaction_isolation", "", "This transaction's isolation level.", isolation},
	{"transaction_read_only", "", "Whether this transaction refuses writes.", boolean},
}

// follows names the setting that gives each of these its value until it is set.
var follows = map[string]string{
	"transaction_isolation":  "default_transaction_isolation",
	"transaction_read_only":  "default_transaction_read_only",
	"transaction_deferrable": "default_transaction_deferrable",
}

// fixed are facts about the server or the connection.
var fixed = []definition{
	{"server_version", "15.0", "The version of PostgreSQL that the server behaves as.", parser{}},
	{"server_version_num", "150000", "server_version as a number.", integer},
	{"server_encoding", "UTF8", "The character set of stored text.", parser{}},
	{"session_authorization", "", "The session's user.", parser{}},
	{"is_superuser", "off", "Whether the session's user is an administrator.", fixedBoolean},
	{"listen_addresses", "", "The server's address on this connection.", parser{}},
	{"port", "", "The server's port on this connection.", integer},
	{"ssl", "off", "Whether this connection is encrypted.", fixedBoolean},
	{"in_hot_standby", "off", "The server is never a standby.", fixedBoolean},
	{"wal_level", "minimal", "The server has no log that others could replay.", parser{}},
	{"autovacuum", "off", "Nothing needs a VACUUM.", fixedBoolean},
	{"track_counts", "off", "The server counts no scans or blocks.", fixedBoolean},
	{"integer_datetimes", "on", "Times are held as integers.", fixedBoolean},
	{"lc_collate", "C", "Text sorts by its bytes.", parser{}},
	{"lc_ctype", "C", "Only ASCII letters have a case.", parser{}},
	{"block_size", "8192", "The unit of pg_class.relpages, in bytes.", integer},
	{"max_connections", strconv.Itoa(MaxConnections), "The most sessions at once.", integer},
	{"max_identifier_length", "63", "The longest name, in bytes.", integer},
	{"max_index_keys", "32", "The most columns in a key.", integer},
	{"max_prepared_transactions", "0", "There is no two-phase commit.", integer},
}

// inert tune or describe what the server does not have. Clients set them all the same.
var inert = slices.Concat(
	accepted(boolean, "on", `check_function_bodies escape_string_warning row_security synchronize_seqscans geqo
		enable_bitmapscan enable_gathermerge enable_hashagg enable_hashjoin enable_incremental_sort enable_indexonlyscan
		enable_indexscan enable_material enable_memoize enable_mergejoin enable_nestloop enable_parallel_append
		enable_parallel_hash enable_partition_pruning enable_seqscan enable_sort enable_tidscan`),
	accepted(boolean, "off", `default_transaction_deferrable transaction_deferrable default_with_oids jit
		quote_all_identifiers enable_partitionwise_aggregate enable_partitionwise_join`),
	accepted(anyText, "C", "lc_messages lc_monetary lc_numeric lc_time"),
	accepted(anyText, "", "default_tablespace temp_tablespaces"),
	accepted(anyText, "0", "tcp_keepalives_count tcp_keepalives_idle tcp_keepalives_interval tcp_user_timeout"),
	accepted(timeout(func(*Values) *time.Duration { return new(time.Duration) }), "0", "lock_timeout"),
	accepted(anyText, "", `default_table_access_method=heap default_toast_compression=pglz xmloption=content
		work_mem=4MB maintenance_work_mem=64MB temp_buffers=8MB effective_cache_size=4GB synchronous_commit=on
		max_parallel_workers_per_gather=2 max_parallel_maintenance_workers=2 random_page_cost=4 seq_page_cost=1
		join_collapse_limit=8 from_collapse_limit=8 cursor_tuple_fraction=0.1 default_statistics_target=100
		plan_cache_mode=auto constraint_exclusion=partition session_replication_role=origin backslash_quote=safe_encoding
		log_statement=none log_min_duration_statement=-1 log_min_messages=warning log_min_error_statement=error
		default_text_search_config=pg_catalog.simple`),
)

// accepted defines inert settings. A name may have a default of its own after "=".
func accepted(p parser, usual, names string) (list []definition) {
	for word := range strings.FieldsSeq(names) {
		name, value, own := strings.Cut(word, "=")
		if !own {
			value = usual
		}
		list = append(list, definition{name, value, "Accepted for clients that set it. It has no effect.", p})
	}
	return list
}

var categories = map[string][]definition{
	"Client Connection Defaults": changeable, "Preset Options": fixed, "Without Effect": inert,
}

// reported are the settings that the protocol sends to clients as they change.
var reported = []string{
	"application_name", "client_encoding", "DateStyle", "default_transaction_read_only", "in_hot_standby",
	"integer_datetimes", "IntervalStyle", "is_superuser", "server_encoding", "server_version",
	"session_authorization", "standard_conforming_strings", "TimeZone",
}

var byName = func() map[string]*definition {
	m := make(map[string]*definition)
	for _, d := range slices.Concat(changeable, fixed, inert) {
		m[strings.ToLower(d.name)] = &d
	}
	return m
}()
