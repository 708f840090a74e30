package segment

import (
	"encoding/binary"
	"hash/crc32"
	"runtime/debug"
	"sync/atomic"
	"unsafe"

	"oagsrv/catalog/vfs"
	"oagsrv/internal/simd"
)

// A block is the bytes under one checksum. It is a page, so that a sample reads little more than it uses.
const (
	blockShift        = 12
	blockSize         = 1 << blockShift
	format1BlockShift = 15
)

// region is a run of a file's bytes, each block of which is checked before its first use.
type region struct {
	file   string
	offset int
	// data has room beyond its length, up to the end of the file, which is never less than simd.Overrun away.
	data  []byte
	sums  []byte
	shift uint8
	// verified has a bit for each block, and unverified counts those that are clear.
	verified   []atomic.Uint32
	unverified atomic.Int64
	// demand counts the scattered reads that have been announced.
	demand atomic.Int64
}

func (r *region) blocks() int { return (len(r.data) + 1<<r.shift - 1) >> r.shift }

// padded rounds a size up so that every region is aligned for 8-byte loads.
func padded(size int) int { return (size + 7) &^ 7 }

// bitBytes returns the size of a region of n integers.
func bitBytes(n, width int) int { return padded((n*width + 7) / 8) }

func (r *region) isVerified(at int) bool {
	block := uint(at) >> (r.shift & 63)
	return r.verified[block/32].Load()>>(block%32)&1 != 0
}

func (r *region) isAllVerified() bool { return r.unverified.Load() == 0 }

// bytes is the way to a region's data.
func (r *region) bytes(from, to int) ([]byte, error) {
	if !r.isAllVerified() {
		for at := from >> r.shift << r.shift; at < to; at += 1 << r.shift {
			if r.isVerified(at) {
				continue
			}
			if err := r.verify(at >> r.shift); err != nil {
				return nil, err
			}
		}
	}
	return r.data[from:to], nil
}

// whole returns all of a small region, and has the disk read no more than that.
func (r *region) whole() ([]byte, error) {
	if !r.isAllVerified() {
		r.request(0, len(r.data))
	}
	return r.bytes(0, len(r.data))
}

// bits returns n integers of a width that start at a bit.
func (r *region) bits(bit, n, width int) (simd.Bits, error) {
	data, err := r.bytes(bit/8, (bit+n*width+7)/8)
	if err != nil {
		return simd.Bits{}, err
	}
	return simd.Bits{Data: data[:len(data)+simd.Overrun], First: bit % 8, Width: width}, nil
}

// unchecked returns the data, and what follows it, for a caller that verifies the few bytes that it uses.
func (r *region) unchecked() []byte { return r.data[:len(r.data)+simd.Overrun] }

// verifyRows verifies the bits of some rows, in a region that has as many for each. They are offsets from start,
// and below n.
func (r *region) verifyRows(start, n int, rows []int32, bits int) error {
	if r.isAllVerified() || bits == 0 {
		return nil
	}
	if len(rows) > n*bits/8>>r.shift*4 {
		// So many rows are in nearly every block.
		_, err := r.bytes(start*bits/8, ((start+n)*bits+7)/8)
		return err
	}
	for _, row := range rows {
		bit := (start + int(row)) * bits
		if first, last := bit>>3, (bit+bits-1)>>3; !r.isVerified(first) || !r.isVerified(last) {
			if _, err := r.bytes(first, last+1); err != nil {
				return err
			}
		}
	}
	return nil
}

// verifyEach verifies so many bytes, or those that there are, from each of some bits.
func (r *region) verifyEach(bits []int, size int) error {
	if r.isAllVerified() {
		return nil
	}
	// The bytes from known up to knownEnd are verified. Rows that ascend are often within them.
	known, knownEnd := 0, 0
	for _, bit := range bits {
		from, to := bit>>3, min(bit>>3+size, len(r.data))
		if known <= from && to <= knownEnd || from >= to {
			continue
		}
		if !r.isVerified(from) || !r.isVerified(to-1) {
			if _, err := r.bytes(from, to); err != nil {
				return err
			}
		}
		known, knownEnd = from&^(blockSize-1), (to+blockSize-1)&^(blockSize-1)
	}
	return nil
}

func (r *region) verify(block int) (err error) {
	start := block << r.shift
	// Touching a mapped page that the disk cannot supply, as after a truncation, is a fault.
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if recover() != nil {
			err = vfs.Damaged(r.file, "the block at byte %d cannot be read", r.offset+start)
		}
	}()
	sum := crc32.Checksum(r.data[start:min(start+1<<r.shift, len(r.data))], castagnoli)
	if sum != binary.LittleEndian.Uint32(r.sums[4*block:]) {
		return vfs.Damaged(r.file, "the block at byte %d fails its checksum", r.offset+start)
	}
	if bit := uint32(1) << (block % 32); r.verified[block/32].Or(bit)&bit == 0 {
		r.unverified.Add(-1)
	}
	return nil
}

func (r *region) distrust() {
	// The count rises first and falls last, so that it is never 0 while a bit is clear.
	r.unverified.Add(1)
	for block := range r.blocks() {
		if bit := uint32(1) << (block % 32); r.verified[block/32].And(^bit)&bit != 0 {
			r.unverified.Add(1)
		}
	}
	r.unverified.Add(-1)
	r.demand.Store(0)
}

func (r *region) malformed(what string) error {
	return vfs.Damaged(r.file, "in the region at byte %d, %s", r.offset, what)
}

// request asks the disk for the blocks with some bytes, and for what a kernel may overrun into.
func (r *region) request(from, to int) {
	if to = min(to, len(r.data)); from < to {
		end := min(((to-1)>>r.shift+1)<<r.shift, len(r.data))
		vfs.WillNeed(r.data[from>>r.shift<<r.shift : max(end, to+simd.Overrun)])
	}
}

// expectScattered announces reads at so many places all over the region. Once those would touch one block in
// sixteen, it is quicker to read it from end to end. It reports whether the caller should still ask for each place.
func (r *region) expectScattered(places int) bool {
	const share, maxBytes = 16, 1 << 30
	if left := r.unverified.Load(); left <= int64(r.blocks()/share) {
		// Verifying the last few blocks ends the checks on each read. An error will come again if they are used.
		_, _ = r.bytes(0, len(r.data))
		return false
	}
	enough := int64((r.blocks() + share - 1) / share)
	if len(r.data) > maxBytes {
		return true
	} else if r.demand.Load() >= enough {
		return false
	}
	demand := r.demand.Add(int64(places))
	if demand >= enough && demand-int64(places) < enough {
		r.request(0, len(r.data))
	}
	return demand < enough
}

// expectRows announces reads of scattered rows, in a region that has so many bits for each.
func (r *region) expectRows(rows []int32, bits int) {
	if !r.expectScattered(len(rows)) {
		return
	}
	for _, row := range rows {
		if at := int(row) * bits / 8; !r.isVerified(at) {
			r.request(at, at+bits/8+1)
		}
	}
}

// elements reinterprets aligned little-endian bytes in place.
func elements[T float32 | float64 | uint64 | frame](data []byte) []T {
	return unsafe.Slice((*T)(unsafe.Pointer(unsafe.SliceData(data))), len(data)/int(unsafe.Sizeof(*new(T))))
}
