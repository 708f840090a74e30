package joins

import (
	"slices"
	"sync"

	"oagsrv/internal/vector"
	"oagsrv/joins/table"
)

// The columns with which stored rows start. The word is the key itself if that is one integer, and otherwise its hash.
// The stamp, if there is one, says when the row came: for most methods it is the position of the row's unit.
const (
	wordColumn  = 0
	stampColumn = 1
)

// shape turns an input's batches into the rows that a join stores, without those that have a NULL key.
type shape struct {
	source []vector.Type
	// required are the source's columns that must not be NULL.
	required []int
	fields   []field
	types    []vector.Type
	// passing is set once rows are no longer stored, and so need no common dictionaries.
	passing bool
	// seenBytes is what a row took when some were last measured.
	seenBytes float64
}

// field is a stored column: one of the source's, or else computed.
type field struct {
	source     int
	dictionary *dictionary
	compute    computer
}

// computer fills dst with a value for each row of b, which came from the unit at a position.
type computer func(w *worker, dst *vector.Vector, b *vector.Batch, position int)

var bigint = vector.Int8.Type()

// newShape returns a shape whose word is made from the given key columns.
func newShape(source []vector.Type, keys []int, stamped bool) *shape {
	s := &shape{source: source, required: slices.Clone(keys)}
	switch {
	case len(keys) == 0:
		s.compute(constant(0))
	case isExact(source, keys):
		s.carry(keys[0])
	default:
		s.compute(hashOf(keys))
	}
	if stamped {
		s.compute(stampPosition)
	}
	return s
}

// isExact reports whether equal words mean equal keys.
func isExact(source []vector.Type, keys []int) bool {
	return len(keys) == 1 && source[keys[0]].OID.AlwaysInts()
}

// carry returns the stored column that holds a column of the source, adding it if need be.
func (s *shape) carry(column int) int {
	if i := slices.IndexFunc(s.fields, func(f field) bool { return f.source == column }); i >= 0 {
		return i
	}
	s.fields, s.types = append(s.fields, field{source: column, dictionary: new(dictionary)}),
		append(s.types, s.source[column])
	return len(s.fields) - 1
}

// guessBytes is what a row might take, for use when none is stored: integers usually pack into 4 bytes.
func (s *shape) guessBytes() (total float64) {
	if s.seenBytes > 0 {
		return s.seenBytes
	}
	for _, t := range s.types {
		total += [...]float64{vector.Ints: 4, vector.Floats: 8, vector.Bytes: 16}[t.OID.Info().Form]
	}
	return total
}

// rowBytes estimates what a row takes, from some that are stored.
func (s *shape) rowBytes(stored *table.Rows) float64 {
	if stored.Len() > 0 {
		s.seenBytes = float64(stored.Bytes()) / float64(stored.Len())
	}
	return s.guessBytes()
}

// compute adds a column of integers, and returns it.
func (s *shape) compute(c computer) int {
	s.fields, s.types = append(s.fields, field{source: -1, compute: c}), append(s.types, bigint)
	return len(s.fields) - 1
}

func constant(x int64) computer {
	return func(_ *worker, dst *vector.Vector, b *vector.Batch, _ int) {
		dst.Fill(vector.IntValue(vector.Int8, x), b.Rows)
	}
}

func stampPosition(_ *worker, dst *vector.Vector, b *vector.Batch, position int) {
	dst.Fill(vector.IntValue(vector.Int8, int64(position)), b.Rows)
}

// hashOf keeps 32 bits, which spill in half the space. The keys themselves are compared in any case.
func hashOf(keys []int) computer {
	return func(w *worker, dst *vector.Vector, b *vector.Batch, _ int) {
		w.keys = w.keys[:0]
		for _, key := range keys {
			w.keys = append(w.keys, b.Columns[key])
		}
		vector.Hash(w.hashes[:b.Rows], w.keys)
		for i := range dst.MakeInts(bigint, b.Rows) {
			dst.Ints[i] = int64(w.hashes[i] >> 32)
		}
		dst.Bounds = vector.Bounds{Max: 1<<32 - 1, Known: true}
	}
}

// apply returns a batch that is valid until the worker's next call.
func (s *shape) apply(w *worker, b *vector.Batch, position int) *vector.Batch {
	b = s.withoutNulls(w, b)
	shaped := w.shaped.get(len(s.fields))
	if shaped.Rows = b.Rows; b.Rows == 0 {
		return shaped
	}
	for i, f := range s.fields {
		if f.compute != nil {
			f.compute(w, shaped.Columns[i], b, position)
		} else if v := b.Columns[f.source]; v.Form != vector.Coded || s.passing ||
			!f.dictionary.recode(shaped.Columns[i], v) {
			shaped.Columns[i] = v
		}
	}
	return shaped
}

func (s *shape) withoutNulls(w *worker, b *vector.Batch) *vector.Batch {
	if !slices.ContainsFunc(s.required, func(column int) bool { return b.Columns[column].HasNulls() }) {
		return b
	}
	rows := append(w.rows[:0], vector.AllRows(b.Rows)...)
	for _, column := range s.required {
		if v := b.Columns[column]; v.HasNulls() {
			rows = slices.DeleteFunc(rows, func(row int32) bool { return v.Nulls[row] })
		}
	}
	b = w.keyed.gather(b, rows)
	for _, column := range s.required {
		b.Columns[column].Nulls = b.Columns[column].Nulls[:0]
	}
	return b
}

// dictionary gives the small dictionaries of a column one set of codes, so that its rows stay coded when they mix.
type dictionary struct {
	mu       sync.Mutex
	interner vector.Interner
	codes    map[*vector.Vector][]int64
}

const (
	maxDictionaryBytes = 64 << 10
	maxDictionaries    = 64
)

// recode sets dst to v in the common codes, unless that would take too many.
func (d *dictionary) recode(dst, v *vector.Vector) bool {
	codes, common := d.translate(v)
	if codes == nil {
		return false
	}
	for i := range dst.MakeCodes(v.Type, common, v.Len()) {
		dst.Ints[i] = codes[v.Ints[i]]
	}
	dst.Nulls = append(dst.Nulls, v.Nulls...)
	return true
}

func (d *dictionary) translate(v *vector.Vector) (codes []int64, common *vector.Vector) {
	if 8*v.Dict.Len()+len(v.Dict.Data) > maxDictionaryBytes {
		return nil, nil
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if codes = d.codes[v.Dict]; codes == nil {
		if d.interner.MemoryBytes() > 4*maxDictionaryBytes {
			return nil, nil
		}
		if d.codes == nil || len(d.codes) == maxDictionaries {
			d.codes = map[*vector.Vector][]int64{}
		}
		codes = make([]int64, v.Dict.Len())
		d.interner.Codes(codes, v.Dict)
		d.codes[v.Dict] = codes
	}
	return codes, d.interner.Dictionary(v.Type)
}
