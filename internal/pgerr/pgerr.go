// Package pgerr is the error that users see: a message with PostgreSQL's SQLSTATE.
package pgerr

import (
	"context"
	"errors"
	"fmt"
)

// Error holds the fields of an ErrorResponse. Notices use it too.
type Error struct {
	Code    Code
	Message string
	Detail  string
	Hint    string
	// Where says what was being done, such as the line of a COPY.
	Where string
	// Position is 1 plus the byte offset in the statement's text, or 0 for none.
	Position int
}

// New returns an error with a formatted message.
func New(code Code, format string, args ...any) *Error {
	return &Error{Code: code, Message: fmt.Sprintf(format, args...)}
}

// Unsupported refuses a construct that is not built.
func Unsupported(format string, args ...any) *Error {
	return New(FeatureNotSupported, format+" is not supported", args...)
}

func (e *Error) Error() string { return e.Message }

// At returns a copy that points at a byte offset. A position already set wins, being the more precise.
func (e *Error) At(offset int) *Error {
	c := *e
	if c.Position == 0 && offset >= 0 {
		c.Position = offset + 1
	}
	return &c
}

// WithHint returns a copy that suggests what to do.
func (e *Error) WithHint(format string, args ...any) *Error {
	c := *e
	c.Hint = fmt.Sprintf(format, args...)
	return &c
}

// WithDetail returns a copy with a second, longer message.
func (e *Error) WithDetail(format string, args ...any) *Error {
	c := *e
	c.Detail = fmt.Sprintf(format, args...)
	return &c
}

// From finds the Error in err's chain. Anything else is an internal error.
func From(err error) *Error {
	if e, ok := errors.AsType[*Error](err); ok {
		return e
	}
	if errors.Is(err, context.Canceled) {
		return ErrCancelled
	}
	return New(InternalError, "%v", err)
}

// ErrCancelled is the cause of a context ended by a CancelRequest. It alone lets an online query finish normally.
var ErrCancelled = New(QueryCanceled, "canceling statement due to user request")
