package copyio

import (
	"strings"
	"testing"

	"oagsrv/internal/columnar"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
)

// blockOf returns a block of testColumns, with a row for each text. The second column is NULL.
func blockOf(lastField string, texts ...string) string {
	var e columnar.Encoder
	v, data := vector.New(vector.Text.Type()), e.Begin(nil, len(texts))
	for _, text := range texts {
		v.AppendBytes([]byte(text))
	}
	data, _ = e.AppendPlain(data, v, v.Type)
	data = append(e.BeginFields(data), strings.Repeat("\xff\xff\xff\xff", len(texts))...)
	data = append(e.BeginFields(data), strings.Repeat(lastField, len(texts))...)
	e.End(data)
	return string(data)
}

func TestBlocksOfColumns(t *testing.T) {
	options, _ := optionsOf(t, "format=columns", From)
	const seven = "\x00\x00\x00\x04\x00\x00\x00\x07"
	good := blockOf(seven, "a", "é")
	for _, chunk := range []int{1, 100, 0} {
		rows, err := load(strings.Repeat(good, 50), options, 2, chunk)
		if err != nil || rows.Rows != 100 || string(rows.Columns[0].Bytes(99)) != "é" || rows.Columns[2].Ints[99] != 7 {
			t.Errorf("chunks of %d bytes give %d rows, and %v", chunk, rows.Rows, err)
		}
	}
	for _, c := range []struct{ input, message, where string }{
		{good + good[:len(good)-1], "unexpected EOF", "line 3"},
		{good + "a,b,1\nc,d,2\n", "malformed", "line 3"},
		{good + blockOf(seven[:7], "a"), "malformed", "line 3"},
		{good + blockOf("\x00\x00\x00\x01x", "a"), "insufficient data", "line 3, column n"},
		{good + blockOf(seven, "a", "\xc3", "\xa9"), "invalid byte sequence", "line 4, column a"},
	} {
		_, err := load(c.input, options, 1, 0)
		if err == nil || !strings.Contains(err.Error(), c.message) || !strings.HasSuffix(pgerr.From(err).Where, c.where) {
			t.Errorf("%q: got %#v, want %s at %s", c.input, err, c.message, c.where)
		}
	}
	if _, err := ParseOptions([]Option{{"format", []string{"columns"}}}, To, testColumns); err == nil {
		t.Error("blocks of columns can be asked for")
	}
}
