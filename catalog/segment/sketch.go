package segment

import (
	"encoding/binary"
	"math"
	"math/bits"
)

const (
	sketchBits      = 11
	sketchRegisters = 1 << sketchBits
)

// sketch is a HyperLogLog counter of distinct values, with a standard error of 2.3%.
type sketch [sketchRegisters]uint8

// mix is the hash of an integer, in sketches and for slicing. It is part of the format.
func mix(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

func (s *sketch) add(hash uint64) {
	if register, rank := &s[hash%sketchRegisters], uint8(bits.LeadingZeros64(hash|1)+1); rank > *register {
		*register = rank
	}
}

// encode returns all the registers or, if that is shorter, a 2-byte index and the value of each that is set.
func (s *sketch) encode() []byte {
	var sparse []byte
	for i, rank := range s {
		if rank == 0 {
			continue
		}
		if sparse = append(binary.LittleEndian.AppendUint16(sparse, uint16(i)), rank); len(sparse) >= len(s) {
			return append(sparse[:0], s[:]...)
		}
	}
	return sparse
}

func (s *sketch) merge(encoded []byte) {
	if len(encoded) == len(s) {
		for i, rank := range encoded {
			s[i] = max(s[i], rank)
		}
		return
	}
	for ; len(encoded) >= 3; encoded = encoded[3:] {
		register := &s[binary.LittleEndian.Uint16(encoded)%sketchRegisters]
		*register = max(*register, encoded[2])
	}
}

func (s *sketch) estimate() float64 {
	const m = float64(sketchRegisters)
	var sum, empty float64
	for _, rank := range s {
		sum += 1 / float64(uint64(1)<<min(rank, 63))
		if rank == 0 {
			empty++
		}
	}
	estimate := 0.7213 / (1 + 1.079/m) * m * m / sum
	if estimate <= 2.5*m && empty > 0 {
		return m * math.Log(m/empty)
	}
	return estimate
}
