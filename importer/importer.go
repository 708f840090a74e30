// Package importer is oagsrv import: it loads files, as people really save them, into a running server.
//
// A text file is read twice. The first reading surveys every cell, so that a type is never chosen on a sample. Parquet
// declares its types, so only its footer is read then. The load converts blocks of rows on all cores, and sends them in
// order through a binary COPY. All that happens on the server is one transaction, which a dry run rolls back.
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
	// Paths are files, folders, globs, or "-" for Stdin.
	Paths []string
	// Table defaults to a name made from the first path. Server, if set, is the cluster to make it on.
	Table, Server, SliceBy string
	// AddColumns lets a table that exists gain the columns that it lacks. DryRun keeps nothing.
	Replace, AddColumns, DryRun bool

	// Names replaces the files' column names. Types maps a column's name to a SQL type. Drop lists columns to leave out.
	Names, Drop []string
	Types       map[string]string
	// Source may also have the Header "first", if only the first file has one.
	Source source.Options
	Infer  infer.Options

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

	found, err := source.Find(ctx, j.Paths, j.Stdin, j.Source)
	defer found.Close()
	if err != nil {
		return err
	}
	inputs, err := j.survey(ctx, found.Files)
	if err != nil {
		return err
	}
	table, err := j.plan(ctx, conn, name, inputs)
	if err != nil {
		return err
	}
	describeFiles(j.Output, inputs, found.Skipped)
	table.describe(j.Output)
	return j.load(ctx, conn, table, inputs)
}

func (j *Job) connect(ctx context.Context) (*pgconn.PgConn, error) {
	config, err := pgconn.ParseConfig(j.URL)
	if err != nil {
		return nil, err
	}
	config.OnNotice = func(_ *pgconn.PgConn, n *pgconn.Notice) {
		// Each COPY may raise the warning, and the last has the whole table's figures.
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

func (j *Job) load(ctx context.Context, conn *pgconn.PgConn, t *table, inputs []*input) error {
	for _, sql := range append([]string{"BEGIN"}, t.definition(j)...) {
		if _, err := conn.Exec(ctx, sql).ReadAll(); err != nil {
			return plainly(err)
		}
	}
	rows, err := j.copyAll(ctx, conn, t, inputs)
	if err != nil {
		return fmt.Errorf("%w\nNothing was imported", err)
	}
	end, outcome := "COMMIT", "Imported %s into %s.\n"
	if j.DryRun {
		end, outcome = "ROLLBACK", "Dry run: %s would go into %s.\n"
	}
	if _, err := conn.Exec(ctx, end).ReadAll(); err != nil {
		return plainly(err)
	}
	fmt.Fprintf(j.Output, outcome, count(rows, "row"), t.name)
	t.describeChanges(j.Output)
	_, err = io.WriteString(j.Output, j.warning)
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

func count[N int | int64](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}
