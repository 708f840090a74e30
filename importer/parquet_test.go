package importer_test

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress"
	"github.com/parquet-go/parquet-go/format"

	"oagsrv/test/testkit"
)

func parquetOf[Row any](t testing.TB, rows ...Row) string {
	var out bytes.Buffer
	if err := parquet.Write(&out, rows, parquet.MaxRowsPerRowGroup(2), parquet.Compression(&parquet.Snappy)); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestParquetEqualsCSV(t *testing.T) {
	type sale struct {
		ID    int32  `parquet:"id"`
		Name  string `parquet:"name,dict"`
		Zip   string `parquet:"zip,optional"`
		Price int64  `parquet:"price,optional,decimal(2:12)"`
		Day   int32  `parquet:"day,optional,date"`
		Paid  *bool  `parquet:"paid"`
	}
	s := newSite(t)
	s.mustRun(t, s.write(t, "sales.parquet", parquetOf(t, sale{1, "Zoë", "01234", 123450, 18690, new(true)},
		sale{2, "Smith, \"J\"\n€ Ltd", "99999", -25, 18986, new(false)}, sale{ID: 3, Name: "Ann"})))
	s.expect(t, "sales", cleanTable)
}

func TestParquetTypes(t *testing.T) {
	type row struct {
		Big   uint64    `parquet:"big"`
		Real  float32   `parquet:"small"`
		Tags  []string  `parquet:"tags,list"`
		Wide  [9]byte   `parquet:"wide,decimal(3:20)"`
		At    time.Time `parquet:"at,timestamp(millisecond)"`
		Local int64     `parquet:"wall,timestamp(nanosecond:local)"`
		Raw   []byte    `parquet:"raw"`
		Text  string    `parquet:"word"`
	}
	s := newSite(t)
	file := s.write(t, "t.parquet", parquetOf(t, row{1 << 63, 0.1, []string{"a", "b"}, [9]byte{0: 0xff, 8: 1}, time.Unix(-1, 5e8), 1e18 + 1000, []byte{0, 0xff}, "NULL"}))
	s.mustRun(t, file, "--drop", "tags")
	s.expect(t, "t", "big numeric|small float4|wide numeric|at timestamptz|wall timestamp|raw bytea|word text\n"+
		`9223372036854775808|0.1|-18446744073709551.615|1969-12-31 23:59:59.5+00|2001-09-09 01:46:40.000001|\x00ff|NULL`)
}

// Whole pages are converted at once, so this has pages of each kind, and special values in only some of them.
func TestParquetPages(t *testing.T) {
	type row struct {
		ID     int64    `parquet:"id"`
		Few    *string  `parquet:"few,dict"`
		Many   *string  `parquet:"many,dict"`
		Plain  *string  `parquet:"plain,plain"`
		Small  *uint32  `parquet:"small"`
		Price  int64    `parquet:"price,optional,dict,decimal(2:12)"`
		Day    int32    `parquet:"day,optional,date"`
		At     int64    `parquet:"at,timestamp(millisecond:local)"`
		Weight *float64 `parquet:"weight"`
	}
	rows, want := make([]row, 5000), "id int8|few text|many text|plain text|small int8|price numeric|day date|at timestamp|weight float8"
	for i := range rows {
		r, at := &rows[i], time.UnixMilli(int64(i)*1e9).UTC()
		r.ID, r.At = int64(i), at.UnixMilli()
		if i%7 == 0 && i < 3000 || i/500 == 8 {
			want += fmt.Sprintf("\n%d|∅|∅|∅|∅|∅|∅|%s|∅", i, at.Format(time.DateTime))
			continue
		}
		r.Few, r.Many, r.Plain = new(fmt.Sprint("é", i%3)), new(fmt.Sprint("m", i%700)), new(strings.Repeat("ü", i%4))
		r.Small, r.Price, r.Day, r.Weight = new(uint32(i*800_000)), int64(100+i%50), int32(i), new(float64(i)/4)
		day := time.Unix(int64(i)*86400, 0).UTC().Format(time.DateOnly)
		if i == 1234 {
			r.Day, day = math.MaxInt32, "infinity"
		}
		want += fmt.Sprintf("\n%d|%s|%s|%s|%d|1.%02d|%s|%s|%v",
			i, *r.Few, *r.Many, *r.Plain, *r.Small, i%50, day, at.Format(time.DateTime), *r.Weight)
	}
	var file bytes.Buffer
	must(t, parquet.Write(&file, rows, parquet.MaxRowsPerRowGroup(2600), parquet.PageBufferSize(1000)))
	s := newSite(t)
	s.mustRun(t, s.write(t, "t.parquet", file.String()))
	s.expect(t, "t", want)
}

func TestWideParquetRowsNeedLittleMemory(t *testing.T) {
	type row struct {
		Text string `parquet:"word,plain"`
	}
	// The narrow rows make the reader take many at once.
	rows := make([]row, 2000)
	for i := range rows[200:] {
		rows[200+i].Text = strings.Repeat("x", 20_000)
	}
	var file bytes.Buffer
	must(t, parquet.Write(&file, rows, parquet.Compression(&parquet.Snappy)))
	server := testkit.Server(t, "--memory", "64MB")
	s := &site{server.URL, t.TempDir(), server.Connect(t)}
	s.mustSay(t, "Imported 2000 rows", s.write(t, "t.parquet", file.String()))
}

// parquetColumn returns a file with an id and one other column, in which a zero Value is NULL.
func parquetColumn(t *testing.T, name string, node parquet.Node, firstID int64, values ...parquet.Value) string {
	var out bytes.Buffer
	schema := parquet.NewSchema("t", parquet.Group{"id": parquet.Int(64), name: parquet.Optional(node)})
	w := parquet.NewWriter(&out, schema)
	for i, v := range values {
		defined := 1
		if v.IsNull() {
			defined = 0
		}
		_, err := w.WriteRows([]parquet.Row{{parquet.Int64Value(firstID+int64(i)).Level(0, 0, 0), v.Level(0, defined, 1)}})
		must(t, err)
	}
	must(t, w.Close())
	return out.String()
}

type halfFloat struct{ parquet.Type }

func (halfFloat) LogicalType() *format.LogicalType {
	return &format.LogicalType{Value: new(format.Float16Type)}
}

func TestParquetOddValues(t *testing.T) {
	s := newSite(t)
	fixed := func(bytes string) parquet.Value { return parquet.FixedLenByteArrayValue([]byte(bytes)) }
	for _, c := range []struct {
		node        parquet.Node
		values      []parquet.Value
		flags, want string
	}{
		{parquet.Date(), []parquet.Value{parquet.Int32Value(math.MaxInt32), parquet.Int32Value(-math.MaxInt32)}, "", "date\n1|infinity\n2|-infinity"},
		{parquet.Timestamp(parquet.Microsecond), []parquet.Value{parquet.Int64Value(math.MaxInt64)}, "", "timestamptz\n1|infinity"},
		{parquet.IntervalNode(), []parquet.Value{fixed("\x01\x00\x00\x00\x03\x00\x00\x00\xdc\x05\x00\x00")}, "", "interval\n1|1 mon 3 days 00:00:01.5"},
		{parquet.Leaf(halfFloat{parquet.FixedLenByteArrayType(2)}), []parquet.Value{fixed("\x00\xbe"), fixed("\x00\x7c"), fixed("\x01\x00")}, "", "float4\n1|-1.5\n2|Infinity\n3|5.9604645e-08"},
		{parquet.Leaf(parquet.ByteArrayType), []parquet.Value{parquet.ByteArrayValue([]byte("Zoë"))}, "--type x=text", "text\n1|Zoë"},
		{parquet.Decimal(2, 9, parquet.FixedLenByteArrayType(4)), []parquet.Value{fixed("\xff\xff\xff\x9c")}, "--type x=int", "int4\n1|-1"},
	} {
		s.mustRun(t, append(strings.Fields(c.flags), "--replace", s.write(t, "t.parquet", parquetColumn(t, "x", c.node, 1, c.values...)))...)
		s.expect(t, "t", "id int8|x "+c.want)
	}
	bad := parquetColumn(t, "x", parquet.Leaf(parquet.ByteArrayType), 1, parquet.Value{}, parquet.ByteArrayValue([]byte{0xff}))
	s.mustFail(t, `row 2, column "x"...not UTF-8`, "--replace", "--type", "x=text", s.write(t, "t.parquet", bad))
}

func TestAColumnOfNullsTakesTheOtherFilesType(t *testing.T) {
	s := newSite(t)
	nulls := s.write(t, "t.parquet", parquetColumn(t, "x", parquet.String(), 1, parquet.Value{}))
	s.mustRun(t, nulls, s.write(t, "u.parquet", parquetColumn(t, "x", parquet.Leaf(parquet.DoubleType), 2, parquet.DoubleValue(1.25))))
	s.expect(t, "t", "id int8|x float8\n1|∅\n2|1.25")
	s.mustRun(t, "--replace", s.write(t, "t.parquet", parquetColumn(t, "x", parquet.Date(), 1, parquet.Value{})))
	s.expect(t, "t", "id int8|x date\n1|∅")
}

// terse stores no bytes for no values, as some writers do.
type terse struct{ compress.Codec }

func (c terse) Encode(dst, src []byte) ([]byte, error) {
	if len(src) == 0 {
		return dst[:0], nil
	}
	return c.Codec.Encode(dst, src)
}

func TestAPageWithNoValues(t *testing.T) {
	type row struct {
		ID int64    `parquet:"id"`
		X  *float64 `parquet:"x"`
	}
	var out bytes.Buffer
	w := parquet.NewGenericWriter[row](&out, parquet.DataPageVersion(2), parquet.Compression(terse{&parquet.Snappy}))
	for _, r := range []row{{1, nil}, {2, new(0.5)}, {3, nil}, {4, new(1.5)}} {
		_, err := w.Write([]row{r})
		must(t, errors.Join(err, w.ColumnWriters()[1].Flush()))
	}
	must(t, w.Close())
	s := newSite(t)
	s.mustRun(t, s.write(t, "t.parquet", out.String()))
	s.expect(t, "t", "id int8|x float8\n1|∅\n2|0.5\n3|∅\n4|1.5")
}

func TestNestedColumnsAreJSON(t *testing.T) {
	type stop struct {
		City string  `parquet:"city"`
		Days []int32 `parquet:"days"`
		Fare *int64  `parquet:"fare"`
	}
	type trip struct {
		ID     int64              `parquet:"id"`
		Stops  []stop             `parquet:"stops,list"`
		Home   *stop              `parquet:"home"`
		Counts map[int32][]string `parquet:"counts"`
		Grid   [][]int64          `parquet:"grid,list"`
	}
	s := newSite(t)
	s.mustRun(t, s.write(t, "t.parquet", parquetOf(t, trip{ID: 1}, trip{
		2, []stop{{"Rome", []int32{1, 2}, new(int64(5))}, {City: `"Oslo"`}}, &stop{City: "Bern"},
		map[int32][]string{7: {"a", "b"}}, [][]int64{{1, 2}, {}, {3}},
	}, trip{ID: 3, Grid: [][]int64{{4}}})))
	s.expect(t, "t", "id int8|stops jsonb|home jsonb|counts jsonb|grid jsonb\n1|[]|∅|{}|[]\n"+
		`2|[{"city": "Rome", "days": [1, 2], "fare": 5}, {"city": "\"Oslo\"", "days": [], "fare": null}]|`+
		`{"city": "Bern", "days": [], "fare": null}|{"7": ["a", "b"]}|[[1, 2], [], [3]]`+"\n3|[]|∅|{}|[[4]]")
}
