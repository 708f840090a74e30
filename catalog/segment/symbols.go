package segment

import (
	"oagsrv/internal/vector"
)

// Text that does not repeat whole is spelled in symbols: strings of up to 16 bytes that are common in the column.
// "carefully final deposits" may be three of them. The first 256 are the single bytes, so anything can be spelled, and
// each value is spelled by itself, so any can be read alone. The table is learnt as in FSST (Boncz, Neumann and Leis,
// 2020), but has more and longer symbols, which leaves fewer steps to decode.
const (
	symbolBits     = 12
	symbolCount    = 1 << symbolBits
	maxSymbolBytes = 16
	singleBytes    = 256
)

type symbolTable struct {
	texts [symbolCount][maxSymbolBytes]byte
	sizes [symbolCount]uint8
}

func newSymbolTable(learnt []string) *symbolTable {
	t := new(symbolTable)
	for b := range singleBytes {
		t.texts[b][0], t.sizes[b] = byte(b), 1
	}
	for i, text := range learnt {
		t.sizes[singleBytes+i] = uint8(copy(t.texts[singleBytes+i][:], text))
	}
	return t
}

func (t *symbolTable) text(code int64) []byte { return t.texts[code][:t.sizes[code]] }

func (t *symbolTable) encode() (data []byte) {
	for code := int64(singleBytes); code < symbolCount; code++ {
		data = appendEntry(data, t.text(code))
	}
	return data
}

func readSymbols(r *region) (*symbolTable, error) {
	entries, err := readEntries(r, vector.Bytea.Type(), symbolCount-singleBytes)
	if err != nil {
		return nil, err
	}
	learnt := make([]string, entries.Len())
	for i := range learnt {
		learnt[i] = string(entries.Bytes(i))
	}
	return newSymbolTable(learnt), nil
}

// expand turns v, whose spans cover the codes in its Ints one after another, into text.
func (t *symbolTable) expand(v *vector.Vector) {
	codes, spans := v.Ints, v.Spans
	v.Reset(v.Type)
	text, end := vector.Resize(v.Data, maxSymbolBytes*len(codes)), 0
	for i, code := range codes {
		code &= symbolCount - 1
		*(*[maxSymbolBytes]byte)(text[end : end+maxSymbolBytes]) = t.texts[code]
		end += int(t.sizes[code])
		codes[i] = int64(end)
	}
	start := uint32(0)
	for i, span := range spans {
		if spans[i] = (vector.Span{Start: start, End: start}); span.End > 0 {
			start = uint32(codes[span.End-1])
			spans[i].End = start
		}
	}
	v.Form, v.Spans, v.Data = vector.Bytes, spans, text[:end]
}
