#include "textflag.h"

// MARK sets a bit of out for each of the 32 bytes at offset(SI) that equals one of Y0 to Y4.
#define MARK(offset, out) \
	VMOVDQU   offset(SI), Y5 \
	VPCMPEQB  Y5, Y0, Y6     \
	VPCMPEQB  Y5, Y1, Y7     \
	VPOR      Y7, Y6, Y6     \
	VPCMPEQB  Y5, Y2, Y7     \
	VPOR      Y7, Y6, Y6     \
	VPCMPEQB  Y5, Y3, Y7     \
	VPOR      Y7, Y6, Y6     \
	VPCMPEQB  Y5, Y4, Y7     \
	VPOR      Y7, Y6, Y6     \
	VPMOVMSKB Y6, out

// func markBlocksAVX2(marks []uint64, data *byte, wanted *[5]byte)
TEXT ·markBlocksAVX2(SB), NOSPLIT, $0-40
	MOVQ         marks_base+0(FP), DI
	MOVQ         marks_len+8(FP), CX
	MOVQ         data+24(FP), SI
	MOVQ         wanted+32(FP), AX
	VPBROADCASTB 0(AX), Y0
	VPBROADCASTB 1(AX), Y1
	VPBROADCASTB 2(AX), Y2
	VPBROADCASTB 3(AX), Y3
	VPBROADCASTB 4(AX), Y4

block:
	MARK(0, AX)
	MARK(32, BX)
	MOVL AX, 0(DI)
	MOVL BX, 4(DI)
	ADDQ $64, SI
	ADDQ $8, DI
	DECQ CX
	JNZ  block
	VZEROUPPER
	RET
