#include "textflag.h"
#include "loop_amd64.h"

TEXT ·appendDigitWide(SB), NOSPLIT, $0-72
	OR_AVX2(appendDigit<>)
	MOVQ numbers_base+0(FP), DI
	MOVQ numbers_len+8(FP), CX
	MOVQ values_base+24(FP), SI
	MOVQ base+48(FP), R8
	MOVL radix+56(FP), R9
	VPBROADCASTD R8, Y2
	VPBROADCASTD R9, Y3
	EACH(8, loop, done)
	VMOVDQU64 (SI)(AX*8), Z0
	VPMOVQD Z0, Y0
	VPSUBD Y2, Y0, Y0
	VPMULLD (DI)(AX*4), Y3, Y1
	VPADDD Y1, Y0, Y0
	VMOVDQU Y0, (DI)(AX*4)
	NEXT(8, loop)
done:
	MOVQ AX, ret+64(FP)
	VZEROUPPER
	RET

TEXT ·lookUpWide(SB), NOSPLIT, $0-72
	OR_AVX2(lookUp<>)
	MOVQ dst_base+0(FP), DI
	MOVQ dst_len+8(FP), CX
	MOVQ indexes_base+24(FP), SI
	MOVQ table+48(FP), DX
	VPTERNLOGD $0xff, Z0, Z0, Z0
	VPADDD (DX), Z0, Z1
	VPADDD 64(DX), Z0, Z2
	VPXORD Z3, Z3, Z3
	EACH(16, loop, done)
	VMOVDQU32 (SI)(AX*4), Z0
	VPERMI2D Z2, Z1, Z0
	VPORD Z0, Z3, Z3
	VMOVDQU32 Z0, (DI)(AX*4)
	NEXT(16, loop)
done:
	VPMOVD2M Z3, K1
	KMOVW K1, BX
	NEGL BX
	MOVQ signs+56(FP), DX
	MOVL BX, (DX)
	MOVQ AX, ret+64(FP)
	VZEROUPPER
	RET

// Each group has a register of sums, and one that holds its number.
#define START(group, sums, number) \
	VPXORQ sums, sums, sums \
	MOVL $group, BX \
	VPBROADCASTD BX, number

#define ADD_MATCHING(sums, number, k) \
	VPCMPEQD number, Y8, k \
	VPADDQ Z9, sums, k, sums

#define ADD_FIRST_FOUR \
	VMOVDQU (DX)(AX*4), Y8 \
	VMOVDQU64 (SI)(AX*8), Z9 \
	ADD_MATCHING(Z0, Y16, K1) \
	ADD_MATCHING(Z1, Y17, K2) \
	ADD_MATCHING(Z2, Y18, K3) \
	ADD_MATCHING(Z3, Y19, K4)

TEXT ·sumByGroupWide(SB), NOSPLIT, $0-72
	OR_AVX2(sumByGroup<>)
	MOVQ sums+0(FP), DI
	MOVQ count+8(FP), R8
	MOVQ groups_base+16(FP), DX
	MOVQ values_base+40(FP), SI
	MOVQ values_len+48(FP), CX
	START(0, Z0, Y16)
	CMPQ R8, $1
	JA   several
	EACH(8, loop1, fold1)
	VPADDQ (SI)(AX*8), Z0, Z0
	NEXT(8, loop1)
	JMP  fold1

several:
	START(1, Z1, Y17)
	START(2, Z2, Y18)
	START(3, Z3, Y19)
	CMPQ R8, $4
	JA   many
	EACH(8, loop4, fold4)
	ADD_FIRST_FOUR
	NEXT(8, loop4)
	JMP  fold4

many:
	START(4, Z4, Y20)
	START(5, Z5, Y21)
	START(6, Z6, Y22)
	START(7, Z7, Y23)
	EACH(8, loop8, fold8)
	ADD_FIRST_FOUR
	ADD_MATCHING(Z4, Y20, K1)
	ADD_MATCHING(Z5, Y21, K2)
	ADD_MATCHING(Z6, Y22, K3)
	ADD_MATCHING(Z7, Y23, K4)
	NEXT(8, loop8)

fold8:
	FOLD(VPADDQ, Z7, X7, 56(DI))
	FOLD(VPADDQ, Z6, X6, 48(DI))
	FOLD(VPADDQ, Z5, X5, 40(DI))
	FOLD(VPADDQ, Z4, X4, 32(DI))
fold4:
	FOLD(VPADDQ, Z3, X3, 24(DI))
	FOLD(VPADDQ, Z2, X2, 16(DI))
	FOLD(VPADDQ, Z1, X1, 8(DI))
fold1:
	FOLD(VPADDQ, Z0, X0, (DI))
	MOVQ AX, ret+64(FP)
	VZEROUPPER
	RET

#include "groups_avx2.h"
