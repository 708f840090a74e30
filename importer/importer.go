// Package importer is oagsrv import: it loads files, as people really save them, into a running server.
//
// Every cell of a text file is surveyed, so that a type is never chosen on a sample, while Parquet declares its types.
// The load converts blocks of rows on all cores, and sends them in order through a binary COPY. All that happens on the
// server is one transaction, which a dry run rolls back.
package importer

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"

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
	if err != nil {
		return err
	}
	defer found.Close()
	var inputs []*input
	for i, file := range found.Files {
		inputs = append(inputs, j.newInput(file, i == 0))
	}
	target := new(target)
	if err := j.survey(ctx, inputs, glanceRows); err != nil {
		return err
	} else if err := target.lookUp(ctx, conn, name, !j.Replace); err != nil {
		return plainly(err)
	}
	if t, err := j.loadOnAGuess(ctx, conn, target, inputs); t != nil {
		t.describe(j.Output, found.Skipped)
		return j.finish(ctx, conn, t)
	} else if err != nil {
		return err
	}
	if err := j.survey(ctx, inputs, math.MaxInt64); err != nil {
		return err
	}
	t, err := j.plan(ctx, conn, target, inputs)
	if err != nil {
		return err
	}
	t.describe(j.Output, found.Skipped)
	if err := j.load(ctx, conn, t); err != nil {
		return err
	}
	return j.finish(ctx, conn, t)
}

func (j *Job) connect(ctx context.Context) (*pgconn.PgConn, error) {
	config, err := pgconn.ParseConfig(j.URL)
	if err != nil {
		return nil, err
	}
	config.RuntimeParams["client_encoding"] = "UTF8"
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

func execute(ctx context.Context, conn *pgconn.PgConn, statements ...string) error {
	for _, sql := range statements {
		if _, err := conn.Exec(ctx, sql).ReadAll(); err != nil {
			return plainly(err)
		}
	}
	return nil
}

// load leaves its transaction open.
func (j *Job) load(ctx context.Context, conn *pgconn.PgConn, t *table) error {
	if err := execute(ctx, conn, append([]string{"BEGIN"}, t.definition(j)...)...); err != nil {
		return err
	}
	if err := j.copyAll(ctx, conn, t); err != nil {
		return fmt.Errorf("%w\nNothing was imported", err)
	}
	return nil
}

func (j *Job) finish(ctx context.Context, conn *pgconn.PgConn, t *table) error {
	end, outcome := "COMMIT", "Imported %s into %s.\n"
	if j.DryRun {
		end, outcome = "ROLLBACK", "Dry run: %s would go into %s.\n"
	}
	if err := execute(ctx, conn, end); err != nil {
		return err
	}
	fmt.Fprintf(j.Output, outcome, count(rowsOf(t.inputs), "row"), t.name)
	t.describeChanges(j.Output)
	_, err := io.WriteString(j.Output, j.warning)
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
