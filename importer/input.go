package importer

import (
	"context"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"

	"oagsrv/importer/infer"
	"oagsrv/importer/source"
)

// input is one file of an import.
type input struct {
	job  *Job
	file *source.File

	// survey sets these.
	layout  *source.Layout
	surveys []*infer.Survey
	habits  *infer.Habits
	rows    int64

	// fields are the file's columns that go into the table.
	fields []field
}

// field links a file's column to the table's.
type field struct {
	index     int
	column    *column
	converter *infer.Converter
}

// explain puts the file's name before an error.
func (in *input) explain(err error) error {
	if e, ok := errors.AsType[*source.Error](err); ok {
		if in.layout != nil && in.layout.Rows >= 0 {
			return fmt.Errorf("%s, row%s", in.file.Name, strings.TrimPrefix(e.Error(), "line"))
		}
		return fmt.Errorf("%s, %w", in.file.Name, e)
	}
	return fmt.Errorf("%s: %w", in.file.Name, err)
}

// label names a column in an error as the file does.
func (in *input) label(index int) string {
	if name := in.layout.Columns[index].Name; name != "" {
		return strconv.Quote(name)
	}
	return strconv.Itoa(index + 1)
}

const rowsBetweenCancelChecks = 4096

func (in *input) survey(ctx context.Context) error {
	reader, err := in.file.Read(in.job.Source)
	if err != nil {
		return err
	}
	in.layout, in.rows = reader.Layout(), max(reader.Layout().Rows, 0)
	for in.layout.Rows < 0 {
		cells, err := reader.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		if in.rows++; in.rows%rowsBetweenCancelChecks == 0 && ctx.Err() != nil {
			return context.Cause(ctx)
		}
		in.growSurveys()
		line := reader.Line()
		for i, cell := range cells {
			in.surveys[i].Observe(cell, line)
		}
	}
	in.growSurveys()
	in.habits = infer.HabitsOf(in.surveys, in.layout.Delimiter)
	return nil
}

func (in *input) growSurveys() {
	for len(in.surveys) < len(in.layout.Columns) {
		in.surveys = append(in.surveys, infer.NewSurvey(&in.job.Infer))
	}
}

// copyTo sends the file's rows, and returns their count.
func (in *input) copyTo(ctx context.Context, conn *pgconn.PgConn, t *table) (int64, error) {
	reader, err := in.file.Read(in.job.Source)
	if err != nil {
		return 0, err
	}
	var names []string
	for _, f := range in.fields {
		names = append(names, quote(f.column.name))
	}
	stream := &copyStream{input: in, reader: reader}
	tag, err := conn.CopyFrom(ctx, stream, fmt.Sprintf("COPY %s (%s) FROM STDIN", quote(t.name), strings.Join(names, ", ")))
	switch refusal, refused := errors.AsType[*pgconn.PgError](err); {
	case refused && refusal.Code == queryCanceled && stream.err != nil:
		return 0, stream.err
	case refused:
		return 0, in.locate(refusal)
	case err == nil && tag.RowsAffected() != in.rows:
		return 0, errors.New("the file changed while it was being imported")
	default:
		return in.rows, err
	}
}

// queryCanceled is how the server answers a COPY that the client gave up.
const queryCanceled = "57014"

var copyPlace = regexp.MustCompile(`, line (\d+)`)

// locate turns the server's complaint about a row of the COPY into one about a line of the file.
func (in *input) locate(refusal *pgconn.PgError) error {
	place := copyPlace.FindStringSubmatch(refusal.Where)
	reader, err := in.file.Read(in.job.Source)
	if place == nil || err != nil {
		return plainly(refusal)
	}
	for row, _ := strconv.Atoi(place[1]); row > 0 && err == nil; row-- {
		_, err = reader.Next()
	}
	e := &source.Error{Line: reader.Line(), Problem: plainly(refusal).Error()}
	if i := slices.IndexFunc(in.fields, func(f field) bool {
		return strings.Contains(refusal.Where, place[0]+", column "+f.column.name+":") || strings.Contains(refusal.Message, `column "`+f.column.name+`"`)
	}); i >= 0 {
		e.Column = in.label(in.fields[i].index)
	}
	return e
}

// copyStream is a file's rows in COPY's text format.
type copyStream struct {
	*input
	reader source.Reader
	buffer []byte
	sent   int
	err    error
}

func (s *copyStream) Read(p []byte) (int, error) {
	if s.sent == len(s.buffer) {
		for s.buffer, s.sent = s.buffer[:0], 0; len(s.buffer) < len(p)*7/8+1 && s.err == nil; {
			s.err = s.appendRow()
		}
		if len(s.buffer) == 0 {
			return 0, s.err
		}
	}
	n := copy(p, s.buffer[s.sent:])
	s.sent += n
	return n, nil
}

func (s *copyStream) appendRow() error {
	cells, err := s.reader.Next()
	if err != nil {
		return err
	}
	row := s.buffer
	for _, f := range s.fields {
		var cell source.Cell
		if f.index < len(cells) { // JSON's later keys are not known yet
			cell = cells[f.index]
		}
		if row, err = f.converter.Append(row, cell); err != nil {
			return &source.Error{Line: s.reader.Line(), Column: s.label(f.index), Problem: err.Error()}
		}
		row = append(row, '\t')
	}
	row[len(row)-1] = '\n'
	s.buffer = row
	return nil
}
