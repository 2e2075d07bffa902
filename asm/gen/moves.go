package main

import "github.com/mmcloughlin/avo/operand"

func init() {
	families["moves"] = []routine{
		{"RowTables", "func(sums, counts, prior []float32, stride int)", rowTables},
		{"ShareOut", "func(counts, n, shares, weights, p, scale []float32, words []uint32, tokens []float32, offsets []int64, leave float32)", shareOut},
		{"MarkAbove", "func(marks []uint64, x []float32, least float32)", markAbove},
		{"SumRows", "func(sums []float64, rows []float32)", sumRowsWide},
	}
}

func rowTables(v *isa) {
	sums, row, prior, stride := v.base("sums"), v.base("counts"), v.base("prior"), v.integer("stride")
	v.loop(v.length("prior"), 1, func(w gp) {
		offset := v.broadcast(at(prior, w))
		empty, sum := v.digamma(offset), v.zero()
		v.vectors(stride, func(k gp) { v.addTo(sum, v.sub(v.digamma(v.add(offset, at(row, k))), empty)) })
		v.VMOVSS(v.mul(v.across(v.add, sum), offset).AsX(), at(sums, w))
		v.skip(row, stride)
	})
}

// shareOut works on rows of four floats, in the narrowest registers under either set.
func shareOut(v *isa) {
	quad := func(instruction func(...op), sources ...op) op {
		r := v.XMM()
		instruction(append(sources, r)...)
		return r
	}
	counts, n, shares, weights, p := v.base("counts"), v.base("n"), v.base("shares"), v.base("weights"), v.base("p")
	words, tokens, offsets, documents := v.base("words"), v.base("tokens"), v.base("offsets"), v.length("offsets")
	scale, least, leave := quad(v.VMOVUPS, deref(v.base("scale"))), quad(v.VMOVUPS, v.c(floor)), v.scalar("leave").AsX()
	v.DECQ(documents)
	v.loop(documents, 1, func(d gp) {
		offset := operand.Mem{Base: offsets, Index: d, Scale: 8}
		prior, sum, i := quad(v.VMOVUPS, deref(p)), v.zero().AsX(), v.copyOf(offset)
		v.while(i, offset.Offset(8), 1, func() {
			row, w := v.copyOf(i), v.index(at(words, i))
			v.SHLQ(operand.U8(2), row)
			v.SHLQ(operand.U8(2), w)
			size := quad(v.VBROADCASTSS, at(tokens, i))
			own := quad(v.VMULPS, at(shares, row), quad(v.VMULPS, leave, size))
			without := func(x op) op { return quad(v.VMAXPS, least, quad(v.VSUBPS, own, x)) }
			share := quad(v.VMULPS, scale, quad(v.VMULPS, without(quad(v.VMOVUPS, at(weights, w))), without(prior)))
			total := quad(v.VADDPS, quad(v.VPERMILPS, operand.U8(0x4e), share), share)
			total = quad(v.VADDPS, quad(v.VPERMILPS, operand.U8(0xb1), total), total)
			share = quad(v.VDIVPS, total, share)
			v.VMOVUPS(share, at(shares, row))
			part := quad(v.VMULPS, size, share)
			v.VADDPS(part, sum, sum)
			v.VMOVUPS(quad(v.VADDPS, at(counts, w), part), at(counts, w))
		})
		v.VMOVUPS(sum, deref(n))
		v.ADDQ(operand.I32(16), n)
		v.ADDQ(operand.I32(16), p)
	})
}

func markAbove(v *isa) {
	marks, x, least := v.base("marks"), v.base("x"), v.scalar("least")
	v.loop(v.length("marks"), 1, func(j gp) {
		mark := v.number(0)
		for i := range 64 / v.lanes {
			above := v.laneBits(v.less(least, v.nth(deref(x), i)))
			v.SHLQ(operand.U8(i*v.lanes), above)
			v.ORQ(above, mark)
		}
		v.MOVQ(mark, operand.Mem{Base: marks, Index: j, Scale: 8})
		v.ADDQ(operand.I32(4*64), x)
	})
}

func sumRowsWide(v *isa) {
	sums, stride, row := v.base("sums"), v.length("sums"), v.base("rows")
	v.loop(v.length("rows"), 0, func(done gp) {
		v.loop(stride, v.lanes/2, func(k gp) {
			sum := operand.Mem{Base: sums, Index: k, Scale: 8}
			v.store(sum, v.binary(v.VADDPD, v.unary(v.VCVTPS2PD, at(row, k)), sum))
		})
		v.skip(row, stride)
		v.ADDQ(stride, done)
	})
}
