package value

import (
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
)

func datetimeScanner(*Context, vector.Type) func(string) (int64, error) {
	return func(string) (int64, error) { return 0, pgerr.Unsupported("date and time input") }
}

func parseInterval([]byte, vector.Type, string) ([]byte, error) {
	return nil, pgerr.Unsupported("interval input")
}
