package hashjoin

import (
	"oagsrv/exec/buffer"
	"oagsrv/internal/flat"
	"oagsrv/internal/vector"
)

// storedColumn is a column of the build side. Integers and dictionary codes are packed narrowly at their places, so
// that more of them stay in cache. Anything else stays in the order that it came, and is reached through order.
type storedColumn struct {
	values vector.Vector
	packed vector.Packed
	// recodings turns the codes of each dictionary into those of values.Dict, if there was more than one.
	recodings map[*vector.Vector][]int64
	order     []int32
	// codes, while text is being stored as codes, has those of the rows in the order that they came.
	codes []int64
}

// prepare makes room for a column of the chunks. Text that will be gathered often is worth turning into codes, which
// whatever groups or sorts it later can treat as small integers.
func (s *storedColumn) prepare(t vector.Type, chunks []*buffer.Chunk, column, rows int, often bool) {
	s.values.Reset(t)
	packs := len(chunks) > 0 && packable(chunks, column)
	if !packs && (!often || rows == 0 || t.OID.Info().Form != vector.Bytes || t.OID == vector.Numeric) {
		var unpacker buffer.Unpacker
		for _, c := range chunks {
			s.values.Append(unpacker.Column(c, column))
		}
		s.order = flat.Make[int32](rows)
		return
	}
	first, v, oneDict := &chunks[0].Columns[column], &s.values, true
	v.Form, v.Dict, v.Scale, v.Bounds = first.Form, first.Dict, first.Scale, first.Bounds
	for _, c := range chunks {
		v.Bounds, oneDict = v.Bounds.Union(c.Columns[column].Bounds), oneDict && c.Columns[column].Dict == v.Dict
		if c.Columns[column].HasNulls() && v.Nulls == nil {
			v.Nulls = make([]bool, rows)
		}
	}
	if !packs {
		s.encode(chunks, column, rows)
	} else if !oneDict {
		s.uniteDictionaries(chunks, column)
	}
	s.packed = v.Bounds.Packing()
	s.packed.Data = flat.Make[byte](rows * s.packed.Width)
}

// packable reports whether all chunks hold integers of one scale, or codes of dictionaries that are worth uniting.
func packable(chunks []*buffer.Chunk, column int) bool {
	first, rows, entries := &chunks[0].Columns[column], 0, 0
	dicts := map[*vector.Vector]bool{first.Dict: true}
	for _, c := range chunks {
		v := &c.Columns[column]
		if v.Form != first.Form || v.Scale != first.Scale || len(v.Digits) > 0 {
			return false
		}
		if rows += c.Rows; !dicts[v.Dict] {
			dicts[v.Dict], entries = true, entries+v.Dict.Len()
		}
	}
	return first.Form == vector.Ints || first.Form == vector.Coded && entries <= rows
}

func (s *storedColumn) uniteDictionaries(chunks []*buffer.Chunk, column int) {
	var united vector.Interner
	s.recodings = map[*vector.Vector][]int64{}
	for _, c := range chunks {
		if dict := c.Columns[column].Dict; s.recodings[dict] == nil {
			s.recodings[dict] = make([]int64, dict.Len())
			united.Codes(s.recodings[dict], dict)
		}
	}
	s.adopt(&united)
}

func (s *storedColumn) encode(chunks []*buffer.Chunk, column, rows int) {
	var texts vector.Interner
	var unpacker buffer.Unpacker
	s.codes = make([]int64, rows)
	rest := s.codes
	for _, c := range chunks {
		texts.Codes(rest[:c.Rows], unpacker.Column(c, column))
		rest = rest[c.Rows:]
	}
	s.adopt(&texts)
}

func (s *storedColumn) adopt(texts *vector.Interner) {
	s.values.Form, s.values.Dict = vector.Coded, texts.Dictionary(s.values.Type)
	s.values.Bounds = vector.Bounds{Max: int64(texts.Len() - 1), Known: true}
}

// put stores a chunk's rows, of which the first came as number firstRow. Workers may put different chunks together.
func (s *storedColumn) put(w *buildWorker, c *buffer.Chunk, column int, firstRow int32, places []int32) {
	if s.packed.Width == 0 {
		for i, place := range places {
			s.order[place] = firstRow + int32(i)
		}
		return
	}
	v := w.unpacker.Column(c, column)
	values := v.Ints
	if s.codes != nil {
		values = s.codes[firstRow:][:c.Rows]
	} else if recoding := s.recodings[v.Dict]; recoding != nil {
		w.recoded = vector.Resize(w.recoded, len(values))
		for i, code := range values {
			w.recoded[i] = recoding[code]
		}
		values = w.recoded
	}
	s.packed.Scatter(values, places)
	for i, null := range v.Nulls {
		s.values.Nulls[places[i]] = null
	}
}

// gather sets dst to the rows at some places. scratch has room for as many.
func (s *storedColumn) gather(dst *vector.Vector, places, scratch []int32) {
	v := &s.values
	if s.packed.Width == 0 {
		for i, place := range places {
			scratch[i] = s.order[place]
		}
		dst.Gather(v, scratch[:len(places)])
		return
	}
	s.packed.Gather(dst.MakeInts(v.Type, len(places)), places)
	dst.Form, dst.Dict, dst.Scale, dst.Bounds = v.Form, v.Dict, v.Scale, v.Bounds
	if v.HasNulls() {
		for _, place := range places {
			dst.Nulls = append(dst.Nulls, v.Nulls[place])
		}
	}
}
