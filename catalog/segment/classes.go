package segment

import (
	"math"

	"oagsrv/internal/vector"
)

// maxClasses is the most values of a column that has few.
const maxClasses = 512

// classifier numbers the values of a column that has few, in the order that they come. NULL is class 0.
type classifier struct {
	text *dictionary
	// Numbers are found by their bits, in a table that is at most a quarter full.
	keys    [4 * maxClasses]uint64
	classes [4 * maxClasses]int64
	count   int64
	floats  []float64
}

func newClassifier(t vector.Type) *classifier {
	if t.OID.Info().Form == vector.Bytes {
		return &classifier{text: &dictionary{maxEntries: maxDictEntries, maxBytes: maxDictBytes}}
	}
	return new(classifier)
}

// classify returns, in dst's space, the class of each row. Values beyond the limit share the last class.
func (c *classifier) classify(dst []int64, v *vector.Vector) []int64 {
	dst = vector.Resize(dst, v.Len())
	switch {
	case c.text != nil:
		c.text.codes(dst, v)
		for i := range dst {
			dst[i] = min(dst[i]+1, maxClasses-1)
		}
	case v.Type.OID.AlwaysInts():
		for i, x := range v.Ints {
			dst[i] = c.classOf(uint64(x))
		}
	default:
		c.floats = floatsOf(c.floats, v)
		for i, x := range c.floats {
			dst[i] = c.classOf(math.Float64bits(x))
		}
	}
	for i, null := range v.Nulls {
		if null {
			dst[i] = 0
		}
	}
	return dst
}

func (c *classifier) classOf(key uint64) int64 {
	const size = uint64(len(c.keys))
	slot := key * 0x9e3779b97f4a7c15 >> 53 % size
	for c.keys[slot] != key && c.classes[slot] != 0 {
		slot = (slot + 1) % size
	}
	if c.classes[slot] == 0 {
		if c.count == maxClasses-1 {
			return c.count
		}
		c.count++
		c.keys[slot], c.classes[slot] = key, c.count
	}
	return c.classes[slot]
}
