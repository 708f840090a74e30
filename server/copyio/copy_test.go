package copyio

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/iotest"

	"github.com/jackc/pgx/v5/pgconn"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/spill/memory"
	"oagsrv/test/testkit"
)

const testTable = "t (a text, b varchar(6), n integer NOT NULL)"

var testColumns = []Column{{Name: "a", Type: vector.Text.Type()}, {Name: "b", Type: vector.TextType(vector.Varchar, 6)}, {"n", vector.Int4.Type(), true}}

// dialects are lists of options, as name=value.
var dialects = []string{"format=text", "delimiter=; null=NA", "header=true", "format=csv", "format=csv header=match", "format=csv null=NA force_null=a force_not_null=b",
	`format=csv escape=\`, "format=csv delimiter=; quote=a", "format=csv encoding=latin1", "encoding=win1252"}

func optionsOf(t testing.TB, dialect string, direction Direction) (options *Options, sql string) {
	var list []Option
	var clauses []string
	for option := range strings.FieldsSeq(dialect) {
		name, text, _ := strings.Cut(option, "=")
		if list = append(list, Option{name, []string{text}}); strings.HasPrefix(name, "force") {
			clauses = append(clauses, name+" ("+text+")")
		} else {
			clauses = append(clauses, name+" '"+text+"'")
		}
	}
	options, err := ParseOptions(list, direction, testColumns)
	if err != nil {
		t.Fatal(err)
	}
	return options, "(" + strings.Join(clauses, ", ") + ")"
}

// load returns the rows of an input, in the order in which they were emitted.
func load(input string, options *Options, workers, chunk int) (*vector.Batch, error) {
	var mu sync.Mutex
	all := vector.NewBatch([]vector.Type{testColumns[0].Type, testColumns[1].Type, testColumns[2].Type})
	spec := Load{Table: "t", Columns: testColumns, Options: options, Workers: workers, chunkBytes: chunk}
	_, err := Read(context.Background(), strings.NewReader(input), spec, func(_ int, b *vector.Batch) error {
		mu.Lock()
		defer mu.Unlock()
		all.Append(b)
		return nil
	})
	return all, err
}

func write(t testing.TB, rows *vector.Batch, options *Options) string {
	w := NewWriter(nil, testColumns, options)
	out, err := w.AppendHeader(nil)
	for row := 0; row < rows.Rows && err == nil; row++ {
		out, err = w.AppendRow(out, rows, row)
	}
	if err != nil {
		t.Fatal(err)
	}
	return string(w.AppendTrailer(out))
}

// randomInput is mostly well formed, with every awkward character here and there.
func randomInput(r *rand.Rand, o *Options) string {
	quote, delimiter := string(o.quote), string(o.delimiter)
	awkward := []string{quote, quote + quote, delimiter, "\n", "\r", `\`, `\N`, "NA", `\\`, `\t`, `\101`, `\x4z`, `\xff`, "é", " ", `\` + quote}
	newline := []string{"\n", "\n", "\r\n", "\r"}[r.IntN(4)]
	field := func() (text string) {
		for range r.IntN(3) {
			if text += "x"; r.IntN(6) == 0 {
				text = text[:len(text)-1] + awkward[r.IntN(len(awkward))]
			}
		}
		if o.Format == CSV && r.IntN(3) == 0 {
			return quote + text + quote
		}
		return text
	}
	var input string
	if o.header {
		input = "a" + delimiter + "b" + delimiter + "n" + newline
	}
	for row := range r.IntN(6) {
		number := fmt.Sprint(row)
		if r.IntN(30) == 0 {
			number = field()
		}
		input += field() + delimiter + field() + delimiter + number + newline
	}
	return []string{input, input, strings.TrimSuffix(input, newline), input + `\.` + newline + "ignored"}[r.IntN(4)]
}

func TestAgainstPostgres(t *testing.T) {
	conn := testkit.Connect(t, testkit.Postgres(t))
	random := rand.New(rand.NewPCG(7, 8))
	for i := range 3000 {
		dialect := dialects[i%len(dialects)]
		options, clause := optionsOf(t, dialect, From)
		input := randomInput(random, options)
		testkit.Exec(t, conn, "DROP TABLE IF EXISTS t; CREATE TEMPORARY TABLE "+testTable)
		_, theirs := conn.PgConn().CopyFrom(t.Context(), strings.NewReader(input), "COPY t FROM STDIN "+clause)
		rows, ours := load(input, options, 1, 1+random.IntN(64))
		want, failed := errors.AsType[*pgconn.PgError](theirs)
		switch {
		case options.Format == CSV && strings.Contains(input, `\.`) && failed && strings.HasPrefix(want.Message, "unterminated"):
			// PostgreSQL 15 sees an end marker even inside quotes, which later versions put right.
		case failed != (ours != nil):
			t.Errorf("%s %q: got %v, want %v", dialect, input, ours, theirs)
		case failed:
			if got := pgerr.From(ours); string(got.Code) != want.Code || got.Message != want.Message {
				t.Errorf("%s %q: got %s %v, want %v", dialect, input, got.Code, got, want)
			}
		default:
			output := []string{"format=text", "format=binary", "format=csv header=true", `format=csv escape=\ null=x force_quote=n`}[random.IntN(4)]
			options, clause = optionsOf(t, output, To)
			var expected bytes.Buffer
			if _, err := conn.PgConn().CopyTo(t.Context(), &expected, "COPY t TO STDOUT "+clause); err != nil {
				t.Fatal(err)
			}
			if got := write(t, rows, options); got != expected.String() {
				t.Errorf("%s %q to %s: got %q, want %q", dialect, input, output, got, expected.String())
			}
		}
	}
}

func numberedRows(count int, spoil map[int]string) string {
	var input strings.Builder
	for line := 1; line <= count; line++ {
		if text, ok := spoil[line]; ok {
			input.WriteString(text + "\n")
		} else {
			fmt.Fprintf(&input, "\"x, \"\"%d\"\"\",y,%d\n", line, line)
		}
	}
	return input.String()
}

func TestEarliestErrorNamesLineAndColumn(t *testing.T) {
	options, _ := optionsOf(t, "format=csv", From)
	for spoiled, want := range map[string]string{
		"a,b,seven":    `22P02 COPY t, line 5000, column n: "seven"`,
		"a,toolong,x":  `22001 COPY t, line 5000, column b: "toolong"`,
		"a,b":          `22P04 COPY t, line 5000: "a,b"`,
		"a,b,":         `23502 COPY t, line 5000: "a,b,"`,
		"\xe9,b,1":     `22021 COPY t, line 5000`,
		"\"\n\",b,1\n": `22P04 COPY t, line 5002: ""`,
	} {
		_, err := load(numberedRows(9000, map[int]string{5000: spoiled, 5003: "a,b,c", 5100: "a", 8000: "a"}), options, 4, 500)
		if e := pgerr.From(err); string(e.Code)+" "+e.Where != want {
			t.Errorf("%q: got %s %s, want %s", spoiled, e.Code, e.Where, want)
		}
	}
}

func TestHintsAtImport(t *testing.T) {
	options, _ := optionsOf(t, "format=csv", From)
	for input, want := range map[string]string{
		"\ufeffa,b,n\n": "byte-order mark", "\xff\xfea\x00": "UTF-16", "a;b;1\n": "delimiter", "a,b,n\n": "HEADER",
		"a,b,1\n\n": "empty", "caf\xe9,b,1\n": "ENCODING", "a,b,1\na,b,N/A\n": "missing values", "\x1f\x8b\x08": "compressed",
	} {
		_, err := load(input, options, 1, 0)
		if hint := pgerr.From(err).Hint; !regexp.MustCompile(want + `.*oagsrv import|oagsrv import.*` + want).MatchString(hint) {
			t.Errorf("%q: the hint is %q", input, hint)
		}
	}
}

func TestOrderAndParallelism(t *testing.T) {
	const count = 50000
	csv, _ := optionsOf(t, "format=csv", From)
	binary, _ := optionsOf(t, "format=binary", From)
	input := numberedRows(count, nil)
	rows, err := load(input, csv, 4, 0)
	if err != nil || rows.Rows != count || !slices.IsSorted(rows.Columns[2].Ints) {
		t.Fatalf("a small input lost its order, or rows: %v", err)
	}
	for options, input := range map[*Options]string{csv: input, binary: write(t, rows, binary)} {
		got, err := load(input, options, 4, 1000)
		if err != nil || !slices.Equal(slices.Sorted(slices.Values(got.Columns[2].Ints)), rows.Columns[2].Ints) {
			t.Errorf("format %d: %d rows, %v", options.Format, got.Rows, err)
		}
	}
}

func TestBadBinary(t *testing.T) {
	options, _ := optionsOf(t, "format=binary", From)
	const header = binarySignature + "\x00\x00\x00\x00\x00\x00\x00\x00"
	const nulls = "\x00\x03\xff\xff\xff\xff\xff\xff\xff\xff"
	for input, want := range map[string]string{
		"a,b,1\n":                                 "signature not recognized",
		header + "\x00\x02":                       "row field count is 2, expected 3",
		header + nulls:                            "unexpected EOF",
		header + nulls + "\xff\xff\xff\xfe":       "invalid field size",
		header + nulls + "\x00\x00\x00\x0512345":  "incorrect binary data format",
		header + nulls + "\x7f\xff\xff\xff123456": "unexpected EOF",
		header + "\xff\xffx":                      "after EOF marker",
	} {
		if _, err := load(input, options, 1, 0); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", input, err, want)
		}
	}
}

func TestMemoryAndReadErrors(t *testing.T) {
	options, _ := optionsOf(t, "format=csv", From)
	budget := memory.NewBudget(4 << 20)
	spec := Load{Table: "t", Columns: testColumns, Options: options, Workers: 2, Memory: budget}
	discard := func(int, *vector.Batch) error { return nil }
	if n, err := Read(t.Context(), strings.NewReader(strings.Repeat("a,b,1\n", 2<<20)), spec, discard); n != 2<<20 || err != nil {
		t.Errorf("an input larger than memory: %d rows, %v", n, err)
	}
	if _, err := Read(t.Context(), strings.NewReader(`"`+strings.Repeat("a,b,1\n", 2<<20)), spec, discard); pgerr.From(err).Code != pgerr.OutOfMemory {
		t.Errorf("an open quote: %v", err)
	}
	if _, err := Read(t.Context(), iotest.ErrReader(iotest.ErrTimeout), spec, discard); !errors.Is(err, iotest.ErrTimeout) {
		t.Errorf("a failed read: %v", err)
	}
	if budget.Used() != 0 {
		t.Errorf("%d bytes are still reserved", budget.Used())
	}
}

