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

	// survey sets these. A file that declares its types has no surveys.
	layout  source.Layout
	surveys []*infer.Survey
	habits  *infer.Habits
	rows    int64

	// fields are the file's columns that go into the table, and then its keys.
	fields []field
}

// field links a file's column, or one of its keys, to the table's column.
type field struct {
	index  int
	key    *source.Key
	column *column
	survey *infer.Survey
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

// survey reads several files at a time. Of their errors it returns the first file's.
func (j *Job) survey(ctx context.Context, files []*source.File) ([]*input, error) {
	inputs, failures := make([]*input, len(files)), make([]error, len(files))
	for i, file := range files {
		inputs[i] = &input{job: j, file: file, options: j.Source}
		if j.Source.Header == "first" {
			inputs[i].options.Header = []string{"yes", "no"}[min(i, 1)]
		}
	}
	defer showProgress(j.Progress, "Reading", slices.DeleteFunc(slices.Clone(files), func(f *source.File) bool { return f.Parquet }))()
	cores := runtime.GOMAXPROCS(0)
	err := parallel.Each(ctx, cores, len(inputs), func(_, i int) error {
		if err := inputs[i].survey(ctx, max(1, cores/len(inputs)-1)); err != nil {
			failures[i] = inputs[i].explain(err)
		}
		return failures[i]
	})
	return inputs, cmp.Or(append(failures, err)...)
}

// survey gives each column's cells to its survey, in order, while the next block is being read.
func (in *input) survey(ctx context.Context, workers int) error {
	defer in.file.Close()
	reader, err := in.file.Read(in.options)
	if err != nil {
		return err
	}
	if in.rows = max(reader.Layout().Rows, 0); !in.file.Parquet {
		err = readAhead(reader, func(b *source.Block) error {
			in.rows += int64(b.Rows)
			in.growSurveys(b.Width)
			return parallel.Each(ctx, workers, b.Width, func(_, column int) error {
				for row := range b.Rows {
					in.surveys[column].Observe(b.Cell(row, column), b.Line(row))
				}
				return nil
			})
		})
		in.growSurveys(len(reader.Layout().Columns))
	}
	// Nothing of the reader is kept, since there may be thousands of files.
	in.layout = *reader.Layout()
	for i := range in.layout.Columns {
		in.layout.Columns[i].Name = unique.Make(in.layout.Columns[i].Name).Value()
	}
	in.habits = infer.HabitsOf(in.surveys, in.layout.Delimiter)
	return err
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
