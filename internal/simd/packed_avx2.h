// AHEAD is how many bytes early a column is asked for. The processor itself stops at the end of each page.
#define AHEAD 2048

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

// The KEEP macros set Y0 and Y2 to the eight elements at SI whose places are in X3, and then some others.
#define KEEP_BYTES \
	VMOVQ (SI), X0 \
	VPSHUFB X3, X0, X0 \
	VPSRLQ $32, X0, X2 \
	VPMOVZXBQ X0, Y0 \
	VPMOVZXBQ X2, Y2

#define KEEP_WIDER(LOAD) \
	LOAD (SI), Y0 \
	VPMOVZXBD X3, Y3 \
	VPERMD Y0, Y3, Y0 \
	VEXTRACTI128 $1, Y0, X2 \
	VPMOVZXDQ X0, Y0 \
	VPMOVZXDQ X2, Y2

#define UNPACK_MASKED4(KEEP, width, loop) \
	EACH(1, loop, done) \
	MOVBLZX (DX)(AX*1), BX \
	VMOVQ (R11)(BX*8), X3 \
	PREFETCHT0 AHEAD(SI) \
	KEEP \
	VPADDQ Y1, Y0, Y0 \
	VPADDQ Y1, Y2, Y2 \
	VMOVDQU Y0, (DI)(R10*8) \
	VMOVDQU Y2, 32(DI)(R10*8) \
	POPCNTL BX, BX \
	ADDQ BX, R10 \
	ADDQ $(8*width), SI \
	NEXT(1, loop) \
	JMP done

TEXT unpackMasked<>(SB), NOSPLIT, $0-80
	MOVQ dst_base+0(FP), DI
	MOVQ src+24(FP), SI
	MOVQ width+32(FP), R8
	MOVQ base+40(FP), R9
	MOVQ mask_base+48(FP), DX
	MOVQ mask_len+56(FP), CX
	SHLQ $3, CX
	XORQ R10, R10
	LEAQ ·bitPlaces(SB), R11
	VPBROADCASTQ base+40(FP), Y1
	BY_WIDTH
	UNPACK_MASKED4(KEEP_BYTES, 1, loop1)
width2:
	UNPACK_MASKED4(KEEP_WIDER(VPMOVZXWD), 2, loop2)
width4:
	UNPACK_MASKED4(KEEP_WIDER(VMOVDQU), 4, loop4)

	// Whole words go one at a time: each is written, and kept by moving on if its bit is set.
width8:
	SHLQ $3, CX
	EACH(64, words, done)
	MOVQ (DX), BX
	ADDQ $8, DX
	MOVQ $64, R11
word:
	MOVQ (SI), R8
	ADDQ R9, R8
	MOVQ R8, (DI)(R10*8)
	ADDQ $8, SI
	SHRQ $1, BX
	ADCQ $0, R10
	DECQ R11
	JNZ  word
	NEXT(64, words)
done:
	MOVQ R10, ret+72(FP)
	VZEROUPPER
	RET

// WITHIN sets the lanes of y whose elements, less Y1, are at most Y2.
#define WITHIN(SUBTRACT, LEAST, EQUAL, offset, y) \
	VMOVDQU offset(SI), y \
	SUBTRACT Y1, y, y \
	LEAST Y2, y, Y3 \
	EQUAL Y3, y, y

// Elements of 8 bytes are left to the plain loop.
TEXT keepWithin<>(SB), NOSPLIT, $0-64
	MOVQ mask_base+0(FP), DI
	MOVQ mask_len+8(FP), CX
	MOVQ src+24(FP), SI
	MOVQ width+32(FP), R8
	SHLQ $3, CX
	BY_WIDTH
	VPBROADCASTB low+40(FP), Y1
	VPBROADCASTB span+48(FP), Y2
	EACH(4, loop1, done)
	PREFETCHT0 AHEAD(SI)
	WITHIN(VPSUBB, VPMINUB, VPCMPEQB, 0, Y0)
	VPMOVMSKB Y0, BX
	ANDL BX, (DI)(AX*1)
	ADDQ $32, SI
	NEXT(4, loop1)
	JMP done
width2:
	VPBROADCASTW low+40(FP), Y1
	VPBROADCASTW span+48(FP), Y2
	EACH(4, loop2, done)
	PREFETCHT0 AHEAD(SI)
	WITHIN(VPSUBW, VPMINUW, VPCMPEQW, 0, Y0)
	WITHIN(VPSUBW, VPMINUW, VPCMPEQW, 32, Y4)
	VPACKSSWB Y4, Y0, Y0
	VPERMQ $0xd8, Y0, Y0
	VPMOVMSKB Y0, BX
	ANDL BX, (DI)(AX*1)
	ADDQ $64, SI
	NEXT(4, loop2)
	JMP done
width4:
	VPBROADCASTD low+40(FP), Y1
	VPBROADCASTD span+48(FP), Y2
	EACH(1, loop4, done)
	PREFETCHT0 AHEAD(SI)
	WITHIN(VPSUBD, VPMINUD, VPCMPEQD, 0, Y0)
	VMOVMSKPS Y0, BX
	ANDB BX, (DI)(AX*1)
	ADDQ $32, SI
	NEXT(1, loop4)
	JMP done
width8:
	XORQ AX, AX
done:
	SHLQ $3, AX
	MOVQ AX, ret+56(FP)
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