func TestBadOptions(t *testing.T) {
	conn := testkit.Connect(t, testkit.Postgres(t))
	testkit.Exec(t, conn, "CREATE TABLE "+testTable)
	for _, dialect := range []string{"format=xml", "colour=red", "format=csv format=csv", "delimiter=ab", "delimiter=a", "quote=x", "format=binary null=x", "format=binary header=true",
		"header=maybe", "format=csv quote=,", "format=csv null=a,b", "encoding=klingon"} {
		var list []Option
		for option := range strings.FieldsSeq(dialect) {
			name, text, _ := strings.Cut(option, "=")
			list = append(list, Option{name, []string{text}})
		}
		clause := strings.NewReplacer("=", " '", " ", "', ").Replace(dialect) + "'"
		_, theirs := conn.PgConn().CopyFrom(t.Context(), strings.NewReader(""), "COPY t FROM STDIN ("+clause+")")
		_, ours := ParseOptions(list, From, testColumns)
		if want, _ := errors.AsType[*pgconn.PgError](theirs); ours == nil || string(pgerr.From(ours).Code) != want.Code || ours.Error() != want.Message {
			t.Errorf("%s: got %v, want %v", dialect, ours, theirs)
		}
	}
}

func TestMarksAgree(t *testing.T) {
	data, wanted := make([]byte, 64*50), [5]byte{',', '"', 0xac, '\n', '\r'}
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	portable, marks := make([]uint64, 50), markBytes(nil, data, wanted)
	markBlocksPortably(portable, data, &wanted)
	for i, c := range data {
		if want := slices.Contains(wanted[:], c); (marks[i/64]>>(i%64)&1 == 1) != want || (portable[i/64]>>(i%64)&1 == 1) != want {
			t.Fatalf("byte %d is marked wrongly", i)
		}
	}
}

