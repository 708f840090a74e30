#include "textflag.h"
#include "loop_amd64.h"

// These take a key at a time, since AVX2's gathers are no quicker. They win by having a third of the compiler's instructions.

#define ARGUMENTS \
	MOVQ rows_base+0(FP), DI \
	MOVQ keys_base+24(FP), SI \
	MOVQ keys_len+32(FP), CX \
	MOVQ words_base+48(FP), DX \
	MOVQ base+72(FP), R8 \
	MOVQ slots+80(FP), R9 \
	XORQ R10, R10

// LOAD sets R11 to a key's slot and BX to its word, and writes its index as the next found.
#define LOAD \
	MOVQ    (SI)(AX*8), R11 \
	SUBQ    R8, R11 \
	CMPQ    R11, R9 \
	CMOVQHI R9, R11 \
	MOVQ    R11, BX \
	SHRQ    $5, BX \
	MOVQ    (DX)(BX*8), BX \
	MOVL    AX, (DI)(R10*4)

TEXT ·selectWide(SB), NOSPLIT, $0-96
	ARGUMENTS
	EACH(1, loop, done)
	LOAD
	BTL  R11, BX
	ADCQ $0, R10
	NEXT(1, loop)
done:
	MOVQ R10, ret+88(FP)
	RET

TEXT ·rankWide(SB), NOSPLIT, $0-120
	ARGUMENTS
	MOVQ ranks_base+88(FP), R12
	EACH(1, loop, done)
	LOAD
	ANDL    $31, R11
	BZHIL   R11, BX, R13
	POPCNTL R13, R13
	RORXQ   $32, BX, R15
	ADDL    R15, R13
	MOVL    R13, (R12)(R10*4)
	BTL     R11, BX
	ADCQ    $0, R10
	NEXT(1, loop)
done:
	MOVQ R10, ret+112(FP)
	RET

// With AVX-512, gathers do win by a third. These take 16 keys at a time, and there must be fewer than 2^32 slots.

#define ARGUMENTS16 \
	ARGUMENTS \
	VPBROADCASTQ R8, Z0 \
	VPBROADCASTQ R9, Z1 \
	VMOVDQU32    ·firstIndexes(SB), Z2 \
	MOVL         $16, AX \
	VPBROADCASTD AX, Z3 \
	MOVL         $31, AX \
	VPBROADCASTD AX, Z4

// SLOTS16 sets Z5 and Z6 to the keys' slots, and Z7 to all of them in 32 bits.
#define SLOTS16 \
	VMOVDQU64    (SI), Z5 \
	VMOVDQU64    64(SI), Z6 \
	VPSUBQ       Z0, Z5, Z5 \
	VPSUBQ       Z0, Z6, Z6 \
	VPMINUQ      Z1, Z5, Z5 \
	VPMINUQ      Z1, Z6, Z6 \
	VPMOVQD      Z5, Y7 \
	VPMOVQD      Z6, Y8 \
	VINSERTI64X4 $1, Y8, Z7, Z7

// TEST16 shifts each slot's bit to the top of its marks in Z9, copies it to K2, and writes the indexes found.
#define TEST16 \
	VPANDND       Z4, Z7, Z7 \
	VPSLLVD       Z7, Z9, Z9 \
	VPMOVD2M      Z9, K2 \
	VPCOMPRESSD.Z Z2, K2, Z8 \
	VMOVDQU32     Z8, (DI)(R10*4)

#define NEXT16 \
	KMOVW   K2, AX \
	POPCNTL AX, AX \
	ADDQ    AX, R10 \
	VPADDD  Z3, Z2, Z2 \
	ADDQ    $128, SI \
	SUBQ    $16, CX \
	JG      loop \
	VZEROUPPER

TEXT ·select16(SB), NOSPLIT, $0-96
	ARGUMENTS16
loop:
	SLOTS16
	VPSRLD     $5, Z7, Z8
	KXNORW     K0, K0, K1
	VPXORD     Z9, Z9, Z9
	VPGATHERDD (DX)(Z8*8), K1, Z9
	TEST16
	NEXT16
	MOVQ R10, ret+88(FP)
	RET

TEXT ·rank16(SB), NOSPLIT, $0-120
	ARGUMENTS16
	MOVQ       ranks_base+88(FP), R12
	VPTERNLOGD $0xff, Z12, Z12, Z12
loop:
	SLOTS16
	VPSRLQ       $5, Z5, Z5
	VPSRLQ       $5, Z6, Z6
	KXNORW       K0, K0, K1
	KXNORW       K0, K0, K3
	VPXORD       Z10, Z10, Z10
	VPXORD       Z11, Z11, Z11
	VPGATHERQQ   (DX)(Z5*8), K1, Z10
	VPGATHERQQ   (DX)(Z6*8), K3, Z11
	VPMOVQD      Z10, Y9
	VPMOVQD      Z11, Y8
	VINSERTI64X4 $1, Y8, Z9, Z9
	TEST16

	// The rank is the count in the high half, plus the marks up to the slot's own, less that.
	VPSRLQ        $32, Z10, Z10
	VPSRLQ        $32, Z11, Z11
	VPMOVQD       Z10, Y10
	VPMOVQD       Z11, Y11
	VINSERTI64X4  $1, Y11, Z10, Z10
	VPOPCNTD      Z9, Z9
	VPADDD        Z12, Z10, Z10
	VPADDD        Z9, Z10, Z10
	VPCOMPRESSD.Z Z10, K2, Z10
	VMOVDQU32     Z10, (R12)(R10*4)
	NEXT16
	MOVQ R10, ret+112(FP)
	RET
