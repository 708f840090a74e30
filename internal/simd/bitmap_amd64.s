#include "textflag.h"
#include "loop_amd64.h"

// These take a key at a time, since gathers are no quicker. They win by having a third of the compiler's instructions.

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
