package segment

import (
	"cmp"
	"encoding/binary"
	"slices"
	"sort"
	"strings"

	"oagsrv/internal/vector"
)

// A speller finds the longest symbol that a text starts with, by one look-up for each of a few levels and no branch.
// A level has the symbols from its size up to the next level's, in slots by the hash of that many bytes. A slot holds
// one symbol, so the table leaves out any that would share one.
const slotBits = 14

var levelSizes = [...]int{3, 6, 10}

type speller struct {
	*symbolTable
	// A match is a symbol's size<<16 | its code. An empty slot has 0.
	slots [len(levelSizes)][1 << slotBits]uint32
	// pairs has the code of each two bytes, or else that of the first.
	pairs [1 << 16]uint16
}

// spelling is one worker's use of a speller.
type spelling struct {
	*speller
	// codes is the result.
	codes []int64
	// text has some values end to end. The codes of each go in spelt, from the place where its text starts.
	text    []byte
	spelt   []uint16
	cursors []cursor
}

// cursor is a value that is being spelled. Its text is from first up to end, and what is left from at on starts with
// the words low and high.
type cursor struct {
	low, high      uint64
	first, at, end uint32
	row, best      uint32
}

// prefixMasks keeps so many of the first bytes of two words.
var prefixMasks = func() (masks [2 * maxSymbolBytes][2]uint64) {
	for size := range uint(maxSymbolBytes + 1) {
		masks[size] = [2]uint64{1<<(8*size) - 1, 1<<(8*(max(size, 8)-8)) - 1}
	}
	return masks
}()

func wordsOf(text *[maxSymbolBytes]byte) (low, high uint64) {
	return binary.LittleEndian.Uint64(text[:8]), binary.LittleEndian.Uint64(text[8:])
}

// slotOf takes the words of a text, masked to a level's size.
func slotOf(low, high uint64) uint64 {
	return (low + high*0xc2b2ae3d27d4eb4f) * 0x9e3779b97f4a7c15 >> (64 - slotBits)
}

// newSpeller takes as many as it can of some texts, the first before the later.
func newSpeller(ranked []string) *speller {
	s := new(speller)
	for pair := range s.pairs {
		s.pairs[pair] = uint16(pair % singleBytes)
	}
	var taken []string
	for i := 0; i < len(ranked) && singleBytes+len(taken) < symbolCount; i++ {
		var text [maxSymbolBytes]byte
		size, code := copy(text[:], ranked[i]), singleBytes+len(taken)
		low, high := wordsOf(&text)
		if level := sort.SearchInts(levelSizes[:], size+1) - 1; level < 0 {
			s.pairs[low] = uint16(code)
		} else {
			mask := prefixMasks[levelSizes[level]]
			slot := &s.slots[level][slotOf(low&mask[0], high&mask[1])]
			if *slot != 0 {
				continue
			}
			*slot = uint32(size<<16 | code)
		}
		taken = append(taken, ranked[i])
	}
	s.symbolTable = newSymbolTable(taken)
	return s
}

// spell sets s.codes to those of v's rows, and each of counts to how many a row has. The next symbol of a value waits
// for the one before, so it takes many values together, a symbol of each at a time.
func (s *spelling) spell(counts []int64, v *vector.Vector) {
	const together = 128
	s.codes = s.codes[:0]
	for from := 0; from < len(counts); from += together {
		counts, cursors := counts[from:min(from+together, len(counts))], s.cursors[:0]
		s.text = s.text[:0]
		for i := range counts {
			start := uint32(len(s.text))
			if !v.IsNull(from + i) {
				s.text = append(s.text, v.Bytes(from+i)...)
			}
			if counts[i] = 0; len(s.text) > int(start) {
				cursors = append(cursors, cursor{at: start, end: uint32(len(s.text)), row: uint32(i), first: start})
			}
		}
		s.text = append(s.text, make([]byte, maxSymbolBytes)...)
		s.spelt, s.cursors = vector.Resize(s.spelt, len(s.text)), append(cursors, cursors...)
		for open := s.cursors[len(cursors):]; len(open) > 0; {
			s.matchShort(open)
			for level := range levelSizes {
				s.matchLevel(open, level)
			}
			open = s.advance(open, counts)
		}
		codes := s.codes
		for i := range cursors {
			for _, code := range s.spelt[cursors[i].first:][:counts[cursors[i].row]] {
				codes = append(codes, int64(code))
			}
		}
		s.codes = codes
	}
}

