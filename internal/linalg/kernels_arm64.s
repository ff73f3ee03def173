#include "textflag.h"

#define ZERO(r) VEOR r.B16, r.B16, r.B16
#define ZERO4(p, q, r, s) ZERO(p); ZERO(q); ZERO(r); ZERO(s)

// Adds V0..V3 times f to four registers.
#define MULADD(f, p, q, r, s) \
	VFMLA f.D2, V0.D2, p.D2; \
	VFMLA f.D2, V1.D2, q.D2; \
	VFMLA f.D2, V2.D2, r.D2; \
	VFMLA f.D2, V3.D2, s.D2

// Adds alpha, in V8, times a column's sums to V4..V7, and stores them at R6.
#define STORE(p, q, r, s) \
	VFMLA V8.D2, p.D2, V4.D2; \
	VFMLA V8.D2, q.D2, V5.D2; \
	VFMLA V8.D2, r.D2, V6.D2; \
	VFMLA V8.D2, s.D2, V7.D2; \
	VST1  [V4.D2, V5.D2, V6.D2, V7.D2], (R6); \
	ADD   R7<<3, R6

// Sets V4..V7 to beta, in V9, times the column at R6.
#define SCALED \
	ZERO4(V4, V5, V6, V7); \
	VLD1 (R6), [V0.D2, V1.D2, V2.D2, V3.D2]; \
	MULADD(V9, V4, V5, V6, V7)

// func gemmNEON(k int, a *float64, aStep int, b *float64, bStep, bGap int, c *float64, cGap int, alpha, beta float64)
TEXT ·gemmNEON(SB), NOSPLIT, $0-80
	MOVD k+0(FP), R0
	MOVD a+8(FP), R1
	MOVD aStep+16(FP), R2
	MOVD b+24(FP), R3
	MOVD bStep+32(FP), R4
	MOVD bGap+40(FP), R5
	MOVD c+48(FP), R6
	MOVD cGap+56(FP), R7
	ADD  R5<<3, R3, R8
	ADD  R5<<3, R8, R9
	ADD  R5<<3, R9, R10
	ZERO4(V16, V17, V18, V19)
	ZERO4(V20, V21, V22, V23)
	ZERO4(V24, V25, V26, V27)
	ZERO4(V28, V29, V30, V31)

loop:
	VLD1  (R1), [V0.D2, V1.D2, V2.D2, V3.D2]
	VLD1R (R3), [V4.D2]
	VLD1R (R8), [V5.D2]
	VLD1R (R9), [V6.D2]
	VLD1R (R10), [V7.D2]
	MULADD(V4, V16, V17, V18, V19)
	MULADD(V5, V20, V21, V22, V23)
	MULADD(V6, V24, V25, V26, V27)
	MULADD(V7, V28, V29, V30, V31)
	ADD   R2<<3, R1
	ADD   R4<<3, R3
	ADD   R4<<3, R8
	ADD   R4<<3, R9
	ADD   R4<<3, R10
	SUB   $1, R0
	CBNZ  R0, loop

	MOVD alpha+64(FP), R0
	MOVD beta+72(FP), R1
	VDUP R0, V8.D2
	VDUP R1, V9.D2
	CBZ  R1, overwrite
	SCALED
	STORE(V16, V17, V18, V19)
	SCALED
	STORE(V20, V21, V22, V23)
	SCALED
	STORE(V24, V25, V26, V27)
	SCALED
	STORE(V28, V29, V30, V31)
	RET

overwrite:
	ZERO4(V4, V5, V6, V7)
	STORE(V16, V17, V18, V19)
	ZERO4(V4, V5, V6, V7)
	STORE(V20, V21, V22, V23)
	ZERO4(V4, V5, V6, V7)
	STORE(V24, V25, V26, V27)
	ZERO4(V4, V5, V6, V7)
	STORE(V28, V29, V30, V31)
	RET

// MULADD in float32.
#define MULADDS(f, p, q, r, s) \
	VFMLA f.S4, V0.S4, p.S4; \
	VFMLA f.S4, V1.S4, q.S4; \
	VFMLA f.S4, V2.S4, r.S4; \
	VFMLA f.S4, V3.S4, s.S4

// Converts the float32 values of the register numbered n into those numbered d
// and d+1. The assembler has no names for FCVTL and FCVTL2.
#define WIDEN(n, d) \
	WORD $(0x0E617800 + 32*n + d); \
	WORD $(0x4E617800 + 32*n + d + 1)

// Stores a column whose sums are in the registers numbered p to s. START sets V4..V7.
#define COLUMN(START, p, q, r, s) \
	START; \
	WIDEN(p, 10); \
	WIDEN(q, 12); \
	MOVD $8, R7; \
	STORE(V10, V11, V12, V13); \
	START; \
	WIDEN(r, 10); \
	WIDEN(s, 12); \
	SUB  $8, R2, R7; \
	STORE(V10, V11, V12, V13)

#define CLEARED ZERO4(V4, V5, V6, V7)

