package segment

import (
	"math"
	"math/bits"
	"slices"
	"unsafe"

	"oagsrv/internal/vector"
)

// sorter sorts words that come in the order of their lowest rowBits, in bounded memory. What does not fit is written
// to a temporary file in sorted runs.
type sorter struct {
	out          *output
	words, spare []uint64
	limit, count int
	temp         TempFile
	runs         []sortedRun
}

// sortedRun is the words of a run that have not been passed on: those held, and then from up to to in the file.
type sortedRun struct {
	held     []uint64
	from, to int
}

// sortBytesPerWord is for a word where it is held, where it is sorted, and the spare space of the sort.
const sortBytesPerWord = 24

func newSorter(out *output, most int) *sorter {
	// However little memory there is, the merge must have room for a useful read from each run.
	const minReadWords = 256
	limit := max(int(out.options.Scratch/sortBytesPerWord), int(math.Sqrt(float64(most*minReadWords))))
	return &sorter{out: out, limit: limit, words: make([]uint64, 0, min(limit+vector.BatchRows, most))}
}

func wordBytes(words []uint64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(words))), 8*len(words))
}

func (s *sorter) add(words []uint64) error {
	if s.words, s.count = append(s.words, words...), s.count+len(words); len(s.words) <= s.limit {
		return nil
	}
	return s.writeRun()
}

func (s *sorter) writeRun() (err error) {
	if s.temp == nil {
		if s.temp, err = s.out.newTemp(); err != nil {
			return err
		}
	}
	s.sort()
	run := sortedRun{from: s.count - len(s.words), to: s.count}
	_, err = s.temp.WriteAt(wordBytes(s.words), 8*int64(run.from))
	s.runs, s.words = append(s.runs, run), s.words[:0]
	return err
}

// sort is a radix sort of the bits above rowBits. It is stable, which keeps the lower bits in order.
func (s *sorter) sort() {
	const maxDigitBits = 11
	least, greatest := uint64(math.MaxUint64), uint64(0)
	for _, word := range s.words {
		least, greatest = min(least, word>>rowBits), max(greatest, word>>rowBits)
	}
	s.spare = slices.Grow(s.spare[:0], cap(s.words))[:len(s.words)]
	for shift := 0; shift < bits.Len64(greatest-min(least, greatest)); shift += maxDigitBits {
		var next [1 << maxDigitBits]int32
		digit := func(word uint64) uint64 { return (word>>rowBits - least) >> (shift & 63) % uint64(len(next)) }
		for _, word := range s.words {
			next[digit(word)]++
		}
		start := int32(0)
		for i, n := range next {
			next[i], start = start, start+n
		}
		for _, word := range s.words {
			place := &next[digit(word)]
			s.spare[*place] = word
			*place++
		}
		s.words, s.spare = s.spare, s.words
	}
}

// each passes on all the words in order, at most vector.BatchRows at a time.
func (s *sorter) each(visit func([]uint64) error) error {
	if s.temp != nil {
		defer s.out.closeTemp(s.temp)
		if err := s.writeRun(); err != nil {
			return err
		}
	}
	for done := 0; done < s.count; done += len(s.words) {
		if s.temp != nil {
			if err := s.takeLeast(); err != nil {
				return err
			}
		}
		s.sort()
		for words := range slices.Chunk(s.words, vector.BatchRows) {
			if err := visit(words); err != nil {
				return err
			}
		}
	}
	return nil
}

// takeLeast tops up what is held of each run, and takes the words that none still in the file can precede.
func (s *sorter) takeLeast() error {
	quota, safe := s.limit/len(s.runs)+1, uint64(math.MaxUint64)
	for i := range s.runs {
		r := &s.runs[i]
		if held, more := len(r.held), min(quota-len(r.held), r.to-r.from); more > 0 {
			r.held = slices.Grow(r.held, more)[:held+more]
			if _, err := s.temp.ReadAt(wordBytes(r.held[held:]), 8*int64(r.from)); err != nil {
				return err
			}
			r.from += more
		}
		if r.from < r.to {
			safe = min(safe, r.held[len(r.held)-1])
		}
	}
	s.words = s.words[:0]
	for i := range s.runs {
		r := &s.runs[i]
		n, found := slices.BinarySearch(r.held, safe)
		if found {
			n++
		}
		s.words, r.held = append(s.words, r.held[:n]...), slices.Delete(r.held, 0, n)
	}
	return nil
}
