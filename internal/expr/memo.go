package expr

import "oagsrv/internal/vector"

// memo runs a costly kernel once for each distinct value of its one varying argument, as long as values repeat.
// It does for numbers and dates what dictionaryStep does for text that arrives Coded.
type memo struct {
	kernel Kernel
	arg    int
	// slots gives, by a value's hash, the latest entry that had that hash. Entry i is keys[i] and row i of results.
	slots   []uint16
	keys    []int64
	scale   uint8
	results vector.Vector
	// texts holds the results instead if they are strings, and results has their codes, so that they leave Coded.
	texts *vector.Interner
	// rows and hits count since the memo was last judged, and rest the rows to pass by before it is tried again.
	rows, hits, rest int

	entries, missing []int32
	packed           []vector.Vector
	fresh            vector.Vector
}

const (
	memoSlotBits = 17
	// A memo starts again when it may not hold another batch of entries, or holds maxMemoBytes.
	maxMemoEntries = 1 << 16
	maxMemoBytes   = 2 << 20
	// A memo is not worth setting up for the first rows, which may be the last.
	memoWarmUp = 2 * vector.BatchRows
	memoRest   = 512 * vector.BatchRows
)

// memoized returns kernel itself unless the call suits a memo.
func memoized(call *Call, kernel Kernel, traits Trait) Kernel {
	m := &memo{kernel: kernel, arg: -1, rest: memoWarmUp}
	for i, arg := range call.Args {
		if isConst(arg) {
			continue
		}
		if m.arg >= 0 || arg.Type().OID.Info().Form == vector.Bytes {
			return kernel
		}
		m.arg = i
	}
	makesText := call.Result.OID.ComparesAsBytes()
	if m.arg < 0 || traits&(Volatile|TakesNulls|Dense) != 0 || traits&costly == 0 && !makesText {
		return kernel
	}
	return m.run
}

// keysOf returns integers that are equal only where the rows are written alike, or nil.
func keysOf(v *vector.Vector) []int64 {
	switch {
	case v.Form == vector.Floats:
		return bitsOf(v.Floats)
	case isUniform(v):
		return v.Ints
	default:
		return nil
	}
}

func (m *memo) run(f *Frame) error {
	keys := keysOf(f.Args[m.arg])
	if m.rest > 0 || keys == nil || f.Rows > vector.BatchRows {
		m.rest -= f.Rows
		return m.kernel(f)
	}
	if m.keys == nil || len(m.keys)+f.Rows > maxMemoEntries || m.scale != f.Args[m.arg].Scale || m.bytes() > maxMemoBytes {
		m.reset(f)
	}
	m.lookUp(keys)
	if err := m.computeMissing(f); err != nil {
		m.keys = nil
		return err
	}
	f.Out.Gather(&m.results, m.entries)
	if f.Out.Compact(); m.texts != nil {
		f.Out.Form, f.Out.Dict = vector.Coded, m.texts.Dictionary(f.Out.Type)
	}
	m.judge(f.Rows)
	return nil
}

// judge gives the memo a rest if it will never pay. The share of rows that hit is about the share of all values
// that are in it, so a few thousand rows tell whether most of them would fit. Sorted values never fit,
// and pay all the same while half the rows hit.
func (m *memo) judge(rows int) {
	if m.rows, m.hits = m.rows+rows, m.hits+rows-len(m.missing); m.rows < vector.BatchRows {
		return
	}
	if held := len(m.keys) - (m.rows-m.hits)/2; m.hits*maxMemoEntries < m.rows*min(held, maxMemoEntries/2) {
		m.rest = memoRest
	}
	m.rows, m.hits = 0, 0
}

func (m *memo) bytes() int64 {
	if m.texts != nil {
		return m.texts.MemoryBytes()
	}
	return int64(len(m.results.Data))
}

func (m *memo) reset(f *Frame) {
	m.slots, m.keys, m.scale = vector.Resize(m.slots, 1<<memoSlotBits), m.keys[:0], f.Args[m.arg].Scale
	clear(m.slots)
	switch t := f.Out.Type; {
	case t.OID == vector.Numeric:
		m.results.MakeWides(t, 0)
	case t.OID.ComparesAsBytes():
		m.results.MakeInts(t, 0)
		m.texts = new(vector.Interner)
	default:
		m.results.Reset(t)
	}
}

// lookUp finds each row's entry, and lists the rows that have made new ones.
func (m *memo) lookUp(keys []int64) {
	m.entries, m.missing = vector.Resize(m.entries, len(keys)), m.missing[:0]
	slots, known, entries := (*[1 << memoSlotBits]uint16)(m.slots), m.keys, m.entries
	for i, key := range keys[:len(entries)] {
		slot := &slots[vector.HashInt(uint64(key))>>(64-memoSlotBits)]
		if int(*slot) >= len(known) || known[*slot] != key {
			*slot, known, m.missing = uint16(len(known)), append(known, key), append(m.missing, int32(i))
		}
		entries[i] = int32(*slot)
	}
	m.keys = known
}

func (m *memo) computeMissing(f *Frame) error {
	if len(m.missing) == 0 {
		return nil
	}
	m.packed = vector.Resize(m.packed, len(f.Args))
	out, rows := f.Out, f.Rows
	for i, arg := range f.Args {
		m.packed[i].Gather(arg, m.missing)
		f.Args[i] = &m.packed[i]
	}
	m.fresh.Reset(out.Type)
	f.Out, f.Rows = &m.fresh, len(m.missing)
	err := m.kernel(f)
	fresh := f.Out
	if f.Out, f.Rows = out, rows; err != nil {
		return err
	}
	if m.texts == nil {
		m.results.Append(fresh)
		return nil
	}
	for i := range m.missing {
		if fresh.IsNull(i) {
			m.results.AppendNull()
		} else {
			m.results.AppendInt(int64(m.texts.Code(fresh.Bytes(i))))
		}
	}
	return nil
}
