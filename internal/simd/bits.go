package simd

import (
	"encoding/binary"
	"math/bits"
	"slices"
	"unsafe"
)

// Overrun is how many bytes after its last integer a Bits may read. What they hold does not matter.
const Overrun = 64

const (
	// maxShiftedWidth is the widest integer that 8 bytes hold wherever in the first of them it starts.
	maxShiftedWidth = 56
	// maxNarrowWidth is the same for 4 bytes.
	maxNarrowWidth = 25
)

// Bits is unsigned integers of Width bits each, end to end and lowest bit first, from bit First of Data.
//
// Eight of them take exactly Width bytes, so every group of eight lies alike. A kernel shuffles the bytes of each
// integer into a lane of its own, and shifts away the bits of its neighbours.
type Bits struct {
	// Data goes on for Overrun bytes after the integers.
	Data []byte
	// First is below 8, and Width is a result of WidthFor.
	First, Width int
}

// WidthFor returns the Width for integers up to limit.
func WidthFor(limit uint64) int {
	if width := bits.Len64(limit); width <= maxShiftedWidth {
		return width
	}
	return 64
}

// IsWidth reports whether Bits can have a width.
func IsWidth(width int) bool { return uint(width) <= maxShiftedWidth || width == 64 }

// Field returns the integer of a width that starts at a bit of data.
func Field(data []byte, bit, width int) int64 {
	return int64(binary.LittleEndian.Uint64(data[bit>>3:]) >> (bit & 7) & (1<<uint(width) - 1))
}

// At returns integer i.
func (b Bits) At(i int) int64 { return Field(b.Data, b.First+i*b.Width, b.Width) }

// From returns the integers from i on.
func (b Bits) From(i int) Bits {
	bit := b.First + i*b.Width
	return Bits{b.Data[bit>>3:], bit & 7, b.Width}
}

// first returns where a kernel starts to read n integers, having checked that it may.
func (b Bits) first(n int) *byte {
	return &b.Data[:len(b.Data):len(b.Data)][:(b.First+n*b.Width)/8+Overrun][0]
}

// Unpack sets dst[i] to base + i*step + integer i.
func (b Bits) Unpack(dst []int64, base, step int64) {
	done := 0
	if wide {
		done = unpackBitsWide(dst, b.first(len(dst)), b.Width, lanesOf(b), base, step)
	}
	for i := done; i < len(dst); i++ {
		dst[i] = base + int64(i)*step + b.At(i)
	}
}

// Gather sets dst[i] to base + integer rows[i].
func (b Bits) Gather(dst []int64, rows []int32, base int64) {
	data, first, width, mask := b.Data, uint(b.First), uint(b.Width), uint64(1)<<uint(b.Width)-1
	dst = dst[:len(rows)]
	for i, row := range rows {
		bit := first + uint(row)*width
		dst[i] = base + int64(binary.LittleEndian.Uint64(data[bit>>3:bit>>3+8])>>(bit&7)&mask)
	}
}

// UnpackMasked fills dst with base + each of the first n integers whose bit is set in mask, which has no later bit.
// dst has room for them and Slack more.
func (b Bits) UnpackMasked(dst []int64, n int, mask []uint64, base int64) {
	mask = mask[:(n+63)/64]
	if wide && (avx512 && vbmi || b.Width <= maxNarrowWidth) {
		unpackMaskedWide(dst, b.first(n), b.Width, lanesOf(b), base, mask, (n+7)/8)
		return
	}
	count := 0
	for i, word := range mask {
		for ; word != 0; word &= word - 1 {
			dst[count] = base + b.At(64*i+bits.TrailingZeros64(word))
			count++
		}
	}
}

// FrameSize is the integers of a Frame.
const FrameSize = 128

// Frame stands for FrameSize integers: number i is Base + i*Step, plus a height. The heights of all frames lie end to
// end, each frame's at a width of its own.
type Frame struct {
	Base int64
	// Step is a whole number.
	Step float32
	// Place is the sum of the widths of the frames before, so the next frame's gives this one's width.
	Place uint32
}

// Fits reports whether a frame's heights lie within data of a size, at a width that can be read.
func (f *Frame) Fits(next *Frame, size int) bool {
	return uint64(next.Place)-uint64(f.Place) <= maxShiftedWidth && int(next.Place)*(FrameSize/8) <= size
}

// Heights returns the heights of a frame that Fits.
func (f *Frame) Heights(next *Frame, data []byte) Bits {
	return Bits{Data: data[int(f.Place)*(FrameSize/8):], Width: int(next.Place - f.Place)}
}

