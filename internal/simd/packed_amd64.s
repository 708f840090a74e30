#include "textflag.h"
#include "loop_amd64.h"

// BY_WIDTH goes to the code for the width in R8, and falls through for width 1.
#define BY_WIDTH \
	CMPQ R8, $2 \
	JEQ  width2 \
	CMPQ R8, $4 \
	JEQ  width4 \
	JA   width8

#define PACK(STORE, width, loop) \
	EACH(8, loop, done) \
	VMOVDQU64 (SI)(AX*8), Z0 \
	VPSUBQ Z1, Z0, Z0 \
	STORE Z0, (DI)(AX*width) \
	NEXT(8, loop) \
	JMP done

TEXT ·packWide(SB), NOSPLIT, $0-56
	OR_AVX2(pack<>)
	MOVQ dst+0(FP), DI
	MOVQ width+8(FP), R8
	MOVQ values_base+16(FP), SI
	MOVQ values_len+24(FP), CX
	MOVQ base+40(FP), R9
	VPBROADCASTQ R9, Z1
	BY_WIDTH
	PACK(VPMOVQB, 1, loop1)
width2:
	PACK(VPMOVQW, 2, loop2)
width4:
	PACK(VPMOVQD, 4, loop4)
width8:
	PACK(VMOVDQU64, 8, loop8)
done:
	MOVQ AX, ret+48(FP)
	VZEROUPPER
	RET

#define UNPACK(LOAD, width, loop) \
	EACH(8, loop, done) \
	LOAD (SI)(AX*width), Z0 \
	VPADDQ Z1, Z0, Z0 \
	VMOVDQU64 Z0, (DI)(AX*8) \
	NEXT(8, loop) \
	JMP done

TEXT ·unpackWide(SB), NOSPLIT, $0-56
	OR_AVX2(unpack<>)
	MOVQ dst_base+0(FP), DI
	MOVQ dst_len+8(FP), CX
	MOVQ src+24(FP), SI
	MOVQ width+32(FP), R8
	MOVQ base+40(FP), R9
	VPBROADCASTQ R9, Z1
	BY_WIDTH
	UNPACK(VPMOVZXBQ, 1, loop1)
width2:
	UNPACK(VPMOVZXWQ, 2, loop2)
width4:
	UNPACK(VPMOVZXDQ, 4, loop4)
width8:
	UNPACK(VMOVDQU64, 8, loop8)
done:
	MOVQ AX, ret+48(FP)
	VZEROUPPER
	RET

DATA lanes<>+0(SB)/8, $0x0706050403020100
DATA lanes<>+8(SB)/8, $0x0f0e0d0c0b0a0908
GLOBL lanes<>(SB), RODATA|NOPTR, $16

TEXT ·setBitsWide(SB), NOSPLIT, $0-56
	OR_AVX2(setBits<>)
	MOVQ dst_base+0(FP), DI
	MOVQ mask_base+24(FP), DX
	MOVQ mask_len+32(FP), CX
	SHLQ $3, CX
	XORQ R10, R10
	VPMOVZXBD lanes<>(SB), Z1
	MOVL $16, BX
	VPBROADCASTD BX, Z2
	EACH(2, loop, done)
	MOVWLZX (DX)(AX*1), BX
	KMOVW BX, K1
	VMOVDQA32 Z1, Z0
	VPCOMPRESSD Z0, K1, Z0
	VMOVDQU32 Z0, (DI)(R10*4)
	POPCNTL BX, BX
	ADDQ BX, R10
	VPADDD Z2, Z1, Z1
	NEXT(2, loop)
done:
	MOVQ R10, ret+48(FP)
	VZEROUPPER
	RET

#include "packed_avx2.h"
