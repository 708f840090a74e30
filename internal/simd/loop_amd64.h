// AHEAD is how many bytes early a column is asked for. The processor itself stops at the end of each page.
#define AHEAD 2048

// EACH and NEXT enclose a loop in which AX counts up by step to the greatest multiple of it within CX.
#define EACH(step, loop, done) \
	XORQ AX, AX \
	ANDQ $-step, CX \
	JZ   done \
loop:

#define NEXT(step, loop) \
	ADDQ $step, AX \
	CMPQ AX, CX \
	JB   loop

// FOLD combines the eight lanes of z, whose lowest part is x, and stores the result. It uses Z31.
#define FOLD(OP, z, x, result) \
	VALIGNQ $4, z, z, Z31 \
	OP      Z31, z, z \
	VALIGNQ $2, z, z, Z31 \
	OP      Z31, z, z \
	VALIGNQ $1, z, z, Z31 \
	OP      Z31, z, z \
	VMOVQ   x, result

// OR_AVX2 begins an AVX-512 kernel, and leaves for its twin if the processor needs that. A twin has the same frame.
#define OR_AVX2(twin) \
	CMPB ·avx512(SB), $0 \
	JNE  2(PC) \
	JMP  twin(SB)

// NARROW sets y to the low halves of the four lanes of y and the four of next.
#define NARROW(next, y) \
	VSHUFPS $0x88, next, y, y \
	VPERMQ  $0xd8, y, y

#define PLUS(b, a) VPADDQ b, a, a

// FOLD4 is FOLD for the four lanes of y. It uses Y15.
#define FOLD4(OP, y, x, result) \
	VPERMQ  $0x4e, y, Y15 \
	OP(Y15, y) \
	VPSHUFD $0x4e, y, Y15 \
	OP(Y15, y) \
	VMOVQ   x, result
