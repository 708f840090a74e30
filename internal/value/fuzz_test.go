package value_test

import (
	"bytes"
	"testing"

	"oagsrv/internal/value"
	"oagsrv/internal/value/picture"
	"oagsrv/internal/vector"

	"github.com/cockroachdb/apd/v3"
)

var fuzzTypes = func() []vector.Type {
	types := []vector.Type{vector.NumericType(7, 2), vector.NumericType(18, 18), vector.TextType(vector.Bpchar, 11), vector.TextType(vector.Varchar, 3)}
	for _, t := range vector.Types {
		if types = append(types, t.OID.Type()); t.Array != 0 {
			types = append(types, t.Array.Type())
		}
	}
	return types
}()

func allSpellings() []string {
	return spellings(numberSpellings + "|" + dateSpellings + "|" + intervalSpellings + "|" + arraySpellings)
}

func binaryOf(x vector.Value) []byte {
	v := vector.New(x.Type)
	v.AppendValue(x)
	return value.BinaryAppender(nil, v.Type)(nil, v, 0)
}

// FuzzText checks that the parser of whole columns, with its shortcuts, agrees with that of single values.
func FuzzText(f *testing.F) {
	for _, text := range allSpellings() {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if value.CheckText([]byte(text)) != nil {
			return
		}
		const before = "12345678"
		inputs := &vector.Vector{Form: vector.Bytes, Data: []byte(before + text + "9é"), Spans: []vector.Span{{Start: 8, End: uint32(8 + len(text))}}}
		for _, typ := range fuzzTypes {
			want, wantErr := value.Parse(nil, typ, text)
			v := vector.New(typ)
			if _, err := value.TextColumnParser(nil, typ)(v, inputs); (err == nil) != (wantErr == nil) {
				t.Fatalf("%s %q: %v in a column, but %v alone", typ.OID, text, err, wantErr)
			} else if err == nil && value.Format(nil, v.Value(0)) != value.Format(nil, want) {
				t.Fatalf("%s %q: %v in a column, but %v alone", typ.OID, text, v.Value(0), want)
			}
		}
	})
}

// FuzzBinary checks that whatever is accepted can be printed, and survives being sent and read again.
func FuzzBinary(f *testing.F) {
	for i, typ := range fuzzTypes {
		for _, text := range []string{"1", "-12345.678", "2001-02-03 04:05:06", "{1,NULL}"} {
			if x, err := value.Parse(nil, typ, text); err == nil {
				f.Add(uint8(i), binaryOf(x))
			}
		}
	}
	f.Fuzz(func(t *testing.T, which uint8, data []byte) {
		typ := fuzzTypes[int(which)%len(fuzzTypes)]
		x, err := value.ParseBinary(nil, typ, data)
		if err != nil {
			return
		}
		again, err := value.ParseBinary(nil, typ, binaryOf(x))
		if err != nil || value.Format(nil, again) != value.Format(nil, x) || !bytes.Equal(binaryOf(again), binaryOf(x)) {
			t.Fatalf("%s %x read as %v, and then as %v, %v", typ.OID, data, x, again, err)
		}
	})
}

// FuzzTemplates checks that to_char and its inverses give valid text or an error, whatever the template.
func FuzzTemplates(f *testing.F) {
	f.Add(`FMDay, DDth Mon YYYY HH12:MI:SS.MS AM TZH`, "Saturday, 3rd Feb 2001 04:05:06.789 PM +02", int64(1e15))
	f.Add(`FMS9,990.00"é"`, "-1,234.50", int64(-123450))
	f.Add(" ", "\r", int64(0))
	f.Fuzz(func(t *testing.T, template, text string, x int64) {
		if value.CheckText([]byte(template)) != nil || value.CheckText([]byte(text)) != nil {
			return
		}
		times := picture.NewTime(template)
		out, _ := times.AppendTimestamp(nil, x/64, nil)
		out, _ = times.AppendInterval(out, vector.Duration{Micros: x, Days: int32(x), Months: int32(x >> 32)})
		if _, err := times.Read(text); err != nil {
			out = append(out, err.Error()...)
		}
		if numbers, err := picture.NewNumber(template); err == nil {
			d := apd.New(x, -2)
			if out = numbers.Append(out, d, 15); numbers.Read(d, text) == nil {
				out = append(out, d.String()...)
			}
		}
		if err := value.CheckText(out); err != nil {
			t.Fatalf("%q: %v", out, err)
		}
	})
}
