// Package segment reads and writes the immutable files that hold a table's rows.
//
// A segment is columnar, and its rows are grouped by slice. Each column is a few regions, in which the place of any
// row follows from its number, so a reader maps the file and decodes only what it is asked for:
//
//	region | region | ... | footer | footer length (4) | footer CRC-32C (4) | "OAGSEG01"
//
// The footer has the rows of each slice and, for each column, its encoding, its summary, and its regions with a
// CRC-32C for every 32 KB of them. A block is verified the first time that it is read. docs/storage.md has the details.
//
// A File and its Columns are safe for concurrent use.
package segment

import (
	"context"
	"encoding/binary"
	"hash/crc32"

	"oagsrv/internal/parallel"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
)

// MaxRows is the most rows in a segment.
const MaxRows = 1 << 30

const (
	magic       = "OAGSEG01"
	trailerSize = 8 + len(magic)
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// File is an open segment.
type File struct {
	Slices
	// Checksum is that of the footer, and so stands for the whole file.
	Checksum uint32
	columns  []*Column
}

// Field names a column in a segment. A table never gives one ID to two columns.
type Field struct {
	ID   uint32
	Type vector.Type
}

// Damaged returns the error for a file that does not hold what was written to it.
func Damaged(name, format string, args ...any) *pgerr.Error {
	return pgerr.New(pgerr.DataCorrupted, "file \"%s\" is damaged: "+format, append([]any{name}, args...)...).
		WithHint("Run oagsrv check, and restore from a backup.")
}

// Open reads the footer of a segment. The File goes on pointing into data, and its errors give the name.
func Open(name string, data []byte) (*File, error) {
	end := len(data) - trailerSize
	if end < 0 || string(data[end+8:]) != magic {
		return nil, Damaged(name, "it does not end as a segment does")
	}
	start := end - int(binary.LittleEndian.Uint32(data[end:]))
	f := &File{Checksum: binary.LittleEndian.Uint32(data[end+4:])}
	if start < 0 || crc32.Checksum(data[start:end], castagnoli) != f.Checksum {
		return nil, Damaged(name, "its footer fails its checksum")
	}
	footer := &decoder{data: data[start:end]}
	f.Slices = footer.slices()
	for n := footer.upTo(end - start); n > 0 && !footer.failed; n-- {
		f.columns = append(f.columns, footer.column(name, data[:start], f.Rows()))
	}
	if footer.failed || len(footer.data) > 0 {
		return nil, Damaged(name, "its footer is malformed")
	}
	return f, nil
}

// Column returns a column, or nil if the segment was written without it.
func (f *File) Column(id uint32) *Column {
	// IDs count from 1, so until a column is dropped each is in its own place.
	if i := int(id) - 1; i >= 0 && i < len(f.columns) && f.columns[i].ID == id {
		return f.columns[i]
	}
	for _, c := range f.columns {
		if c.ID == id {
			return c
		}
	}
	return nil
}

// Distrust forgets which blocks have been verified.
func (f *File) Distrust() {
	for _, c := range f.columns {
		for _, r := range c.regions {
			for i := range r.verified {
				r.verified[i].Store(0)
			}
		}
	}
}

// Verify reads every byte and decodes every row.
func (f *File) Verify(ctx context.Context) error {
	return parallel.Each(ctx, 1, len(f.columns), func(_, i int) error { return f.columns[i].verify(f.Rows()) })
}
