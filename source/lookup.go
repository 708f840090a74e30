package source

import (
	"context"

	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
)

// Indexed is a Source that can find rows by key, at a cost that does not grow with its size.
type Indexed interface {
	Source
	// Indexes lists the indexes, each as the places of its columns in the table.
	Indexes() [][]int
	// OpenLookup prepares look-ups in one of Indexes. They hold nothing that needs closing.
	OpenLookup(ctx context.Context, request LookupRequest) (Lookup, error)
}

// IndexesOf returns a source's indexes, if it has any.
func IndexesOf(s Source) [][]int {
	if indexed, ok := s.(Indexed); ok {
		return indexed.Indexes()
	}
	return nil
}

// LookupRequest asks for the rows of a selection by key. Read need not hold the key's columns.
type LookupRequest struct {
	Selection
	Index   []int
	Env     *expr.Env
	Workers int
}

// Lookup finds rows by key. Different workers may use it together.
type Lookup interface {
	// Find passes to emit the selection's rows that equal some of n keys, at most vector.BatchRows at a time. Row i
	// matches key probes[i], and probes ascends within a call of emit, which may keep nothing.
	//
	// keys has a vector for each column of the index: of its type, of any integer type if that is one, or of text for
	// varchar and the reverse. A key with a NULL matches nothing.
	Find(worker int, keys []*vector.Vector, n int, emit func(probes []int32, rows *vector.Batch) error) error
}

// Bounded is a Source that may know a column's least and greatest value without reading it.
type Bounded interface {
	// Extremes returns exactly what min and max of the column at an index would, or false if it cannot tell.
	Extremes(column int) (least, greatest vector.Value, ok bool)
}
