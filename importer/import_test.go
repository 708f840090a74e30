package importer_test

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"oagsrv/internal/vector"
	"oagsrv/test/testkit"
)

// site is a running server, and a folder for files to import into it.
type site struct {
	url, dir string
	conn     *pgx.Conn
}

func newSite(t *testing.T) *site {
	server := testkit.Server(t)
	return &site{server.URL, t.TempDir(), server.Connect(t)}
}

func (s *site) write(t *testing.T, name, content string) string {
	path := filepath.Join(s.dir, name)
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(content), 0o600)); err != nil {
		t.Fatal(err)
	}
	return name
}

// run runs the real command, and returns all that it printed and whether it succeeded.
func (s *site) run(t *testing.T, stdin string, args ...string) (string, bool) {
	cmd := exec.CommandContext(t.Context(), testkit.Binary(t), append([]string{"import", "--url", s.url}, args...)...)
	cmd.Dir, cmd.Stdin = s.dir, strings.NewReader(stdin)
	output, err := cmd.CombinedOutput()
	return string(output), err == nil
}

func (s *site) mustRun(t *testing.T, args ...string) string {
	t.Helper()
	output, ok := s.run(t, "", args...)
	if !ok {
		t.Fatalf("import %v failed:\n%s", args, output)
	}
	return output
}

// mustSay runs an import that succeeds, and whose output has each part of want.
func (s *site) mustSay(t *testing.T, want string, args ...string) {
	t.Helper()
	output := s.mustRun(t, args...)
	for part := range strings.SplitSeq(want, "...") {
		if !strings.Contains(output, part) {
			t.Errorf("import %v: want %q, got:\n%s", args, part, output)
		}
	}
}

func (s *site) mustFail(t *testing.T, want string, args ...string) {
	t.Helper()
	output, ok := s.run(t, "", args...)
	for part := range strings.SplitSeq(want, "...") {
		if ok || !strings.Contains(output, part) {
			t.Errorf("import %v: want a failure with %q, got:\n%s", args, part, output)
		}
	}
}

