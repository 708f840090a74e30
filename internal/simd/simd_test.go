package simd

import (
	"math/bits"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
)

// agree checks that run gives the same result with the kernels and without, at lengths around every boundary.
func agree(t *testing.T, run func(random *rand.Rand, n int) any) {
	t.Helper()
	if !wide {
		t.Skip("this processor has no AVX2")
	}
	hasAVX512 := avx512
	defer func() { wide, avx512 = true, hasAVX512 }()
	for n := range 300 {
		wide = false
		want := run(rand.New(rand.NewPCG(1, uint64(n))), n)
		for _, use512 := range slices.Compact([]bool{false, hasAVX512}) {
			wide, avx512 = true, use512
			if got := run(rand.New(rand.NewPCG(1, uint64(n))), n); !reflect.DeepEqual(got, want) {
				t.Fatalf("length %d, AVX-512 %t:\n kernel %v\n plain  %v", n, use512, got, want)
			}
		}
	}
}

func draw[T Offset | int32 | int64](random *rand.Rand, n int, below uint64) []T {
	values := make([]T, n)
	for i := range values {
		values[i] = T(random.Uint64N(below))
	}
	return values
}

const anything = ^uint64(0)

func TestArithmetic(t *testing.T) {
	agree(t, func(random *rand.Rand, n int) any {
		a, b := draw[int64](random, n+1, anything), draw[int64](random, n+1, anything)
		results := [][]int64{make([]int64, n), make([]int64, n), make([]int64, n), make([]int64, n)}
		Add(results[0], a, b)
		Subtract(results[1], a, b)
		Multiply(results[2], a, b)
		Scale(results[3], a, b[0], b[n])
		for _, factor := range []int64{-1, 1} {
			results = append(results, make([]int64, n))
			Scale(results[len(results)-1], a, factor, b[n])
		}
		least, greatest := Range(a)
		return append(results, []int64{least, greatest})
	})
}

func TestFloats(t *testing.T) {
	agree(t, func(random *rand.Rand, n int) any {
		ints, xs := draw[int64](random, n+1, anything), make([]float64, n+1)
		for i := range ints {
			ints[i] >>= random.IntN(64)
		}
		Floats(xs, ints, 100)
		return []any{xs, PowersOf(xs, xs[0])}
	})
}

func TestGroups(t *testing.T) {
	agree(t, func(random *rand.Rand, n int) any {
		numbers := draw[int32](random, n, 1000)
		AppendDigit(numbers, draw[int64](random, n, anything), random.Int64(), 77)
		size := 1 + random.IntN(40)
		found := make([]int32, n)
		complete := LookUp(found, draw[int32](random, size, 30), draw[int32](random, n, uint64(size)))
		count := 1 + random.IntN(FewGroups)
		sums, counts, groups := draw[int64](random, count, 9), make([]int64, count), draw[int32](random, n, uint64(count))
		SumByGroup(sums, groups, draw[int64](random, n, anything))
		CountByGroup(counts, groups)
		return []any{numbers, found, complete, sums, counts}
	})
}

func TestPacked(t *testing.T) {
	agree(t, packed[uint8])
	agree(t, packed[uint16])
	agree(t, packed[uint32])
	agree(t, packed[uint64])
}

func packed[T Offset](random *rand.Rand, n int) any {
	src, base := draw[T](random, n, anything), random.Int64()
	values, repacked := make([]int64, n), make([]T, n)
	Unpack(values, src, base)
	Pack(repacked, values, base)
	return []any{values, repacked, slices.Equal(src, repacked)}
}

func TestBits(t *testing.T) {
	for width := range 65 {
		if IsWidth(width) {
			agree(t, func(random *rand.Rand, n int) any { return bitsOfWidth(t, random, n, width) })
		}
	}
}

func bitsOfWidth(t *testing.T, random *rand.Rand, n, width int) any {
	limit, skipped := uint64(1)<<width-1, random.IntN(8)
	written := make([]int64, skipped+n)
	for i := range written {
		written[i] = int64(random.Uint64() & limit)
	}
	var w BitWriter
	data := w.Finish(w.Append(w.Append(nil, written[:skipped], 0, width), written[skipped:], 0, width))
	b := Bits{Data: append(data, draw[uint8](random, Overrun, anything)...), Width: width}.From(skipped)
	values := make([]int64, n)
	if b.Unpack(values, 0, 0); !slices.Equal(values, written[skipped:]) {
		t.Fatalf("width %d: wrote %v, read %v", width, written[skipped:], values)
	}
	b.Unpack(values, random.Int64(), random.Int64())

	mask := draw[uint64](random, (n+63)/64, anything)
	if n%64 != 0 {
		mask[n/64] &= 1<<(n%64) - 1
	}
	x, y := random.Uint64()&limit, random.Uint64()&limit
	b.KeepWithin(mask, n, min(x, y), max(x, y)-min(x, y))
	count := 0
	for _, word := range mask {
		count += bits.OnesCount64(word)
	}
	kept, gathered, rows := make([]int64, count+Slack), make([]int64, count), make([]int32, count+Slack)
	b.UnpackMasked(kept, n, mask, 7)
	SetBits(rows, mask)
	if b.Gather(gathered, rows[:count], 7); !slices.Equal(gathered, kept[:count]) {
		t.Fatalf("width %d: gathered %v, and kept %v", width, gathered, kept[:count])
	}
	return []any{values, mask, gathered, rows[:count]}
}

func TestFrames(t *testing.T) {
	agree(t, func(random *rand.Rand, n int) any {
		frames := []Frame{{}}
		for i := range n % 7 {
			frames[i].Base, frames[i].Step = random.Int64(), float32(random.Int64N(1<<40)-1<<39)
			frames = append(frames, Frame{Place: frames[i].Place + random.Uint32N(maxShiftedWidth+1)})
		}
		values := make([]int64, FrameSize*(len(frames)-1))
		UnpackFrames(values, frames, draw[uint8](random, 8*len(values)+Overrun, anything), random.Int64())
		return values
	})
}

func TestBitmap(t *testing.T) {
	agree(t, func(random *rand.Rand, n int) any {
		b := Bitmap{Base: random.Int64N(100) - 50, Slots: random.Uint64N(200)}
		b.Words = draw[uint64](random, int(b.Slots/32+1), anything)
		b.Words[b.Slots/32] &^= 1 << (b.Slots % 32)
		keys := append(draw[int64](random, n, 250), draw[int64](random, n%4, anything)...)
		selected, rows, ranks := make([]int32, len(keys)), make([]int32, len(keys)), make([]int32, len(keys))
		found := b.Rank(rows, ranks, keys)
		return []any{selected[:b.Select(selected, keys)], rows[:found], ranks[:found]}
	})
}
