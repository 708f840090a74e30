package importer

import (
	"errors"
	"slices"

	"oagsrv/importer/infer"
	"oagsrv/importer/source"
	"oagsrv/internal/columnar"
	"oagsrv/internal/vector"
)

// encoder is one core's converters for the file that it last met.
type encoder struct {
	columnar.Encoder
	in         *input
	converters []*infer.Converter
	// keys has the fields that are the same in every row.
	keys [][]byte
}

func (e *encoder) convert(p *piece) error {
	p.data, p.changes = p.data[:0], p.changes[:0]
	err := e.prepare(p)
	for from, to := 0, 0; from < p.block.Rows && err == nil; from = to {
		to = from + rowsToSend(&p.block, from)
		err = e.appendBlock(p, from, to)
	}
	return err
}

// rowsToSend returns how many rows from one on to send together. It is few if they are wide, as the server must hold them.
func rowsToSend(b *source.Block, from int) int {
	const mostBytes = 1 << 20
	rows, size := min(b.Rows-from, vector.BatchRows), 0
	for _, v := range b.Typed {
		size += len(v.Data)
	}
	if size <= mostBytes {
		return rows
	}
	count := 0
	for size = 0; count < rows && size < mostBytes; count++ {
		for _, v := range b.Typed {
			if v.Form == vector.Bytes {
				size += len(v.Bytes(from + count))
			}
		}
	}
	return count
}

// appendBlock encodes some rows. If several values are wrong, it fails for the first in the file.
func (e *encoder) appendBlock(p *piece, from, to int) (failure error) {
	b := &p.block
	p.data = e.Begin(p.data, to-from)
	for i, c := range e.converters {
		f, sent := p.in.fields[i], false
		if plain := c.Plain(b, f.index, from, to); plain != nil {
			if p.data, sent = e.AppendPlain(p.data, plain, f.column.typ); sent {
				continue
			}
		}
		if row, err := e.appendFields(p, i, from, to); err != nil {
			if failure, to = err, row; from == to {
				break
			}
		}
	}
	for _, key := range e.keys {
		p.data = e.BeginFields(p.data)
		for range to - from {
			p.data = append(p.data, key...)
		}
	}
	e.End(p.data)
	return failure
}

// appendFields converts a column value by value. It returns the row of an error.
func (e *encoder) appendFields(p *piece, column, from, to int) (row int, err error) {
	b, c, f, data := &p.block, e.converters[column], p.in.fields[column], e.BeginFields(p.data)
	for row = from; row < to; row++ {
		if len(b.Typed) > 0 {
			data, err = c.AppendTyped(data, b.Typed[f.index], row)
		} else {
			data, err = c.Append(data, b.Cell(row, f.index))
		}
		if err != nil {
			if err = p.judge(err, f, b.Line(row)); err != nil {
				return row, err
			}
		}
	}
	p.data = data
	return row, nil
}

func (e *encoder) prepare(p *piece) error {
	if e.in == p.in {
		return nil
	}
	*e = encoder{}
	for _, f := range p.in.fields {
		c := p.in.converter(f)
		if f.key == nil {
			e.converters = append(e.converters, c)
			continue
		}
		key, err := c.Append(nil, keyCell(*f.key, f.column.typ.OID.IsNumber()))
		if e.keys = append(e.keys, key); err != nil {
			if err = p.judge(err, f, 0); err != nil {
				return err
			}
		}
	}
	e.in = p.in
	return nil
}

// judge gives an error its place. If it is only a change, it notes that and returns nil.
func (p *piece) judge(err error, f field, line int64) error {
	_, isChange := errors.AsType[infer.Change](err)
	if at := slices.IndexFunc(p.changes, func(c change) bool { return c.column == f.column }); isChange && at >= 0 {
		p.changes[at].count++
		return nil
	}
	if err = (&source.Error{Line: line, Column: p.in.label(f), Problem: err.Error()}); !isChange {
		return err
	}
	p.changes = append(p.changes, change{f.column, 1, err})
	return nil
}
