package segment

import (
	"math"
	"slices"
	"unsafe"

	"oagsrv/internal/simd"
	"oagsrv/internal/vector"
)

// arrayWriter writes an array. Only a plain one may be of unknownSize.
type arrayWriter struct {
	width          int
	values, frames regionWriter
	bits           simd.BitWriter
	// held has the integers of the frame that is being filled. It is nil for a plain array.
	held  []int64
	place uint32
}

func (out *output) newArray(n, width int, framed bool) *arrayWriter {
	if n == unknownSize {
		return &arrayWriter{width: width, values: out.newRegion(unknownSize)}
	} else if !framed {
		return &arrayWriter{width: width, values: out.newRegion(bitBytes(n, width))}
	}
	return &arrayWriter{
		width: width, values: out.newRegion(unknownSize), frames: out.newRegion((framesIn(n) + 1) * frameSize),
		held: make([]int64, 0, frameRows),
	}
}

// add appends ints - base.
func (w *arrayWriter) add(ints []int64, base int64) {
	if w.held == nil {
		w.pack(ints, base, w.width)
		return
	}
	for len(ints) > 0 {
		held, n := len(w.held), min(len(ints), frameRows-len(w.held))
		w.held = w.held[:held+n]
		simd.Scale(w.held[held:], ints, 1, -base)
		if ints = ints[n:]; len(w.held) == frameRows {
			w.endFrame()
		}
	}
}

func (w *arrayWriter) pack(ints []int64, base int64, width int) {
	if p := (vector.Packed{Base: base, Width: width / 8, Data: w.values.pending}); width >= 8 && width&(width-1) == 0 {
		p.Append(ints)
		w.values.pending = p.Data
	} else {
		w.values.pending = w.bits.Append(w.values.pending, ints, base, width)
	}
	w.values.drain()
}

func (w *arrayWriter) endFrame() {
	f, width := fitLine(w.held)
	for len(w.held) < frameRows {
		w.held = append(w.held, f.Base)
	}
	w.addFrame(f)
	w.pack(w.held, f.Base, width)
	w.held, w.place = w.held[:0], w.place+uint32(width)
}

func (w *arrayWriter) addFrame(f frame) {
	f.Place = w.place
	w.frames.write(unsafe.Slice((*byte)(unsafe.Pointer(&f)), frameSize))
}

// fitLine returns a line under at most frameRows integers, and the width of their heights. It takes the line's steps
// out of them.
func fitLine(ints []int64) (frame, int) {
	flat := vector.BoundsOf(ints)
	step := float32(math.Round(float64(ints[len(ints)-1]-ints[0]) / float64(max(len(ints)-1, 1))))
	var sloped [frameRows]int64
	for i, x := range ints {
		sloped[i] = x - int64(i)*int64(step)
	}
	if b := vector.BoundsOf(sloped[:len(ints)]); b.Span() < flat.Span() {
		copy(ints, sloped[:])
		return frame{Base: b.Min, Step: step}, simd.WidthFor(b.Span())
	}
	return frame{Base: flat.Min}, simd.WidthFor(flat.Span())
}

// close ends the array, and describes it in a footer.
func (w *arrayWriter) close(entry *encoder) error {
	if len(w.held) > 0 {
		w.endFrame()
	}
	if w.held != nil {
		w.addFrame(frame{})
	}
	w.values.pending = w.bits.Finish(w.values.pending)
	entry.count(w.width)
	return closeAll(entry, &w.values, &w.frames)
}

// writeRows writes a plain array of numbers that are below a limit.
func (out *output) writeRows(entry *encoder, rows []int32, limit int) error {
	w := out.newArray(len(rows), simd.WidthFor(uint64(limit)), false)
	var ints []int64
	for some := range slices.Chunk(rows, vector.BatchRows) {
		ints = ints[:0]
		for _, row := range some {
			ints = append(ints, int64(row))
		}
		w.add(ints, 0)
	}
	return w.close(entry)
}
