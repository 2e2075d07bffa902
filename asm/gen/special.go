package main

import "math"

func init() {
	const signature = "func(dst, x []float32)"
	families["special"] = []routine{
		{"Exp", signature, elementwise((*isa).exp)},
		{"Log", signature, elementwise((*isa).log)},
		{"Digamma", signature, elementwise((*isa).digamma)},
		{"LogGamma", signature, elementwise((*isa).logGamma)},
		{"DotLog", "func(weights, x []float32) (sum float32)", dotLog},
	}
}

// smallest is simd.Smallest.
const smallest = 1e-37

func elementwise(f func(*isa, vec) vec) func(*isa) {
	return func(v *isa) {
		dst, x := v.base("dst"), v.base("x")
		v.vectors(v.length("x"), func(i gp) { v.store(at(dst, i), f(v, v.load(at(x, i)))) })
	}
}

func dotLog(v *isa) {
	weights, x, sum := v.base("weights"), v.base("x"), v.zero()
	v.vectors(v.length("x"), func(i gp) { v.fmaTo(sum, v.log(v.load(at(x, i))), at(weights, i)) })
	v.result("sum", v.across(v.add, sum))
}

// log 2 in two parts. The first has few bits, so its product with an exponent is exact.
const (
	ln2High = 0.693359375
	ln2Low  = math.Ln2 - ln2High
)

// exp clamps x to [-87, 88], splits it as n log 2 + r, and scales a polynomial in r by 2^n.
func (v *isa) exp(x vec) vec { return v.expInRange(v.min(v.max(x, v.c(-87)), v.c(88))) }

func (v *isa) expInRange(x vec) vec {
	const rounder = 3 << 22 // adding it leaves the nearest integer in the low bits
	shifted := v.fma(x, v.c(math.Log2E), v.c(rounder))
	n := v.sub(shifted, v.c(rounder))
	r := v.fma(n, v.c(-ln2High), x)
	v.fmaTo(r, n, v.c(-ln2Low))
	p := v.polynomial(r, 1.3814613e-3, 8.3687101e-3, 4.1668387e-2, 1.6666521e-1, 4.9999994e-1, 1, 1)
	return v.addInt(p, v.shiftLeft(shifted, 23))
}

// log splits x as 2^n (1+f), with 1+f within a factor of root 2 of 1, and sums the series
// of 2 atanh(s) at s = f/(2+f).
func (v *isa) log(x vec) vec {
	x = v.max(x, v.c(smallest))
	exponent := v.shiftSigned(v.subInt(x, v.c(math.Sqrt2/2)), 23)
	f := v.sub(v.subInt(x, v.shiftLeft(exponent, 23)), v.c(1))
	s := v.div(f, v.add(f, v.c(2)))
	r := v.mul(s, v.polynomial(v.mul(s, s), 0.2987173, 0.3997754, 0.6666678, 2))
	n := v.toFloat(exponent)
	v.fmaTo(r, n, v.c(ln2Low))
	v.fmaTo(r, n, v.c(ln2High))
	return r
}

// digammaParts returns z and t such that digamma(x) = log z + t. It steps up to x+4 with
// one division, and expands around z = x+3.5, where the odd powers vanish.
func (v *isa) digammaParts(x vec) (z, t vec) {
	z = v.add(x, v.c(3.5))
	x = v.min(x, v.c(1e8)) // beyond this t is lost in log z, and the products would overflow
	y := v.add(x, v.c(3.5))
	w := v.div(v.c(1), v.mul(y, y))
	u := v.mul(x, v.add(x, v.c(3)))
	steps := v.div(v.mul(v.polynomial(x, -4, -6), v.add(u, v.c(1))), v.mul(u, v.add(u, v.c(2))))
	v.fmaTo(steps, w, v.polynomial(w, -127./30720, 31./8064, -7./960, 1./24))
	return z, steps
}

func (v *isa) digamma(x vec) vec {
	z, t := v.digammaParts(x)
	return v.add(v.log(z), t)
}

// expDigamma needs no logarithm. Its exponent is clamped as in exp.
func (v *isa) expDigamma(x vec) vec {
	z, t := v.digammaParts(x)
	return v.mul(z, v.expInRange(v.max(t, v.c(-87))))
}

// logGamma is Stirling's series, after four steps up where x is below 4.
func (v *isa) logGamma(x vec) vec {
	small := v.less(x, v.c(4))
	u := v.keep(small, x)
	u = v.mul(u, v.add(u, v.c(3)))
	steps := v.log(v.choose(small, v.mul(u, v.add(u, v.c(2))), v.c(1)))
	y := v.add(x, v.keep(small, v.c(4)))
	inverse := v.div(v.c(1), y)
	r := v.fma(inverse, v.polynomial(v.mul(inverse, v.max(inverse, v.c(1e-6))), 1./1260, -1./360, 1./12), v.c(0.4189385332046727))
	v.fmaTo(r, v.sub(y, v.c(0.5)), v.sub(v.log(y), v.c(1)))
	return v.sub(r, steps)
}
