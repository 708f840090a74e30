#include "go_asm.h"
#include "textflag.h"
#include "loop_amd64.h"

// In the kernels for Bits, SI walks the data by the width in R8, and R9 points to the lanes.

// OR_NO_VBMI is OR_AVX2 for a kernel that shuffles bytes across a whole register.
#define OR_NO_VBMI(twin) \
	OR_AVX2(twin) \
	CMPB ·vbmi(SB), $0 \
	JNE  2(PC) \
	JMP  twin(SB)

#define ARGUMENTS \
	MOVQ dst_base+0(FP), DI \
	MOVQ src+24(FP), SI \
	MOVQ width+32(FP), R8 \
	MOVQ l+40(FP), R9

// LOW_BITS sets BX to as many ones as the width.
#define LOW_BITS \
	MOVQ  $-1, BX \
	BZHIQ R8, BX, BX

#define EIGHT_LANES \
	VMOVDQU64 lanes_bytes(R9), Z4 \
	VMOVDQU64 lanes_shifts(R9), Z5 \
	LOW_BITS \
	VPBROADCASTQ BX, Z6 \
	VPBROADCASTQ base+48(FP), Z1

// EIGHT sets Z0 to the next eight integers plus Z1.
#define EIGHT \
	PREFETCHT0 AHEAD(SI) \
	VPERMB  (SI), Z4, Z0 \
	VPSRLVQ Z5, Z0, Z0 \
	VPANDQ  Z6, Z0, Z0 \
	VPADDQ  Z1, Z0, Z0 \
	ADDQ    R8, SI

DATA places<>+0(SB)/8, $0x0706050403020100
GLOBL places<>(SB), RODATA|NOPTR, $8

TEXT ·unpackBitsWide(SB), NOSPLIT, $0-72
	OR_NO_VBMI(unpackBits<>)
	ARGUMENTS
	MOVQ dst_len+8(FP), CX
	EIGHT_LANES
	VPBROADCASTQ step+56(FP), Z2
	VPMOVZXBQ places<>(SB), Z3
	VPMULLQ Z2, Z3, Z3
	VPADDQ Z3, Z1, Z1
	VPSLLQ $3, Z2, Z2
	EACH(8, loop, done)
	EIGHT
	VMOVDQU64 Z0, (DI)(AX*8)
	VPADDQ Z2, Z1, Z1
	NEXT(8, loop)
done:
	MOVQ AX, ret+64(FP)
	VZEROUPPER
	RET

// This has no twin. DX walks the frames, and DI their integers up to R11.
TEXT ·unpackFramesWide(SB), NOSPLIT, $0-48
	MOVQ dst_base+0(FP), DI
	MOVQ dst_len+8(FP), R11
	LEAQ (DI)(R11*8), R11
	MOVQ frames+24(FP), DX
	LEAQ ·allLanes(SB), R12
	VPMOVZXBQ places<>(SB), Z7
	VPBROADCASTQ base+40(FP), Z8
	JMP  test
frame:
	MOVL Frame_Place(DX), SI
	MOVL (Frame__size+Frame_Place)(DX), R8
	SUBL SI, R8
	SHLQ $4, SI
	ADDQ src+32(FP), SI
	IMUL3Q $(8*lanes__size), R8, R9
	VMOVDQU64 lanes_bytes(R12)(R9*1), Z4
	VMOVDQU64 lanes_shifts(R12)(R9*1), Z5
	LOW_BITS
	VPBROADCASTQ BX, Z6
	VCVTTSS2SIQ Frame_Step(DX), BX
	VPBROADCASTQ BX, Z2
	VPMULLQ Z2, Z7, Z1
	VPADDQ.BCST Frame_Base(DX), Z8, Z3
	VPADDQ Z3, Z1, Z1
	VPSLLQ $3, Z2, Z2
	MOVL $(const_FrameSize/8), CX
group:
	EIGHT
	VMOVDQU64 Z0, (DI)
	VPADDQ Z2, Z1, Z1
	ADDQ $64, DI
	DECL CX
	JNZ  group
	ADDQ $Frame__size, DX
test:
	CMPQ DI, R11
	JB   frame
	VZEROUPPER
	RET

// AX counts the bytes of the mask, and R10 the integers written.
TEXT ·unpackMaskedWide(SB), NOSPLIT, $0-88
	OR_NO_VBMI(unpackMasked<>)
	ARGUMENTS
	MOVQ mask_base+56(FP), DX
	MOVQ groups+80(FP), CX
	XORQ R10, R10
	EIGHT_LANES
	EACH(1, loop, done)
	MOVBLZX (DX)(AX*1), BX
	KMOVB BX, K1
	EIGHT
	VPCOMPRESSQ.Z Z0, K1, Z0
	VMOVDQU64 Z0, (DI)(R10*8)
	POPCNTL BX, BX
	ADDQ BX, R10
	NEXT(1, loop)
done:
	VZEROUPPER
	RET

TEXT ·keepBitsWide(SB), NOSPLIT, $0-64
	OR_NO_VBMI(keepBits<>)
	ARGUMENTS
	MOVQ groups+48(FP), CX
	INCQ CX
	VMOVDQU64 lanes_narrowBytes(R9), Z4
	VMOVDQU64 lanes_narrowShifts(R9), Z5
	MOVL low+56(FP), BX
	VPBROADCASTD BX, Z1
	MOVL span+60(FP), BX
	VPBROADCASTD BX, Z2
	EACH(2, loop, done)
	PREFETCHT0 AHEAD(SI)
	VPERMB (SI), Z4, Z0
	VPSLLVD Z5, Z0, Z0
	VPSUBD Z1, Z0, Z0
	VPCMPUD $2, Z2, Z0, K1
	KMOVW K1, BX
	ANDW BX, (DI)(AX*1)
	LEAQ (SI)(R8*2), SI
	NEXT(2, loop)
done:
	VZEROUPPER
	RET

TEXT ·keepWithinWide(SB), NOSPLIT, $0-72
	OR_AVX2(keepWithin<>)
	MOVQ mask_base+0(FP), DI
	MOVQ mask_len+8(FP), CX
	MOVQ values_base+24(FP), SI
	SHLQ $3, CX
	VPBROADCASTQ low+48(FP), Z1
	VPBROADCASTQ span+56(FP), Z2
	EACH(1, loop, done)
	VMOVDQU64 (SI), Z0
	VPSUBQ Z1, Z0, Z0
	VPCMPUQ $2, Z2, Z0, K1
	KMOVB K1, BX
	ANDB BX, (DI)(AX*1)
	ADDQ $64, SI
	NEXT(1, loop)
done:
	SHLQ $3, AX
	MOVQ AX, ret+64(FP)
	VZEROUPPER
	RET

TEXT ·prefetchWide(SB), NOSPLIT, $0-32
	MOVQ data+0(FP), SI
	MOVQ bits_base+8(FP), DX
	MOVQ bits_len+16(FP), CX
	EACH(1, loop, done)
	MOVQ (DX)(AX*8), BX
	SHRQ $3, BX
	PREFETCHT0 (SI)(BX*1)
	NEXT(1, loop)
done:
	RET

#include "bits_avx2.h"
