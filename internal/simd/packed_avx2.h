// OFFSETS sets Y0 to the low halves of the next eight values less the base in Y1.
#define OFFSETS \
	VMOVDQU (SI)(AX*8), Y0 \
	VMOVDQU 32(SI)(AX*8), Y2 \
	VPSUBQ Y1, Y0, Y0 \
	VPSUBQ Y1, Y2, Y2 \
	NARROW(Y2, Y0)

// WORDS sets X0 to those, less their top bits.
#define WORDS(dropped) \
	OFFSETS \
	VPSLLD $dropped, Y0, Y0 \
	VPSRLD $dropped, Y0, Y0 \
	VEXTRACTI128 $1, Y0, X2 \
	VPACKUSDW X2, X0, X0

TEXT pack<>(SB), NOSPLIT, $0-56
	MOVQ dst+0(FP), DI
	MOVQ width+8(FP), R8
	MOVQ values_base+16(FP), SI
	MOVQ values_len+24(FP), CX
	VPBROADCASTQ base+40(FP), Y1
	BY_WIDTH
	EACH(8, loop1, done)
	WORDS(24)
	VPACKUSWB X0, X0, X0
	VMOVQ X0, (DI)(AX*1)
	NEXT(8, loop1)
	JMP done
width2:
	EACH(8, loop2, done)
	WORDS(16)
	VMOVDQU X0, (DI)(AX*2)
	NEXT(8, loop2)
	JMP done
width4:
	EACH(8, loop4, done)
	OFFSETS
	VMOVDQU Y0, (DI)(AX*4)
	NEXT(8, loop4)
	JMP done
width8:
	EACH(4, loop8, done)
	VMOVDQU (SI)(AX*8), Y0
	VPSUBQ Y1, Y0, Y0
	VMOVDQU Y0, (DI)(AX*8)
	NEXT(4, loop8)
done:
	MOVQ AX, ret+48(FP)
	VZEROUPPER
	RET

#define UNPACK4(LOAD, width, loop) \
	EACH(8, loop, done) \
	PREFETCHT0 AHEAD(SI)(AX*width) \
	LOAD (SI)(AX*width), Y0 \
	LOAD (4*width)(SI)(AX*width), Y2 \
	VPADDQ Y1, Y0, Y0 \
	VPADDQ Y1, Y2, Y2 \
	VMOVDQU Y0, (DI)(AX*8) \
	VMOVDQU Y2, 32(DI)(AX*8) \
	NEXT(8, loop) \
	JMP done

TEXT unpack<>(SB), NOSPLIT, $0-56
	MOVQ dst_base+0(FP), DI
	MOVQ dst_len+8(FP), CX
	MOVQ src+24(FP), SI
	MOVQ width+32(FP), R8
	VPBROADCASTQ base+40(FP), Y1
	BY_WIDTH
	UNPACK4(VPMOVZXBQ, 1, loop1)
width2:
	UNPACK4(VPMOVZXWQ, 2, loop2)
width4:
	UNPACK4(VPMOVZXDQ, 4, loop4)
width8:
	UNPACK4(VMOVDQU, 8, loop8)
done:
	MOVQ AX, ret+48(FP)
	VZEROUPPER
	RET

TEXT setBits<>(SB), NOSPLIT, $0-56
	MOVQ dst_base+0(FP), DI
	MOVQ mask_base+24(FP), DX
	MOVQ mask_len+32(FP), CX
	SHLQ $3, CX
	XORQ R10, R10
	LEAQ ·bitPlaces(SB), R11
	VPXOR Y1, Y1, Y1
	MOVL $8, BX
	VMOVD BX, X2
	VPBROADCASTD X2, Y2
	EACH(1, loop, done)
	MOVBLZX (DX)(AX*1), BX
	VPMOVZXBD (R11)(BX*8), Y0
	VPADDD Y1, Y0, Y0
	VMOVDQU Y0, (DI)(R10*4)
	POPCNTL BX, BX
	ADDQ BX, R10
	VPADDD Y2, Y1, Y1
	NEXT(1, loop)
done:
	MOVQ R10, ret+48(FP)
	VZEROUPPER
	RET
