package importer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"unique"

	"oagsrv/importer/infer"
	"oagsrv/importer/source"
	"oagsrv/internal/parallel"
)

// input is one file of an import.
type input struct {
	job     *Job
	file    *source.File
	options source.Options

	// These are of the rows so far, until surveyed is set. A file that declares its types has no surveys.
	surveyed bool
	layout   source.Layout
	surveys  []*infer.Survey
	habits   *infer.Habits
	rows     int64

	// fields are the file's columns that go into the table, and then its keys.
	fields []field
	// whole, if set, is surveyed as the file is loaded.
	whole *input
}

// field links a file's column, or one of its keys, to the table's column.
type field struct {
	index  int
	key    *source.Key
	column *column
	survey *infer.Survey
}

func (j *Job) newInput(file *source.File, first bool) *input {
	in := &input{job: j, file: file, options: j.Source}
	if j.Source.Header == "first" {
		in.options.Header = map[bool]string{true: "yes", false: "no"}[first]
	}
	return in
}

func rowsOf(inputs []*input) (rows int64) {
	for _, in := range inputs {
		rows += in.rows
	}
	return rows
}

// converter is for a field of a plan that has been made, and so has met any error.
func (in *input) converter(f field) *infer.Converter {
	c, _, _ := f.survey.Decide(f.column.typ, in.habits)
	return c
}

// explain puts the file's name before an error.
func (in *input) explain(err error) error {
	if e, ok := errors.AsType[*source.Error](err); ok && e.Line > 0 {
		if in.file.Parquet {
			return fmt.Errorf("%s, row%s", in.file.Name, strings.TrimPrefix(e.Error(), "line"))
		}
		return fmt.Errorf("%s, %w", in.file.Name, e)
	} else if ok {
		return fmt.Errorf("%s, column %s: %s", in.file.Name, e.Column, e.Problem)
	}
	return fmt.Errorf("%s: %w", in.file.Name, err)
}

// label names a column in an error as the file does.
func (in *input) label(f field) string {
	switch {
	case f.key != nil:
		return strconv.Quote(f.key.Name)
	case in.layout.Columns[f.index].Name != "":
		return strconv.Quote(in.layout.Columns[f.index].Name)
	}
	return strconv.Itoa(f.index + 1)
}

// survey reads about so many rows of each file that has not been surveyed, several files at a time. Of their errors it
// returns the first file's.
func (j *Job) survey(ctx context.Context, inputs []*input, rows int64) error {
	inputs = slices.DeleteFunc(slices.Clone(inputs), func(in *input) bool { return in.surveyed })
	var texts []*source.File
	for _, in := range inputs {
		if !in.file.Parquet {
			texts = append(texts, in.file)
		}
	}
	defer showProgress(j.Progress, "Reading", texts)()
	cores, failures := runtime.GOMAXPROCS(0), make([]error, len(inputs))
	err := parallel.Each(ctx, cores, len(inputs), func(_, i int) error {
		if err := inputs[i].survey(ctx, rows, max(1, cores/len(inputs)-1)); err != nil {
			failures[i] = inputs[i].explain(err)
		}
		return failures[i]
	})
	return cmp.Or(append(failures, err)...)
}

var errEnough = errors.New("enough rows have been surveyed")

func (in *input) survey(ctx context.Context, rows int64, workers int) error {
	defer in.file.Close()
	reader, err := in.file.Read(in.options)
	if err != nil {
		return err
	}
	if in.rows, in.surveys = max(reader.Layout().Rows, 0), nil; !in.file.Parquet {
		err = readAhead(reader, func(b *source.Block) error {
			if in.rows >= rows {
				return errEnough
			}
			return in.observe(ctx, b, workers)
		})
	}
	if in.endSurvey(reader.Layout()); errors.Is(err, errEnough) {
		in.surveyed, err = false, nil
	}
	return err
}

// observe gives each column's cells to its survey. Blocks must come in order.
func (in *input) observe(ctx context.Context, b *source.Block, workers int) error {
	in.rows += int64(b.Rows)
	in.growSurveys(b.Width)
	return parallel.Each(ctx, workers, b.Width, func(_, column int) error {
		in.surveys[column].ObserveAll(b, column)
		return nil
	})
}

// endSurvey keeps nothing of the reader, since there may be thousands of files.
func (in *input) endSurvey(layout *source.Layout) {
	in.layout, in.surveyed = *layout, true
	for i := range in.layout.Columns {
		in.layout.Columns[i].Name = unique.Make(in.layout.Columns[i].Name).Value()
	}
	if !in.file.Parquet {
		in.growSurveys(len(layout.Columns))
	}
	in.habits = infer.HabitsOf(in.surveys, layout.Delimiter)
}

func (in *input) growSurveys(columns int) {
	for len(in.surveys) < columns {
		in.surveys = append(in.surveys, infer.NewSurvey(&in.job.Infer))
	}
}

// readAhead visits every block, and fills the next ones meanwhile. The reader is idle when it returns.
func readAhead(reader source.Reader, visit func(*source.Block) error) (err error) {
	const ahead = 8
	free, filled := make(chan *source.Block, ahead), make(chan *source.Block, ahead)
	for range ahead {
		free <- new(source.Block)
	}
	var ended error
	go func() {
		defer close(filled)
		for b := range free {
			if ended = reader.Fill(b); ended == nil || errors.Is(ended, io.EOF) {
				filled <- b
			}
			if ended != nil {
				return
			}
		}
	}()
	for b := range filled {
		if err != nil {
			continue
		}
		if err = visit(b); err == nil {
			free <- b
		} else {
			close(free)
		}
	}
	if err == nil && !errors.Is(ended, io.EOF) {
		return ended
	}
	return err
}
