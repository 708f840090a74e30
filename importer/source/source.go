// Package source reads tables out of files: CSV and its kin, JSON Lines, Parquet and Excel workbooks. It works out the
// compression, encoding, delimiter and header, and leaves what the cells mean to package infer.
//
// Find turns paths into Files. It walks folders, and unpacks into a temporary file whatever cannot be read twice as it
// lies: a pipe, an archive, a sheet. So a reading meets only Parquet, or text that is plain, gzip or zstd.
package source

import (
	"fmt"

	"oagsrv/internal/vector"
)

// Options override the guesses. The zero value guesses everything.
type Options struct {
	// Format is csv, tsv, jsonl, parquet or xlsx.
	Format, Encoding string
	Delimiter        byte
	// Aligned says that any run of blanks separates two cells.
	Aligned bool
	// Quote is one character, or "none".
	Quote string
	// Header is yes, no, units for a row of names and then one to ignore, or two for names that take two rows.
	Header string
	// Skip counts the lines above the table, and Footer the rows below it.
	Skip, Footer *int
	// Ragged lets a row have fewer cells than there are columns.
	Ragged bool
	// Sheet names a workbook's sheet, and RowsKey the member of a JSON object that has the rows.
	Sheet, RowsKey string
	// MaxUnpacked is the most bytes that an archive may expand to, or 0 for the usual limit.
	MaxUnpacked int64
}

// Kind says how far a cell's text can be trusted to mean just what it says.
type Kind uint8

// The kinds.
const (
	Null   Kind = iota
	Bare        // as a person or a spreadsheet wrote it
	Quoted      // the same, in quotes
	String      // a JSON string: text, or perhaps a date
	Exact       // in PostgreSQL's own spelling
)

// Cell is one value of a row.
type Cell struct {
	Text []byte
	Kind Kind
}

// Column is a column as the file has it. Its Type is zero unless the file declares one.
type Column struct {
	Name string
	Type vector.Type
	// Void says that the file declares every value NULL, so that its Type says little.
	Void bool
}

// Layout is what is known of a file's shape.
type Layout struct {
	// Columns may grow while JSON is read.
	Columns []Column
	// Summary and Notes tell the user what was guessed.
	Summary string
	Notes   []string
	// Delimiter is 0 for a file that is not delimited text.
	Delimiter byte
	// Unnamed means that there is no header, and Doubtful that the header may as well be a row of data.
	Unnamed, Doubtful bool
	// Rows is the count of rows if the file declares it and the types, and otherwise -1.
	Rows int64
}

// Reader reads a file once.
type Reader interface {
	Layout() *Layout
	// Fill replaces a block's rows with the next ones. It returns io.EOF when there are no more, perhaps with some rows.
	Fill(*Block) error
}

// Error is a problem at a place in a file. Column is empty if it concerns the whole line.
type Error struct {
	Line    int64
	Column  string
	Problem string
}

func (e *Error) Error() string {
	if e.Column == "" {
		return fmt.Sprintf("line %d: %s", e.Line, e.Problem)
	}
	return fmt.Sprintf("line %d, column %s: %s", e.Line, e.Column, e.Problem)
}

// maxRowBytes stops a quote or brace that is never closed from swallowing the whole file.
const maxRowBytes = 128 << 20
