package segment

import (
	"encoding/binary"
	"hash/crc32"
	"os"
	"runtime/debug"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"
)

const blockSize = 32 << 10

// region is a run of a file's bytes, each block of which is checked before its first use.
type region struct {
	file   string
	offset int
	data   []byte
	sums   []byte
	// verified has a bit for each block.
	verified []atomic.Uint32
}

func blocksIn(size int) int { return (size + blockSize - 1) / blockSize }

// padded rounds a size up so that every region is aligned for 8-byte loads.
func padded(size int) int { return (size + 7) &^ 7 }

func (r *region) isVerified(block uint) bool { return r.verified[block/32].Load()>>(block%32)&1 != 0 }

// bytes is the only way to a region's data.
func (r *region) bytes(from, to int) ([]byte, error) {
	for block := uint(from) / blockSize; block*blockSize < uint(to); block++ {
		if !r.isVerified(block) {
			if err := r.verify(int(block)); err != nil {
				return nil, err
			}
		}
	}
	return r.data[from:to], nil
}

func (r *region) verify(block int) (err error) {
	start := block * blockSize
	// Touching a mapped page that the disk cannot supply, as after a truncation, is a fault.
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if recover() != nil {
			err = Damaged(r.file, "the block at byte %d cannot be read", r.offset+start)
		}
	}()
	if crc32.Checksum(r.data[start:min(start+blockSize, len(r.data))], castagnoli) != binary.LittleEndian.Uint32(r.sums[4*block:]) {
		return Damaged(r.file, "the block at byte %d fails its checksum", r.offset+start)
	}
	r.verified[block/32].Or(1 << (block % 32))
	return nil
}

// prefetch asks the kernel for blocks that have never been read. For the others it makes no system call.
func (r *region) prefetch(from, to int) {
	if len(r.data) <= blockSize || from >= to || r.isVerified(uint(from)/blockSize) && r.isVerified(uint(to-1)/blockSize) {
		return
	}
	page := os.Getpagesize()
	from, to = from/blockSize*blockSize, min(blocksIn(to)*blockSize, len(r.data))
	if past := int(uintptr(unsafe.Pointer(&r.data[from])) % uintptr(page)); past > 0 {
		from = min(from+page-past, to)
	}
	// Only advice: the read works the same if the kernel declines.
	_ = unix.Madvise(r.data[from:to], unix.MADV_WILLNEED)
}

// elements reinterprets aligned little-endian bytes in place.
func elements[T uint16 | uint32 | uint64 | float32 | float64](data []byte) []T {
	return unsafe.Slice((*T)(unsafe.Pointer(unsafe.SliceData(data))), len(data)/int(unsafe.Sizeof(T(0))))
}