// func gemmSingleNEON(k int, a, b *float32, bStep, bGap int, c *float64, cGap int, alpha, beta float64)
TEXT ·gemmSingleNEON(SB), NOSPLIT, $0-72
	MOVD k+0(FP), R0
	MOVD a+8(FP), R1
	MOVD b+16(FP), R3
	MOVD bStep+24(FP), R4
	MOVD bGap+32(FP), R5
	MOVD c+40(FP), R6
	MOVD cGap+48(FP), R2
	ADD  R5<<2, R3, R8
	ADD  R5<<2, R8, R9
	ADD  R5<<2, R9, R10
	ZERO4(V16, V17, V18, V19)
	ZERO4(V20, V21, V22, V23)
	ZERO4(V24, V25, V26, V27)
	ZERO4(V28, V29, V30, V31)

loop:
	VLD1  (R1), [V0.S4, V1.S4, V2.S4, V3.S4]
	VLD1R (R3), [V4.S4]
	VLD1R (R8), [V5.S4]
	VLD1R (R9), [V6.S4]
	VLD1R (R10), [V7.S4]
	MULADDS(V4, V16, V17, V18, V19)
	MULADDS(V5, V20, V21, V22, V23)
	MULADDS(V6, V24, V25, V26, V27)
	MULADDS(V7, V28, V29, V30, V31)
	ADD   $192, R1
	ADD   R4<<2, R3
	ADD   R4<<2, R8
	ADD   R4<<2, R9
	ADD   R4<<2, R10
	SUB   $1, R0
	CBNZ  R0, loop

	MOVD alpha+56(FP), R0
	MOVD beta+64(FP), R1
	VDUP R0, V8.D2
	VDUP R1, V9.D2
	CBZ  R1, overwrite
	COLUMN(SCALED, 16, 17, 18, 19)
	COLUMN(SCALED, 20, 21, 22, 23)
	COLUMN(SCALED, 24, 25, 26, 27)
	COLUMN(SCALED, 28, 29, 30, 31)
	RET

overwrite:
	COLUMN(CLEARED, 16, 17, 18, 19)
	COLUMN(CLEARED, 20, 21, 22, 23)
	COLUMN(CLEARED, 24, 25, 26, 27)
	COLUMN(CLEARED, 28, 29, 30, 31)
	RET

// func dotNEON(x, y *float64, n int) float64
TEXT ·dotNEON(SB), NOSPLIT, $0-32
	MOVD x+0(FP), R0
	MOVD y+8(FP), R1
	MOVD n+16(FP), R2
	ZERO(V16)
	ZERO(V17)

loop:
	VLD1.P 64(R0), [V0.D2, V1.D2, V2.D2, V3.D2]
	VLD1.P 64(R1), [V4.D2, V5.D2, V6.D2, V7.D2]
	VFMLA  V0.D2, V4.D2, V16.D2
	VFMLA  V1.D2, V5.D2, V17.D2
	VFMLA  V2.D2, V6.D2, V16.D2
	VFMLA  V3.D2, V7.D2, V17.D2
	SUB    $8, R2
	CBNZ   R2, loop

	VDUP  V16.D[1], V18.D2
	VDUP  V17.D[1], V19.D2
	FADDD F18, F16
	FADDD F19, F17
	FADDD F17, F16
	FMOVD F16, ret+24(FP)
	RET

// func axpyNEON(alpha float64, x, y *float64, n int)
TEXT ·axpyNEON(SB), NOSPLIT, $0-32
	MOVD alpha+0(FP), R3
	MOVD x+8(FP), R0
	MOVD y+16(FP), R1
	MOVD n+24(FP), R2
	VDUP R3, V8.D2

loop:
	VLD1.P 64(R0), [V0.D2, V1.D2, V2.D2, V3.D2]
	VLD1   (R1), [V4.D2, V5.D2, V6.D2, V7.D2]
	MULADD(V8, V4, V5, V6, V7)
	VST1.P [V4.D2, V5.D2, V6.D2, V7.D2], 64(R1)
	SUB    $8, R2
	CBNZ   R2, loop
	RET

// Adds the square of scale·(x − origin) to y, with origin in V8, scale in V9 and 1 in V10.
#define GAP(x, y) \
	VFMLS V10.D2, V8.D2, x.D2; \
	ZERO(V11); \
	VFMLA V9.D2, x.D2, V11.D2; \
	VFMLA V11.D2, V11.D2, y.D2

// func addSquaredGapsNEON(y, x *float64, n int, origin, scale float64)
TEXT ·addSquaredGapsNEON(SB), NOSPLIT, $0-40
	MOVD y+0(FP), R1
	MOVD x+8(FP), R0
	MOVD n+16(FP), R2
	MOVD origin+24(FP), R3
	MOVD scale+32(FP), R4
	MOVD $0x3ff0000000000000, R5
	VDUP R3, V8.D2
	VDUP R4, V9.D2
	VDUP R5, V10.D2

loop:
	VLD1.P 64(R0), [V0.D2, V1.D2, V2.D2, V3.D2]
	VLD1   (R1), [V4.D2, V5.D2, V6.D2, V7.D2]
	GAP(V0, V4)
	GAP(V1, V5)
	GAP(V2, V6)
	GAP(V3, V7)
	VST1.P [V4.D2, V5.D2, V6.D2, V7.D2], 64(R1)
	SUB    $8, R2
	CBNZ   R2, loop
	RET
