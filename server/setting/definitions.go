package setting

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"oagsrv/internal/charset"
	"oagsrv/internal/option"
	"oagsrv/internal/value"
)

type definition struct {
	name, value, meaning string
	// follows names the setting that gives this one's value until it is set.
	follows string
	parser
}

// parser checks a setting's text, stores what it means in v, and returns the text as SHOW gives it.
// A setting with no parser cannot be changed.
type parser struct {
	allowed string
	set     func(v *Values, text string) (shown string, ok bool)
}

const ignored = "Accepted for clients that set it. It has no effect."

var (
	messageLevels = []string{"debug5", "debug4", "debug3", "debug2", "debug1", "log", "info", "notice", "warning", "error"}
	isolation     = oneOf("read uncommitted", "read committed", "repeatable read", "serializable")
)

var definitions = []definition{
	{name: "application_name", meaning: "The client's name, for logs and pg_stat_activity.", parser: parser{"text", setApplicationName}},
	{name: "client_encoding", value: "UTF8", meaning: "The client's character set.", parser: parser{"an encoding, such as UTF8 or WIN1252", setEncoding}},
	{name: "client_min_messages", value: "notice", meaning: "The least severe message that is sent.", parser: parser{oneOf(messageLevels...).allowed, setMessageLevel}},
	{name: "DateStyle", value: "ISO, MDY", meaning: "How dates are written.", parser: parser{"ISO, with MDY, DMY or YMD", setDateStyle}},
	{name: "IntervalStyle", value: "postgres", meaning: "How intervals are written.", parser: oneOf("postgres")},
	{name: "TimeZone", value: "UTC", meaning: "The zone in which timestamps are read and written.", parser: parser{"a time zone, such as UTC or Europe/Paris", setZone}},
	{name: "bytea_output", value: "hex", meaning: "How bytea is written.", parser: oneOf("hex")},
	{name: "extra_float_digits", value: "1", meaning: "Above 0, floats are written exactly.", parser: parser{"an integer from -15 to 3", setFloatDigits}},
	{name: "search_path", value: `"$user", public`, meaning: "Schemas to search. Tables are always found in public.", parser: anyText},
	{name: "standard_conforming_strings", value: "on", meaning: "Backslashes in strings are ordinary characters.", parser: parser{"on", setOn}},

	{name: "statement_timeout", value: "0", meaning: "Cancels a statement that runs this long; 0 is off.",
		parser: timeout(func(v *Values) *time.Duration { return &v.StatementTimeout })},
	{name: "idle_in_transaction_session_timeout", value: "0", meaning: "Ends a session left idle in a transaction this long; 0 is off.",
		parser: timeout(func(v *Values) *time.Duration { return &v.IdleInTransactionTimeout })},
	{name: "idle_session_timeout", value: "0", meaning: "Ends a session left idle outside a transaction this long; 0 is off.",
		parser: timeout(func(v *Values) *time.Duration { return &v.IdleSessionTimeout })},

	{name: "default_transaction_isolation", value: "read committed", meaning: "The isolation level of new transactions.", parser: isolation},
	{name: "default_transaction_read_only", value: "off", meaning: "Whether new transactions refuse writes.", parser: boolean},
	{name: "default_transaction_deferrable", value: "off", meaning: ignored, parser: boolean},
	{name: "transaction_isolation", follows: "default_transaction_isolation", meaning: "This transaction's isolation level.", parser: isolation},
	{name: "transaction_read_only", follows: "default_transaction_read_only", meaning: "Whether this transaction refuses writes.", parser: boolean},
	{name: "transaction_deferrable", follows: "default_transaction_deferrable", meaning: ignored, parser: boolean},

	{name: "server_version", value: "15.0", meaning: "The version of PostgreSQL that the server behaves as."},
	{name: "server_version_num", value: "150000", meaning: "server_version as a number."},
	{name: "server_encoding", value: "UTF8", meaning: "The character set of stored text."},
	{name: "session_authorization", meaning: "The session's user."},
	{name: "is_superuser", value: "off", meaning: "Whether the session's user is an administrator."},
	{name: "in_hot_standby", value: "off", meaning: "The server is never a standby."},
	{name: "integer_datetimes", value: "on", meaning: "Times are held as integers."},
	{name: "lc_collate", value: "C", meaning: "Text sorts by its bytes."},
	{name: "lc_ctype", value: "C", meaning: "Only ASCII letters have a case."},
	{name: "max_connections", value: strconv.Itoa(MaxConnections), meaning: "The most sessions at once."},
	{name: "max_identifier_length", value: "63", meaning: "The longest name, in bytes."},
	{name: "max_index_keys", value: "32", meaning: "The most columns in a key."},
	{name: "password_encryption", value: "scram-sha-256", meaning: "How passwords are stored.", parser: oneOf("scram-sha-256")},

	{name: "check_function_bodies", value: "on", meaning: ignored, parser: boolean},
	{name: "default_table_access_method", value: "heap", meaning: ignored, parser: anyText},
	{name: "default_tablespace", meaning: ignored, parser: anyText},
	{name: "escape_string_warning", value: "on", meaning: ignored, parser: boolean},
	{name: "default_with_oids", value: "off", meaning: ignored, parser: boolean},
	{name: "enable_bitmapscan", value: "on", meaning: ignored, parser: boolean},
	{name: "enable_hashagg", value: "on", meaning: ignored, parser: boolean},
	{name: "enable_hashjoin", value: "on", meaning: ignored, parser: boolean},
	{name: "enable_indexscan", value: "on", meaning: ignored, parser: boolean},
	{name: "enable_mergejoin", value: "on", meaning: ignored, parser: boolean},
	{name: "enable_nestloop", value: "on", meaning: ignored, parser: boolean},
	{name: "enable_seqscan", value: "on", meaning: ignored, parser: boolean},
	{name: "enable_sort", value: "on", meaning: ignored, parser: boolean},
	{name: "jit", value: "off", meaning: ignored, parser: boolean},
	{name: "lc_messages", value: "C", meaning: ignored, parser: anyText},
	{name: "lc_monetary", value: "C", meaning: ignored, parser: anyText},
	{name: "lc_numeric", value: "C", meaning: ignored, parser: anyText},
	{name: "lc_time", value: "C", meaning: ignored, parser: anyText},
	{name: "lock_timeout", value: "0", meaning: ignored, parser: timeout(func(*Values) *time.Duration { return new(time.Duration) })},
	{name: "maintenance_work_mem", value: "64MB", meaning: ignored, parser: anyText},
	{name: "max_parallel_workers_per_gather", value: "2", meaning: ignored, parser: anyText},
	{name: "row_security", value: "on", meaning: ignored, parser: boolean},
	{name: "synchronous_commit", value: "on", meaning: ignored, parser: anyText},
	{name: "work_mem", value: "4MB", meaning: ignored, parser: anyText},
	{name: "xmloption", value: "content", meaning: ignored, parser: anyText},
}

