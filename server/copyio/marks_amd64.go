package copyio

import "golang.org/x/sys/cpu"

func markBlocks(marks []uint64, data []byte, wanted *[5]byte) {
	if cpu.X86.HasAVX2 && len(marks) > 0 {
		markBlocksAVX2(marks, &data[0], wanted)
	} else {
		markBlocksPortably(marks, data, wanted)
	}
}

//go:noescape
func markBlocksAVX2(marks []uint64, data *byte, wanted *[5]byte)