// expect checks a table's names and types, and then its rows in the order of the first column.
func (s *site) expect(t *testing.T, table, want string) {
	t.Helper()
	result := s.conn.PgConn().ExecParams(t.Context(), "SELECT * FROM "+table+" ORDER BY 1", nil, nil, nil, nil).Read()
	if result.Err != nil {
		t.Fatal(result.Err)
	}
	var header []string
	for _, f := range result.FieldDescriptions {
		header = append(header, f.Name+" "+vector.OID(f.DataTypeOID).Info().Name)
	}
	got := strings.Join(header, "|")
	for _, row := range result.Rows {
		for i := range row {
			if row[i] == nil {
				row[i] = []byte("∅")
			}
		}
		got += "\n" + string(bytes.Join(row, []byte("|")))
	}
	if got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

const (
	clean = "id,name,zip,price,day,paid\n1,Zoë,01234,1234.50,2021-03-04,true\n2,\"Smith, \"\"J\"\"\n€ Ltd\",99999,-0.25,2021-12-25,false\n3,Ann,,,,\n"
	// cleanTable is what every form of that file must give.
	cleanTable = "id int8|name text|zip text|price numeric|day date|paid bool\n" +
		"1|Zoë|01234|1234.50|2021-03-04|t\n2|Smith, \"J\"\n€ Ltd|99999|-0.25|2021-12-25|f\n3|Ann|∅|∅|∅|∅"
	cleanJSON = `{"id": 1, "name": "Zo\u00eb", "zip": "01234", "price": 1234.50, "day": "2021-03-04", "paid": true}
{"id": 2, "name": "Smith, \"J\"\n€ Ltd", "paid": false, "zip": "99999", "price": -0.25, "day": "2021-12-25"}
{"id": 3, "name": "Ann", "zip": null}
`
)

func edited(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }

func delimited(delimiter string, pairs ...string) string {
	return edited(append(pairs, "Smith,", "Smith,", ",", delimiter)...)
}

func encoded(e encoding.Encoding, text string) string {
	out, _ := e.NewEncoder().String(text)
	return out
}

func gzipped(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = w.Write([]byte(text))
	_ = w.Close()
	return out.String()
}

func TestEveryFormGivesTheCleanTable(t *testing.T) {
	s := newSite(t)
	zstdEncoder, _ := zstd.NewWriter(nil)
	for form, content := range map[string]string{
		"clean":                   clean,
		"gzip":                    gzipped(clean),
		"zstd":                    string(zstdEncoder.EncodeAll([]byte(clean), nil)),
		"tabs":                    delimited("\t"),
		"pipes":                   delimited("|"),
		"JSON Lines":              cleanJSON,
		"gzipped JSON Lines":      gzipped(cleanJSON),
		"JSON array":              "[\n" + strings.ReplaceAll(cleanJSON, "}\n{", "},\n{\n") + "]",
		"byte-order mark":         "\ufeff" + clean,
		"UTF-16":                  encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), delimited("\t")),
		"UTF-16 with no mark":     encoded(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), clean),
		"Windows-1252":            encoded(charmap.Windows1252, clean),
		"CRLF":                    edited("\n", "\r\n"),
		"CR":                      edited("\n", "\r"),
		"no last line end":        strings.TrimSuffix(clean, "\n"),
		"decimal commas":          delimited(";", "1234.50", "1.234,50", "-0.25", "-0,25"),
		"Excel's sep line":        "sep=;\n" + delimited(";"),
		"thousands separators":    edited("1234.50", `"1,234.50"`),
		"thousands spaces":        edited("1234.50", "1\u202f234.50"),
		"full-width digits":       edited("1234.50", "１２３４．５０", "-0.25", "－０．２５"),
		"spreadsheet errors":      edited(",,,,", ",,#DIV/0!,#VALUE!,#REF!"),
		"money":                   edited("1234.50", `"$1,234.50"`, "-0.25", "($0.25)"),
		"spaces around cells":     delimited(" , "),
		"everything quoted":       edited("1,Zoë,01234,1234.50", `"1","Zoë",="01234","1234.50"`, ",,,,", `,"","","",""`),
		"backslash escapes":       edited(`""J""`, `\"J\"`),
		"title":                   "Sales report\nPrinted 2021-03-04, by Ann\n\n" + clean,
		"padded title":            "Sales report,,,,,\n,,,,,\n" + clean,
		"comments":                "# from the shop\n" + clean,
		"empty rows":              "\n" + edited("true\n", "true\n\n,,,,,\n  \n") + "\n\n",
		"trailing delimiters":     edited("paid\n", "paid,\n", "true\n", "true,\n"),
		"repeated header":         edited("true\n", "true\nid,name,zip,price,day,paid\n"),
		"capitals in names":       edited("id,name", " ID ,Name"),
		"day first":               edited("2021-03-04", "04/03/2021", "2021-12-25", "25/12/2021"),
		"month first":             edited("2021-03-04", "3/4/21", "2021-12-25", "12/25/21"),
		"dotted dates":            edited("2021-03-04", "04.03.2021", "2021-12-25", "25.12.2021"),
		"named months":            edited("2021-03-04", "04-Mar-21", "2021-12-25", `"Saturday, December 25th, 2021"`),
		"year first with slashes": edited("2021-03-04", "2021/3/4"),
		"yes and no":              edited("true", "Yes", "false", "NO"),
		"Y and N":                 edited("true", "Y", "false", "N"),
		"missing values":          edited(",,,,", `,NULL,#N/A,NA,-`),
	} {
		t.Run(form, func(t *testing.T) {
			s.mustRun(t, "--replace", s.write(t, "Shop Sales.csv", content))
			s.expect(t, "shop_sales", cleanTable)
		})
	}
}

