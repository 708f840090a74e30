package source

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"
	"strconv"

	"github.com/parquet-go/parquet-go"

	"oagsrv/internal/parallel"
	"oagsrv/internal/vector"
)

// parquetRows reads a Parquet file into vectors, a column at a time.
type parquetRows struct {
	layout  Layout
	columns []*node
	groups  []parquet.RowGroup
	file    *parquet.File
	// read counts the rows so far, and left those to come of the current group. blockRows follows their size.
	read, left, blockRows int64
}

// survive turns a panic of a library, which trusts its input too far, into an error.
func survive(err *error, what string) {
	if r := recover(); r != nil {
		*err = fmt.Errorf("the %s is damaged: %v", what, r)
	}
}

const parquetFile = "Parquet file"

// damaged does not wrap err, which may be io.EOF and must not pass for the end of the rows.
func damaged(err error) error {
	return errors.New("the Parquet file is damaged or cut short: " + err.Error())
}

func newParquet(f *File) (_ Reader, err error) {
	defer survive(&err, parquetFile)
	file, err := parquet.OpenFile(f, f.Size, parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true),
		parquet.ReadBufferSize(64<<10))
	if err != nil {
		return nil, damaged(err)
	}
	const firstRows = 64
	p := &parquetRows{file: file, groups: file.RowGroups(), blockRows: firstRows}
	p.layout = Layout{Summary: f.packing + "Parquet", Rows: file.NumRows()}
	for _, c := range file.Root().Columns() {
		n := newNode(c)
		n.leaves[0].flat = n.isFlat()
		column := Column{Name: c.Name(), Type: n.columnType(), Void: true}
		for _, group := range p.groups {
			chunk := group.ColumnChunks()[n.leaves[0].index].(*parquet.FileColumnChunk)
			column.Void = column.Void && n.isFlat() && chunk.NullCount() == chunk.NumValues()
		}
		if isNullType(c.Type()) {
			column.Type, column.Void = vector.Text.Type(), true
		}
		p.columns, p.layout.Columns = append(p.columns, n), append(p.layout.Columns, column)
	}
	return p, nil
}

func (p *parquetRows) Layout() *Layout { return &p.layout }

func (p *parquetRows) Fill(b *Block) (err error) {
	defer survive(&err, parquetFile)
	for b.Rows = 0; p.left <= 0; p.groups = p.groups[1:] {
		if len(p.groups) == 0 && p.read != p.layout.Rows {
			return damaged(fmt.Errorf("it has %d rows, but says that it has %d", p.read, p.layout.Rows))
		} else if len(p.groups) == 0 {
			return io.EOF
		}
		p.left = p.groups[0].NumRows()
		described := p.file.Metadata().RowGroups[len(p.file.RowGroups())-len(p.groups)].Columns
		for _, n := range p.columns {
			for _, l := range n.leaves {
				l.begin(p.file, p.groups[0].ColumnChunks()[l.index], &described[l.index].MetaData)
			}
		}
	}
	rows := int(min(p.left, p.blockRows))
	b.Typed, b.lines = slices.Grow(b.Typed[:0], len(p.columns))[:len(p.columns)], append(b.lines[:0], p.read+1)
	// The rest of the cores have the blocks before this one to work on.
	workers := max(1, runtime.GOMAXPROCS(0)/2)
	err = parallel.Each(context.Background(), workers, len(p.columns),
		func(_, i int) error { return p.fillColumn(b, i, rows) })
	if err != nil {
		return err
	}
	b.Rows, b.Width, p.read, p.left = rows, len(p.columns), p.read+int64(rows), p.left-int64(rows)
	const blockBytes, cellBytes = 1 << 20, 8
	bytes := 1
	for _, v := range b.Typed {
		bytes += len(v.Data) + cellBytes*rows
	}
	p.blockRows = int64(min(max(1, blockBytes*rows/bytes), vector.BatchRows))
	return nil
}

func (p *parquetRows) fillColumn(b *Block, i, rows int) (err error) {
	defer survive(&err, parquetFile)
	if b.Typed[i] == nil {
		b.Typed[i] = new(vector.Vector)
	}
	v, column := b.Typed[i], p.layout.Columns[i]
	v.Reset(column.Type)
	err = p.columns[i].read(v, rows)
	if bad, ok := errors.AsType[badValue](err); ok {
		return &Error{p.read + int64(v.Len()) + 1, strconv.Quote(column.Name), bad.Error()}
	} else if err != nil {
		return damaged(err)
	}
	return nil
}