func (s *spelling) matchShort(cursors []cursor) {
	for i := range cursors {
		c := &cursors[i]
		c.low, c.high = wordsOf((*[maxSymbolBytes]byte)(s.text[c.at:]))
		code := uint32(s.pairs[uint16(c.low)])
		if c.at+1 == c.end {
			code = uint32(c.low % singleBytes)
		}
		c.best = uint32(s.sizes[code%symbolCount])<<16 | code
	}
}

// matchLevel improves each cursor's best match. The levels come in rising order.
func (s *speller) matchLevel(cursors []cursor, level int) {
	slots, prefix, texts := &s.slots[level], prefixMasks[levelSizes[level]], &s.texts
	for i := range cursors {
		c := &cursors[i]
		match := slots[slotOf(c.low&prefix[0], c.high&prefix[1])]
		size, best := match>>16, c.best
		low, high := wordsOf(&texts[match%symbolCount])
		mask := &prefixMasks[size%uint32(len(prefixMasks))]
		// The sign of either difference rules out a symbol that is too long, or an empty slot.
		if (c.low&mask[0]^low)|(c.high&mask[1]^high)|uint64(((c.end-c.at-size)|(size-1))>>31) == 0 {
			best = match
		}
		c.best = best
	}
}

// advance takes each cursor's best match, and returns those that have text left.
func (s *spelling) advance(cursors []cursor, counts []int64) []cursor {
	open := 0
	for i := range cursors {
		c, kept := &cursors[i], &cursors[open]
		s.spelt[c.first+uint32(counts[c.row])] = uint16(c.best)
		counts[c.row]++
		kept.first, kept.at, kept.end, kept.row = c.first, c.at+c.best>>16, c.end, c.row
		open += int((kept.at - kept.end) >> 31)
	}
	return cursors[:open]
}

// learnSymbols returns a speller for text like the sample, or nil if that would not save a quarter. Each round spells
// the sample, and keeps those symbols, and pairs of neighbouring symbols, that cover most of it.
func learnSymbols(sample *vector.Vector) *speller {
	const rounds, sampleBytes = 7, 512 << 10
	stride := len(sample.Data)/sampleBytes + 1
	s := spelling{speller: newSpeller(nil)}
	var some vector.Vector
	for round := 0; ; round++ {
		var rows []int32
		for row := round % stride; row < sample.Len(); row += stride {
			rows = append(rows, int32(row))
		}
		some.Gather(sample, rows)
		counts := make([]int64, len(rows))
		s.spell(counts, &some)
		// A pair of codes is counted under first<<symbolBits | second, and a code alone under its complement.
		uses, textBytes, codeBits, at := map[int32]int{}, 0, symbolBits*len(s.codes), int64(0)
		for _, count := range counts {
			value := s.codes[at : at+count]
			for j, code := range value {
				textBytes += int(s.sizes[code])
				if uses[^int32(code)]++; j > 0 && s.sizes[value[j-1]]+s.sizes[code] <= maxSymbolBytes {
					uses[int32(value[j-1]<<symbolBits|code)]++
				}
			}
			at += count
		}
		switch {
		case round < rounds:
			s.speller = newSpeller(s.mostUseful(uses))
		case codeBits/8 < textBytes*3/4:
			return s.speller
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
	best := make([]string, len(all))
	for i := range best {
		best[i] = all[i].text
	}
	return best
}