// MaxConnections is the most sessions that the server has at once.
const MaxConnections = 500

// reported are the settings that the protocol sends to clients as they change.
var reported = []string{
	"application_name", "client_encoding", "DateStyle", "default_transaction_read_only", "in_hot_standby",
	"integer_datetimes", "IntervalStyle", "is_superuser", "server_encoding", "server_version",
	"session_authorization", "standard_conforming_strings", "TimeZone",
}

var byName = func() map[string]*definition {
	m := make(map[string]*definition)
	for i, d := range definitions {
		m[strings.ToLower(d.name)] = &definitions[i]
	}
	return m
}()

var anyText = parser{"text", func(_ *Values, text string) (string, bool) { return text, true }}

var boolean = parser{"on or off", func(_ *Values, text string) (string, bool) {
	on, ok := option.ParseBool(text)
	return option.FormatBool(on), ok
}}

func oneOf(words ...string) parser {
	return parser{strings.Join(words, " or "), func(_ *Values, text string) (string, bool) {
		text = strings.ToLower(text)
		return text, slices.Contains(words, text)
	}}
}

func timeout(field func(*Values) *time.Duration) parser {
	return parser{option.DurationSpelling, func(v *Values, text string) (string, bool) {
		d, ok := option.ParseDuration(text)
		*field(v) = d.Round(time.Millisecond)
		return option.FormatDuration(*field(v)), ok
	}}
}

func setOn(_ *Values, text string) (string, bool) {
	on, _ := option.ParseBool(text)
	return "on", on
}

// setApplicationName keeps the name short and printable, as it goes into logs and other users' screens.
func setApplicationName(_ *Values, text string) (string, bool) {
	name := []byte(text[:min(len(text), 63)])
	for i, c := range name {
		if c < ' ' || c > '~' {
			name[i] = '?'
		}
	}
	return string(name), true
}

func setEncoding(v *Values, text string) (string, bool) {
	if v.Charset = charset.Named(text); v.Charset == nil {
		return "", false
	}
	return v.Charset.Name, true
}

// dateOrders has the order of a date's fields that each word of DateStyle stands for.
var dateOrders = map[string]string{
	"MDY": "MDY", "US": "MDY", "NONEURO": "MDY", "NONEUROPEAN": "MDY",
	"DMY": "DMY", "EURO": "DMY", "EUROPEAN": "DMY", "YMD": "YMD",
}

// setDateStyle keeps the order if the text names none.
func setDateStyle(v *Values, text string) (string, bool) {
	named := ""
	for word := range strings.SplitSeq(strings.ToUpper(text), ",") {
		word = strings.Trim(word, `" `)
		switch order := dateOrders[word]; {
		case word == "ISO":
		case word == "DEFAULT":
			v.DateOrder = cmp.Or(named, "MDY")
		case order == "" || named != "" && named != order:
			return "", false
		default:
			named, v.DateOrder = order, order
		}
	}
	return "ISO, " + v.DateOrder, true
}

func setMessageLevel(v *Values, text string) (string, bool) {
	if strings.EqualFold(text, "debug") {
		text = "debug2"
	}
	return oneOf(messageLevels...).set(v, text)
}

func setFloatDigits(v *Values, text string) (string, bool) {
	n, err := strconv.Atoi(text)
	v.ExtraFloatDigits = n
	return strconv.Itoa(n), err == nil && n >= -15 && n <= 3
}

func setZone(v *Values, text string) (string, bool) {
	zone, err := value.LoadZone(text)
	if err != nil {
		return "", false
	}
	v.Zone = zone
	return zone.String(), true
}
