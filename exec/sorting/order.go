package sorting

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"math/bits"
	"slices"

	"oagsrv/internal/vector"
)

const (
	// insertionRows are sorted by comparing their keys, and comparedWords by comparing their words.
	insertionRows, comparedWords = 10, 192
	// spareBits is how many more bits a word has than would tell its rows apart, so that few tie.
	spareBits = 14
	// textDigit is the bytes of a text that one word holds. Its last byte has the length of what is left.
	textDigit = 7
)

// orderer sorts the rows of a batch, keeping ties in their order.
//
// It packs the leading bits of each row's keys into one word, above the row's place, and sorts the words by radix.
// Rows whose words tie are sorted again in the same way. A key takes only the bits in which the rows at hand differ,
// so 1000, 1001 and 1003 take two, and each round starts where the last one stopped without having to remember it.
type orderer struct {
	keys         []orderedColumn
	rows         []int32
	words, spare []uint64
}

// orderedColumn is a key as integers or bytes that compare as its values do.
type orderedColumn struct {
	*vector.Vector
	Key
}

// sort returns the rows in order. The result lasts until the next call.
func (o *orderer) sort(batch *vector.Batch, keys []Key) []int32 {
	o.keys = o.keys[:0]
	for _, k := range keys {
		o.keys = append(o.keys, orderedColumn{orderable(batch.Columns[k.Column]), k})
	}
	n := batch.Rows
	o.rows, o.words, o.spare = vector.Resize(o.rows, n), vector.Resize(o.words, n), vector.Resize(o.spare, n)
	for i := range o.rows {
		o.rows[i] = int32(i)
	}
	sortRows(o.rows, o.words, o.spare, o.keys)
	return o.rows
}

func orderable(v *vector.Vector) *vector.Vector {
	asBytes, key := v.Type.OID.ComparesAsBytes(), new(vector.Vector)
	switch {
	case v.Form == vector.Floats:
		ints := key.MakeInts(vector.Int8.Type(), v.Len())
		for i, x := range v.Floats {
			ints[i] = vector.FloatKey(x)
		}
	case v.Form == vector.Coded && asBytes && v.Dict.Len() <= v.Len():
		entries, ranks := &vector.Batch{Rows: v.Dict.Len(), Columns: []*vector.Vector{v.Dict}}, make([]int64, v.Dict.Len())
		for rank, code := range new(orderer).sort(entries, []Key{{}}) {
			ranks[code] = int64(rank)
		}
		ints := key.MakeInts(vector.Int8.Type(), v.Len())
		for i, code := range v.Ints {
			ints[i] = ranks[code]
		}
	case v.Form == vector.Ints || asBytes:
		return v
	default:
		key.Reset(vector.Bytea.Type())
		for i := range v.Len() {
			start := len(key.Data)
			key.Data = v.AppendKey(key.Data, i)
			key.EndBytes(start)
		}
	}
	key.Nulls = v.Nulls
	return key
}

func sortRows(rows []int32, words, spare []uint64, keys []orderedColumn) {
	if len(rows) <= insertionRows {
		sortByInsertion(rows, keys)
		return
	}
	placeBits := bits.Len(uint(len(rows) - 1))
	room := min(placeBits+spareBits, 64-placeBits)
	free := room
	clear(words)
	for len(keys) > 0 && keys[0].appendTo(words, spare, rows, &free) {
		keys = keys[1:]
	}
	for place := range words {
		words[place] = words[place]<<placeBits | uint64(place)
	}
	sortWords(words, spare, placeBits, room-free)
	for i, word := range words {
		spare[i] = uint64(rows[word&(1<<placeBits-1)])
	}
	for i, row := range spare {
		rows[i] = int32(row)
	}
	for start, end := 0, 1; len(keys) > 0 && start < len(rows); start, end = end, end+1 {
		for end < len(rows) && (words[start]^words[end])>>placeBits == 0 {
			end++
		}
		if end-start > 1 {
			sortRows(rows[start:end], words[start:end], spare[start:end], keys)
		}
	}
}

