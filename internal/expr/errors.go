package expr

import (
	"errors"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
)

var (
	errDivisionByZero = pgerr.New(pgerr.DivisionByZero, "division by zero")
	errFloatOverflow  = pgerr.New(pgerr.NumericValueOutOfRange, "value out of range: overflow")
	errFloatUnderflow = pgerr.New(pgerr.NumericValueOutOfRange, "value out of range: underflow")
	errNestedArray    = pgerr.Unsupported("an array of more than one dimension")
)

func outOfRange(o vector.OID) error {
	return pgerr.New(pgerr.NumericValueOutOfRange, "%s out of range", o)
}

func invalidParameter(format string, args ...any) error {
	return pgerr.New(pgerr.InvalidParameterValue, format, args...)
}

// No query's budget covers the text that expressions make, so it is bounded here. A kernel that has made
// maxPieceBytes and has rows to go returns errTooWide, and its program starts again with fewer rows.
const (
	maxPieceBytes = 4 << 20
	maxValueBytes = 256 << 20
)

var errTooWide = errors.New("the rows are too wide for one batch")

func checkSize(size int) error {
	if size > maxValueBytes {
		return pgerr.New(pgerr.ProgramLimitExceeded, "requested length too large").
			WithDetail("An expression may return at most %d MB at a time.", maxValueBytes>>20)
	}
	return nil
}
