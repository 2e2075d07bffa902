package main

import "github.com/mmcloughlin/avo/operand"

func init() {
	families["table"] = []routine{
		{"ExpElog", "func(dst, counts []float32, words []uint32, prior, shift []float32)", expElog},
		{"AddRows", "func(dst, src []float32, words []uint32, stride int, scale float32)", addRows},
		{"LogGammaSums", "func(sums, counts, prior []float32) (large uint64)", logGammaSums},
	}
}

// These are the constants of the same names in package simd.
const (
	floor      = 1e-12
	logFloor   = -27.631021115928547
	largeCount = 256
)

func expElog(v *isa) {
	dst, counts, words, prior := v.base("dst"), v.base("counts"), v.base("words"), v.base("prior")
	shift, stride := v.base("shift"), v.length("shift")
	v.loop(v.length("words"), 1, func(w gp) {
		row := v.row(counts, at(words, w), stride)
		offset := v.broadcast(at(prior, v.index(at(words, w))))
		top := v.load(v.c(-3e38))
		v.vectors(stride, func(k gp) {
			e := v.sub(v.digamma(v.add(offset, at(row, k))), at(shift, k))
			v.store(at(dst, k), e)
			v.maxTo(top, e)
		})
		top = v.across(v.max, top)
		v.vectors(stride, func(k gp) {
			v.store(at(dst, k), v.expInRange(v.max(v.sub(at(dst, k), top), v.c(logFloor))))
		})
		v.skip(dst, stride)
	})
}

func addRows(v *isa) {
	dst, src, words, stride := v.base("dst"), v.base("src"), v.base("words"), v.integer("stride")
	scale, zero := v.scalar("scale"), v.zero()
	v.loop(v.length("words"), 1, func(w gp) {
		row := v.row(dst, at(words, w), stride)
		v.vectors(stride, func(k gp) {
			v.store(at(row, k), v.max(v.fma(scale, at(src, k), at(row, k)), zero))
		})
		v.skip(src, stride)
	})
}

func logGammaSums(v *isa) {
	sums, stride, row, prior := v.base("sums"), v.length("sums"), v.base("counts"), v.base("prior")
	large := v.number(0)
	v.loop(v.length("prior"), 1, func(w gp) {
		offset := v.broadcast(at(prior, w))
		empty, top := v.logGamma(offset), v.zero()
		v.vectors(stride, func(k gp) {
			x := v.add(offset, at(row, k))
			v.maxTo(top, x)
			term := v.keep(v.less(x, v.c(largeCount)), v.sub(v.logGamma(x), empty))
			v.store(at(sums, k), v.add(term, at(sums, k)))
		})
		flagged := v.copyOf(large)
		v.BTSQ(w, flagged)
		v.CMPQ(v.laneBits(v.less(top, v.c(largeCount))), operand.I32(1<<v.lanes-1))
		v.CMOVQNE(flagged, large)
		v.skip(row, stride)
	})
	v.Store(large, v.Return("large"))
}
