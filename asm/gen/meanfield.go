package main

import "github.com/mmcloughlin/avo/operand"

func init() {
	families["meanfield"] = []routine{
		{"GatherTile", "func(tile []float32, pitch int, table []float32, stride int, words []uint32)", gatherTile},
		{"Sweep", "func(sums, ratio, counts, tile []float32, rows []uint32, p []float32)", sweep},
		{"Advance", "func(next, n, p, sums, prior []float32, dead float32) (change float32, alive int)", advance},
		{"Entropy", "func(a, b []float32, pa, pb float32, ratio, inverse []float32) (h float32)", entropy},
		{"Reduce", "func(dst, weights, p, ratio []float32, uses []struct{ Document, Position uint32 }, offsets []int64, stride int)", reduce},
	}
}

func gatherTile(v *isa) {
	tile, pitch, stride, words := v.base("tile"), v.integer("pitch"), v.integer("stride"), v.base("words")
	v.vectors(v.length("words"), func(w gp) {
		out, columns := v.copyOf(tile), v.base("table")
		v.skip(out, w)
		v.vectors(stride, func(gp) {
			square := make([]vec, v.lanes)
			for i := range square {
				square[i] = v.load(deref(v.row(columns, at(words, w).Offset(4*i), stride)))
			}
			for _, x := range v.transpose(square) {
				v.store(deref(out), x)
				v.skip(out, pitch)
			}
			v.ADDQ(operand.I32(4*v.lanes), columns)
		})
	})
}

func sweep(v *isa) {
	tile, rows, ratio, words := v.base("tile"), v.base("rows"), v.base("ratio"), v.length("counts")

	// Down the topics, for as many words at a time as there are registers to sum in.
	p, topics, counts := v.base("p"), v.length("p"), v.base("counts")
	v.loop(words, 0, func(w gp) {
		left := v.copyOf(words)
		v.SUBQ(w, left)
		columns := v.copyOf(tile)
		v.skip(columns, w)
		v.branch(left, v.unitsInRegisters(), func(units int) {
			norms := v.zeros(units * unit / v.lanes)
			v.loop(topics, 1, func(k gp) {
				row, weight := v.index(at(rows, k)), v.broadcast(at(p, k))
				v.LEAQ(at(columns, row), row)
				for j, norm := range norms {
					v.fmaTo(norm, weight, v.nth(deref(row), j))
				}
			})
			for j, norm := range norms {
				v.store(v.nth(at(ratio, w), j), v.div(v.nth(at(counts, w), j), norm))
			}
			v.ADDQ(operand.I32(units*unit), w)
		})
	})

	// Along the words, for eight or four topics at a time.
	topics = v.length("p")
	v.ADDQ(operand.I32(3), topics)
	v.ladder(topics, []int{8, 4}, func(k gp, size int) {
		starts := make([]gp, size)
		for j := range starts {
			starts[j] = v.index(at(v.base("rows"), k).Offset(4 * j))
			v.LEAQ(at(v.base("tile"), starts[j]), starts[j])
		}
		dots := v.zeros(size)
		v.vectors(words, func(w gp) {
			r := v.load(at(ratio, w))
			for j, dot := range dots {
				v.fmaTo(dot, r, at(starts[j], w))
			}
		})
		for j := 0; j < size; j += 4 {
			v.VMOVUPS(v.sums(dots[j:j+4]).AsX(), at(v.base("sums"), k).Offset(4*j))
		}
	})
}

// unitsInRegisters is how many units a loop can sum at once, with two registers to spare.
func (v *isa) unitsInRegisters() int {
	if v.wide() {
		return 16
	}
	return 7
}

func advance(v *isa) {
	next, n, p, sums, prior := v.base("next"), v.base("n"), v.base("p"), v.base("sums"), v.base("prior")
	dead, change, alive := v.scalar("dead"), v.zero(), v.number(0)
	v.vectors(v.length("p"), func(k gp) {
		count := v.mul(at(p, k), at(sums, k))
		v.maxTo(change, v.abs(v.sub(count, at(n, k))))
		v.store(at(n, k), count)
		weight := v.max(v.expDigamma(v.add(count, at(prior, k))), v.c(floor))
		lives := v.less(dead, count)
		v.store(at(next, k), v.keep(lives, weight))
		bits := v.laneBits(lives)
		v.POPCNTQ(bits, bits)
		v.ADDQ(bits, alive)
	})
	v.result("change", v.across(v.max, change))
	v.Store(alive, v.Return("alive"))
}

func entropy(v *isa) {
	a, b, ratio, inverse := v.base("a"), v.base("b"), v.base("ratio"), v.base("inverse")
	pa, pb, sum := v.scalar("pa"), v.scalar("pb"), v.zero()
	v.vectors(v.length("ratio"), func(w gp) {
		tokens := v.mul(v.fma(pb, at(b, w), v.mul(pa, at(a, w))), at(ratio, w))
		v.VFNMADD231PS(v.log(v.mul(tokens, at(inverse, w))), tokens, sum)
	})
	v.result("h", v.across(v.add, sum))
}

func reduce(v *isa) {
	ratio, uses, offsets, stride := v.base("ratio"), v.base("uses"), v.base("offsets"), v.integer("stride")
	offset := func(w gp) operand.Mem { return operand.Mem{Base: offsets, Index: w, Scale: 8} }
	v.loop(stride, unit*v.unitsInRegisters(), func(k gp) {
		left := v.copyOf(stride)
		v.SUBQ(k, left)
		v.branch(left, v.unitsInRegisters(), func(units int) {
			p, cell, words := v.base("p"), v.copyOf(k), v.length("offsets")
			v.skip(p, k)
			v.DECQ(words)
			v.loop(words, 1, func(w gp) {
				sums := v.zeros(units * unit / v.lanes)
				u := v.copyOf(offset(w))
				v.while(u, offset(w).Offset(8), 1, func() {
					use := operand.Mem{Base: uses, Index: u, Scale: 8}
					r := v.broadcast(at(ratio, v.index(use.Offset(4))))
					row := v.row(p, use, stride)
					for j, sum := range sums {
						v.fmaTo(sum, r, v.nth(deref(row), j))
					}
				})
				dst, weights := v.base("dst"), v.base("weights")
				for j, sum := range sums {
					v.store(v.nth(at(dst, cell), j), v.mul(sum, v.nth(at(weights, cell), j)))
				}
				v.ADDQ(stride, cell)
			})
		})
	})
}
