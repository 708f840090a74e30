// Package source reads tables out of files: CSV and its kin, JSON Lines and Parquet. It works out the compression,
// encoding, delimiter and header, and leaves what the cells mean to package infer.
package source

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"sync/atomic"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"oagsrv/internal/vector"
)

// Options override the guesses. The zero value guesses everything.
type Options struct {
	// Format is csv, tsv, jsonl or parquet.
	Format, Encoding string
	Delimiter        byte
	// Quote is one character, or "none".
	Quote string
	// Header is yes, no, or units for a row of names and then one to ignore.
	Header string
	// Skip counts the lines above the table, and Footer the rows below it.
	Skip, Footer *int
	// Ragged lets a row have fewer cells than there are columns.
	Ragged bool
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
	// Unnamed means that there is no header.
	Unnamed bool
	// Rows is the count of rows if the file declares it and the types, and otherwise -1.
	Rows int64
}

// Reader reads a file once.
type Reader interface {
	Layout() *Layout
	// Next returns a cell for each column, valid until the next call, or io.EOF.
	Next() ([]Cell, error)
	// Line returns where the latest row starts.
	Line() int64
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

// File is an input that can be read more than once.
type File struct {
	Name string
	Size int64
	// BytesRead counts over all readings. It may be loaded from any goroutine.
	BytesRead atomic.Int64
	file      *os.File
}

// Open opens a path, or stdin for "-". What cannot be read twice is first copied to a temporary file.
func Open(path string, stdin io.Reader) (*File, error) {
	if path == "-" {
		return spool("standard input", stdin)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	info, err := file.Stat()
	if err == nil && info.Mode().IsRegular() {
		return &File{Name: path, Size: info.Size(), file: file}, nil
	}
	defer file.Close()
	if err == nil && info.IsDir() {
		return nil, fmt.Errorf("%s is a directory; name the files in it", path)
	}
	return spool(path, file)
}

func spool(name string, r io.Reader) (*File, error) {
	file, err := os.CreateTemp("", "oagsrv-import")
	if err != nil {
		return nil, err
	}
	size, err := int64(0), os.Remove(file.Name())
	if err == nil {
		size, err = io.Copy(file, r)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("copying %s to a temporary file: %w", name, err), file.Close())
	}
	return &File{Name: name, Size: size, file: file}, nil
}

// Close releases the file.
func (f *File) Close() error { return f.file.Close() }

// ReadAt implements io.ReaderAt.
func (f *File) ReadAt(p []byte, offset int64) (int, error) {
	n, err := f.file.ReadAt(p, offset)
	f.BytesRead.Add(int64(n))
	return n, err
}

// sniffBytes is how much of a file the guesses about its shape rest on.
const sniffBytes = 256 << 10

// Read starts a reading from the top.
func (f *File) Read(o Options) (Reader, error) {
	r, err := f.start(o)
	if c, ok := r.(*csv); ok && err == nil && o.Footer != nil && *o.Footer > 0 {
		// Only a reading of its own can tell where the footer begins.
		if counter, err := f.start(o); err == nil {
			c.rowsLeft = max(counter.(*csv).countRows()-int64(*o.Footer), 0)
		}
	}
	return r, err
}

func (f *File) start(o Options) (Reader, error) {
	raw := bufio.NewReaderSize(io.NewSectionReader(f, 0, f.Size), sniffBytes)
	start, _ := raw.Peek(16)
	if o.Format == "parquet" || o.Format == "" && bytes.HasPrefix(start, []byte("PAR1")) && f.endsWith("PAR1", start) {
		return newParquet(f)
	}
	plain, compression, err := decompress(raw)
	if err != nil {
		return nil, err
	}
	text, err := decode(plain, o.Encoding)
	if err != nil {
		return nil, err
	}
	lines := bufio.NewReaderSize(text, sniffBytes)
	sample, err := lines.Peek(sniffBytes)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	var r Reader
	switch trimmed := bytes.TrimSpace(sample); {
	case len(trimmed) == 0:
		return nil, errors.New("the file is empty")
	case o.Format == "jsonl" || o.Format == "" && (jsonStart.Match(trimmed) || jsonName.MatchString(f.Name)):
		r = newJSON(lines)
	default:
		if r, err = newCSV(lines, sample, o); err != nil {
			return nil, err
		}
	}
	r.Layout().Summary = compression + r.Layout().Summary
	text.layout = r.Layout()
	return r, nil
}

// endsWith also holds for a file that starts like Parquet and is not text, so that a cut-off one is reported as such.
func (f *File) endsWith(suffix string, start []byte) bool {
	end := make([]byte, len(suffix))
	_, err := f.file.ReadAt(end, f.Size-int64(len(end)))
	return err == nil && string(end) == suffix || bytes.ContainsAny(start, "\x00\x15")
}

var unreadable = map[string]string{
	"PK\x03\x04":       "a ZIP archive or an Excel workbook; unpack it, or save the sheet as CSV",
	"\xd0\xcf\x11\xe0": "an Excel workbook; save the sheet as CSV",
	"BZh91AY&SY":       "compressed with bzip2; pipe it through bzip2 -dc",
	"\xfd7zXZ":         "compressed with xz; pipe it through xz -dc",
	"PAR1\x15":         "Parquet inside a compressed file; unpack it first",
}

func decompress(raw *bufio.Reader) (plain *bufio.Reader, name string, err error) {
	var r io.Reader = raw
	switch start, _ := raw.Peek(4); {
	case bytes.HasPrefix(start, []byte("\x1f\x8b")):
		r, err = gzip.NewReader(raw)
		name = "gzip, "
	case string(start) == "\x28\xb5\x2f\xfd":
		// With one thread the decoder starts no goroutine, and so needs no closing.
		r, err = zstd.NewReader(raw, zstd.WithDecoderConcurrency(1))
		name = "zstd, "
	}
	if err != nil {
		return nil, "", fmt.Errorf("the compressed data is damaged: %w", err)
	}
	if plain = raw; name != "" {
		plain = bufio.NewReaderSize(damageReporter{r}, sniffBytes)
	}
	start, _ := plain.Peek(16)
	for magic, what := range unreadable {
		if bytes.HasPrefix(start, []byte(magic)) {
			return nil, "", errors.New("the file is " + what)
		}
	}
	return plain, name, nil
}

type damageReporter struct{ io.Reader }

func (d damageReporter) Read(p []byte) (int, error) {
	n, err := d.Reader.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = fmt.Errorf("the compressed data is damaged or cut short: %w", err)
	}
	return n, err
}
