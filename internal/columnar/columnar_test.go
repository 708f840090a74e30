package columnar

import (
	"testing"

	"oagsrv/internal/value"
	"oagsrv/internal/vector"
)

func vectorOf(t testing.TB, typ vector.Type, texts ...string) *vector.Vector {
	v, parse := vector.New(typ), value.TextParser(new(value.Context), typ)
	for _, text := range texts {
		if text == "NULL" {
			v.AppendNull()
		} else if err := parse(v, []byte(text)); err != nil {
			t.Fatal(err)
		}
	}
	return v
}

// everyKind returns a block with a column of each kind that is parsed, and those columns.
func everyKind(t testing.TB) (block []byte, batch *vector.Batch) {
	text, coded := vector.Text.Type(), new(vector.Vector)
	copy(coded.MakeCodes(text, Dictionary(vectorOf(t, text, "é", "")), 3), []int64{1, 0, 0})
	coded.SetNull(2)
	batch = &vector.Batch{Rows: 3, Columns: []*vector.Vector{
		vectorOf(t, vector.Int8.Type(), "-9223372036854775808", "NULL", "9223372036854775807"),
		vectorOf(t, vector.Int2.Type(), "-32768", "0", "32767"),
		vectorOf(t, vector.NumericType(4, 2), "-99.99", "99.99", "NULL"),
		vectorOf(t, vector.Bool.Type(), "t", "f", "t"),
		vectorOf(t, vector.Date.Type(), "0001-01-01", "2024-02-29", "NULL"),
		vectorOf(t, vector.Float8.Type(), "NaN", "-0", "NULL"),
		vectorOf(t, text, "naïve", "NULL", ""),
		coded,
	}}
	var e Encoder
	block = e.Begin(nil, batch.Rows)
	for _, v := range batch.Columns {
		var ok bool
		if block, ok = e.AppendPlain(block, v, v.Type); !ok {
			t.Fatalf("%s is not plain", v.Type.OID)
		}
	}
	e.End(block)
	return block, batch
}

func TestValuesSurvive(t *testing.T) {
	block, batch := everyKind(t)
	d := NewDecoder(batch.Types())
	if err := d.Decode(block, batch.Rows); err != nil {
		t.Fatal(err)
	}
	for i, v := range batch.Columns {
		for row := range batch.Rows {
			got, want := d.Columns[i].Values.Value(row), v.Value(row)
			if !d.Columns[i].Parsed || got.Null != want.Null || !got.Null && value.Format(nil, got) != value.Format(nil, want) {
				t.Errorf("column %d, row %d is %v, not %v", i, row, got, want)
			}
		}
	}
}

func TestValuesThatNeedAParserAreNotPlain(t *testing.T) {
	for _, c := range []struct {
		from, to vector.Type
		text     string
	}{
		{vector.Int8.Type(), vector.Int2.Type(), "32768"},
		{vector.Numeric.Type(), vector.NumericType(4, 2), "100.00"},
		{vector.Numeric.Type(), vector.NumericType(4, 2), "1.5"},
		{vector.Numeric.Type(), vector.Numeric.Type(), "NaN"},
		{vector.Date.Type(), vector.Date.Type(), "infinity"},
		{vector.Text.Type(), vector.Varchar.Type(), "a"},
	} {
		if _, ok := new(Encoder).AppendPlain(nil, vectorOf(t, c.from, c.text), c.to); ok {
			t.Errorf("%s is sent as a plain %s", c.text, c.to.OID)
		}
	}
}

// checkDecoded fails if a block is taken for values that their types' own parsers would refuse or change.
func checkDecoded(t *testing.T, d *Decoder, block []byte, rows int) {
	if len(block) < HeaderSize || d.Decode(block, rows) != nil {
		return
	}
	for _, c := range d.Columns {
		for row := 0; row < rows && c.Parsed; row++ {
			if x := c.Values.Value(row); !x.Null {
				text := value.Format(nil, x)
				if again := value.Format(nil, vectorOf(t, c.typ, text).Value(0)); again != text || value.FirstInvalid([]byte(text)) >= 0 {
					t.Fatalf("%q is no %s", text, c.typ.OID)
				}
			}
		}
	}
}

func TestEveryDamagedByteIsRefusedOrHarmless(t *testing.T) {
	block, batch := everyKind(t)
	d := NewDecoder(batch.Types())
	for at := HeaderSize; at < len(block); at++ {
		if d.Decode(block[:at], batch.Rows) == nil {
			t.Errorf("a block of %d bytes out of %d is taken", at, len(block))
		}
		for range 256 {
			block[at]++
			checkDecoded(t, d, block, batch.Rows)
		}
	}
}

func FuzzDecode(f *testing.F) {
	block, batch := everyKind(f)
	f.Add(block)
	f.Fuzz(func(t *testing.T, block []byte) { checkDecoded(t, NewDecoder(batch.Types()), block, batch.Rows) })
}
