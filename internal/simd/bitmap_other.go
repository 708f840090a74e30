//go:build !amd64

package simd

func (b *Bitmap) gathered(int) int { return 0 }

func select16([]int32, []int64, []uint64, int64, uint64) int        { return 0 }
func rank16([]int32, []int64, []uint64, int64, uint64, []int32) int { return 0 }
