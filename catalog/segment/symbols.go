package segment

import (
	"cmp"
	"encoding/binary"
	"slices"
	"strings"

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

// prefixSizes sorts symbols of three bytes or more into levels. A level is hashed by so many of their first bytes.
var prefixSizes = [...]uint{8, 5, 3}

// speller finds the longest symbol that a text starts with.
type speller struct {
	*symbolTable
	// The symbols with slot s are candidates[starts[s]:starts[s+1]], longest first.
	starts     [len(prefixSizes)<<slotBits + 1]uint16
	candidates []candidate
	// pairs has the code of each two bytes, or else that of the first.
	pairs  [1 << 16]uint16
	padded []byte
}

const slotBits = 13

// candidate is a symbol as two words, with masks for the bytes that it has.
type candidate struct {
	low, high, lowMask, highMask uint64
	slot, code, size             uint16
}

func slotOf(level int, low uint64) uint16 {
	return uint16(level<<slotBits) | uint16(low<<(64-8*prefixSizes[level])*0x9e3779b97f4a7c15>>(64-slotBits))
}

func newSpeller(learnt []string) *speller {
	s := &speller{symbolTable: newSymbolTable(learnt)}
	for pair := range s.pairs {
		s.pairs[pair] = uint16(pair % singleBytes)
	}
	for i, text := range learnt {
		code, size := singleBytes+i, uint(len(text))
		c := candidate{
			low: binary.LittleEndian.Uint64(s.texts[code][:]), high: binary.LittleEndian.Uint64(s.texts[code][8:]),
			lowMask: 1<<(8*size) - 1, highMask: 1<<(8*(max(size, 8)-8)) - 1, code: uint16(code), size: uint16(size),
		}
		if size == 2 {
			s.pairs[c.low] = c.code
			continue
		}
		c.slot = slotOf(slices.IndexFunc(prefixSizes[:], func(prefix uint) bool { return size >= prefix }), c.low)
		s.candidates = append(s.candidates, c)
		s.starts[c.slot+1]++
	}
	slices.SortFunc(s.candidates, func(a, b candidate) int {
		return cmp.Or(cmp.Compare(a.slot, b.slot), cmp.Compare(b.size, a.size))
	})
	for slot := range len(s.starts) - 1 {
		s.starts[slot+1] += s.starts[slot]
	}
	return s
}

// spell appends the codes of a text.
func (s *speller) spell(codes []int64, text []byte) []int64 {
	s.padded = append(append(s.padded[:0], text...), make([]byte, maxSymbolBytes)...)
	for at := 0; at < len(text); {
		code := s.longest(binary.LittleEndian.Uint64(s.padded[at:]), binary.LittleEndian.Uint64(s.padded[at+8:]),
			len(text)-at)
		codes, at = append(codes, int64(code)), at+int(s.sizes[code%symbolCount])
	}
	return codes
}

func (s *speller) longest(low, high uint64, left int) uint16 {
	for level := range prefixSizes {
		slot := slotOf(level, low)
		for i, end := s.starts[slot], s.starts[slot+1]; i < end; i++ {
			if c := &s.candidates[i]; (low&c.lowMask^c.low)|(high&c.highMask^c.high) == 0 && int(c.size) <= left {
				return c.code
			}
		}
	}
	if left == 1 {
		return uint16(low % singleBytes)
	}
	return s.pairs[uint16(low)]
}

// learnSymbols returns a speller for text like the sample, or nil if that would not save a quarter. Each round spells
// the sample, and keeps those symbols, and pairs of neighbouring symbols, that cover most of it.
func learnSymbols(sample *vector.Vector) *speller {
	const rounds, sampleBytes = 7, 512 << 10
	stride := len(sample.Data)/sampleBytes + 1
	s := newSpeller(nil)
	var codes []int64
	for round := 0; ; round++ {
		// A pair of codes is counted under first<<symbolBits | second, and a code alone under its complement.
		uses, textBytes, codeBits := map[int32]int{}, 0, 0
		for i := round % stride; i < sample.Len(); i += stride {
			codes = s.spell(codes[:0], sample.Bytes(i))
			textBytes, codeBits = textBytes+len(sample.Bytes(i)), codeBits+symbolBits*len(codes)
			for j, code := range codes {
				if uses[^int32(code)]++; j > 0 && s.sizes[codes[j-1]]+s.sizes[code] <= maxSymbolBytes {
					uses[int32(codes[j-1]<<symbolBits|code)]++
				}
			}
		}
		switch {
		case round < rounds:
			s = newSpeller(s.mostUseful(uses))
		case codeBits/8 < textBytes*3/4:
			return s
		default:
			return nil
		}
	}
}

func (t *symbolTable) mostUseful(uses map[int32]int) []string {
	const minUses = 3
	gains := map[string]int{}
	for key, n := range uses {
		switch {
		case key < 0 && ^key >= singleBytes:
			// Dropping a symbol costs more than one that is only proposed may win.
			gains[string(t.text(int64(^key)))] += 2 * n * int(t.sizes[^key])
		case key >= 0 && n >= minUses:
			text := string(t.text(int64(key>>symbolBits))) + string(t.text(int64(key%symbolCount)))
			gains[text] += n * len(text)
		}
	}
	type ranked struct {
		text string
		gain int
	}
	all := make([]ranked, 0, len(gains))
	for text, gain := range gains {
		all = append(all, ranked{text, gain})
	}
	slices.SortFunc(all, func(a, b ranked) int { return cmp.Or(b.gain-a.gain, strings.Compare(a.text, b.text)) })
	best := make([]string, min(len(all), symbolCount-singleBytes))
	for i := range best {
		best[i] = all[i].text
	}
	return best
}