// UnpackFrames sets dst to base + the integers of all but the last of some frames, each of which Fits. data goes on
// for Overrun bytes after that.
func UnpackFrames(dst []int64, frames []Frame, data []byte, base int64) {
	if dst = dst[:FrameSize*(len(frames)-1)]; wide && avx512 && vbmi {
		unpackFramesWide(dst, &frames[0], unsafe.SliceData(data), base)
		return
	}
	for i := range len(frames) - 1 {
		f := &frames[i]
		f.Heights(&frames[i+1], data).Unpack(dst[FrameSize*i:][:FrameSize], base+f.Base, int64(f.Step))
	}
}

// KeepWithin clears bit i of mask, which has none beyond the first n, unless integer i is from low to low+span.
// Both of those must fit the width.
func (b Bits) KeepWithin(mask []uint64, n int, low, span uint64) {
	mask = mask[:(n+63)/64]
	if wide && b.Width > 0 && b.Width <= maxNarrowWidth {
		// The kernel shifts each integer to the top of its lane, and leaves other bits below it.
		below := 32 - b.Width
		keepBitsWide(mask, b.first(n), b.Width, lanesOf(b), (n+7)/8, uint32(low<<below), uint32((span+1)<<below-1))
		return
	}
	var unpacked [256]int64
	for done := 0; done < n; done += len(unpacked) {
		part := unpacked[:min(len(unpacked), n-done)]
		b.From(done).Unpack(part, 0, 0)
		KeepWithin(mask[done/64:], part, int64(low), span)
	}
}

// KeepWithin clears bit i of mask unless values[i] is from low to low+span.
func KeepWithin(mask []uint64, values []int64, low int64, span uint64) {
	mask = mask[:(len(values)+63)/64]
	done := offer(func() int { return keepWithinWide(mask[:len(values)/64], values, low, span) })
	for ; done < len(values); done += 64 {
		var outside uint64
		for i, x := range values[done:min(done+64, len(values))] {
			_, borrow := bits.Sub64(span, uint64(x-low), 0)
			outside |= borrow << (i % 64)
		}
		mask[done/64] &^= outside
	}
}

// BitWriter packs integers as Bits reads them. The zero value is ready to use.
type BitWriter struct {
	// held has the count bits that do not yet fill a byte.
	held  uint64
	count uint
}

// Append appends to dst the whole bytes of values - base, each of which must fit the width.
func (w *BitWriter) Append(dst []byte, values []int64, base int64, width int) []byte {
	end, size := len(dst), (len(values)*width+7)/8+8
	dst = slices.Grow(dst, size)[:end+size]
	held, count, step := w.held, w.count, uint(width)
	for _, x := range values {
		field := uint64(x - base)
		held |= field << (count & 63)
		if count += step; count >= 64 {
			binary.LittleEndian.PutUint64(dst[end:end+8], held)
			// The shift is in two parts, since all of it may be 64.
			count -= 64
			end, held = end+8, field>>1>>((step-count-1)&63)
		}
	}
	binary.LittleEndian.PutUint64(dst[end:end+8], held)
	w.held, w.count = held>>(count&^7), count%8
	return dst[:end+int(count/8)]
}

// Finish appends the last byte, if there is part of one.
func (w *BitWriter) Finish(dst []byte) []byte {
	if w.count > 0 {
		dst = append(dst, byte(w.held))
	}
	*w = BitWriter{}
	return dst
}

// lanes tells a kernel which bytes go to each lane, for one width and first bit. Lanes of 8 bytes then shift right,
// to put their integer at the bottom, and lanes of 4 shift left, to put it at the top.
type lanes struct {
	bytes        [8][8]byte
	shifts       [8]uint64
	narrowBytes  [16][4]byte
	narrowShifts [16]uint32
}

var allLanes [65][8]lanes

func lanesOf(b Bits) *lanes { return &allLanes[b.Width][b.First] }

func init() {
	for width := range allLanes {
		for first := range allLanes[width] {
			l := &allLanes[width][first]
			for i := range l.narrowBytes {
				bit := first + i*width
				run := uint64(bit/8)*0x0101010101010101 + 0x0706050403020100
				binary.LittleEndian.PutUint32(l.narrowBytes[i][:], uint32(run))
				if l.narrowShifts[i] = uint32(32 - width - bit%8); i < len(l.bytes) {
					binary.LittleEndian.PutUint64(l.bytes[i][:], run)
					l.shifts[i] = uint64(bit % 8)
				}
			}
		}
	}
}
