package importer_test

import (
	"bytes"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"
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
	s.mustFail(t, `column "tags" is nested...--drop tags`, file)
	s.mustRun(t, file, "--drop", "tags")
	s.expect(t, "t", "big numeric|small float4|wide numeric|at timestamptz|wall timestamp|raw bytea|word text\n"+
		`9223372036854775808|0.1|-18446744073709551.615|1969-12-31 23:59:59.5+00|2001-09-09 01:46:40.000001|\x00ff|NULL`)
}
