TEXT appendDigit<>(SB), NOSPLIT, $0-72
	MOVQ numbers_base+0(FP), DI
	MOVQ numbers_len+8(FP), CX
	MOVQ values_base+24(FP), SI
	VPBROADCASTD base+48(FP), Y2
	VPBROADCASTD radix+56(FP), Y3
	EACH(8, loop, done)
	VMOVDQU (SI)(AX*8), Y0
	NARROW(32(SI)(AX*8), Y0)
	VPSUBD Y2, Y0, Y0
	VPMULLD (DI)(AX*4), Y3, Y1
	VPADDD Y1, Y0, Y0
	VMOVDQU Y0, (DI)(AX*4)
	NEXT(8, loop)
done:
	MOVQ AX, ret+64(FP)
	VZEROUPPER
	RET

// Only the table's first eight entries are looked at.
TEXT lookUp<>(SB), NOSPLIT, $0-72
	MOVQ dst_base+0(FP), DI
	MOVQ dst_len+8(FP), CX
	MOVQ indexes_base+24(FP), SI
	MOVQ table+48(FP), DX
	VPCMPEQD Y0, Y0, Y0
	VPADDD (DX), Y0, Y1
	VPXOR Y3, Y3, Y3
	EACH(8, loop, done)
	VMOVDQU (SI)(AX*4), Y0
	VPERMD Y1, Y0, Y0
	VPOR Y0, Y3, Y3
	VMOVDQU Y0, (DI)(AX*4)
	NEXT(8, loop)
done:
	VMOVMSKPS Y3, BX
	NEGL BX
	MOVQ signs+56(FP), DX
	MOVL BX, (DX)
	MOVQ AX, ret+64(FP)
	VZEROUPPER
	RET

// ADD_IF adds the values in Y9 where the groups in Y8 are the one whose number is at an offset in groupNumbers.
#define ADD_IF(offset, sums) \
	VPCMPEQQ offset(R11), Y8, Y10 \
	VPAND Y9, Y10, Y10 \
	VPADDQ Y10, sums, sums

#define ADD_THREE \
	VPMOVZXDQ (DX)(AX*4), Y8 \
	VMOVDQU (SI)(AX*8), Y9 \
	VPADDQ Y9, Y0, Y0 \
	ADD_IF(32, Y1) \
	ADD_IF(64, Y2) \
	ADD_IF(96, Y3)

#define FINISH(y, x, offset) \
	VPSUBQ y, Y0, Y0 \
	FOLD4(PLUS, y, x, offset(DI))

// Group 0 costs no comparison: it has all that the others do not.
TEXT sumByGroup<>(SB), NOSPLIT, $0-72
	MOVQ sums+0(FP), DI
	MOVQ count+8(FP), R8
	MOVQ groups_base+16(FP), DX
	MOVQ values_base+40(FP), SI
	MOVQ values_len+48(FP), CX
	LEAQ ·groupNumbers(SB), R11
	VZEROALL
	CMPQ R8, $5
	JA   eight
	JEQ  five
	CMPQ R8, $1
	JA   four
	EACH(4, loop1, fold1)
	VPADDQ (SI)(AX*8), Y0, Y0
	NEXT(4, loop1)
	JMP  fold1
four:
	EACH(4, loop4, fold4)
	ADD_THREE
	NEXT(4, loop4)
	JMP  fold4
five:
	EACH(4, loop5, fold5)
	ADD_THREE
	ADD_IF(128, Y4)
	NEXT(4, loop5)
	JMP  fold5
eight:
	EACH(4, loop8, fold8)
	ADD_THREE
	ADD_IF(128, Y4)
	ADD_IF(160, Y5)
	ADD_IF(192, Y6)
	ADD_IF(224, Y7)
	NEXT(4, loop8)
fold8:
	FINISH(Y7, X7, 56)
	FINISH(Y6, X6, 48)
	FINISH(Y5, X5, 40)
fold5:
	FINISH(Y4, X4, 32)
fold4:
	FINISH(Y3, X3, 24)
	FINISH(Y2, X2, 16)
	FINISH(Y1, X1, 8)
fold1:
	FOLD4(PLUS, Y0, X0, (DI))
	MOVQ AX, ret+64(FP)
	VZEROUPPER
	RET
