package vector

import (
	"bytes"

	"github.com/zeebo/xxh3"
)

// Interner numbers distinct byte strings from 0, in the order that they arrive. The zero value is ready to use.
type Interner struct {
	spans   []Span
	data    []byte
	longest int
	// A slot holds the high half of a hash, and 1 plus a code.
	slots []uint64
	// recoded remembers, for each dictionary met, 1 plus our code for each of its entries.
	recoded      map[*Vector][]int32
	recodedBytes int64
	published    *Vector
}

// maxRecodedBytes bounds the memory of remembered dictionaries.
const maxRecodedBytes = 1 << 20

// Len returns the number of distinct strings.
func (in *Interner) Len() int { return len(in.spans) }

// Bytes returns the string that has a code.
func (in *Interner) Bytes(code int) []byte { return in.data[in.spans[code].Start:in.spans[code].End] }

// MemoryBytes returns the size of the buffers.
func (in *Interner) MemoryBytes() int64 {
	return int64(8*(cap(in.spans)+cap(in.slots))+cap(in.data)) + in.recodedBytes
}

// Code returns b's code, which is new if b is.
func (in *Interner) Code(b []byte) int32 {
	if 2*len(in.spans) >= len(in.slots) {
		in.grow()
	}
	hash := xxh3.Hash(b) >> 32
	slot := in.slotOf(b, hash)
	if *slot == 0 {
		in.spans = append(in.spans, Span{uint32(len(in.data)), uint32(len(in.data) + len(b))})
		in.data, in.longest = append(in.data, b...), max(in.longest, len(b))
		*slot = hash<<32 | uint64(len(in.spans))
	}
	return int32(*slot) - 1
}

// Find returns b's code, or -1. It only reads, so workers may call it together.
func (in *Interner) Find(b []byte) int32 {
	if len(in.slots) == 0 {
		return -1
	}
	return int32(*in.slotOf(b, xxh3.Hash(b)>>32)) - 1
}

func (in *Interner) slotOf(b []byte, hash uint64) *uint64 {
	mask := uint64(len(in.slots) - 1)
	for i := hash & mask; ; i = (i + 1) & mask {
		slot := &in.slots[i]
		if *slot == 0 || (*slot>>32 == hash && bytes.Equal(in.Bytes(int(uint32(*slot)-1)), b)) {
			return slot
		}
	}
}

func (in *Interner) grow() {
	old := in.slots
	in.slots = make([]uint64, max(16, 2*len(old)))
	mask := uint64(len(in.slots) - 1)
	for _, slot := range old {
		if slot == 0 {
			continue
		}
		i := slot >> 32 & mask
		for in.slots[i] != 0 {
			i = (i + 1) & mask
		}
		in.slots[i] = slot
	}
}

// Codes sets codes to the code of each row of a Bytes or Coded vector. A NULL row gets the code of whatever it holds.
func (in *Interner) Codes(codes []int64, v *Vector) {
	if v.Form != Coded || 4*v.Dict.Len() > maxRecodedBytes {
		for i := range codes {
			codes[i] = int64(in.Code(v.Bytes(i)))
		}
		return
	}
	recoded := in.recoding(v.Dict)
	for i, theirs := range v.Ints[:len(codes)] {
		if recoded[theirs] == 0 {
			recoded[theirs] = in.Code(v.Dict.Bytes(int(theirs))) + 1
		}
		codes[i] = int64(recoded[theirs] - 1)
	}
}

func (in *Interner) recoding(dict *Vector) []int32 {
	recoded, ok := in.recoded[dict]
	if ok {
		return recoded
	}
	if in.recoded == nil || in.recodedBytes > maxRecodedBytes {
		in.recoded, in.recodedBytes = map[*Vector][]int32{}, 0
	}
	const entryOverhead = 256
	recoded = make([]int32, dict.Len())
	in.recoded[dict] = recoded
	in.recodedBytes += int64(4*len(recoded)) + entryOverhead
	return recoded
}

// Dictionary returns the strings so far, as a Dict. It is the same vector until a string is added.
func (in *Interner) Dictionary(t Type) *Vector {
	if in.Len() == 0 {
		in.Code(nil)
	}
	if in.published == nil || in.published.Len() != in.Len() {
		in.published = &Vector{Type: t, Form: Bytes, Spans: in.spans, Data: in.data, Longest: in.longest}
	}
	return in.published
}
