package copyio

import (
	"encoding/binary"
	"math"

	"oagsrv/internal/vector"
)

// markBytes returns a bit for each byte of data, set where it is one of the wanted, and then one full word.
func markBytes(marks []uint64, data []byte, wanted [5]byte) []uint64 {
	blocks := len(data) / 64
	marks = vector.Resize(marks, blocks+2)
	markBlocks(marks[:blocks], data, &wanted)
	var tail [64]byte
	copy(tail[:], data[64*blocks:])
	markBlocksPortably(marks[blocks:blocks+1], tail[:], &wanted)
	marks[blocks+1] = math.MaxUint64
	return marks
}

// markBlocksPortably fills each mark from 64 bytes of data, comparing eight at a time.
func markBlocksPortably(marks []uint64, data []byte, wanted *[5]byte) {
	const eachByte, low7, gatherHighBits = 0x0101010101010101, 0x7f7f7f7f7f7f7f7f, 0x0002040810204081
	for i := range marks {
		var mark uint64
		for at := 0; at < 64; at += 8 {
			word, unwanted := binary.LittleEndian.Uint64(data[64*i+at:]), uint64(math.MaxUint64)
			for _, c := range wanted {
				difference := word ^ uint64(c)*eachByte
				unwanted &= difference&low7 + low7 | difference
			}
			mark |= ^(unwanted | low7) * gatherHighBits >> 56 << at
		}
		marks[i] = mark
	}
}
