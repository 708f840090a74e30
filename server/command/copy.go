package command

import (
	"io"
	"math"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/catalog"
	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/planner/bind"
	"oagsrv/server/admit"
	"oagsrv/server/copyio"
	"oagsrv/server/query"
	"oagsrv/sql"
)

func init() { handle(ToRead, (*Call).copy) }

func (c *Call) copy(node *pg.CopyStmt) (string, error) {
	client, ok := c.Client.(Copier)
	switch {
	case node.Filename != "" || node.IsProgram:
		return "", pgerr.New(pgerr.InsufficientPrivilege, "COPY cannot use the server's files or programs").
			WithHint(`Use STDIN or STDOUT, psql's \copy, or oagsrv import.`)
	case !ok:
		return "", pgerr.Unsupported("COPY on this kind of connection")
	case node.WhereClause != nil:
		return "", pgerr.Unsupported("COPY FROM with WHERE")
	}
	transfer := c.copyOut
	if node.IsFrom {
		transfer = c.copyIn
	}
	rows, err := transfer(node, client)
	return Counted("COPY", rows), err
}

func (c *Call) copyOptions(node *pg.CopyStmt, columns []copyio.Column) (*copyio.Options, error) {
	options := make([]copyio.Option, len(node.Options))
	for i, item := range node.Options {
		option := item.GetDefElem()
		switch options[i].Name = option.Defname; {
		case option.Arg.GetList() != nil:
			options[i].Values = sql.Names(option.Arg.GetList().Items)
		case option.Arg.GetAStar() != nil:
			options[i].Values = []string{"*"}
		case option.Arg != nil:
			options[i].Values = []string{sql.Literal(option.Arg)}
		}
	}
	parsed, err := copyio.ParseOptions(options, copyio.Direction(node.IsFrom), columns)
	if err == nil {
		parsed.SetClientEncoding(c.Settings.Get("client_encoding"))
	}
	return parsed, err
}

// copiedColumns returns the columns in a COPY's list, or all of them if it has none.
func copiedColumns(table *catalog.Table, list []*pg.Node) ([]copyio.Column, error) {
	names := sql.Names(list)
	if len(names) == 0 {
		for _, column := range table.Columns {
			names = append(names, column.Name)
		}
	}
	columns := make([]copyio.Column, len(names))
	for i, name := range names {
		index := table.ColumnIndex(name)
		if index < 0 {
			return nil, pgerr.New(pgerr.UndefinedColumn, `column "%s" of relation "%s" does not exist`, name, table.Name)
		}
		if slices.Contains(names[:i], name) {
			return nil, pgerr.New(pgerr.DuplicateColumn, `column "%s" specified more than once`, name)
		}
		columns[i] = copyio.Column{Name: name, Type: table.Columns[index].Type, NotNull: table.Columns[index].NotNull}
	}
	return columns, nil
}

func (c *Call) copyIn(node *pg.CopyStmt, client Copier) (int64, error) {
	if err := c.require(ToWrite); err != nil {
		return 0, err
	}
	sc := c.scope()
	defer sc.Release()
	r, err := c.change(sc).Relation(node.Relation, catalog.Insert, catalog.TableKind)
	if err != nil {
		return 0, err
	}
	table := r.Table
	source := copyio.Load{Table: table.Name, Context: &sc.Env.Context}
	if source.Columns, err = copiedColumns(table, node.Attlist); err != nil {
		return 0, err
	}
	if source.Options, err = c.copyOptions(node, source.Columns); err != nil {
		return 0, err
	}
	request := admit.Request{Workers: sc.Online.Workers}
	if isNumbered(slices.DeleteFunc(slices.Clone(table.Columns), func(column catalog.Column) bool {
		return slices.ContainsFunc(source.Columns, func(given copyio.Column) bool { return given.Name == column.Name })
	})) {
		request.Workers = 1
	}
	j, err := sc.Admit(c.Ctx, request)
	if err != nil {
		return 0, err
	}
	defer j.Finish()
	grant := j.Grant()
	source.Workers, source.Memory = grant.Workers, grant.Memory
	return c.load(j, table, func(emit emitter) error {
		emit, err := completing(emit, sc, table, source)
		if err != nil {
			return err
		}
		return client.CopyIn(c.Ctx, len(source.Columns), source.Options.Format.IsBinary(), func(r io.Reader) error {
			_, err := copyio.Read(c.Ctx, clientReader{r, grant}, source, emit)
			return err
		})
	})
}

