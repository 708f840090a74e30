package segment

import "oagsrv/internal/vector"

const (
	maxDictEntries = 1 << 16
	maxDictBytes   = 2 << 20
	// A load holds hundreds of runs open, so theirs are small.
	maxRunDictEntries = 1 << 10
	maxRunDictBytes   = 16 << 10
)

// dictionary numbers the distinct values of a text column, until there are too many.
type dictionary struct {
	entries              vector.Interner
	bytes                int
	maxEntries, maxBytes int
	// recoded remembers, for each dictionary met, 1 plus our code for each of its entries.
	recoded map[*vector.Vector][]int32
	// byByte does the same for values of one byte, which are common and need no hashing.
	byByte [256]int32
}

func (d *dictionary) overflowed() bool { return d.entries.Len() > d.maxEntries || d.bytes > d.maxBytes }

func (d *dictionary) code(b []byte) int32 {
	if len(b) == 1 && d.byByte[b[0]] != 0 {
		return d.byByte[b[0]] - 1
	}
	if len(b) > d.maxBytes || d.overflowed() {
		d.bytes += len(b)
		return 0
	}
	known := d.entries.Len()
	code := d.entries.Code(b)
	if int(code) == known {
		d.bytes += len(b)
	}
	if len(b) == 1 {
		d.byByte[b[0]] = code + 1
	}
	return code
}

// codes sets dst to the codes of v's rows, with 0 for NULL. They mean nothing if d has overflowed by then.
func (d *dictionary) codes(dst []int64, v *vector.Vector) {
	var recoded []int32
	if v.Form == vector.Coded && v.Dict.Len() <= d.maxEntries {
		recoded = d.recoding(v.Dict)
	}
	if recoded != nil && !v.HasNulls() {
		for i, theirs := range v.Ints[:len(dst)] {
			if recoded[theirs] == 0 {
				recoded[theirs] = d.code(v.Bytes(i)) + 1
			}
			dst[i] = int64(recoded[theirs] - 1)
		}
		return
	}
	for i := range dst {
		switch {
		case v.IsNull(i):
			dst[i] = 0
		case recoded == nil:
			dst[i] = int64(d.code(v.Bytes(i)))
		default:
			ours := &recoded[v.Ints[i]]
			if *ours == 0 {
				*ours = d.code(v.Bytes(i)) + 1
			}
			dst[i] = int64(*ours - 1)
		}
	}
}

func (d *dictionary) recoding(theirs *vector.Vector) []int32 {
	recoded, ok := d.recoded[theirs]
	if !ok {
		if d.recoded == nil {
			d.recoded = map[*vector.Vector][]int32{}
		}
		recoded = make([]int32, theirs.Len())
		d.recoded[theirs] = recoded
	}
	return recoded
}

// encode returns each entry after its length.
func (d *dictionary) encode() []byte {
	var data []byte
	for code := range d.entries.Len() {
		data = appendEntry(data, d.entries.Bytes(code))
	}
	return data
}

func newDictionary(options Options) *dictionary {
	if options.Run {
		return &dictionary{maxEntries: maxRunDictEntries, maxBytes: maxRunDictBytes}
	}
	// An entry costs about 48 bytes beside its text, and both get a quarter of the scratch memory.
	share := int(options.Scratch / 4)
	return &dictionary{maxEntries: min(maxDictEntries, share/48), maxBytes: min(maxDictBytes, share)}
}
