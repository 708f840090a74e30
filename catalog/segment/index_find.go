package segment

import (
	"slices"

	"oagsrv/internal/simd"
	"oagsrv/internal/vector"
)

// Finder is one worker's way into an index. It takes each step for a whole batch of keys before the next, so that
// their cache misses overlap.
type Finder struct {
	*Index
	hashes, scratch []uint64
	// Key keyed[i] has the entries firsts[i] up to ends[i].
	keyed, bucketOf []int32
	firsts, ends    []int64
	// Key probes[i] may match the entry at places[i], and then the row at the same index.
	probes, places []int32
	values         []int64
	stored         vector.Vector
}

// NewFinder returns a Finder.
func (x *Index) NewFinder() *Finder { return &Finder{Index: x} }

// Find passes to emit each row that holds one of n keys, deleted or not, with the key's number. Those ascend, and so
// do the rows of one key. emit gets at most vector.BatchRows at a time, and may write them.
func (f *Finder) Find(keys []*vector.Vector, n int, emit func(probes, rows []int32) error) error {
	if err := f.findBuckets(keys, n); err != nil {
		return err
	}
	if !f.hasStarts {
		for from := 0; from < len(f.keyed); from += vector.BatchRows {
			to := min(from+vector.BatchRows, len(f.keyed))
			if err := f.resolve(keys, f.keyed[from:to], f.bucketOf[from:to], emit); err != nil {
				return err
			}
		}
		return nil
	}
	if err := f.findEntries(); err != nil {
		return err
	}
	probes, places, count := vector.Resize(f.probes, vector.BatchRows), vector.Resize(f.places, vector.BatchRows), 0
	f.probes, f.places = probes, places
	for i, probe := range f.keyed {
		if f.firsts[i] < 0 || f.ends[i] > int64(f.count) {
			return f.starts.values.malformed("a bucket is out of place")
		}
		for place := f.firsts[i]; place < f.ends[i]; place++ {
			probes[count], places[count] = probe, int32(place)
			if count++; count < vector.BatchRows {
				continue
			}
			if err := f.resolve(keys, probes, places, emit); err != nil {
				return err
			}
			count = 0
		}
	}
	return f.resolve(keys, probes[:count], places[:count], emit)
}

func (f *Finder) findBuckets(keys []*vector.Vector, n int) error {
	keyed, slots, count := vector.Resize(f.keyed, n), vector.Resize(f.bucketOf, n), 0
	anyNull := slices.ContainsFunc(keys, (*vector.Vector).HasNulls)
	if f.kind == hashed {
		f.hashes, f.scratch = hashBuckets(f.hashes, f.scratch, keys, f.slots)
		for i, hash := range f.hashes[:n] {
			if keyed[count], slots[count] = int32(i), int32(hash>>fingerprintBits); !anyNull || !hasNull(keys, i) {
				count++
			}
		}
	} else {
		least, limit := f.keys[0].bounds.Min, uint64(f.slots)
		for i, x := range keys[0].Ints[:n] {
			keyed[count], slots[count] = int32(i), int32(x-least)
			if uint64(x-least) < limit && (!anyNull || !keys[0].Nulls[i]) {
				count++
			}
		}
	}
	if f.keyed, f.bucketOf = keyed[:count], slots[:count]; len(f.marks.data) == 0 {
		return nil
	}
	return f.rankSlots()
}

// rankSlots turns the keys' slots into buckets, and drops the keys whose slots are not marked.
func (f *Finder) rankSlots() error {
	const bitsPerSlot = 64 / slotsPerWord
	f.marks.expectRows(f.bucketOf, bitsPerSlot)
	if err := f.marks.verifyRows(0, f.slots, f.bucketOf, bitsPerSlot); err != nil {
		return err
	}
	f.values, f.probes = vector.Resize(f.values, len(f.keyed)), vector.Resize(f.probes, len(f.keyed))
	for i, slot := range f.bucketOf {
		f.values[i] = int64(slot)
	}
	marks := simd.Bitmap{Slots: uint64(f.slots), Words: elements[uint64](f.marks.data)}
	count := marks.Rank(f.probes, f.bucketOf, f.values)
	for i, at := range f.probes[:count] {
		if f.keyed[i] = f.keyed[at]; uint32(f.bucketOf[i]) >= uint32(f.buckets) {
			return f.marks.malformed("a bucket does not exist")
		}
	}
	f.keyed, f.bucketOf = f.keyed[:count], f.bucketOf[:count]
	return nil
}

