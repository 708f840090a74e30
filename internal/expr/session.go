package expr

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
)

func init() {
	fact := func(signatures string, get func(s *Session) string) {
		Define(signatures, Bytes(func(f *Frame, dst []byte) ([]byte, error) {
			return append(dst, get(&f.Session)...), nil
		}), Stable, Safe)
	}
	fact("version() text", func(s *Session) string { return s.Version })
	fact("current_user session_user current_role user getpgusername() name", func(s *Session) string { return s.User })
	fact("current_database current_catalog() name", func(s *Session) string { return s.Database })
	fact("getdatabaseencoding() name", func(*Session) string { return "UTF8" })
	DefineMacro("pg_client_encoding() name", func([]Expr) (Expr, error) {
		setting := &Call{"current_setting", []Expr{&Const{Value: textValue("client_encoding")}}, vector.Text.Type()}
		return Coerce(setting, vector.Name.Type(), Explicit)
	})
	Define("current_schema() name", Values(func(f *Frame) (vector.Value, error) {
		return append(f.searchPath(false), f.Null())[0], nil
	}), Stable, Safe)
	Define("current_schemas(bool) name[]", Bytes(func(f *Frame, dst []byte) ([]byte, error) {
		return appendItems(dst, f.searchPath(f.Bool(0))), nil
	}), Stable, Safe)
	Define("pg_backend_pid() int4", Ints(func(f *Frame) (int64, error) { return int64(f.PID), nil }), Stable, Safe)
	Define("pg_postmaster_start_time() timestamptz", Ints(func(f *Frame) (int64, error) {
		return f.Started, nil
	}), Stable, Safe)
	for name, terminate := range map[string]bool{"pg_cancel_backend": false, "pg_terminate_backend": true} {
		Define(name+"(int4) bool", Bools(func(f *Frame) (bool, error) {
			if f.Signal == nil {
				return false, errNoSession
			}
			return f.Signal(int32(f.Int(0)), terminate)
		}), Volatile)
	}
	Define("pg_is_in_recovery() bool", Bools(func(*Frame) (bool, error) { return false, nil }), Safe)
	// There are no advisory locks to release, but connection pools ask.
	Define("pg_advisory_unlock_all() void", Bytes(func(_ *Frame, dst []byte) ([]byte, error) { return dst, nil }), Safe)
	Define(withOptional("current_setting(text", "text", "bool"), Values(currentSetting), Stable)
	Define("set_config(text, text, bool) text", Values(setConfig), Volatile)
	Define("pg_sleep(float8) void", Bytes(sleep), Volatile)
	DefineMacro("pg_typeof(any) regtype", func(args []Expr) (Expr, error) {
		return &Const{Value: vector.IntValue(vector.RegType, int64(args[0].Type().OID)), late: true}, nil
	})
	Define("pg_size_pretty(int8) text; pg_size_pretty(numeric) text", Bytes(prettySize), Safe)
	Define("pg_size_bytes(text) int8", Ints(parseSize))
}

func (s *Session) searchPath(implicit bool) (path []vector.Value) {
	names := []string{"pg_catalog", "public"}[bit(!implicit):]
	if s.Schemas != nil {
		names = s.Schemas(implicit)
	}
	for _, name := range names {
		path = append(path, vector.BytesValue(vector.Name, name))
	}
	return path
}

var errNoSession = pgerr.Unsupported("this function outside a session")

func currentSetting(f *Frame) (vector.Value, error) {
	if f.Setting == nil {
		return f.Null(), errNoSession
	}
	text, err := f.Setting(f.Text(0))
	if err != nil && f.intOr(1, 0) != 0 {
		return f.Null(), nil
	}
	return textValue(text), err
}

func setConfig(f *Frame) (vector.Value, error) {
	if f.SetSetting == nil {
		return f.Null(), errNoSession
	}
	if err := f.SetSetting(f.Text(0), f.Text(1), f.Bool(2)); err != nil {
		return f.Null(), err
	}
	text, err := f.Setting(f.Text(0))
	return textValue(text), err
}

func sleep(f *Frame, dst []byte) ([]byte, error) {
	const longestSeconds = 1e9
	var cancelled <-chan struct{}
	if f.Cancel != nil {
		cancelled = f.Cancel.Done()
	}
	select {
	case <-time.After(time.Duration(min(f.Float(0), longestSeconds) * float64(time.Second))):
	case <-cancelled:
	}
	return dst, f.interrupted()
}

var sizeUnits = []string{"bytes", "kB", "MB", "GB", "TB", "PB"}

// prettySize uses the first unit in which the rounded size is under ten of the next.
func prettySize(f *Frame, dst []byte) ([]byte, error) {
	size, unit := f.Float(0), 0
	for ; unit+1 < len(sizeUnits) && math.Abs(math.Round(size)) >= 10*1024; unit++ {
		size /= 1024
	}
	if unit > 0 {
		size = math.Round(size)
	}
	return fmt.Appendf(dst, "%s %s", strconv.FormatFloat(size, 'f', -1, 64), sizeUnits[unit]), nil
}

func parseSize(f *Frame) (int64, error) {
	text, factor := strings.ToLower(strings.TrimSpace(f.Text(0))), 1.0
	for i, unit := range sizeUnits {
		if number, ok := strings.CutSuffix(text, strings.ToLower(unit)); ok {
			text, factor = strings.TrimSpace(number), math.Ldexp(1, 10*i)
			break
		}
	}
	size, err := strconv.ParseFloat(text, 64)
	if size = math.Round(size * factor); err != nil || math.IsNaN(size) {
		return 0, invalidParameter("invalid size: %q", f.Text(0))
	}
	if math.Abs(size) >= 1<<63 {
		return 0, outOfRange(vector.Int8)
	}
	return int64(size), nil
}