func TestNothingIsSilentlyMisread(t *testing.T) {
	s := newSite(t)
	for _, c := range []struct{ content, flags, want string }{
		{"a,A,,Order Date,order\n1,2,3,4,5\n", "", "a int8|a_2 int8|column_3 int8|order_date int8|order int8\n1|2|3|4|5"},
		{"1,2021-03-04\n2,2021-03-05\n", "", "column_1 int8|column_2 date\n1|2021-03-04\n2|2021-03-05"},
		{"country,2019,2020\nChad,5,6\n", "", "country text|_2019 int8|_2020 int8\nChad|5|6"},
		{"id\n9223372036854775807\n123456789012345678901234567890\n", "", "id numeric\n9223372036854775807\n123456789012345678901234567890"},
		{"money\n12345678901234567.89\n", "", "money numeric\n12345678901234567.89"},
		{"x\n0.30000000000000004\n1e-7\n-inf\n", "", "x float8\n-Infinity\n1e-07\n0.30000000000000004"},
		{"phone,ip,version,part\n+4930123456,192.168.100.200,1.2.10,12E3\n", "", "phone text|ip text|version text|part text\n+4930123456|192.168.100.200|1.2.10|12E3"},
		{"country,sex\nNA,F\nNO,F\n", "", "country text|sex text\nNA|F\nNO|F"},
		{"country,n\nNA,-999\n", "--null NA --null -999", "country text|n text\n∅|∅"},
		{"a,b\n03/04/2021,25/12/2021\n", "", "a date|b date\n2021-04-03|2021-12-25"},
		{"a\n03/04/2021\n", "--date-order mdy", "a date\n2021-03-04"},
		{"a\n13/04/2021\n04/13/2021\n", "", "a text\n04/13/2021\n13/04/2021"},
		{"a;b\n1.234;0,5\n", "", "a int8|b numeric\n1234|0.5"},
		{"a;b\n1.234;x\n", "--decimal point", "a numeric|b text\n1.234|x"},
		{"at,clock\n2021-03-04,9:05 PM\n3/14/2021 12:30:00.5 AM,00:00\n", "", "at timestamp|clock time\n2021-03-04 00:00:00|21:05:00\n2021-03-14 00:30:00.5|00:00:00"},
		{"at\n2021-03-04T05:06:07+02:00\n2021-07-04 12:00\n", "--timezone Europe/Paris", "at timestamptz\n2021-03-04 03:06:07+00\n2021-07-04 10:00:00+00"},
		{"a,b\n\"x\\ty\t\",\\.\n", "", "a text|b text\nx\\ty\t|\\."},
		{"a\tb\n\"x\" y\t5'10\"\n", "", "a text|b text\n\"x\" y|5'10\""},
		{"a,b\n,kg\nx,1\ny,2\nTotal,3\n\nPrinted today\n", "--header units --footer 2", "a text|b int8\nx|1\ny|2"},
		{`{"a": NaN, "b": -Infinity, "c": "NaN"}`, "", "a text|b float8|c text\n∅|-Infinity|NaN"},
		{"a,b\n1\n2,3\n", "--ragged", "a int8|b int8\n1|∅\n2|3"},
		{"x\ny,z\n007,20210304,c\n", "--skip 2 --header no --names a,b,c --drop c --type a=smallint --type b=date --slice-by a", "a int2|b date\n7|2021-03-04"},
		{encoded(charmap.Windows1251, "a\nПривет\n"), "--encoding windows-1251", "a text\nПривет"},
		{`{"a": "12", "b": {"x": [1, 2]}, "c": ""}` + "\n" + `{"a": "13", "late": 1.000}`, "", "a text|b text|c text|late numeric\n12|{\"x\":[1,2]}||∅\n13|∅|∅|1.000"},
	} {
		s.mustRun(t, append(strings.Fields(c.flags), "--replace", s.write(t, "t.csv", c.content))...)
		s.expect(t, "t", c.want)
	}
}

func TestLateValuesWiden(t *testing.T) {
	s := newSite(t)
	content := "a,b,c,d\n" + strings.Repeat("1,2,2021-03-04,x\n", 50000) + "1.5,two,2021-03-04 05:06,caf\xe9\n"
	if output := s.mustRun(t, s.write(t, "t.csv", content)); !strings.Contains(output, `text because of "two" on line 50002`) {
		t.Errorf("the schema does not explain itself:\n%s", output)
	}
	s.expect(t, "(SELECT DISTINCT * FROM t) t", "a numeric|b text|c timestamp|d text\n1|2|2021-03-04 00:00:00|x\n1.5|two|2021-03-04 05:06:00|café")
}

func TestAMisfitAtTheTopIsExplained(t *testing.T) {
	s := newSite(t)
	output := s.mustRun(t, s.write(t, "t.csv", "id,price,name\n1,about 5,Ann\n2,6,Bo\n3,7,42\n"))
	if !strings.Contains(output, `text because of "about 5" on line 2`) || strings.Contains(output, "Ann") {
		t.Errorf("the schema does not explain itself:\n%s", output)
	}
}

