//go:build !amd64

package copyio

func markBlocks(marks []uint64, data []byte, wanted *[5]byte) {
	markBlocksPortably(marks, data, wanted)
}
