// Package simd is the contract between the CPU backend and its inner loops. Package
// kernels fills a Table with plain Go, which defines each routine, and package asm
// overwrites the entries that an instruction set speeds up.
//
// Routines check no bounds. An array that is taken by vectors has a length that is a
// multiple of Unit, and need not be aligned.
package simd

import "unsafe"

const (
	// Unit is the number of float32 in a cache line and in the widest vector.
	Unit = 16
	// Floor is the least weight of a word or of a live topic. The product of two such
	// weights is far from subnormal, and a count divided by it is finite.
	Floor = 1e-12
	// Smallest stands in for lesser arguments of a logarithm or a division.
	Smallest = 1e-37
)

// Table holds one version of every routine.
type Table struct {
	Special
	Rows
	MeanField
	Folding
	Moves
	Collapsed
	SecondOrder
	Sampling
	SparseGibbs
	Stochastic
	Multilevel
	Products
	Normal
	Limits
}

// Pad rounds n up to a multiple of Unit.
func Pad(n int) int { return (n + Unit - 1) &^ (Unit - 1) }

// Make returns n zeros that start on a cache line, and share no line with other data.
func Make[T float32 | uint32 | uint16 | ~uint64](n int) []T {
	const line = 64
	size := int(unsafe.Sizeof(T(0)))
	x := make([]T, n+2*line/size)
	skip := int(-uintptr(unsafe.Pointer(&x[0]))%line) / size
	return x[skip : skip+n : skip+n]
}

// Grow sets the length of *x to n. Where that takes more memory, the contents are lost.
func Grow[T float32 | uint32 | uint16 | ~uint64](x *[]T, n int) {
	if cap(*x) < n {
		*x = Make[T](n + n/4)
	}
	*x = (*x)[:n]
}

// Special holds the special functions. dst may be x. The bounds on their errors are in
// docs/kernels.md.
type Special struct {
	// Exp clamps its argument to [-87, 88].
	Exp func(dst, x []float32)
	// Log raises its argument to Smallest.
	Log func(dst, x []float32)
	// Digamma and LogGamma take arguments from 1e-30 to 1e30.
	Digamma  func(dst, x []float32)
	LogGamma func(dst, x []float32)
	// DotLog is the sum of weights[i] * Log(x[i]).
	DotLog func(weights, x []float32) float32
}

// LargeCount is the argument from which float32 log-gamma is too coarse to compare objectives.
const LargeCount = 256

// Rows holds the routines on word-major tables.
type Rows struct {
	// ExpElog sets row i of dst, for w = words[i], to exp(e - max e), at least Floor, where
	// e = digamma(prior[w] + row w of counts) - shift. Rows are as long as shift.
	ExpElog func(dst, counts []float32, words []uint32, prior, shift []float32)
	// AddRows adds scale times row i of src to row words[i] of dst, and raises the result to 0.
	AddRows func(dst, src []float32, words []uint32, stride int, scale float32)
	// LogGammaSums adds lgamma(prior[w] + row w of counts) - lgamma(prior[w]) to sums, for
	// up to 64 rows. It leaves out arguments of LargeCount or more, and sets bit w if it did.
	LogGammaSums func(sums, counts, prior []float32) (large uint64)
}

// Limits holds the loops that measure what a core can do.
type Limits struct {
	// PeakFMA does about that many operations, as independent multiply-adds of 1*1.
	PeakFMA func(flops int) float32
	// PeakRead sums x, whose length is a multiple of 8 units, that many times over.
	PeakRead func(x []float32, repeats int) float32
}
