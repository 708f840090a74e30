// Package importer is oagsrv import: it loads files, as people really save them, into a running server.
//
// Each file is read twice. The first reading surveys every cell, so that a type is never chosen on a sample; the second
// respells the cells and streams them to COPY. All that happens on the server is one transaction.
package importer

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/jackc/pgx/v5/pgconn"

	"oagsrv/importer/infer"
	"oagsrv/importer/source"
)

// Job says what to import and where.
type Job struct {
	URL string
	// Paths may include "-" for Stdin.
	Paths []string
	// Table defaults to a name made from the first path.
	Table   string
	Replace bool
	SliceBy string
	// DryRun prints the schema and loads nothing.
	DryRun bool

	// Names replaces the files' column names. Types maps a column's name to a SQL type. Drop lists columns to leave out.
	Names, Drop []string
	Types       map[string]string
	Source      source.Options
	Infer       infer.Options

	Stdin io.Reader
	// Output gets the schema and the outcome, and Progress, if set, a progress bar.
	Output, Progress io.Writer

	// warning is the server's latest, kept until the progress bar has gone.
	warning string
}

// Run does the import. If it fails, the server's data is as it was.
func (j *Job) Run(ctx context.Context) error {
	name, err := j.tableName()
	if err != nil {
		return err
	}
	conn, err := j.connect(ctx)
	if err != nil {
		return err
	}
	// Closing rolls back whatever was not committed.
	defer conn.Close(context.WithoutCancel(ctx))

	var inputs []*input
	for _, path := range j.Paths {
		file, err := source.Open(path, j.Stdin)
		if err != nil {
			return err
		}
		defer file.Close()
		inputs = append(inputs, &input{job: j, file: file})
	}
	if err := j.each("Reading", inputs, func(in *input) error { return in.survey(ctx) }); err != nil {
		return err
	}
	table, err := j.plan(ctx, conn, name, inputs)
	if err != nil {
		return err
	}
	if table.describe(j.Output, inputs); j.DryRun {
		return nil
	}
	return j.load(ctx, conn, table, inputs)
}

func (j *Job) connect(ctx context.Context) (*pgconn.PgConn, error) {
	config, err := pgconn.ParseConfig(j.URL)
	if err != nil {
		return nil, err
	}
	config.OnNotice = func(_ *pgconn.PgConn, n *pgconn.Notice) {
		// Each file's load may raise the warning, and the last has the whole table's figures.
		if n.SeverityUnlocalized == "WARNING" {
			j.warning = fmt.Sprintf("Warning: %s. %s %s\n", n.Message, n.Detail, n.Hint)
		}
	}
	conn, err := pgconn.ConnectConfig(ctx, config)
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
		return nil, plainly(refusal)
	} else if err != nil {
		return nil, fmt.Errorf("%w\nStart a server with oagsrv serve, or say where one is with --url", err)
	}
	return conn, nil
}

// each does a step for every input under one progress bar, and adds the file's name to its error.
func (j *Job) each(verb string, inputs []*input, step func(*input) error) error {
	defer showProgress(j.Progress, verb, inputs)()
	for _, in := range inputs {
		if err := step(in); err != nil {
			return in.explain(err)
		}
	}
	return nil
}

func (j *Job) load(ctx context.Context, conn *pgconn.PgConn, t *table, inputs []*input) error {
	statements := []string{"BEGIN"}
	if j.Replace {
		statements = append(statements, "DROP TABLE IF EXISTS "+quote(t.name))
	}
	if !t.exists {
		statements = append(statements, t.definition())
	}
	for _, sql := range statements {
		if _, err := conn.Exec(ctx, sql).ReadAll(); err != nil {
			return plainly(err)
		}
	}
	var rows int64
	err := j.each("Loading", inputs, func(in *input) error {
		n, err := in.copyTo(ctx, conn, t)
		rows += n
		return err
	})
	if err != nil {
		return fmt.Errorf("%w\nNothing was imported", err)
	}
	if _, err := conn.Exec(ctx, "COMMIT").ReadAll(); err != nil {
		return plainly(err)
	}
	_, err = fmt.Fprintf(j.Output, "Imported %s into %s.\n%s", count(rows, "row"), quote(t.name), j.warning)
	return err
}

// plainly rewords the server's error without its severity and code.
func plainly(err error) error {
	e, ok := errors.AsType[*pgconn.PgError](err)
	switch {
	case !ok:
		return err
	case e.Detail != "":
		return fmt.Errorf("%s (%s)", e.Message, e.Detail)
	default:
		return errors.New(e.Message)
	}
}

func count(n int64, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}
