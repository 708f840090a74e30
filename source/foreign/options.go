// Package foreign has what the sources on other servers share: the checking of options, and the queue through which
// fetched rows reach a query.
package foreign

import (
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"oagsrv/catalog"
	"oagsrv/internal/option"
	"oagsrv/internal/pgerr"
)

// Rules lists the options of one kind of object, each with a test of its value.
type Rules map[string]func(string) bool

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

// IsAnything accepts every value.
func IsAnything(string) bool { return true }

// IsBool accepts what SET does for a boolean.
func IsBool(text string) bool {
	_, ok := option.ParseBool(text)
	return ok
}

// IsPort accepts a TCP port.
func IsPort(text string) bool {
	port, err := strconv.ParseUint(text, 10, 16)
	return err == nil && port > 0
}

// IsTimeout accepts a duration in which a bare number counts seconds, as in libpq.
func IsTimeout(text string) bool { return timeout(text, 0) > 0 }

func timeout(text string, usual time.Duration) time.Duration {
	if _, err := strconv.ParseFloat(text, 64); err == nil {
		text += "s"
	}
	if d, ok := option.ParseDuration(text); ok && d > 0 {
		return d
	}
	return usual
}

// ConnectTimeout returns how long a server may take to accept a connection.
func ConnectTimeout(s *catalog.Server) time.Duration {
	return timeout(s.Options["connect_timeout"], 10*time.Second)
}

// ResponseTimeout returns how long a server may be silent during a request.
func ResponseTimeout(s *catalog.Server) time.Duration {
	return timeout(s.Options["response_timeout"], time.Minute)
}

// Bool reads a boolean option that has been checked, or is absent.
func Bool(text string, usual bool) bool {
	if on, ok := option.ParseBool(text); ok {
		return on
	}
	return usual
}

// Mapping returns the options with which a user reaches a server.
func Mapping(s *catalog.Server, user string) (map[string]string, error) {
	for _, name := range []string{user, catalog.PublicMapping} {
		if mapping, ok := s.Mappings[name]; ok {
			return mapping, nil
		}
	}
	return nil, pgerr.New(pgerr.UndefinedObject, "user mapping not found for user \"%s\", server \"%s\"", user, s.Name)
}

// Unreachable returns the error of a connection that could not be made.
func Unreachable(s *catalog.Server) *pgerr.Error {
	return pgerr.New(pgerr.UnableToConnect, "could not connect to server \"%s\"", s.Name)
}

// Silent returns the error of a request that ran into the ResponseTimeout.
func Silent(s *catalog.Server) *pgerr.Error {
	return pgerr.New(pgerr.ConnectionFailure, "server \"%s\" sent nothing for %v", s.Name, ResponseTimeout(s)).
		WithHint("If it is only slow, raise the server's response_timeout option.")
}

// Lost returns the error of a connection that broke.
func Lost(s *catalog.Server, cause error) *pgerr.Error {
	return pgerr.New(pgerr.ConnectionFailure, "lost the connection to server \"%s\"", s.Name).WithDetail("%v", cause)
}

// ReadWhole returns the notice of a table that was to be sampled.
func ReadWhole(t *catalog.Table, why string) *pgerr.Error {
	return pgerr.New(pgerr.SuccessfulCompletion,
		"foreign table \"%s\" cannot be sampled and is read whole: %s", t.Name, why)
}
