package segment

import (
	"context"
	"math"
	"math/bits"
	"slices"
	"strconv"
	"sync"

	"oagsrv/internal/simd"
	"oagsrv/internal/vector"
)

// MinIndexedRows is the fewest rows of a segment that stores indexes, as it is of a table that is sampled. A smaller
// segment builds them in memory when asked.
const MinIndexedRows = SliceCount + 1

// IndexSpec asks for an index on some columns, by ID. One that is not Declared came by itself, and stays.
type IndexSpec struct {
	Columns  []uint32
	Declared bool
}

// SameColumns reports whether two indexes have the same key.
func (s IndexSpec) SameColumns(other IndexSpec) bool { return slices.Equal(s.Columns, other.Columns) }

// indexKind says how a key finds its rows. The numbers are part of the format.
type indexKind uint8

const (
	// A hashed key's bucket comes from its hash. An entry has more bits of that, and rows are still compared.
	hashed indexKind = iota
	// A direct key is one integer from a narrow range, and has a bucket to itself.
	direct
	// A sliced key is direct, unique and in load order, in a very large segment. Its entry is only a slice, in which
	// frames show the row.
	sliced
)

const (
	rowBits         = 30
	fingerprintBits = 4
	maxSlots        = math.MaxInt32 - 1
	slotsPerWord    = 32
)

// Index finds the rows that hold a key. Rows with a NULL in it are left out.
//
// Each key belongs to a bucket, and each row has an entry. Entries are sorted by bucket. For the keys 7, 4, 7, 5:
//
//	marks     1 1 0 1   for the keys 4 to 7. The buckets are the marked keys, counted from 0.
//	starts    0 1 2 4   bucket b has the entries from starts[b] up to starts[b+1]
//	entries   1 3 0 2   the rows
//
// There are no marks for hashed keys, or where all would be set, and no starts where each bucket has one entry.
type Index struct {
	IndexSpec
	kind indexKind
	// slots counts the keys in the range of a direct index, and count the entries.
	slots, buckets, count int
	hasStarts             bool
	// marks has the words of a simd.Bitmap.
	marks           region
	starts, entries array

	file *File
	keys []*Column
}

// indexes are a segment's. Those that were built in memory are kept by the text of their columns' IDs.
type indexes struct {
	stored []*Index
	mu     sync.Mutex
	built  map[string]*Index
}

// Indexes lists the stored indexes.
func (f *File) Indexes() (specs []IndexSpec) {
	for _, index := range f.indexes.stored {
		specs = append(specs, index.IndexSpec)
	}
	return specs
}

// Index returns the stored index on some columns, or nil.
func (f *File) Index(columns []uint32) *Index {
	for _, index := range f.indexes.stored {
		if slices.Equal(index.Columns, columns) {
			return index
		}
	}
	return nil
}

// IndexInMemory builds an index of a small segment, and keeps it. The keys are the columns with those IDs.
func (f *File) IndexInMemory(ctx context.Context, columns []uint32, keys []*Column) (*Index, error) {
	var name []byte
	for _, id := range columns {
		name = append(strconv.AppendUint(name, uint64(id), 10), ' ')
	}
	f.indexes.mu.Lock()
	defer f.indexes.mu.Unlock()
	if index := f.indexes.built[string(name)]; index != nil {
		return index, nil
	}
	index, err := f.buildIndex(ctx, columns, keys)
	if err != nil {
		return nil, err
	}
	if f.indexes.built == nil {
		f.indexes.built = map[string]*Index{}
	}
	f.indexes.built[string(name)] = index
	return index, nil
}

func (d *decoder) indexes(f *File) {
	for n := d.items(); n > 0 && !d.failed; n-- {
		spec := IndexSpec{d.ids(), d.flag()}
		var keys []*Column
		for _, id := range spec.Columns {
			keys = append(keys, f.Column(id))
		}
		if d.require(len(keys) > 0 && !slices.Contains(keys, nil)); !d.failed {
			f.indexes.stored = append(f.indexes.stored, d.index(f, spec, keys))
		}
	}
}

func (d *decoder) index(f *File, spec IndexSpec, keys []*Column) *Index {
	x := &Index{IndexSpec: spec, file: f, keys: keys}
	x.kind, x.count, x.hasStarts = indexKind(d.upTo(int(sliced))), d.upTo(f.Rows()), d.flag()
	x.slots, x.buckets = d.upTo(maxSlots), d.upTo(maxSlots)
	if d.region(&x.marks); x.hasStarts {
		d.array(&x.starts, x.buckets+1)
	}
	d.array(&x.entries, x.count)
	d.require(x.slots > 0 && (x.hasStarts || x.buckets == x.count))
	d.require(len(x.marks.data) == 0 && x.slots == x.buckets || len(x.marks.data) == 8*(x.slots/slotsPerWord+1))
	if key := keys[0]; x.kind != hashed {
		d.require(len(keys) == 1 && key.Type.OID.AlwaysInts() && key.bounds.Span() == uint64(x.slots-1))
		d.require(x.kind == direct || key.framed)
	}
	return x
}

// hashBuckets sets each hash to its key's bucket, followed by a fingerprint.
func hashBuckets(hashes, scratch []uint64, keys []*vector.Vector, buckets int) (_, _ []uint64) {
	hashes = KeyHashes(hashes[:0], keys[0])
	for _, key := range keys[1:] {
		scratch = KeyHashes(scratch[:0], key)
		for i, hash := range scratch {
			hashes[i] = mix(hashes[i]) ^ hash
		}
	}
	for i, hash := range hashes {
		// The low bits of the hash pick a slice, and so are left alone.
		hashes[i], _ = bits.Mul64(hash, uint64(buckets)<<fingerprintBits)
	}
	return hashes, scratch
}

func hasNull(keys []*vector.Vector, row int) bool {
	for _, key := range keys {
		if key.IsNull(row) {
			return true
		}
	}
	return false
}

// verify checks that each row is found by its key. Since entries are no more than rows, no other is.
func (x *Index) verify() error {
	// Looking up a key yields all its rows, so in an index with repeats only some rows are tried.
	const patience = 8
	finder, keys := x.NewFinder(), make([]*vector.Vector, len(x.keys))
	for i := range keys {
		keys[i] = new(vector.Vector)
	}
	for start, work, rows := 0, 0, x.file.Rows(); start < rows && work <= patience*rows; {
		n := min(rows-start, start+1, vector.BatchRows)
		for i, key := range x.keys {
			if err := key.Read(keys[i], start, n, nil); err != nil {
				return err
			}
		}
		var found [vector.BatchRows]bool
		err := finder.Find(keys, n, func(probes, rows []int32) error {
			for i, probe := range probes {
				found[probe] = found[probe] || int(rows[i]) == start+int(probe)
			}
			work += len(probes)
			return nil
		})
		for i := 0; i < n && err == nil; i++ {
			if !found[i] && !hasNull(keys, i) {
				err = x.entries.values.malformed("an index lacks a row")
			}
		}
		if start += n; err != nil {
			return err
		}
	}
	return nil
}

func entryWidth(kind indexKind, rows int) int {
	switch kind {
	case hashed:
		return simd.WidthFor(uint64(rows)) + fingerprintBits
	case direct:
		return simd.WidthFor(uint64(rows))
	}
	return simd.WidthFor(SliceCount - 1)
}