// completing returns an emitter that puts the copied columns in the table's order and fills in the others' defaults.
func completing(emit emitter, sc *query.Scope, table *catalog.Table, source copyio.Load) (emitter, error) {
	var (
		err    error
		input  = make([]*expr.Column, len(source.Columns))
		output = make([]expr.Expr, len(table.Columns))
	)
	for i, column := range source.Columns {
		input[i] = &expr.Column{ID: expr.ColumnID(i + 1), Result: column.Type, Name: column.Name}
		output[table.ColumnIndex(column.Name)] = input[i]
	}
	for i, column := range table.Columns {
		if output[i] == nil {
			if output[i], err = bind.ColumnDefault(column, &sc.Context.Context); err != nil {
				return nil, err
			}
		}
	}
	programs := make([]*expr.Program, source.Workers)
	for worker := range programs {
		if programs[worker], err = expr.Compile(output, input, sc.Env); err != nil {
			return nil, err
		}
	}
	return func(worker int, batch *vector.Batch) error {
		columns, err := programs[worker].Eval(batch)
		if err != nil {
			return err
		}
		return emit(worker, &vector.Batch{Rows: batch.Rows, Columns: columns})
	}, nil
}

// clientReader tells the scheduler when a load waits for its client, so that a stalled one holds nobody up.
type clientReader struct {
	client io.Reader
	grant  *admit.Grant
}

func (r clientReader) Read(p []byte) (int, error) {
	r.grant.SetIdle(true)
	defer r.grant.SetIdle(false)
	return r.client.Read(p)
}

func (c *Call) copyOut(node *pg.CopyStmt, client Copier) (rows int64, err error) {
	source := node.Query
	if source == nil {
		if source, err = c.selectColumns(node); err != nil {
			return 0, err
		}
	}
	result, err := c.Inner(source).Start()
	if err != nil {
		return 0, err
	}
	defer result.Close()
	if result.Rows == nil {
		return 0, pgerr.New(pgerr.FeatureNotSupported, "COPY query must have a RETURNING clause")
	}
	columns := make([]copyio.Column, len(result.Columns))
	for i, column := range result.Columns {
		columns[i] = copyio.Column{Name: column.Name, Type: column.Type}
	}
	options, err := c.copyOptions(node, columns)
	if err != nil {
		return 0, err
	}
	writer := copyio.NewWriter(c.Session.Format(), columns, options)
	message, err := writer.AppendHeader(nil)
	if err != nil {
		return 0, err
	}
	send := func() (err error) {
		if len(message) > 0 {
			err, message = client.CopyData(message), message[:0]
		}
		return err
	}
	client.CopyOut(len(columns), options.Format == copyio.Binary)
	// Clients expect a message for each row. A line of names is a row, and the binary header is part of the first.
	if options.Format != copyio.Binary {
		if err := send(); err != nil {
			return 0, err
		}
	}
	rows, err = result.Pump(c.Ctx, c.Client, math.MaxInt64, func(batch *vector.Batch) (err error) {
		for row := 0; row < batch.Rows && err == nil; row++ {
			if message, err = writer.AppendRow(message, batch, row); err == nil {
				err = send()
			}
		}
		return err
	})
	if err != nil {
		return 0, err
	}
	message = writer.AppendTrailer(message)
	if err = send(); err == nil {
		client.CopyDone()
	}
	return rows, err
}

// selectColumns returns the query that COPY table TO stands for.
func (c *Call) selectColumns(node *pg.CopyStmt) (*pg.Node, error) {
	sc := c.scope()
	defer sc.Release()
	r, err := c.change(sc).Relation(node.Relation, catalog.Select, catalog.TableKind, catalog.MaterializedKind)
	if err != nil {
		return nil, err
	}
	columns, err := copiedColumns(r.Table, node.Attlist)
	query := &pg.SelectStmt{
		FromClause: []*pg.Node{{Node: &pg.Node_RangeVar{RangeVar: node.Relation}}},
		Op:         pg.SetOperation_SETOP_NONE, LimitOption: pg.LimitOption_LIMIT_OPTION_DEFAULT,
	}
	for _, column := range columns {
		reference := pg.MakeColumnRefNode([]*pg.Node{pg.MakeStrNode(column.Name)}, -1)
		query.TargetList = append(query.TargetList, pg.MakeResTargetNodeWithVal(reference, -1))
	}
	return &pg.Node{Node: &pg.Node_SelectStmt{SelectStmt: query}}, err
}
