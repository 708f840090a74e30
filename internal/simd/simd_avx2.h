#define MINUS(b, a) VPSUBQ b, a, a

// AVX2 multiplies only halves of lanes. TIMES uses Y13 and Y14.
#define TIMES(b, a) \
	VPSRLQ   $32, a, Y13 \
	VPSRLQ   $32, b, Y14 \
	VPMULUDQ b, Y13, Y13 \
	VPMULUDQ a, Y14, Y14 \
	VPADDQ   Y14, Y13, Y13 \
	VPSLLQ   $32, Y13, Y13 \
	VPMULUDQ b, a, a \
	VPADDQ   Y13, a, a

#define LESSER(b, a) \
	VPCMPGTQ  b, a, Y14 \
	VBLENDVPD Y14, b, a, a

#define GREATER(b, a) \
	VPCMPGTQ  a, b, Y14 \
	VBLENDVPD Y14, b, a, a

#define BINARY4(OP) \
	MOVQ dst_base+0(FP), DI \
	MOVQ dst_len+8(FP), CX \
	MOVQ a_base+24(FP), SI \
	MOVQ b_base+48(FP), DX \
	EACH(4, loop, done) \
	VMOVDQU (SI)(AX*8), Y0 \
	VMOVDQU (DX)(AX*8), Y1 \
	OP(Y1, Y0) \
	VMOVDQU Y0, (DI)(AX*8) \
	NEXT(4, loop) \
done: \
	MOVQ AX, ret+72(FP) \
	VZEROUPPER \
	RET

TEXT add<>(SB), NOSPLIT, $0-80
	BINARY4(PLUS)

TEXT subtract<>(SB), NOSPLIT, $0-80
	BINARY4(MINUS)

TEXT multiply<>(SB), NOSPLIT, $0-80
	BINARY4(TIMES)

#define SCALE4(OP, loop) \
	EACH(4, loop, done) \
	VMOVDQU (SI)(AX*8), Y0 \
	OP \
	VMOVDQU Y0, (DI)(AX*8) \
	NEXT(4, loop) \
	JMP done

#define AFFINE \
	TIMES(Y1, Y0) \
	PLUS(Y2, Y0)

#define SUBTRACTED VPSUBQ Y0, Y2, Y0

TEXT scale<>(SB), NOSPLIT, $0-72
	MOVQ dst_base+0(FP), DI
	MOVQ dst_len+8(FP), CX
	MOVQ a_base+24(FP), SI
	MOVQ factor+48(FP), R8
	VPBROADCASTQ factor+48(FP), Y1
	VPBROADCASTQ offset+56(FP), Y2
	CMPQ R8, $1
	JEQ  plus
	CMPQ R8, $-1
	JEQ  minus
	SCALE4(AFFINE, loop)
plus:
	SCALE4(PLUS(Y2, Y0), plusLoop)
minus:
	SCALE4(SUBTRACTED, minusLoop)
done:
	MOVQ AX, ret+64(FP)
	VZEROUPPER
	RET

TEXT range<>(SB), NOSPLIT, $0-48
	MOVQ values_base+0(FP), SI
	MOVQ values_len+8(FP), CX
	MOVQ least+24(FP), R8
	MOVQ greatest+32(FP), R9
	VPBROADCASTQ (R8), Y0
	VPBROADCASTQ (R9), Y1
	EACH(4, loop, done)
	VMOVDQU (SI)(AX*8), Y2
	LESSER(Y2, Y0)
	GREATER(Y2, Y1)
	NEXT(4, loop)
done:
	FOLD4(LESSER, Y0, X0, (R8))
	FOLD4(GREATER, Y1, X1, (R9))
	MOVQ AX, ret+40(FP)
	VZEROUPPER
	RET
