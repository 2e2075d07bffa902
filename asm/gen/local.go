package main

import "github.com/mmcloughlin/avo/operand"

func init() {
	families["local"] = []routine{
		{"ScatterRows", "func(dst, src, weights []float32, words []uint32, stride int)", scatterRows},
		{"GibbsSweep", "func(n, g, prior, scratch, table []float32, words []uint32, counts, uniforms []float32, z, order []uint32)", gibbsSweep},
	}
}

func scatterRows(v *isa) {
	dst, src, weights, words, stride := v.base("dst"), v.base("src"), v.base("weights"), v.base("words"), v.integer("stride")
	v.loop(v.length("words"), 1, func(w gp) {
		row, weight := v.row(dst, at(words, w), stride), v.broadcast(at(weights, w))
		v.vectors(stride, func(k gp) { v.store(at(row, k), v.fma(weight, at(src, k), at(row, k))) })
		v.skip(src, stride)
	})
}

func gibbsSweep(v *isa) {
	n, prior, scratch, stride, token := v.base("n"), v.base("prior"), v.base("scratch"), v.length("prior"), v.number(0)
	parts := unit / v.lanes
	count := func(topic gp, change float32) {
		x := v.XMM()
		v.VMOVSS(at(n, topic), x)
		v.VADDSS(v.c(change), x, x)
		v.VMOVSS(x, at(n, topic))
	}
	v.loop(v.length("words"), 1, func(w gp) {
		row, end := v.row(v.base("table"), at(v.base("words"), w), stride), v.GP64()
		v.VCVTTSS2SIQ(at(v.base("counts"), w), end)
		v.ADDQ(token, end)
		odds := func(k gp, part int) (vec, op) {
			return v.add(v.nth(at(n, k), part), v.nth(at(prior, k), part)), v.nth(at(row, k), part)
		}
		v.while(token, end, 1, func() {
			count(v.index(at(v.base("z"), token)), -1)
			sums := v.zeros(parts)
			v.loop(stride, unit, func(k gp) {
				for part, sum := range sums {
					weight, word := odds(k, part)
					v.fmaTo(sum, weight, word)
					v.store(v.nth(at(scratch, k), part), sum)
				}
			})
			lanes := v.addAll(sums)
			total := v.across(v.add, lanes)
			// A place comes before the draw if its lane's running sum is below what is left of the target.
			left := []vec{v.sub(v.mul(total, v.broadcast(at(v.base("uniforms"), token))), v.earlierLanes(lanes, at(scratch, stride)))}
			if parts == 2 {
				left = append(left, v.sub(left[0], sums[0]))
			}
			place := v.number(0)
			v.loop(stride, unit, func(k gp) {
				for part := range left {
					bits := v.laneBits(v.less(v.nth(at(scratch, k), part), left[part]))
					v.POPCNTQ(bits, bits)
					v.ADDQ(bits, place)
				}
			})

			kept, g := v.label(), v.length("g")
			v.TESTQ(g, g)
			v.JZ(kept)
			v.MOVQ(w, g)
			v.IMULQ(stride, g)
			v.LEAQ(at(v.base("g"), g), g)
			scale := v.div(v.c(1), total)
			v.vectors(stride, func(k gp) {
				weight, word := odds(k, 0)
				v.store(at(g, k), v.fma(v.mul(weight, word), scale, at(g, k)))
			})
			v.place(kept)

			topic := v.index(at(v.base("order"), place))
			v.MOVL(topic.As32(), at(v.base("z"), token))
			count(topic, 1)
		})
	})
}

// addAll adds vectors in pairs, which keeps the chain of additions short.
func (v *isa) addAll(x []vec) vec {
	if len(x) == 1 {
		return x[0]
	}
	return v.add(v.addAll(x[:len(x)/2]), v.addAll(x[len(x)/2:]))
}

// earlierLanes sums, for each lane, those of x that come before it in simd.GibbsLane's order.
func (v *isa) earlierLanes(x vec, spare operand.Mem) vec {
	rank := func(lane int) int { return lane%(unit/2)*2 + lane/(unit/2) }
	v.store(spare, x)
	var terms []vec
	for from := range v.lanes - 1 {
		var later [unit]uint32
		for lane := range later {
			if rank(from) < rank(lane) {
				later[lane] = 1<<32 - 1
			}
		}
		terms = append(terms, v.and(v.broadcast(spare.Offset(4*from)), v.table(later)))
	}
	return v.addAll(terms)
}
