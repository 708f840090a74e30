#include "textflag.h"

// These use AVX2 on every processor. Each takes 8 rows at a time, and returns how many it has done.

// func hashWide(dst []uint32, keys []int64, constants *[6]uint32) int
TEXT ·hashWide(SB), NOSPLIT, $0-64
	MOVQ         dst_base+0(FP), DI
	MOVQ         keys_base+24(FP), SI
	MOVQ         keys_len+32(FP), CX
	MOVQ         constants+48(FP), DX
	ANDQ         $-8, CX
	MOVQ         CX, ret+56(FP)
	VPBROADCASTD 0(DX), Y8
	VPBROADCASTD 4(DX), Y9
	VPBROADCASTD 8(DX), Y10
	VPBROADCASTD 12(DX), Y11
	VPBROADCASTD 16(DX), Y12
	VPBROADCASTD 20(DX), Y13
	XORQ         AX, AX

loop:
	CMPQ    AX, CX
	JGE     done
	VMOVDQU (SI)(AX*8), Y2
	VMOVDQU 32(SI)(AX*8), Y3
	VSHUFPS $0x88, Y3, Y2, Y0 // the low halves of rows 0 1 4 5 2 3 6 7
	VSHUFPS $0xdd, Y3, Y2, Y1 // and the high halves
	VPXOR   Y8, Y0, Y0
	VPMULLD Y10, Y1, Y1
	VPADDD  Y1, Y0, Y0
	VPMULLD Y11, Y0, Y0
	VPSRLD  $15, Y0, Y1
	VPXOR   Y1, Y0, Y0
	VPADDD  Y9, Y0, Y0
	VPMULLD Y12, Y0, Y0
	VPSRLD  $13, Y0, Y1
	VPXOR   Y1, Y0, Y0
	VPMULLD Y13, Y0, Y0
	VPERMQ  $0xd8, Y0, Y0
	VMOVDQU Y0, (DI)(AX*4)
	ADDQ    $8, AX
	JMP     loop

done:
	VZEROUPPER
	RET

// func markHashesWide(mask []uint64, hashes []uint32, low, span uint32, bitmap []uint32, shift uint) int
TEXT ·markHashesWide(SB), NOSPLIT, $0-96
	MOVQ         mask_base+0(FP), DI
	MOVQ         hashes_base+24(FP), SI
	MOVQ         hashes_len+32(FP), CX
	MOVQ         bitmap_base+56(FP), BX
	MOVQ         bitmap_len+64(FP), R8
	ANDQ         $-8, CX
	MOVQ         CX, ret+88(FP)
	MOVL         low+48(FP), DX
	VMOVD        DX, X8
	VPBROADCASTD X8, Y8
	MOVL         span+52(FP), DX
	VMOVD        DX, X9
	VPBROADCASTD X9, Y9
	MOVQ         shift+80(FP), DX
	VMOVQ        DX, X10
	VPCMPEQD     Y11, Y11, Y11
	VPSRLD       $27, Y11, Y11 // 31
	XORQ         AX, AX

loop:
	CMPQ     AX, CX
	JGE      done
	VMOVDQU  (SI)(AX*4), Y0
	VPSUBD   Y8, Y0, Y1
	VPMINUD  Y9, Y1, Y2
	VPCMPEQD Y2, Y1, Y1
	TESTQ    R8, R8
	JZ       store
	VPSRLD   X10, Y0, Y2
	VPCMPEQD Y3, Y3, Y3
	VPXOR    Y4, Y4, Y4
	VPGATHERDD Y3, (BX)(Y2*4), Y4
	VPANDN   Y11, Y0, Y2 // 31 less a bit's place, which moves it to the sign
	VPSLLVD  Y2, Y4, Y5
	VPSRLD   $5, Y0, Y2
	VPANDN   Y11, Y2, Y2
	VPSLLVD  Y2, Y4, Y6
	VPSRLD   $10, Y0, Y2
	VPANDN   Y11, Y2, Y2
	VPSLLVD  Y2, Y4, Y4
	VPAND    Y5, Y6, Y5
	VPAND    Y5, Y4, Y4
	VPOR     Y4, Y1, Y1

store:
	VMOVMSKPS Y1, DX
	MOVB      DX, (DI)
	INCQ      DI
	ADDQ      $8, AX
	JMP       loop

done:
	VZEROUPPER
	RET