func (f *Finder) findEntries() (err error) {
	f.starts.expectRows(f.bucketOf)
	if f.firsts, err = f.starts.gather(f.firsts, 0, f.buckets, f.bucketOf, 0); err == nil {
		f.ends, err = f.starts.gather(f.ends, 1, f.buckets, f.bucketOf, 0)
	}
	return err
}

// resolve turns the places of entries into rows, and emits those that match.
func (f *Finder) resolve(keys []*vector.Vector, probes, places []int32,
	emit func(probes, rows []int32) error) (err error) {
	f.entries.expectRows(places)
	if f.values, err = f.entries.gather(f.values, 0, f.count, places, 0); err != nil {
		return err
	}
	switch f.kind {
	case hashed:
		probes = f.keepFingerprints(probes)
	case sliced:
		if err := f.searchSlices(keys[0], probes, places); err != nil {
			return err
		}
	}
	rows, limit := places[:len(probes)], uint64(f.file.Rows())
	for i, row := range f.values[:len(rows)] {
		if rows[i] = int32(row); uint64(row) >= limit {
			return f.entries.values.malformed("an index has a row that does not exist")
		}
	}
	for i := 0; f.kind == hashed && i < len(keys); i++ {
		if probes, rows, err = f.keepEqual(f.keys[i], keys[i], probes, rows); err != nil {
			return err
		}
	}
	if len(rows) == 0 {
		return nil
	}
	return emit(probes, rows)
}

func (f *Finder) keepFingerprints(probes []int32) []int32 {
	count := 0
	for i, entry := range f.values {
		differs := (uint64(entry) ^ f.hashes[probes[i]]) % (1 << fingerprintBits)
		if probes[count], f.values[count] = probes[i], entry>>fingerprintBits; differs == 0 {
			count++
		}
	}
	return probes[:count]
}

func (f *Finder) keepEqual(column *Column, key *vector.Vector, probes, rows []int32) (_, _ []int32, err error) {
	column.Expect(rows)
	if err := column.Read(&f.stored, 0, f.file.Rows(), rows); err != nil {
		return nil, nil, err
	}
	count, isInt := 0, column.Type.OID.AlwaysInts()
	for i, probe := range probes {
		if isInt && f.stored.Ints[i] == key.Ints[probe] || !isInt && vector.Compare(&f.stored, i, key, int(probe)) == 0 {
			probes[count], rows[count] = probe, rows[i]
			count++
		}
	}
	return probes[:count], rows[:count], nil
}

// searchSlices replaces each slice in f.values by the row in it that holds a key. A key that is a third of the way
// through the entries is about a third of the way through its slice, so the search spreads out from there.
func (f *Finder) searchSlices(key *vector.Vector, probes, places []int32) error {
	column := f.keys[0]
	for _, r := range []*region{&column.entries.frames, &column.entries.values, &column.lows.values,
		&column.highs.values} {
		r.expectScattered(len(probes))
	}
	for i, probe := range probes {
		slice := int(f.values[i] % SliceCount)
		start, end := f.file.SliceRange(slice, slice+1)
		guess := start + int(float64(places[i])/float64(f.count)*float64(end-start))
		row, err := column.searchFrames(int64(uint64(key.Ints[probe]-column.bounds.Min)/column.unit), start, guess, end)
		if f.values[i] = int64(row); err != nil {
			return err
		}
	}
	return nil
}

// searchFrames returns the row from start up to end that has an entry, or -1. It tries frames nearest to a row first.
func (c *Column) searchFrames(entry int64, start, near, end int) (int, error) {
	first, frames, width := start/frameRows, framesIn(end)-start/frameRows, c.entries.width
	var unpacked [frameRows]int64
	for step := range 2 * frames {
		// The steps go 0, -1, 1, -2, 2.
		i := near/frameRows + (step/2 ^ -(step % 2))
		if i < first || i >= first+frames {
			continue
		}
		var low, high simd.Bits
		low, err := c.lows.values.bits(i*width, 1, width)
		if err == nil {
			high, err = c.highs.values.bits(i*width, 1, width)
		}
		if err != nil {
			return 0, err
		} else if entry < low.At(0) || entry > high.At(0) {
			continue
		}
		from := max(i*frameRows, start)
		part := unpacked[:min((i+1)*frameRows, end)-from]
		if err := c.entries.read(part, from, 0); err != nil {
			return 0, err
		}
		if at := slices.Index(part, entry); at >= 0 {
			return from + at, nil
		}
	}
	return -1, nil
}
