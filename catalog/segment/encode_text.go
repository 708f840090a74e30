package segment

import (
	"context"
	"encoding/binary"

	"oagsrv/internal/parallel"
	"oagsrv/internal/vector"
)

func (w *columnWriter) addText(v *vector.Vector) error {
	// Spelling so many bytes takes a millisecond or two.
	const spelledTogether = 256 << 10
	if w.speller == nil {
		w.ints = vector.Resize(w.ints, v.Len())
		w.copyText(w.ints, v)
		w.addLengths(w.ints)
		return nil
	}
	size, _, _ := textSize(v)
	w.unspelled.Append(v)
	if w.unspelledBytes += size + 8*v.Len(); w.unspelledBytes < spelledTogether && w.written+v.Len() < w.total {
		return nil
	}
	return w.spell()
}

// spell writes what is unspelled. All workers help, as one column of text can take longer than all the others together.
func (w *columnWriter) spell() error {
	rows, parts := w.unspelled.Len(), len(w.spellings)
	w.ints = vector.Resize(w.ints, rows)
	err := parallel.Each(context.Background(), parts, parts, func(_, part int) error {
		from, to := rows*part/parts, rows*(part+1)/parts
		some := w.unspelled.View(from, to)
		w.spellings[part].spell(w.ints[from:to], &some)
		return nil
	})
	for i := range w.spellings {
		w.text.pending = w.codeBits.Append(w.text.pending, w.spellings[i].codes, 0, symbolBits)
	}
	w.text.drain()
	w.addLengths(w.ints)
	w.unspelled.Reset(w.typ)
	w.unspelledBytes = 0
	return err
}

func (w *columnWriter) addLengths(lengths []int64) {
	for _, length := range lengths {
		if w.textRows%anchorRows == 0 {
			w.anchors.pending = binary.LittleEndian.AppendUint64(w.anchors.pending, uint64(w.textEnd))
		}
		w.textRows, w.textEnd = w.textRows+1, w.textEnd+int(length)
	}
	w.anchors.drain()
	w.entries.add(lengths, w.bounds.Min)
}

func (w *columnWriter) copyText(lengths []int64, v *vector.Vector) {
	for i := range lengths {
		if i%vector.PrefetchedTexts == 0 {
			v.PrefetchTexts(i)
		}
		var b []byte
		if !v.IsNull(i) {
			b = v.Bytes(i)
		}
		if lengths[i] = int64(len(b)); len(w.text.pending)+len(b) < w.text.chunk {
			w.text.pending = append(w.text.pending, b...)
		} else {
			w.text.write(b)
		}
	}
}
