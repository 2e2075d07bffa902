package main

import (
	"math"

	"github.com/mmcloughlin/avo/operand"
)

func init() {
	families["sampling"] = []routine{
		{"DrawSparse", "func(sums []float32, topics, counts []uint32, weights []float32, own uint32, rest, u float32) (index int, total float32)", drawSparse},
		{"DrawDense", "func(sums, a, b []float32, u float32) (index int)", drawDense},
		{"Locate", "func(topics []uint32, a, b uint32) (i, j int)", locate},
	}
}

// byLane is a constant vector of integers.
func (v *isa) byLane(value func(lane int) uint32) operand.Mem {
	var lanes [unit]uint32
	for i := range lanes {
		lanes[i] = value(i)
	}
	return v.table(lanes)
}

// sameInt is a == b, for integers.
func (v *isa) sameInt(a, b op) mask {
	var m op = v.K()
	if !v.wide() {
		m = v.vec()
	}
	v.VPCMPEQD(b, v.in(a), m)
	return mask{m}
}

// weightsOf is weights[topics].
func (v *isa) weightsOf(weights gp, topics vec) vec {
	r, from := v.zero(), operand.Mem{Base: weights, Index: topics, Scale: 4}
	all := v.sameInt(topics, topics).op
	if v.wide() {
		v.VGATHERDPS(from, all, r)
	} else {
		v.VGATHERDPS(all, from, r)
	}
	return r
}

// runningSum has in each lane the sum of x up to and with that lane.
func (v *isa) runningSum(x vec) vec {
	for step := 1; step < v.lanes; step *= 2 {
		earlier := v.binary(v.VPERMPS, v.byLane(func(i int) uint32 { return uint32(max(i-step, 0)) }), x)
		v.fmaTo(x, earlier, v.byLane(func(i int) uint32 { return math.Float32bits(float32(min(i/step, 1))) }))
	}
	return x
}

// drawTerm stores as the result "index" a draw from n terms and from rest, and returns their
// total. Terms are ordered lane by lane, so that a vector of them costs one multiply-add: the
// draw finds a lane, and then a vector, and has no branch but those of its loops.
func (v *isa) drawTerm(n gp, rest op, factors func(i gp) (a, b op)) vec {
	sums, column := v.base("sums"), v.zero()
	v.vectors(n, func(i gp) {
		a, b := factors(i)
		v.fmaTo(column, a, b)
		v.store(at(sums, i), column)
	})
	upTo := v.runningSum(v.load(column))
	total := v.add(v.binary(v.VPERMPS, v.bits(uint32(v.lanes-1)), upTo), rest)
	target := v.mul(total, v.scalar("u"))

	lane := v.laneBits(v.less(target, upTo))
	v.BTSQ(operand.U8(v.lanes), lane)
	v.BSFQ(lane, lane) // lanes, where the target lies in rest
	within, passed := v.sub(target, v.sub(upTo, column)), v.number(0)
	v.vectors(n, func(i gp) {
		v.BTQ(lane, v.laneBits(v.less(within, at(sums, i))))
		v.SBBQ(operand.I8(-1), passed) // adds 1 unless the bit is set
	})
	v.IMUL3Q(operand.U8(v.lanes), passed, passed)
	v.ADDQ(lane, passed)
	v.Store(passed, v.Return("index"))
	return total
}

func drawSparse(v *isa) {
	topics, counts, weights, own := v.base("topics"), v.base("counts"), v.base("weights"), v.scalar("own")
	v.result("total", v.drawTerm(v.length("topics"), v.scalar("rest"), func(i gp) (a, b op) {
		k, count := v.load(at(topics, i)), v.toFloat(at(counts, i))
		count = v.max(v.sub(count, v.keep(v.sameInt(k, own), v.c(1))), v.c(0))
		return count, v.weightsOf(weights, k)
	}))
}

func drawDense(v *isa) {
	a, b := v.base("a"), v.base("b")
	v.drawTerm(v.length("a"), v.c(0), func(i gp) (x, y op) { return at(a, i), at(b, i) })
}

func locate(v *isa) {
	topics, absent := v.base("topics"), v.load(v.c(1<<20))
	wanted, first := []vec{v.scalar("a"), v.scalar("b")}, []vec{v.load(absent), v.load(absent)}
	place := v.load(v.byLane(func(i int) uint32 { return math.Float32bits(float32(i)) }))
	v.vectors(v.length("topics"), func(i gp) {
		k := v.load(at(topics, i))
		for j := range wanted {
			v.VMINPS(v.choose(v.sameInt(k, wanted[j]), place, absent), first[j], first[j])
		}
		v.addTo(place, v.c(float32(v.lanes)))
	})
	for j, name := range []string{"i", "j"} {
		r := v.GP64()
		v.VCVTTSS2SIQ(v.across(v.min, first[j]).AsX(), r)
		v.Store(r, v.Return(name))
	}
}
