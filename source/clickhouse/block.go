package clickhouse

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/ClickHouse/ch-go"
	"github.com/ClickHouse/ch-go/proto"

	"oagsrv/internal/expr"
	"oagsrv/internal/parallel"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
	"oagsrv/source"
)

// block is some rows of a result, as the driver has read them.
type block struct {
	rows int
	// leading has the positions, and columns the query's output.
	leading, columns []*wireColumn
}

// wireColumn has its values in the one field that suits its term.
type wireColumn struct {
	term
	column *expr.Column
	nulls  *proto.ColUInt8
	ints   proto.ColInt64
	floats proto.ColFloat64
	texts  proto.ColStr
	parse  value.Parser
}

func (c *wireColumn) result() proto.ResultColumn {
	switch c.form {
	case exact:
		return resultOf(c, &c.ints)
	case floating:
		return resultOf(c, &c.floats)
	}
	return resultOf(c, &c.texts)
}

func resultOf[T any](c *wireColumn, values proto.ColumnOf[T]) proto.ResultColumn {
	nullable := proto.NewColNullable(values)
	c.nulls = &nullable.Nulls
	return proto.ResultColumn{Data: nullable}
}

// run passes on the blocks of a query that has so many positions before its output.
func (s *scan) run(query string, positions int, visit func(*block) error) error {
	b := new(block)
	for range positions {
		b.leading = append(b.leading, new(wireColumn))
	}
	for i, t := range s.whole.output {
		c := &wireColumn{term: t, column: s.output[i]}
		if t.form == printed {
			c.parse = value.TextParser(new(value.Context), c.column.Result)
		}
		b.columns = append(b.columns, c)
	}
	var results proto.Results
	for _, c := range slices.Concat(b.leading, b.columns) {
		results = append(results, c.result())
	}
	if len(results) == 0 {
		results = proto.Results{{Data: new(proto.ColUInt8)}}
	}
	var queries []ch.Query
	for statement := range strings.SplitSeq(query, separator) {
		queries = append(queries, ch.Query{Body: statement, ExternalTables: s.sent})
	}
	var failure error
	last := &queries[len(queries)-1]
	last.Result, last.OnResult = results, func(_ context.Context, read proto.Block) error {
		// The driver calls this on a goroutine of its own, and would hide what kind of error it returns.
		b.rows = read.Rows
		failure = parallel.Guard(func() error { return visit(b) })
		return failure
	}
	err := s.entry.do(s.ctx, queries...)
	if failure != nil {
		return failure
	}
	return err
}

func (b *block) positions(input int) []int64 { return b.leading[input].ints }

// decode sets dst to the rows from one on, as many as make a batch of about so many bytes, and returns their number.
func (b *block) decode(dst *vector.Batch, from, to int, size int64) (int, error) {
	const valueBytes = 8
	width := 1
	for _, c := range b.columns {
		width += valueBytes + len(c.texts.Buf)/b.rows
	}
	dst.Rows = min(to-from, vector.BatchRows, max(int(size)/width, 1))
	for i, c := range b.columns {
		if err := c.decode(dst.Columns[i], from, from+dst.Rows); err != nil {
			failure := *pgerr.From(err)
			failure.Where = fmt.Sprintf("column \"%s\" of a table on ClickHouse", c.column.Name)
			return 0, &failure
		}
	}
	return dst.Rows, nil
}

func (c *wireColumn) decode(v *vector.Vector, from, to int) error {
	nulls := (*c.nulls)[from:to]
	switch c.form {
	case exact:
		copy(v.MakeInts(c.column.Result, to-from), c.ints[from:to])
		v.Scale = uint8(c.scale)
	case floating:
		copy(v.MakeFloats(c.column.Result, to-from), c.floats[from:to])
	default:
		v.Reset(c.column.Result)
		return c.decodeTexts(v, from, to)
	}
	for row, null := range nulls {
		if null != 0 {
			if v.SetNull(row); c.form == exact {
				v.Ints[row] = 0
			}
		}
	}
	return nil
}

func (c *wireColumn) decodeTexts(v *vector.Vector, from, to int) error {
	// A String may hold any bytes.
	mustBeText := c.form == printed || isText(c.typ)
	for row := from; row < to; row++ {
		switch text := c.texts.RowBytes(row); {
		case (*c.nulls)[row] != 0:
			v.AppendNull()
		case mustBeText && (!utf8.Valid(text) || bytes.IndexByte(text, 0) >= 0):
			return pgerr.New(pgerr.CharacterNotInRepertoire, "invalid byte sequence for encoding \"UTF8\"").
				WithHint("Declare the column as bytea.")
		case c.form == raw:
			v.AppendBytes(text)
		default:
			if err := c.parse(v, text); err != nil {
				return err
			}
		}
	}
	return nil
}

// readSent reads the local tables that go along with each query.
func (s *scan) readSent() (tables []ch.ExternalTable, err error) {
	for _, sent := range s.whole.sent {
		rows, err := s.readLocal(sent.read)
		if err != nil {
			return nil, err
		}
		table := ch.ExternalTable{Name: sent.name}
		for i, v := range rows.Columns {
			table.Data = append(table.Data, proto.InputColumn{Name: sentColumn(i), Data: encodeSent(v, sent.columns[i])})
		}
		tables = append(tables, table)
	}
	return tables, nil
}

func (s *scan) readLocal(read *source.Read) (*vector.Batch, error) {
	request := s.request
	opened, err := read.Source.Open(s.ctx, source.Request{
		Selection: read.Selection, Env: request.Env, Workers: 1, Memory: request.Memory, Statement: request.Statement,
	})
	if err != nil {
		return nil, err
	}
	if opened.Close != nil {
		defer opened.Close()
	}
	rows := new(vector.Batch)
	for _, c := range read.Output {
		rows.Columns = append(rows.Columns, vector.New(c.Result))
	}
	for unit := range opened.Input.Units() {
		err := opened.Input.Read(0, unit, func(b *vector.Batch) error {
			// The driver makes two more copies.
			before := rows.MemoryBytes()
			rows.Append(b)
			return request.Memory.Require(3*(rows.MemoryBytes()-before), "a table that is sent to a cluster")
		})
		if err != nil {
			return nil, err
		}
	}
	return rows, nil
}
