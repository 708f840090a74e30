package expr

import (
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

// maxBatchBytes bounds the text that one call makes for one batch. No query's budget covers it.
const maxBatchBytes = 256 << 20

func checkSize(size int) error {
	if size > maxBatchBytes {
		return pgerr.New(pgerr.ProgramLimitExceeded, "requested length too large").
			WithDetail("A function may return at most %d MB for one batch of rows.", maxBatchBytes>>20)
	}
	return nil
}
