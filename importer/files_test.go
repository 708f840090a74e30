package importer_test

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
	"github.com/xuri/excelize/v2"

	"oagsrv/test/testkit"
)

func TestFoldersAndGlobs(t *testing.T) {
	s := newSite(t)
	type sale struct {
		ID int64 `parquet:"id"`
	}
	const unknown = "sales/month=10/city=__HIVE_DEFAULT_PARTITION__/zip=10001/part-0.parquet"
	s.write(t, "sales/month=01/city=S%C3%A3o%20Paulo%2FSP/zip=01067/part-0.parquet", parquetOf(t, sale{1}, sale{2}))
	s.write(t, unknown, parquetOf(t, sale{3}))
	for _, aside := range []string{"_SUCCESS", "month=10/.part-0.parquet.crc", "_temporary/0/x.parquet", "README.md", "all.sha256"} {
		s.write(t, "sales/"+aside, "not\x00data")
	}
	const want = "id int8|month int8|city text|zip text\n1|1|São Paulo/SP|01067\n2|1|São Paulo/SP|01067\n3|10|∅|10001"
	for _, path := range []string{"sales", "sales/", "sales/**", "sales/*"} {
		s.mustSay(t, "Skipped 5 files...Imported 3 rows into sales.", "--replace", path)
		s.expect(t, "sales", want)
	}
	s.mustRun(t, "--replace", "sales/**/*.parquet")
	s.expect(t, "sales", want)
	s.mustSay(t, "Skipped 1 file", "--replace", "--table", "one", "--drop", "zip", "sales/_SUCCESS", unknown)
	s.expect(t, "one", "id int8|month int8|city text\n3|10|∅")
	testkit.Exec(t, s.conn, "CREATE TABLE bare (id int)")
	s.mustSay(t, "no column for the folder month=", "--table", "bare", unknown)
	s.mustFail(t, `no column "month"...--add-columns`, "--table", "bare", "sales")
	s.mustFail(t, "no files", "sales/**/*.csv")
	s.write(t, "sales/_delta_log/0.json", "{}")
	s.mustFail(t, "Delta Lake", "sales")
}

func TestManyFilesKeepTheirOrderAndTheirLines(t *testing.T) {
	s := newSite(t)
	for i := range 30 {
		s.write(t, fmt.Sprintf("days/%d.csv", i), fmt.Sprintf("n,word\n%d,a\n", i))
	}
	s.mustSay(t, "days/0.csv and 29 more files...30 rows", "days")
	testkit.Exec(t, s.conn, "CREATE TABLE ordered (place serial, n int, word text NOT NULL)")
	s.mustRun(t, "--table", "ordered", "days")
	s.expect(t, "(SELECT count(*) FROM ordered WHERE place = n + 1) t", "count int8\n30")
	s.write(t, "days/17.csv", "n,word\n17,a\n\n17,\n")
	s.mustFail(t, `days/17.csv, line 4, column "word"...not-null`, "--table", "ordered", "days")
}

// zipped takes names and contents in turn.
func zipped(t *testing.T, members ...string) string {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for ; len(members) > 0; members = members[2:] {
		member, err := w.Create(members[0])
		if err == nil {
			_, err = io.WriteString(member, members[1])
		}
		must(t, err)
	}
	must(t, w.Close())
	return out.String()
}

