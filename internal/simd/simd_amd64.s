#include "textflag.h"
#include "loop_amd64.h"

#define BINARY(OP) \
	MOVQ dst_base+0(FP), DI \
	MOVQ dst_len+8(FP), CX \
	MOVQ a_base+24(FP), SI \
	MOVQ b_base+48(FP), DX \
	EACH(8, loop, done) \
	VMOVDQU64 (SI)(AX*8), Z0 \
	VMOVDQU64 (DX)(AX*8), Z1 \
	OP Z1, Z0, Z2 \
	VMOVDQU64 Z2, (DI)(AX*8) \
	NEXT(8, loop) \
done: \
	MOVQ AX, ret+72(FP) \
	VZEROUPPER \
	RET

TEXT ·addWide(SB), NOSPLIT, $0-80
	OR_AVX2(add<>)
	BINARY(VPADDQ)

TEXT ·subtractWide(SB), NOSPLIT, $0-80
	OR_AVX2(subtract<>)
	BINARY(VPSUBQ)

TEXT ·multiplyWide(SB), NOSPLIT, $0-80
	OR_AVX2(multiply<>)
	BINARY(VPMULLQ)

TEXT ·scaleWide(SB), NOSPLIT, $0-72
	OR_AVX2(scale<>)
	MOVQ dst_base+0(FP), DI
	MOVQ dst_len+8(FP), CX
	MOVQ a_base+24(FP), SI
	MOVQ factor+48(FP), R8
	MOVQ offset+56(FP), R9
	VPBROADCASTQ R8, Z1
	VPBROADCASTQ R9, Z2
	EACH(8, loop, done)
	VMOVDQU64 (SI)(AX*8), Z0
	VPMULLQ Z1, Z0, Z0
	VPADDQ Z2, Z0, Z0
	VMOVDQU64 Z0, (DI)(AX*8)
	NEXT(8, loop)
done:
	MOVQ AX, ret+64(FP)
	VZEROUPPER
	RET

TEXT ·rangeWide(SB), NOSPLIT, $0-48
	OR_AVX2(range<>)
	MOVQ values_base+0(FP), SI
	MOVQ values_len+8(FP), CX
	MOVQ least+24(FP), R8
	MOVQ greatest+32(FP), R9
	VPBROADCASTQ (R8), Z0
	VPBROADCASTQ (R9), Z1
	EACH(8, loop, done)
	VPMINSQ (SI)(AX*8), Z0, Z0
	VPMAXSQ (SI)(AX*8), Z1, Z1
	NEXT(8, loop)
done:
	FOLD(VPMINSQ, Z0, X0, (R8))
	FOLD(VPMAXSQ, Z1, X1, (R9))
	MOVQ AX, ret+40(FP)
	VZEROUPPER
	RET

#include "simd_avx2.h"
