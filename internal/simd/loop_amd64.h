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
