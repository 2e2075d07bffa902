package main

import "github.com/mmcloughlin/avo/operand"

func init() {
	families["dirichlet"] = []routine{
		{"Trigamma", "func(dst, x []float32)", elementwise((*isa).trigamma)},
		{"GammaSlope", "func(dst, shape, logDraw []float32)", gammaSlope},
		{"QuickSlope", "func(dst, shape, logDraw []float32, hard []uint64)", quickSlope},
		{"Shapes", "func(dst, sums, counts []float32, words []uint32, scale, eta float32)", dirichletShapes},
		{"LogSumColumns", "func(top, sums, logs []float32)", logSumColumns},
		{"DrawnWeights", "func(dst, logs []float32, words []uint32, shift []float32)", drawnWeights},
		{"ScaleExp", "func(logs, shift, factor []float32)", scaleExp},
		{"FisherSums", "func(weighted, gaps, mass, y, counts []float32, scale, eta float32)", fisherSums},
		{"FisherApply", "func(y, shift, counts []float32, scale, eta float32)", fisherApply},
		{"Blend", "func(counts, target []float32, scale, eta, rate, gain float32) (held int)", blendShapes},
	}
}

// These are the constants of the same names in package simd.
const (
	logLeast   = -50
	leastShape = 1. / 1024
)

// splitByTrigamma splits x into 1/trigamma(x) and the gap that is left, which rises from 0 to
// 1/2. Neither is found by subtraction. The ratio of the two quartics is a minimax fit to
// x*(x*trigamma(x) - 1), good to 6e-8 on all positive numbers.
func (v *isa) splitByTrigamma(x vec) (inverse, gap vec) {
	y := v.min(x, v.c(1e7)) // beyond this the gap is 1/2, and the powers would overflow
	p := v.polynomial(y, 0.44824648, 1.80378863, 3.0863184, 2.62805728, 1)
	d := v.polynomial(y, 0.89649296, 3.3087519, 5.06953605, 3.62805295, 1)
	w := v.div(y, v.fma(y, d, p))
	return v.mul(x, v.mul(w, d)), v.mul(w, p)
}

func (v *isa) trigamma(x vec) vec {
	inverse, _ := v.splitByTrigamma(x)
	return v.div(v.c(1), inverse)
}

// expBelow is exp(x - top), where x is at most about top.
func (v *isa) expBelow(x, top op) vec { return v.expInRange(v.max(v.sub(x, top), v.c(logLeast))) }

// cells calls body for each vector of a table, with its place in the table and in its row.
func (v *isa) cells(size, stride gp, body func(i, k gp)) {
	v.loop(size, 0, func(i gp) {
		v.vectors(stride, func(k gp) {
			body(i, k)
			v.ADDQ(operand.I32(v.lanes), i)
		})
	})
}

// accumulate is *sum += x.
func (v *isa) accumulate(sum operand.Mem, x vec) { v.store(sum, v.add(x, sum)) }

func dirichletShapes(v *isa) {
	dst, sums, stride, counts, words := v.base("dst"), v.base("sums"), v.length("sums"), v.base("counts"), v.base("words")
	scale, eta := v.scalar("scale"), v.scalar("eta")
	v.loop(v.length("words"), 1, func(w gp) {
		row := v.row(counts, at(words, w), stride)
		v.vectors(stride, func(k gp) {
			shape := v.fma(scale, at(row, k), eta)
			v.store(at(dst, k), shape)
			v.accumulate(at(sums, k), shape)
		})
		v.skip(dst, stride)
	})
}

func logSumColumns(v *isa) {
	tops, sums, stride, logs, size := v.base("top"), v.base("sums"), v.length("top"), v.base("logs"), v.length("logs")
	v.vectors(stride, func(k gp) {
		down := func(body func(cell operand.Mem)) {
			i := v.copyOf(k)
			v.while(i, size, 0, func() {
				body(at(logs, i))
				v.ADDQ(stride, i)
			})
		}
		top := v.load(at(tops, k))
		down(func(cell operand.Mem) { v.maxTo(top, cell) })
		sum := v.zero()
		down(func(cell operand.Mem) { v.addTo(sum, v.expBelow(cell, top)) })
		v.fmaTo(sum, v.expBelow(at(tops, k), top), at(sums, k))
		v.store(at(sums, k), sum)
		v.store(at(tops, k), top)
	})
}

func drawnWeights(v *isa) {
	dst, logs, words, shift, stride := v.base("dst"), v.base("logs"), v.base("words"), v.base("shift"), v.length("shift")
	v.loop(v.length("words"), 1, func(w gp) {
		row, top := v.row(logs, at(words, w), stride), v.load(v.c(-3e38))
		v.vectors(stride, func(k gp) { v.maxTo(top, v.sub(at(row, k), at(shift, k))) })
		top = v.across(v.max, top)
		v.vectors(stride, func(k gp) {
			v.store(at(dst, k), v.expInRange(v.max(v.sub(v.sub(at(row, k), at(shift, k)), top), v.c(logFloor))))
		})
		v.skip(dst, stride)
	})
}

func scaleExp(v *isa) {
	logs, shift, factor := v.base("logs"), v.base("shift"), v.base("factor")
	v.cells(v.length("logs"), v.length("shift"), func(i, k gp) {
		v.store(at(logs, i), v.mul(v.expBelow(at(logs, i), at(shift, k)), at(factor, k)))
	})
}

func fisherSums(v *isa) {
	weighted, gaps, mass, y, counts := v.base("weighted"), v.base("gaps"), v.base("mass"), v.base("y"), v.base("counts")
	scale, eta := v.scalar("scale"), v.scalar("eta")
	v.cells(v.length("y"), v.length("mass"), func(i, k gp) {
		shape := v.fma(scale, at(counts, i), eta)
		v.accumulate(at(mass, k), shape)
		inverse, gap := v.splitByTrigamma(shape)
		v.accumulate(at(gaps, k), gap)
		v.store(at(weighted, k), v.fma(inverse, at(y, i), at(weighted, k)))
	})
}

func fisherApply(v *isa) {
	y, shift, counts, scale, eta := v.base("y"), v.base("shift"), v.base("counts"), v.scalar("scale"), v.scalar("eta")
	v.cells(v.length("y"), v.length("shift"), func(i, k gp) {
		inverse, _ := v.splitByTrigamma(v.fma(scale, at(counts, i), eta))
		v.store(at(y, i), v.mul(inverse, v.add(at(y, i), at(shift, k))))
	})
}

func blendShapes(v *isa) {
	counts, target, held := v.base("counts"), v.base("target"), v.number(0)
	scale, eta, gain, keep := v.scalar("scale"), v.scalar("eta"), v.scalar("gain"), v.sub(v.c(1), v.scalar("rate"))
	bottom := v.mul(eta, v.c(leastShape-1))
	v.vectors(v.length("counts"), func(i gp) {
		old := v.mul(scale, at(counts, i))
		least := v.max(v.mul(v.sub(old, eta), v.c(0.5)), bottom)
		next := v.fma(gain, at(target, i), v.mul(keep, old))
		bits := v.laneBits(v.less(next, least))
		v.POPCNTQ(bits, bits)
		v.ADDQ(bits, held)
		v.store(at(counts, i), v.max(next, least))
	})
	v.Store(held, v.Return("held"))
}
