package source

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"os"
	"sync/atomic"
)

// File is an input that can be read more than once, by one reading at a time.
type File struct {
	Name string
	Size int64
	// Keys are the key=value folders that it is in.
	Keys []Key
	// Named says that the user named this very file.
	Named   bool
	Parquet bool
	// BytesRead counts over all readings. It may be loaded from any goroutine.
	BytesRead atomic.Int64

	// The bytes are at path, which is opened as needed, or else in data from offset on.
	path   string
	data   *os.File
	offset int64
	// packing says what it was unpacked from, and sheet is set if that was a workbook.
	packing string
	sheet   *sheet
}

// Key is a column that a folder's name gives to all the rows in it.
type Key struct {
	Name, Value string
	Null        bool
}

// Close ends a reading. The file can be read again.
func (f *File) Close() {
	if f.path != "" && f.data != nil {
		_ = f.data.Close() // it was only read
		f.data = nil
	}
}

func (f *File) open() (err error) {
	if f.data == nil {
		f.data, err = os.Open(f.path)
	}
	return err
}

// ReadAt implements io.ReaderAt.
func (f *File) ReadAt(p []byte, offset int64) (int, error) {
	n, err := io.NewSectionReader(f.data, f.offset, f.Size).ReadAt(p, offset)
	f.BytesRead.Add(int64(n))
	return n, err
}

func (f *File) bytes() *io.SectionReader { return io.NewSectionReader(f, 0, f.Size) }

// sniffBytes is how much of a file the guesses about its shape rest on.
const sniffBytes = 256 << 10

// Read starts a reading from the top. The caller closes the file after it.
func (f *File) Read(o Options) (Reader, error) {
	if err := f.open(); err != nil {
		return nil, err
	}
	if f.Parquet {
		return newParquet(f)
	}
	r, err := f.readText(o)
	if c, ok := r.(*csv); ok && err == nil && o.Footer != nil && *o.Footer > 0 {
		// Only a reading of its own can tell where the footer begins.
		if counter, err := f.readText(o); err == nil {
			c.rowsLeft = max(counter.(*csv).countRows()-int64(*o.Footer), 0)
		}
	}
	return r, err
}

func (f *File) readText(o Options) (Reader, error) {
	if f.sheet != nil {
		return f.sheet.read(f.bytes(), o)
	}
	plain, compression, err := decompress(bufio.NewReaderSize(f.bytes(), sniffBytes))
	if err != nil {
		return nil, err
	}
	text, err := decode(plain, o.Encoding)
	if err != nil {
		return nil, err
	}
	lines, sample, err := sampled(text)
	var r Reader
	switch {
	case err != nil:
		return nil, err
	case o.Format == "jsonl" || o.Format == "" && (jsonStart.Match(bytes.TrimSpace(sample)) || jsonName.MatchString(f.Name)):
		r, err = newJSON(lines, o.RowsKey)
	default:
		r, err = newCSV(lines, sample, o, 0)
	}
	if err != nil {
		return nil, err
	}
	r.Layout().Summary = f.packing + compression + r.Layout().Summary
	text.layout = r.Layout()
	return r, nil
}

// sampled returns a reader of all of some text, and its start.
func sampled(text io.Reader) (*bufio.Reader, []byte, error) {
	lines := bufio.NewReaderSize(text, sniffBytes)
	sample, err := lines.Peek(sniffBytes)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, nil, err
	}
	if len(bytes.TrimSpace(sample)) == 0 {
		return nil, nil, errors.New("the file is empty")
	}
	return lines, sample, nil
}
