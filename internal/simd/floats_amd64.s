#include "textflag.h"
#include "loop_amd64.h"

// These use AVX2 on every processor. Each takes 4 rows at a time, and returns how many it has done.

#define BROADCAST(bits, x, y) \
	MOVQ         bits, DX \
	VMOVQ        DX, x \
	VPBROADCASTQ x, y

// AVX2 cannot convert 64 bits. So each half of an integer becomes the low bits of a float with a fixed exponent, which
// is then taken away. Only the final sum rounds.
//
// func floatsWide(dst []float64, ints []int64, divisor float64) int
TEXT ·floatsWide(SB), NOSPLIT, $0-64
	MOVQ         dst_base+0(FP), DI
	MOVQ         dst_len+8(FP), CX
	MOVQ         ints_base+24(FP), SI
	VBROADCASTSD divisor+48(FP), Y8
	BROADCAST($0x4330000000000000, X9, Y9)   // 2^52
	BROADCAST($0x4530000080000000, X10, Y10) // 2^84 + 2^63
	BROADCAST($0x4530000080100000, X11, Y11) // both
	EACH(4, loop, done)
	VMOVDQU  (SI)(AX*8), Y0
	VPBLENDD $0x55, Y0, Y9, Y1
	VPSRLQ   $32, Y0, Y0
	VPXOR    Y10, Y0, Y0
	VSUBPD   Y11, Y0, Y0
	VADDPD   Y1, Y0, Y0
	VDIVPD   Y8, Y0, Y0
	VMOVUPD  Y0, (DI)(AX*8)
	NEXT(4, loop)
done:
	MOVQ AX, ret+56(FP)
	VZEROUPPER
	RET

// func powersWide(l *powerLanes, xs []float64, origin float64) int
TEXT ·powersWide(SB), NOSPLIT, $0-48
	MOVQ         l+0(FP), DI
	MOVQ         xs_base+8(FP), SI
	MOVQ         xs_len+16(FP), CX
	VBROADCASTSD origin+32(FP), Y8
	VMOVUPD      0(DI), Y9
	VMOVUPD      32(DI), Y10
	VXORPD       Y4, Y4, Y4
	VXORPD       Y5, Y5, Y5
	VXORPD       Y6, Y6, Y6
	VXORPD       Y7, Y7, Y7
	EACH(4, loop, done)
	VMOVUPD (SI)(AX*8), Y0
	VMINPD  Y0, Y9, Y9
	VMAXPD  Y0, Y10, Y10
	VSUBPD  Y8, Y0, Y0
	VMULPD  Y0, Y0, Y1
	VMULPD  Y0, Y1, Y2
	VMULPD  Y1, Y1, Y3
	VADDPD  Y0, Y4, Y4
	VADDPD  Y1, Y5, Y5
	VADDPD  Y2, Y6, Y6
	VADDPD  Y3, Y7, Y7
	NEXT(4, loop)
done:
	VMOVUPD Y9, 0(DI)
	VMOVUPD Y10, 32(DI)
	VMOVUPD Y4, 64(DI)
	VMOVUPD Y5, 96(DI)
	VMOVUPD Y6, 128(DI)
	VMOVUPD Y7, 160(DI)
	MOVQ    AX, ret+40(FP)
	VZEROUPPER
	RET
