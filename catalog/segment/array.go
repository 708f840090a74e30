package segment

import (
	"slices"
	"unsafe"

	"oagsrv/internal/simd"
	"oagsrv/internal/vector"
)

// array is a stored sequence of unsigned integers, any of which can be read without the others.
//
// A plain array gives each integer the same width. A framed one fits a line to each frameRows of them, and stores
// only how far they lie above it, at a width of the frame's own: 1000, 1012, 1019, 1031 is the line 999 + 10i and
// the heights 1, 3, 0, 2. That suits integers that follow the load order, or that are seldom large.
type array struct {
	width  int
	values region
	// frames is empty in a plain array. Otherwise it has one more frame than there are, to say where the last ends.
	frames region
}

type frame = simd.Frame

const (
	frameRows = simd.FrameSize
	frameSize = int(unsafe.Sizeof(frame{}))
)

func framesIn(n int) int { return (n + frameRows - 1) / frameRows }

func (a *array) isFramed() bool { return len(a.frames.data) > 0 }

func (a *array) holds(n int) bool {
	if a.isFramed() {
		return len(a.frames.data) == (framesIn(n)+1)*frameSize
	}
	return len(a.values.data) == bitBytes(n, a.width)
}

// framesOf returns the frames of integers start to start+n, and the one after them.
func (a *array) framesOf(start, n int) ([]frame, error) {
	data, err := a.frames.bytes(start/frameRows*frameSize, (framesIn(start+n)+1)*frameSize)
	return elements[frame](data), err
}

// read sets dst to base plus the integers from start.
func (a *array) read(dst []int64, start int, base int64) error {
	if a.isFramed() {
		return a.readFramed(dst, start, base)
	}
	b, err := a.values.bits(start*a.width, len(dst), a.width)
	if err == nil {
		b.Unpack(dst, base, 0)
	}
	return err
}

func (a *array) readFramed(dst []int64, start int, base int64) error {
	frames, err := a.framesOf(start, len(dst))
	if err != nil || len(dst) == 0 {
		return err
	}
	for i := range len(frames) - 1 {
		if !frames[i].Fits(&frames[i+1], len(a.values.data)) {
			return a.misplaced()
		}
	}
	if _, err := a.values.bytes(heightsAt(&frames[0]), heightsAt(&frames[len(frames)-1])); err != nil {
		return err
	}
	for values, skipped := a.values.unchecked(), start%frameRows; len(dst) > 0; skipped = 0 {
		if whole := len(dst) / frameRows; skipped == 0 && whole > 0 {
			simd.UnpackFrames(dst, frames[:whole+1], values, base)
			dst, frames = dst[whole*frameRows:], frames[whole:]
			continue
		}
		f, n := &frames[0], min(len(dst), frameRows-skipped)
		f.Heights(&frames[1], values).From(skipped).Unpack(dst[:n], base+f.Base+int64(skipped)*int64(f.Step),
			int64(f.Step))
		dst, frames = dst[n:], frames[1:]
	}
	return nil
}

// heightsAt returns the byte at which a frame's heights start.
func heightsAt(f *frame) int { return int(f.Place) * (frameRows / 8) }

func (a *array) misplaced() error { return a.frames.malformed("a frame is out of place") }

// gather returns, in dst's space, base plus the integers at some offsets from start, which are below n.
func (a *array) gather(dst []int64, start, n int, rows []int32, base int64) ([]int64, error) {
	// Picking an integer out of a frame costs about as much as unpacking this many.
	const pickCost = 8
	dst = vector.Resize(dst, len(rows))
	switch {
	case !a.isFramed():
		err := a.values.verifyRows(start, n, rows, a.width)
		if err == nil {
			simd.Bits{Data: a.values.unchecked(), Width: a.width}.From(start).Gather(dst, rows, base)
		}
		return dst, err
	case len(rows) < n/pickCost:
		return dst, a.pickFramed(dst, start, rows, base)
	}
	all := slices.Grow(dst, n)[:len(rows)+n]
	dst, all = all[:len(rows)], all[len(rows):]
	err := a.read(all, start, base)
	for i, row := range rows {
		dst[i] = all[row]
	}
	return dst, err
}

// pickFramed finds many integers' places before it loads any, so that the cache misses of each step overlap.
func (a *array) pickFramed(dst []int64, start int, rows []int32, base int64) error {
	const atOnce = 256
	var places [atOnce]int
	var widths [atOnce]uint8
	frames, values, size := elements[frame](a.frames.data), a.values.unchecked(), len(a.values.data)
	for some := range slices.Chunk(rows, atOnce) {
		places, ints := places[:len(some)], dst[:len(some)]
		for i, offset := range some {
			places[i] = int(uint(start+int(offset))/frameRows) * 8 * frameSize
		}
		simd.Prefetch(a.frames.data, places)
		if err := a.frames.verifyEach(places, 2*frameSize); err != nil {
			return err
		}
		for i, offset := range some {
			row := uint(start + int(offset))
			pair, within := frames[row/frameRows:][:2], int(row%frameRows)
			if !pair[0].Fits(&pair[1], size) {
				return a.misplaced()
			}
			widths[i] = uint8(pair[1].Place - pair[0].Place)
			ints[i] = base + pair[0].Base + int64(within)*int64(pair[0].Step)
			places[i] = 8*heightsAt(&pair[0]) + within*int(widths[i])
		}
		simd.Prefetch(values, places)
		if err := a.values.verifyEach(places, 8); err != nil {
			return err
		}
		for i, bit := range places {
			ints[i] += simd.Field(values, bit, int(widths[i]))
		}
		dst = dst[len(some):]
	}
	return nil
}

// expectRows announces reads of scattered integers.
func (a *array) expectRows(rows []int32) {
	if !a.isFramed() {
		a.values.expectRows(rows, a.width)
		return
	}
	a.frames.expectScattered(len(rows))
	if a.values.expectScattered(len(rows)) {
		for _, row := range rows {
			a.request(int(row), 1)
		}
	}
}

// request asks the disk for integers start to start+n. In a framed array, it waits to learn where they are.
func (a *array) request(start, n int) {
	if !a.isFramed() {
		a.values.request(start*a.width/8, ((start+n)*a.width+7)/8)
		return
	}
	a.frames.request(start/frameRows*frameSize, (framesIn(start+n)+1)*frameSize)
	// An error will come again when the integers are read.
	if frames, err := a.framesOf(start, n); err == nil {
		a.values.request(heightsAt(&frames[0]), heightsAt(&frames[len(frames)-1]))
	}
}

// readRows reads what writeRows wrote, which must ascend.
func (a *array) readRows(n, limit int) ([]int32, error) {
	if n == 0 {
		return nil, nil
	}
	ints, rows := make([]int64, n), make([]int32, n)
	a.request(0, n)
	if err := a.read(ints, 0, 0); err != nil {
		return nil, err
	}
	for i, x := range ints {
		if uint64(x) >= uint64(limit) || i > 0 && x <= ints[i-1] {
			return nil, a.values.malformed("a row is out of place")
		}
		rows[i] = int32(x)
	}
	return rows, nil
}