func TestErrorsNameThePlaceAndTheCure(t *testing.T) {
	s := newSite(t)
	for content, want := range map[string]string{
		"id,day\n1,03/04/2021\n2,05/06/2021\n":         `t.csv, line 2, column "day"...--date-order`,
		"id;amount\n1;1.234\n":                         `t.csv, line 2, column "amount"...--decimal`,
		"at\n2021-03-04T05:06Z\n2021-03-04 05:06\n":    `t.csv, line 3, column "at"...--timezone`,
		"a,b\n\"1\n\",2\n3,4\n5\n":                     `t.csv, line 5, column "b"...--ragged`,
		"a,b\n1,2\n3,4\n5,6,7\n":                       `t.csv, line 4, column 3...3 cells`,
		"a,b\n1,2\n3,\"4\n5,6\n":                       `t.csv, line 3, column "b"...never closed`,
		"a,b\nx,1\nTotal,1\n":                          `t.csv, line 3...--footer 1`,
		"a,b\n,kg\nx,1\ny,2\n":                         `t.csv, line 2...--header units`,
		encoded(charmap.Windows1250, "a\nWrocław\n"):   `t.csv...--encoding`,
		"amount\n1,5\n2,5\n":                           `t.csv, line 1...--skip`,
		"a,b\né,é\n1,\xff\n":                           `t.csv, line 3, column "b"...--encoding`,
		encoded(charmap.Windows1251, "a\nПривет\n"):    `t.csv...--encoding`,
		`{"a": 1}` + "\n" + `{"a": 1,}`:                `t.csv, line 2...invalid JSON`,
		`{"a": 1, "a": 2}`:                             `t.csv, line 1, column "a"...twice`,
		gzipped(strings.Repeat(clean, 100))[:100]:      `t.csv...cut short`,
		"PAR1\x15\x00\x00\x00\x00\x00\x00\x00\x00\x00": `t.csv...Parquet file is damaged`,
		"PK\x03\x04":                                   `t.csv...save the sheet as CSV`,
		"":                                             `t.csv...empty`,
	} {
		s.mustFail(t, want, s.write(t, "t.csv", content))
	}
	s.write(t, "t.csv", clean)
	s.mustFail(t, `t.csv, line 2, column "name"...not a number`, "--type", "name=integer", "t.csv")
	s.mustFail(t, `no column "nope"`, "--slice-by", "nope", "t.csv")
	s.mustFail(t, `--type zip...nonsense`, "--type", "zip=nonsense", "t.csv")
	s.mustFail(t, `absent.csv...no such file`, "t.csv", "absent.csv")
	s.mustRun(t, "--dry-run", "t.csv")
	testkit.Exec(t, s.conn, "CREATE TABLE t (none_of_those_made_it int)")
}

func TestAppendingIsByNameAndAllOrNothing(t *testing.T) {
	s := newSite(t)
	testkit.Exec(t, s.conn, `CREATE TABLE t (id smallint NOT NULL, "Unit Price" numeric(8,2), code varchar(3), day date)`)
	good := s.write(t, "good.csv", "CODE;unit price;id\n007;1,5;1\n")
	s.mustRun(t, "--table", "t", good)
	const want = "id int2|Unit Price numeric|code varchar|day date\n1|1.50|007|∅"
	for content, problem := range map[string]string{
		"id,code\n\n2,\"a\nb\"\n3,long\n": `bad.csv, line 5, column "code"...too long`,
		"id,code\n2,a\n,b\n":              `bad.csv, line 3, column "id"...not-null`,
		"id\n40000\n":                     `bad.csv, line 2, column "id"...out of range`,
		"id,unit_price\n2,1.005\n":        `bad.csv, line 2, column "unit_price"...rounded`,
		"id,day\n2,2021-03-04 05:06\n":    `bad.csv, line 2, column "day"...time of day`,
		"id,colour\n2,red\n":              `bad.csv...no column "colour"...--drop colour`,
	} {
		s.mustFail(t, problem, "--table", "t", good, s.write(t, "bad.csv", content))
		s.expect(t, "t", want)
	}
	s.mustFail(t, "too long", "--table", "t", "--replace", "--type", "code=varchar(2)", good)
	s.expect(t, "t", want)
}

func TestSeveralFilesAndStandardInput(t *testing.T) {
	s := newSite(t)
	if output, ok := s.run(t, clean); ok || !strings.Contains(output, "--table") {
		t.Errorf("standard input needs a table's name, but got:\n%s", output)
	}
	output, ok := s.run(t, gzipped(`{"n": 3, "extra": true}`), s.write(t, "a.csv.gz", gzipped("n,x\n1,5\n")), s.write(t, "b.txt", "x;n\n0,5;2\n"), "-")
	if !ok || !strings.Contains(output, "Imported 3 rows into a.") {
		t.Fatal(output)
	}
	s.expect(t, "a", "n int8|x numeric|extra bool\n1|5|∅\n2|0.5|∅\n3|∅|t")
}

func TestAnUnevenSlicingKeyIsWarnedOf(t *testing.T) {
	s := newSite(t)
	var content strings.Builder
	for n := range 5000 {
		fmt.Fprintf(&content, "%d,%d\n", n, n%3)
	}
	file := s.write(t, "t.csv", "many,few\n"+content.String())
	for key, want := range map[string]bool{"many": false, "few": true} {
		output := s.mustRun(t, "--replace", "--slice-by", key, file)
		if strings.Contains(output, "has few or very uneven values") != want {
			t.Errorf("sliced by %s:\n%s", key, output)
		}
	}
}
