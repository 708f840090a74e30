package foreign

import (
	"oagsrv/catalog"
	"oagsrv/catalog/segment"
	"oagsrv/internal/expr"
	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
	"oagsrv/source"
	"oagsrv/spill/memory"
)

// Wrapper is a foreign-data wrapper: what the statements that define things need of a kind of server.
type Wrapper struct {
	Name string
	// These are the options of a server, a user mapping, a table and IMPORT FOREIGN SCHEMA.
	Server, Mapping, Table, Import Rules
	// List returns the tables and views of a remote schema.
	List func(s *source.Statement, server *catalog.Server, schema string, options map[string]string) ([]Listed, error)
	// Analyze asks about a table, and writes what it learns to learnt, a copy of its Foreign, even if it then fails.
	Analyze func(s *source.Statement, t *catalog.Table, learnt *catalog.Foreign) error
}

// Listed is a table or view in a remote schema.
type Listed struct {
	Name        string
	IsPartition bool
	Columns     []catalog.Column
	// AsText names the columns that were given the type text because we lack theirs.
	AsText []string
}

// UnknownRows is the estimate for a table whose size is not known. Sampling a small table costs little, and reading
// a large one whole costs much, so it is large.
const UnknownRows = 1_000_000

// SampleMoments reads some of a table's rows for the moments of its numbers, by column ID. open returns a nil input,
// and reads nothing, if it cannot sample the table.
func SampleMoments(
	t *catalog.Table, open func(source.Request) (in sample.Input, stop func(), err error),
) (map[uint32]segment.Moments, error) {
	const enoughRows, memoryBytes = 50_000, 4 << 20
	// The seed is fixed, so that seeded queries repeat.
	request := source.Request{Env: new(expr.Env), Random: true, Workers: 1, Memory: memory.NewBudget(memoryBytes)}
	for i, c := range t.Columns {
		if c.Type.OID.IsNumber() {
			column := &expr.Column{ID: expr.ColumnID(c.ID), Result: c.Type, Name: c.Name}
			request.Read = append(request.Read, source.Column{Column: column, Index: i})
			request.Output = append(request.Output, column)
		}
	}
	if len(request.Read) == 0 {
		return nil, nil
	}
	in, stop, err := open(request)
	if in == nil || err != nil {
		return nil, err
	}
	defer stop()
	moments, rows := make([]segment.Moments, len(request.Read)), 0
	for position := 0; position < in.Units() && rows < enoughRows; position++ {
		err := in.Read(0, position, func(b *vector.Batch) error {
			for i, v := range b.Columns {
				moments[i] = moments[i].Plus(segment.MomentsOf(v))
			}
			rows += b.Rows
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	byColumn := map[uint32]segment.Moments{}
	for i, c := range request.Output {
		// The manifest is JSON, which has no infinities.
		if moments[i].Finite() {
			byColumn[uint32(c.ID)] = moments[i]
		}
	}
	return byColumn, nil
}
