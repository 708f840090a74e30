package source

import (
	"errors"
	"fmt"
	"io"
	"strconv"

	"github.com/parquet-go/parquet-go"
)

// parquetRows reads a Parquet file, whose values it spells as PostgreSQL does.
type parquetRows struct {
	layout Layout
	// leaves has an entry for each of the file's leaf columns.
	leaves []leaf
	groups []parquet.RowGroup
	rows   parquet.Rows
	buffer []parquet.Row
	ready  []parquet.Row
	row    int64
	cells  []Cell
	text   []byte
}

type leaf struct {
	column int
	// spell is nil for part of a column that cannot be imported.
	spell speller
}

// survive turns a panic of the Parquet library, which trusts its input too far, into an error.
func survive(err *error) {
	if r := recover(); r != nil {
		*err = fmt.Errorf("the Parquet file is damaged: %v", r)
	}
}

func newParquet(f *File) (_ Reader, err error) {
	defer survive(&err)
	file, err := parquet.OpenFile(f, f.Size, parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true), parquet.ReadBufferSize(64<<10))
	if err != nil {
		return nil, fmt.Errorf("the Parquet file is damaged or cut short: %w", err)
	}
	p := &parquetRows{layout: Layout{Summary: "Parquet", Rows: file.NumRows()}, groups: file.RowGroups(), buffer: make([]parquet.Row, 256)}
	for i, c := range file.Root().Columns() {
		column := Column{Name: c.Name(), Type: Unsupported}
		var spell speller
		if c.Leaf() && !c.Repeated() {
			column.Type, spell = parquetType(c.Type())
		}
		for range countLeaves(c) {
			p.leaves = append(p.leaves, leaf{i, spell})
		}
		p.layout.Columns = append(p.layout.Columns, column)
	}
	p.cells = make([]Cell, len(p.layout.Columns))
	return p, nil
}

func countLeaves(c *parquet.Column) (count int) {
	if c.Leaf() {
		return 1
	}
	for _, child := range c.Columns() {
		count += countLeaves(child)
	}
	return count
}

func (p *parquetRows) Layout() *Layout { return &p.layout }

func (p *parquetRows) Line() int64 { return p.row }

func (p *parquetRows) Next() (_ []Cell, err error) {
	defer survive(&err)
	for len(p.ready) == 0 {
		if err := p.fill(); err != nil {
			return nil, err
		}
	}
	p.row, p.text = p.row+1, p.text[:0]
	clear(p.cells)
	for _, v := range p.ready[0] {
		l, start := p.leaves[v.Column()], len(p.text)
		if l.spell == nil || v.IsNull() {
			continue
		}
		if p.text, err = l.spell(p.text, v); err != nil {
			return nil, &Error{p.row, strconv.Quote(p.layout.Columns[l.column].Name), err.Error()}
		}
		p.cells[l.column] = Cell{p.text[start:], Exact}
	}
	p.ready = p.ready[1:]
	return p.cells, nil
}

func (p *parquetRows) fill() error {
	if p.rows == nil {
		if len(p.groups) == 0 && p.row != p.layout.Rows {
			return fmt.Errorf("the Parquet file is damaged: it has %d rows, but says that it has %d", p.row, p.layout.Rows)
		} else if len(p.groups) == 0 {
			return io.EOF
		}
		p.rows, p.groups = p.groups[0].Rows(), p.groups[1:]
	}
	n, err := p.rows.ReadRows(p.buffer)
	if p.ready = p.buffer[:n]; err != nil && !errors.Is(err, io.EOF) {
		return fmt.Errorf("the Parquet file is damaged: %w", err)
	}
	if n == 0 { // not sooner, for rows point into the reader's pages
		err, p.rows = p.rows.Close(), nil
		return err
	}
	return nil
}
