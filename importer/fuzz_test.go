package importer_test

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"testing"

	"oagsrv/importer/infer"
	"oagsrv/importer/source"
	"oagsrv/internal/vector"
	"oagsrv/server/copyio"
)

func eachRow(file *source.File, visit func(cells []source.Cell, line int64)) (*source.Layout, error) {
	reader, err := file.Read(source.Options{})
	var b source.Block
	for err == nil {
		err = reader.Fill(&b)
		for row := 0; row < b.Rows && !file.Parquet; row++ {
			visit(b.Cells(row), b.Line(row))
		}
		if errors.Is(err, io.EOF) {
			return reader.Layout(), nil
		}
	}
	return nil, err
}

// FuzzImport checks that any file is either refused, or has every cell fit the type that was guessed for it.
func FuzzImport(f *testing.F) {
	for _, seed := range []string{clean, cleanJSON, gzipped(clean), "\xff\xfea\x00\n\x001\x00", parquetOf(f, struct{ A, B string }{"x", "y"}),
		"Title\r\n\r\na;b;c;d\r\n1.234,5;25/12/21 9:05 PM;(5 €);Y\r\n1e5;3 Mar 2021;NA;N\r\n", "a\tb\n2021-03-04T05:06:07.5+02:00\t23:59\n"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		found, err := source.Find(t.Context(), []string{"-"}, bytes.NewReader(content), source.Options{})
		if err != nil {
			return
		}
		defer found.Close()
		file := found.Files[0]
		var surveys []*infer.Survey
		layout, err := eachRow(file, func(cells []source.Cell, line int64) {
			for i, cell := range cells {
				if i == len(surveys) {
					surveys = append(surveys, infer.NewSurvey(new(infer.Options)))
				}
				surveys[i].Observe(cell, line)
			}
		})
		if err != nil || layout.Rows >= 0 {
			return
		}
		habits := infer.HabitsOf(surveys, layout.Delimiter)
		for i, survey := range surveys {
			typ := cmp.Or(survey.Guess(habits), vector.Text.Type())
			if converter, _, ambiguity := survey.Decide(typ, habits); ambiguity == nil {
				checkColumn(t, file, i, typ, converter)
			}
		}
	})
}

func checkColumn(t *testing.T, file *source.File, column int, typ vector.Type, converter *infer.Converter) {
	lines := []byte("PGCOPY\n\xff\r\n\x00\x00\x00\x00\x00\x00\x00\x00\x00")
	_, err := eachRow(file, func(cells []source.Cell, _ int64) {
		if column < len(cells) {
			converted, err := converter.Append(append(lines, 0, 1), cells[column])
			if err != nil {
				t.Fatalf("%s was guessed, but %v", typ.OID, err)
			}
			lines = converted
		}
	})
	if err != nil {
		t.Fatalf("only the second reading failed: %v", err)
	}
	load := copyio.Load{Columns: []copyio.Column{{Type: typ}}}
	load.Options, _ = copyio.ParseOptions(nil, copyio.From, load.Columns)
	load.Options.Format = copyio.Binary
	if _, err := copyio.Read(t.Context(), bytes.NewReader(lines), load, func(int, *vector.Batch) error { return nil }); err != nil {
		t.Fatalf("%s was guessed, but %v", typ.OID, err)
	}
}