func tarred(t *testing.T, name, content string) string {
	var out bytes.Buffer
	w := tar.NewWriter(&out)
	must(t, w.WriteHeader(&tar.Header{Name: name, Size: int64(len(content))}))
	_, err := io.WriteString(w, content)
	must(t, errors.Join(err, w.Close()))
	return out.String()
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func xzed(t *testing.T, content string) string {
	var out bytes.Buffer
	w, err := xz.NewWriter(&out)
	must(t, err)
	_, err = io.WriteString(w, content)
	must(t, errors.Join(err, w.Close()))
	return out.String()
}

func TestArchivesAndCompression(t *testing.T) {
	s := newSite(t)
	const content, want = "id,name\n1,Ann\n2,Bob\n", "id int8|name text\n1|Ann\n2|Bob"
	bzipped, _ := hex.DecodeString(
		"425a68393141592653591d53e2250000075d0000100004300030003623a0002213479468f2840000b560f4c6e0b4c3053f8bb9229c28480ea9f11280")
	encoder, _ := zstd.NewWriter(nil)
	// This frame asks for the window of zstd --long=31, and has one block that is stored as it is.
	longWindow := "\x28\xb5\x2f\xfd\x00\xa8" + string([]byte{byte(len(content)<<3 | 1), 0, 0}) + content
	type row struct {
		ID   int64  `parquet:"id"`
		Name string `parquet:"name"`
	}
	for form, file := range map[string]string{
		"zip":             zipped(t, "b.csv.gz", gzipped("id,name\n2,Bob\n"), "../a.csv", "id,name\n1,Ann\n", "__MACOSX/._a.csv", "\x00"),
		"tar":             tarred(t, "./d/a.csv", content),
		"tar and gzip":    gzipped(tarred(t, "a.csv", content)),
		"tar and xz":      xzed(t, tarred(t, "a.parquet", parquetOf(t, row{1, "Ann"}, row{2, "Bob"}))),
		"xz":              xzed(t, content),
		"bzip2":           string(bzipped),
		"padded gzip":     gzipped(content[:14]) + "\x00\x00" + gzipped(content[14:]) + strings.Repeat("\x00", 5000),
		"skippable frame": string(encoder.EncodeAll([]byte(content), []byte("\x50\x2a\x4d\x18\x02\x00\x00\x00hi"))),
		"long window":     longWindow,
		"gzipped Parquet": gzipped(parquetOf(t, row{1, "Ann"}, row{2, "Bob"})),
	} {
		t.Run(form, func(t *testing.T) {
			s.mustRun(t, "--replace", s.write(t, "t.data", file))
			s.expect(t, "t", want)
		})
	}
	large := "n\n" + strings.Repeat("1\n", 600_000)
	for _, file := range []string{zipped(t, "a.csv", large), xzed(t, large), zipped(t, "a.gz", gzipped(large))} {
		s.mustFail(t, "more than 1 MB...--max-unpacked", "--max-unpacked", "1MB", s.write(t, "t.data", file))
	}
	for file, problem := range map[string]string{
		zipped(t, "inner.zip", zipped(t, "a.csv", content)): "one archive inside another",
		zipped(t, "a.csv", "a,b\n1,2\n3,4\n5\n"):            "t.data/a.csv, line 4",
		gzipped(content) + "garbage":                        "damaged",
		"ARROW1\x00\x00\xff\xff":                            "Arrow",
		gzipped("SQLite format 3\x00\x10\x00"):              "SQLite",
		"\x01\x00\x00\xfe\x80\x81\x00\x00\x90":              "not text",
	} {
		s.mustFail(t, problem, s.write(t, "t.data", file))
	}
	s.expect(t, "t", want)
}

func TestWorkbooks(t *testing.T) {
	s, book := newSite(t), excelize.NewFile()
	_, err := book.NewSheet("Sales")
	must(t, err)
	at := time.Date(2021, 3, 4, 17, 5, 6, 0, time.UTC)
	for cell, row := range map[string][]any{
		"A1": {"Sales report"}, "A3": {"id", "name", "day", "at", "clock", "price", "zip", "paid"},
		"A4": {1, "Ann \"A\",\nLtd", 44259, at, 0.75, 1234.5678, 1067, true}, "A6": {2, "007", 59},
	} {
		must(t, book.SetSheetRow("Sales", cell, &row))
	}
	for cells, format := range map[string]string{"C": `[$-409]d\-mmm`, "E": "h:mm AM/PM", "F": `[Red]#,##0.00 "dollars"`, "G": "00000"} {
		style, err := book.NewStyle(&excelize.Style{CustomNumFmt: &format})
		must(t, errors.Join(err, book.SetCellStyle("Sales", cells+"4", cells+"6", style)))
	}
	_, err = book.NewSheet("Other")
	must(t, errors.Join(err, book.SetSheetCol("Other", "A1", &[]any{"n", 5})))
	saved, err := book.WriteToBuffer()
	must(t, err)
	file := s.write(t, "book.xlsx", saved.String())
	s.mustSay(t, `sheet "Sales"...--sheet...below a title`, file)
	s.expect(t, "book", "id int8|name text|day date|at timestamp|clock time|price numeric|zip text|paid bool\n"+
		"1|Ann \"A\",\nLtd|2021-03-04|2021-03-04 17:05:06|18:00:00|1234.5678|01067|t\n2|007|1900-02-28|∅|∅|∅|∅|∅")
	for _, sheet := range []string{"other", "3"} {
		s.mustRun(t, "--replace", "--sheet", sheet, file)
		s.expect(t, "book", "n int8\n5")
	}
	s.mustFail(t, `no sheet "Costs"..."Sales"`, "--sheet", "Costs", file)
	s.mustFail(t, "--max-unpacked", "--max-unpacked", "2kB", file)
}
