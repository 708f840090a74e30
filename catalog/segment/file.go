// Package segment reads and writes the immutable files that hold a table's rows.
//
// A segment is columnar, and its rows are grouped by slice, in load order within each. A column is a few regions of
// packed integers or text, in which any row can be found from its number, so a reader maps the file and decodes only
// what it is asked for:
//
//	region | region | ... | footer | footer length (4) | footer CRC-32C (4) | "OAGSEG02"
//
// The footer has the rows of each slice, each column's encoding and summary, and each region's place and checksums.
// A block is verified the first time that it is read. Three aids are derived from the rows whenever they are written:
//
//	ranges.go   the bounds of each frame of a column, with which a filter skips rows
//	lists.go    the unusual rows, which an online query reads before it samples the rest
//	index.go    the rows of each key
//
// Format 1 has none of them, and is otherwise read by the same code. docs/storage.md has the details of both.
//
// A File and its Columns are safe for concurrent use.
package segment

import (
	"bytes"
	"context"
	"encoding/binary"
	"hash/crc32"
	"slices"

	"oagsrv/catalog/vfs"
	"oagsrv/internal/parallel"
	"oagsrv/internal/simd"
	"oagsrv/internal/vector"
)

// MaxRows is the most rows in a segment.
const MaxRows = 1 << 30

// Format is the version of the segments that are written.
const Format = 2

const (
	magic       = "OAGSEG02"
	trailerSize = 8 + len(magic)
)

var (
	formats    = map[string]int{"OAGSEG01": 1, magic: Format}
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
)

// File is an open segment.
type File struct {
	Slices
	Format int
	// Checksum is that of the footer, and so stands for the whole file.
	Checksum uint32
	columns  []*Column
	lists    lists
	indexes  indexes

	name string
	// body is the bytes before the footer, and regions those parts of it that are in use.
	body    []byte
	regions []*region
}

// Field names a column in a segment. A table never gives one ID to two columns.
type Field struct {
	ID   uint32
	Type vector.Type
}

// Open reads the footer of a segment. The File goes on pointing into data, and its errors give the name.
func Open(name string, data []byte) (*File, error) {
	end := len(data) - trailerSize
	if end < 0 || formats[string(data[end+8:])] == 0 {
		return nil, vfs.Damaged(name, "it does not end as a segment does")
	}
	start := end - int(binary.LittleEndian.Uint32(data[end:]))
	f := &File{Format: formats[string(data[end+8:])], Checksum: binary.LittleEndian.Uint32(data[end+4:]), name: name}
	if start < 0 || crc32.Checksum(data[start:end], castagnoli) != f.Checksum {
		return nil, vfs.Damaged(name, "its footer fails its checksum")
	}
	footer := &decoder{data: data[start:end], file: name, format: f.Format, body: data[:start]}
	if f.Slices = footer.slices(); f.Format > 1 {
		footer.lists(&f.lists, f.Rows())
	}
	for n := footer.items(); n > 0 && !footer.failed; n-- {
		f.columns = append(f.columns, footer.column(f.Rows(), f.lists.copies))
	}
	if f.Format > 1 {
		footer.indexes(f)
	}
	footer.require(len(f.columns) == 0 || len(data)-start >= simd.Overrun)
	if footer.failed || len(footer.data) > 0 {
		return nil, vfs.Damaged(name, "its footer is malformed")
	}
	f.body, f.regions = footer.body, footer.regions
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
	for _, r := range f.regions {
		r.distrust()
	}
}

// Verify reads every byte, and decodes every row, list and index.
func (f *File) Verify(ctx context.Context) error {
	regions := slices.SortedFunc(slices.Values(f.regions), func(a, b *region) int { return a.offset - b.offset })
	checks := []func() error{func() error { return f.verifyGaps(regions) }}
	for _, r := range regions {
		checks = append(checks, func() error { _, err := r.bytes(0, len(r.data)); return err })
	}
	for _, c := range f.columns {
		checks = append(checks, c.verify)
	}
	checks = append(checks, f.verifyLists)
	for _, index := range f.indexes.stored {
		checks = append(checks, index.verify)
	}
	return parallel.Each(ctx, 1, len(checks), func(_, i int) error { return checks[i]() })
}

// verifyGaps checks the zeros that align regions, which are under no checksum.
func (f *File) verifyGaps(ascending []*region) error {
	end := 0
	for _, r := range ascending {
		if r.offset < end || len(bytes.TrimLeft(f.body[end:r.offset], "\x00")) > 0 {
			return vfs.Damaged(f.name, "what lies before byte %d should be zeros", r.offset)
		}
		end = r.offset + len(r.data)
	}
	return nil
}
