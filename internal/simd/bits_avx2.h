// AVX2 shuffles bytes only within each half of a register, so each half is loaded from where its integers start.

// HALVES sets y to the shuffle at an offset in the lanes, counted from the first byte of each half, and low and high
// to where those bytes are.
#define HALVES(offset, y, low, high) \
	VMOVDQU offset(R9), y \
	VPXOR   Y0, Y0, Y0 \
	VPSHUFB Y0, y, Y0 \
	VPSUBB  Y0, y, y \
	MOVBLZX offset(R9), low \
	MOVBLZX (offset+16)(R9), high

#define SHUFFLED(shuffle, low, high) \
	VMOVDQU (SI)(low*1), X0 \
	VINSERTI128 $1, (SI)(high*1), Y0, Y0 \
	VPSHUFB shuffle, Y0, Y0

// FOUR stores four integers plus their bases, and moves the bases on.
#define FOUR(shuffle, shifts, low, high, bases, offset) \
	SHUFFLED(shuffle, low, high) \
	VPSRLVQ shifts, Y0, Y0 \
	VPAND   Y8, Y0, Y0 \
	VPADDQ  bases, Y0, Y0 \
	VMOVDQU Y0, offset(DI)(AX*8) \
	VPADDQ  Y2, bases, bases

TEXT unpackBits<>(SB), NOSPLIT, $0-72
	ARGUMENTS
	MOVQ dst_len+8(FP), CX
	HALVES(0, Y4, R10, R11)
	HALVES(32, Y5, R12, R13)
	VMOVDQU lanes_shifts(R9), Y6
	VMOVDQU (lanes_shifts+32)(R9), Y7
	LOW_BITS
	VMOVQ BX, X8
	VPBROADCASTQ X8, Y8

	// Y1 and Y3 get the base plus 0 to 7 steps, and Y2 eight steps.
	VPBROADCASTQ base+48(FP), Y1
	VPBROADCASTQ step+56(FP), Y2
	VPADDQ Y2, Y1, Y0
	VPBLENDD $0xcc, Y0, Y1, Y1
	VPADDQ Y2, Y2, Y2
	VPADDQ Y2, Y1, Y0
	VPBLENDD $0xf0, Y0, Y1, Y1
	VPADDQ Y2, Y2, Y2
	VPADDQ Y2, Y1, Y3
	VPADDQ Y2, Y2, Y2
	EACH(8, loop, done)
	PREFETCHT0 AHEAD(SI)
	FOUR(Y4, Y6, R10, R11, Y1, 0)
	FOUR(Y5, Y7, R12, R13, Y3, 32)
	ADDQ R8, SI
	NEXT(8, loop)
done:
	MOVQ AX, ret+64(FP)
	VZEROUPPER
	RET

#define NARROW_LANES \
	HALVES(lanes_narrowBytes, Y4, R12, R13) \
	VMOVDQU lanes_narrowShifts(R9), Y5

// EIGHT_AT_TOP sets Y0 to the next eight integers, each at the top of its lane.
#define EIGHT_AT_TOP \
	PREFETCHT0 AHEAD(SI) \
	SHUFFLED(Y4, R12, R13) \
	VPSLLVD Y5, Y0, Y0 \
	ADDQ    R8, SI

TEXT unpackMasked<>(SB), NOSPLIT, $0-88
	ARGUMENTS
	MOVQ mask_base+56(FP), DX
	MOVQ groups+80(FP), CX
	XORQ R10, R10
	LEAQ ·bitPlaces(SB), R11
	NARROW_LANES
	MOVL $32, BX
	SUBL R8, BX
	VMOVD BX, X6
	VPBROADCASTD X6, Y6
	VPBROADCASTQ base+48(FP), Y1
	EACH(1, loop, done)
	MOVBLZX (DX)(AX*1), BX
	VPMOVZXBD (R11)(BX*8), Y3
	EIGHT_AT_TOP
	VPSRLVD Y6, Y0, Y0
	VPERMD Y0, Y3, Y0
	VEXTRACTI128 $1, Y0, X2
	VPMOVZXDQ X0, Y0
	VPMOVZXDQ X2, Y2
	VPADDQ Y1, Y0, Y0
	VPADDQ Y1, Y2, Y2
	VMOVDQU Y0, (DI)(R10*8)
	VMOVDQU Y2, 32(DI)(R10*8)
	POPCNTL BX, BX
	ADDQ BX, R10
	NEXT(1, loop)
done:
	VZEROUPPER
	RET

TEXT keepBits<>(SB), NOSPLIT, $0-64
	ARGUMENTS
	MOVQ groups+48(FP), CX
	NARROW_LANES
	VBROADCASTSS low+56(FP), Y1
	VBROADCASTSS span+60(FP), Y2
	EACH(1, loop, done)
	EIGHT_AT_TOP
	VPSUBD Y1, Y0, Y0
	VPMINUD Y2, Y0, Y3
	VPCMPEQD Y3, Y0, Y0
	VMOVMSKPS Y0, BX
	ANDB BX, (DI)(AX*1)
	NEXT(1, loop)
done:
	VZEROUPPER
	RET

// OUTSIDE sets a bit of r for each of four values that is out of range. AVX2 compares only signed integers, so Y1 and
// Y2 have their top bits flipped.
#define OUTSIDE(offset, r) \
	VMOVDQU   offset(SI), Y0 \
	VPSUBQ    Y1, Y0, Y0 \
	VPCMPGTQ  Y2, Y0, Y0 \
	VMOVMSKPD Y0, r

TEXT keepWithin<>(SB), NOSPLIT, $0-72
	MOVQ mask_base+0(FP), DI
	MOVQ mask_len+8(FP), CX
	MOVQ values_base+24(FP), SI
	SHLQ $3, CX
	VPCMPEQQ Y0, Y0, Y0
	VPSLLQ $63, Y0, Y0
	VPBROADCASTQ low+48(FP), Y1
	VPBROADCASTQ span+56(FP), Y2
	VPXOR Y0, Y1, Y1
	VPXOR Y0, Y2, Y2
	EACH(1, loop, done)
	OUTSIDE(0, BX)
	OUTSIDE(32, DX)
	SHLL $4, DX
	ORL  DX, BX
	NOTL BX
	ANDB BX, (DI)(AX*1)
	ADDQ $64, SI
	NEXT(1, loop)
done:
	SHLQ $3, AX
	MOVQ AX, ret+64(FP)
	VZEROUPPER
	RET
