package hashjoin

import (
	"math/bits"

	"oagsrv/internal/vector"
)

// maxLookupRows keeps a lookup in cache, and its row numbers within 16 bits.
const maxLookupRows = 1 << 15

// lookup is an open hash table of a few distinct integer keys, for joining one slice or partition after another.
// Unlike a hashed bitmap it settles a match at once, and it keeps its buffers from one build to the next.
type lookup struct {
	// cells holds 1 plus a row, and keys holds the keys by that number.
	cells []uint16
	keys  []int64
	shift uint
}

func (l *lookup) reset(rows int) {
	const cellsPerRow = 4
	size := bits.Len(uint(cellsPerRow * rows))
	l.cells, l.keys, l.shift = vector.Resize(l.cells, 1<<size), append(l.keys[:0], 0), uint(64-size)
	clear(l.cells)
}

// seek returns the cell that holds a key, or else the empty one where it belongs.
func seek(cells []uint16, keys []int64, shift uint, key int64) uint64 {
	mixed := uint64(key) * 0x9e3779b97f4a7c15
	at := (mixed ^ mixed>>32) * 0xd6e8feb86659fd93 >> (shift % 64)
	for keys[cells[at]] != key && cells[at] != 0 {
		at = (at + 1) & uint64(len(cells)-1)
	}
	return at
}

// add reports whether every key was new.
func (l *lookup) add(keys []int64) bool {
	for _, key := range keys {
		at := seek(l.cells, l.keys, l.shift, key)
		if l.cells[at] != 0 {
			return false
		}
		l.cells[at], l.keys = uint16(len(l.keys)), append(l.keys, key)
	}
	return true
}

// find gives the probe rows whose key is there, and the build rows that have those keys.
func (l *lookup) find(rows, builds []int32, probe *vector.Vector) (found int) {
	cells, keys, shift := l.cells, l.keys, l.shift
	builds = builds[:len(probe.Ints)]
	var signs int32
	for i, key := range probe.Ints {
		builds[i] = int32(cells[seek(cells, keys, shift, key)]) - 1
		signs |= builds[i]
	}
	if signs >= 0 && !probe.HasNulls() {
		return copy(rows, vector.AllRows(len(builds)))
	}
	for i, build := range builds {
		rows[found], builds[found] = int32(i), build
		if build >= 0 && !probe.IsNull(i) {
			found++
		}
	}
	return found
}

// fillLookup reports whether the build side suits a lookup, and if so has filled it.
func (b *builder) fillLookup() bool {
	if b.spec.freeSlots > 0 || len(b.spec.buildKeys) != 1 || b.table.rows == 0 || b.table.rows > maxLookupRows {
		return false
	}
	b.lookup.reset(b.table.rows)
	for _, c := range b.chunks {
		if !b.spec.mayBeDense(c, 0) || !b.lookup.add(b.keysOf(0, c, b.spec.buildKeys)[0].Ints) {
			return false
		}
	}
	return true
}