// FuzzCopy checks that where the input is cut never matters, and that what was read survives being written and read.
func FuzzCopy(f *testing.F) {
	all, random := append([]string{"format=binary"}, dialects...), rand.New(rand.NewPCG(9, 10))
	binary, _ := optionsOf(f, all[0], From)
	for i, dialect := range all[1:] {
		options, _ := optionsOf(f, dialect, From)
		input := randomInput(random, options)
		rows, _ := load(input, options, 1, 0)
		f.Add(uint8(i+1), uint8(i), input)
		f.Add(uint8(0), uint8(i), write(f, rows, binary))
	}
	f.Fuzz(func(t *testing.T, dialect, chunk uint8, input string) {
		options, _ := optionsOf(t, all[int(dialect)%len(all)], From)
		whole, err := load(input, options, 1, 0)
		pieces, piecesErr := load(input, options, 1, int(chunk)+1)
		if err != nil && pgerr.From(err).Code == pgerr.InternalError || (err == nil) != (piecesErr == nil) {
			t.Fatalf("whole: %v; in pieces: %v", err, piecesErr)
		}
		if err != nil {
			return
		}
		csv, _ := optionsOf(t, "format=csv", From)
		again, err := load(write(t, whole, csv), csv, 1, 0)
		if want := write(t, whole, binary); err != nil || write(t, pieces, binary) != want || write(t, again, binary) != want {
			t.Fatalf("the rows changed: %v", err)
		}
	})
}

func TestBinaryTextIsInTheClientsEncoding(t *testing.T) {
	csv, _ := optionsOf(t, "format=csv", From)
	binary, _ := optionsOf(t, "format=binary encoding=koi8r", From)
	binary.SetClientEncoding("WIN1252")
	rows, err := load("Zoë €,,1\n", csv, 1, 0)
	if err != nil {
		t.Fatal(err)
	}
	written := write(t, rows, binary)
	if rows, err = load(written, binary, 1, 0); err != nil || string(rows.Columns[0].Bytes(0)) != "Zoë €" ||
		!strings.Contains(written, "\x00\x00\x00\x05Zo\xeb \x80\xff\xff\xff\xff") {
		t.Errorf("%q was written, and reading it gave %v", written, err)
	}
}
