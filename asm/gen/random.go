package main

import (
	"math"

	"github.com/mmcloughlin/avo/operand"
)

func init() {
	const signature = "func(dst []float32, key uint64, first uint32)"
	families["random"] = []routine{
		{"Uniforms", signature, variates(func(_ *isa, u vec) vec { return u })},
		{"Normals", signature, variates((*isa).normalQuantile)},
		{"GammaTrials", "func(dst, shape, normal, logUniform []float32, rejected []uint64)", gammaTrials},
	}
}

// key is the two halves of a stream's key, each in every lane.
type key struct{ low, high vec }

// key returns a uint64 argument as a key.
func (v *isa) key(name string) key {
	b, err := v.Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	address := v.GP64()
	v.LEAQ(b.Addr, address)
	return key{v.broadcast(deref(address)), v.broadcast(deref(address).Offset(4))}
}

// laneNumbers is the integers 0, 1, 2 and so on.
func (v *isa) laneNumbers() operand.Mem {
	var lanes [unit]uint32
	for i := range lanes {
		lanes[i] = uint32(i)
	}
	return v.table(lanes)
}

func (v *isa) xor(a, b op) vec             { return v.binary(v.VXORPS, a, b) }
func (v *isa) mulInt(a, b op) vec          { return v.binary(v.VPMULLD, a, b) }
func (v *isa) shiftRight(x vec, n int) vec { return v.withImmediate(v.VPSRLD, n, x) }
func (v *isa) sqrt(x op) vec               { return v.unary(v.VSQRTPS, x) }

// random is simd.Random of each lane of counter.
func (v *isa) random(k key, counter vec) vec {
	fold := func(x vec, n int) vec { return v.xor(x, v.shiftRight(x, n)) }
	x := v.mulInt(fold(v.xor(counter, k.low), 17), v.bits(0xed5ad4bb))
	x = v.mulInt(v.addInt(fold(x, 11), k.high), v.bits(0xac4c1b51))
	return fold(v.mulInt(fold(x, 15), v.bits(0x31848bab)), 14)
}

// uniform is simd.Uniform of each lane of counter.
func (v *isa) uniform(k key, counter vec) vec {
	return v.sub(v.or(v.shiftRight(v.random(k, counter), 9), v.c(1)), v.c(1-1./(1<<24)))
}

// ifAny emits body, which runs only if m holds in some lane.
func (v *isa) ifAny(m mask, body func()) {
	bits, done := v.laneBits(m), v.label()
	v.TESTQ(bits, bits)
	v.JZ(done)
	body()
	v.place(done)
}

// appendBits writes a bit for each lane of m at next, and moves that on.
func (v *isa) appendBits(next gp, m mask) {
	if bits := v.laneBits(m); v.wide() {
		v.MOVW(bits.As16(), deref(next))
	} else {
		v.MOVB(bits.As8(), deref(next))
	}
	v.ADDQ(operand.I32(v.lanes/8), next)
}

// variates fills dst with f of a stream's uniforms.
func variates(f func(*isa, vec) vec) func(*isa) {
	return func(v *isa) {
		dst, n, k := v.base("dst"), v.length("dst"), v.key("key")
		counter := v.addInt(v.scalar("first"), v.laneNumbers())
		v.vectors(n, func(i gp) {
			v.store(at(dst, i), f(v, v.uniform(k, counter)))
			v.VPADDD(v.bits(uint32(v.lanes)), counter, counter)
		})
	}
}

// normalQuantile uses the two polynomials for the inverse error function of Giles (2010).
func (v *isa) normalQuantile(u vec) vec {
	w := v.log(v.mul(u, v.polynomial(u, -4, 4)))
	p := v.polynomial(v.sub(v.c(-2.5), w), 2.81022636e-08, 3.43273939e-07, -3.5233877e-06, -4.39150654e-06,
		0.00021858087, -0.00125372503, -0.00417768164, 0.246640727, 1.50140941)
	far := v.less(w, v.c(-5))
	v.ifAny(far, func() {
		tail := v.polynomial(v.sub(v.sqrt(v.abs(w)), v.c(3)), -0.000200214257, 0.000100950558, 0.00134934322,
			-0.00367342844, 0.00573950773, -0.0076224613, 0.00943887047, 1.00167406, 2.83297682)
		v.store(p, v.choose(far, tail, p))
	})
	return v.mul(p, v.mul(v.sub(u, v.c(0.5)), v.c(2*math.Sqrt2)))
}

func gammaTrials(v *isa) {
	dst, shape, normal, logUniform := v.base("dst"), v.base("shape"), v.base("normal"), v.base("logUniform")
	n, rejected := v.length("shape"), v.base("rejected")
	base := func(i gp) vec { return v.add(at(shape, i), v.c(2./3)) }
	v.vectors(n, func(i gp) {
		v.store(at(normal, i), v.div(at(normal, i), v.sqrt(v.mul(base(i), v.c(9)))))
	})
	v.vectors(n, func(i gp) {
		t := v.load(at(normal, i))
		logRoot := v.log(v.add(t, v.c(1)))
		v.store(at(normal, i), logRoot)
		// What is left of log(1+t) after three terms, which cancel it where t is small.
		square := v.mul(t, t)
		rest := v.choose(v.less(square, v.c(1./100)),
			v.mul(v.mul(square, square), v.polynomial(t, 1./7, -1./6, 1./5, -1./4)),
			v.fma(t, v.polynomial(t, -1./3, 1./2, -1), logRoot))
		excess := v.fma(rest, v.mul(base(i), v.c(-3)), at(logUniform, i))
		v.store(at(logUniform, i), excess)
		v.appendBits(rejected, v.less(v.c(0), excess))
	})
	v.vectors(n, func(i gp) {
		l := v.div(v.min(at(logUniform, i), v.c(-1e-10)), v.max(at(shape, i), v.c(1e-30)))
		v.fmaTo(l, at(normal, i), v.c(3))
		v.store(at(dst, i), v.add(l, v.log(base(i))))
	})
}
