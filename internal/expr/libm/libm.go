// Package libm applies the C library's mathematical functions to slices. PostgreSQL calls the same ones, and Go's
// differ from them in the last digit: its log10(1000) is below 3.
package libm

/*
#cgo CFLAGS: -Wno-builtin-declaration-mismatch
#cgo LDFLAGS: -lm
#include <math.h>

typedef double (*unary)(double);
typedef double (*binary)(double, double);

static void map1(unary f, double *dst, const double *a, long n) {
	for (long i = 0; i < n; i++) dst[i] = f(a[i]);
}

static void map2(binary f, double *dst, const double *a, const double *b, long n) {
	for (long i = 0; i < n; i++) dst[i] = f(a[i], b[i]);
}
*/
import "C"

import "unsafe"

// Func sets each element of dst from the same element of each argument.
type Func func(dst []float64, args ...[]float64)

// The functions.
var (
	Exp, Log, Log10, Cbrt = unary(C.exp), unary(C.log), unary(C.log10), unary(C.cbrt)
	Sin, Cos, Tan         = unary(C.sin), unary(C.cos), unary(C.tan)
	Asin, Acos, Atan      = unary(C.asin), unary(C.acos), unary(C.atan)
	Sinh, Cosh, Tanh      = unary(C.sinh), unary(C.cosh), unary(C.tanh)
	Asinh, Acosh, Atanh   = unary(C.asinh), unary(C.acosh), unary(C.atanh)
	Pow, Atan2            = binary(C.pow), binary(C.atan2)
)

func unary(f unsafe.Pointer) Func {
	return func(dst []float64, args ...[]float64) {
		C.map1(C.unary(f), first(dst), first(args[0][:len(dst)]), C.long(len(dst)))
	}
}

func binary(f unsafe.Pointer) Func {
	return func(dst []float64, args ...[]float64) {
		C.map2(C.binary(f), first(dst), first(args[0][:len(dst)]), first(args[1][:len(dst)]), C.long(len(dst)))
	}
}

func first(s []float64) *C.double { return (*C.double)(unsafe.SliceData(s)) }
