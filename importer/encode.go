package importer

import (
	"encoding/binary"
	"errors"
	"slices"

	"oagsrv/importer/infer"
	"oagsrv/importer/source"
)

// encoder is one core's converters for the file that it last met.
type encoder struct {
	in         *input
	converters []*infer.Converter
	// keys has the fields that are the same in every row.
	keys []byte
}

func (e *encoder) convert(p *piece) (err error) {
	p.data, p.changes = p.data[:0], p.changes[:0]
	if err := e.prepare(p); err != nil {
		return err
	}
	b, data, fields := &p.block, p.data, p.in.fields
	for row := range b.Rows {
		p.data, data = data, binary.BigEndian.AppendUint16(data, uint16(len(fields)))
		for i, c := range e.converters {
			if len(b.Typed) > 0 {
				data, err = c.AppendTyped(data, b.Typed[fields[i].index], row)
			} else {
				data, err = c.Append(data, b.Cell(row, fields[i].index))
			}
			if err != nil {
				if err = p.judge(err, fields[i], b.Line(row)); err != nil {
					return err
				}
			}
		}
		data = append(data, e.keys...)
	}
	p.data = data
	return nil
}

func (e *encoder) prepare(p *piece) (err error) {
	if e.in == p.in {
		return nil
	}
	*e = encoder{}
	for _, f := range p.in.fields {
		c := p.in.converter(f)
		if f.key == nil {
			e.converters = append(e.converters, c)
		} else if e.keys, err = c.Append(e.keys, keyCell(*f.key, f.column.typ.OID.IsNumber())); err != nil {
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