// appendTo shifts the leading bits of the rows' values into words, taking them from free. It reports whether that
// settles the key.
func (c orderedColumn) appendTo(words, digits []uint64, rows []int32, free *int) bool {
	if *free == 0 {
		return false
	}
	present := slices.IndexFunc(rows, func(row int32) bool { return !c.IsNull(int(row)) })
	if present < 0 {
		return true
	}
	whole := c.digits(digits, rows, rows[present])
	if c.HasNulls() && slices.ContainsFunc(rows, func(row int32) bool { return c.Nulls[row] }) {
		*free--
		for i, row := range rows {
			if words[i] <<= 1; c.Nulls[row] != c.NullsFirst {
				words[i]++
			}
			if c.Nulls[row] {
				digits[i] = digits[present]
			}
		}
	}
	low, high := digits[0], digits[0]
	for _, digit := range digits {
		low, high = min(low, digit), max(high, digit)
	}
	width := bits.Len64(high - low)
	taken, flip := min(width, *free), uint64(0)
	if c.Descending {
		low, flip = ^high, ^flip
	}
	for i, digit := range digits {
		words[i] = words[i]<<taken | ((digit^flip)-low)>>(width-taken)
	}
	*free -= taken
	return whole && taken == width
}

// digits sets dst to integers that sort as the rows do, and reports whether only equal values got equal ones.
// The row model is not NULL.
func (c orderedColumn) digits(dst []uint64, rows []int32, model int32) (whole bool) {
	if c.Form == vector.Ints {
		for i, row := range rows {
			dst[i] = uint64(c.Ints[row]) ^ 1<<63
		}
		return true
	}
	shared := c.Bytes(int(model))
	for _, row := range rows {
		if text := c.Bytes(int(row)); !c.IsNull(int(row)) && !bytes.HasPrefix(text, shared) {
			n := 0
			for n < len(text) && text[n] == shared[n] {
				n++
			}
			shared = shared[:n]
		}
	}
	whole = true
	for i, row := range rows {
		if c.IsNull(int(row)) {
			continue
		}
		var digit [textDigit + 1]byte
		rest := c.Bytes(int(row))[len(shared):]
		copy(digit[:], rest)
		digit[textDigit] = byte(min(len(rest), textDigit+1))
		dst[i], whole = binary.BigEndian.Uint64(digit[:]), whole && len(rest) <= textDigit
	}
	return whole
}

func sortByInsertion(rows []int32, keys []orderedColumn) {
	for i := 1; i < len(rows); i++ {
		for j := i; j > 0 && precedes(keys, int(rows[j]), int(rows[j-1])); j-- {
			rows[j], rows[j-1] = rows[j-1], rows[j]
		}
	}
}

func precedes(keys []orderedColumn, i, j int) bool {
	for k := range keys {
		if order := keys[k].Compare(keys[k].Vector, i, keys[k].Vector, j); order != 0 {
			return order < 0
		}
	}
	return false
}

// Compare orders row i of a and row j of b.
func (k Key) Compare(a *vector.Vector, i int, b *vector.Vector, j int) (order int) {
	hasNull := a.IsNull(i) || b.IsNull(j)
	if !hasNull && a.Form == vector.Ints && b.Form == vector.Ints && a.Scale == b.Scale {
		order = cmp.Compare(a.Ints[i], b.Ints[j])
	} else {
		order = vector.Compare(a, i, b, j)
	}
	if hasNull && k.NullsFirst || !hasNull && k.Descending {
		return -order
	}
	return order
}

// sortWords sorts words that are in order of their lowest bits by the given number of bits above those.
func sortWords(words, spare []uint64, lowest, width int) {
	if slices.IsSorted(words) {
		return
	}
	if len(words) <= comparedWords {
		slices.Sort(words)
		return
	}
	// More buckets than this would miss the first-level cache.
	const mostBits = 11
	widest := min(mostBits, bits.Len(uint(len(words))))
	passes := (width + widest - 1) / widest
	step := (width + passes - 1) / passes
	from, to, mask := words, spare, uint64(1)<<step-1
	var next [1 << mostBits]int32
	for shift := uint(lowest); shift < uint(lowest+width); shift += uint(step) {
		clear(next[:mask+1])
		for _, word := range from {
			next[word>>(shift%64)&mask%(1<<mostBits)]++
		}
		before := int32(0)
		for bucket, count := range next[:mask+1] {
			next[bucket], before = before, before+count
		}
		for _, word := range from {
			bucket := word >> (shift % 64) & mask % (1 << mostBits)
			to[next[bucket]] = word
			next[bucket]++
		}
		from, to = to, from
	}
	if &from[0] != &words[0] {
		copy(words, from)
	}
}
