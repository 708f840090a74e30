package command

import (
	"context"
	"io"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
)

// Client receives what a session's statements produce. Its methods are called by the goroutine that called the
// session, and an error from one of them fails the statement.
type Client interface {
	// Columns starts a result set of Session.Query. The columns of Session.Execute are the portal's.
	Columns(columns []Column)
	// Rows may read the batch until it returns.
	Rows(batch *vector.Batch) error
	// EndReport follows each report of an online query but the last. The next report is the newest one when it returns.
	EndReport(ctx context.Context) error
	// Complete ends a statement. The tag of an empty statement is empty.
	Complete(tag string)
	// Notice has the severity NOTICE or WARNING.
	Notice(severity string, notice *pgerr.Error)
}

// Copier is a Client that can take part in COPY.
type Copier interface {
	// CopyIn asks the client for data and passes it to read. The reader fails when ctx ends.
	CopyIn(ctx context.Context, columns int, binary bool, read func(io.Reader) error) error
	CopyOut(columns int, binary bool)
	// CopyData sends one row, and may read it until it returns.
	CopyData(row []byte) error
	CopyDone()
}

// Column is a column of a result set.
type Column struct {
	Name string
	Type vector.Type
	// Table and Number identify the stored column that this one shows, if any.
	Table  uint32
	Number uint16
	// Binary says that the client asked for the binary format.
	Binary bool
}

// TextColumns returns columns of type text.
func TextColumns(names ...string) []Column {
	columns := make([]Column, len(names))
	for i, name := range names {
		columns[i] = Column{Name: name, Type: vector.Text.Type()}
	}
	return columns
}
