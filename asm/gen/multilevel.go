package main

func init() {
	families["multilevel"] = []routine{
		{"MixRows", "func(dst, table []float32, rows []uint32, weights []float32)", mixRows},
		{"RelativeLogs", "func(logs, weights, counts, shift []float32, prior float32) (top float32)", relativeLogs},
	}
}

// leastLogWeight is simd.LeastLogWeight.
const leastLogWeight = -50

func mixRows(v *isa) {
	dst, stride, rows, weights, n := v.base("dst"), v.length("dst"), v.base("rows"), v.base("weights"), v.length("weights")
	v.loop(stride, unit*v.unitsInRegisters(), func(k gp) {
		left, columns := v.copyOf(stride), v.base("table")
		v.SUBQ(k, left)
		v.skip(columns, k)
		v.branch(left, v.unitsInRegisters(), func(units int) {
			sums := v.zeros(units * unit / v.lanes)
			v.loop(n, 1, func(i gp) {
				row, weight := v.row(columns, at(rows, i), stride), v.broadcast(at(weights, i))
				for j, sum := range sums {
					v.fmaTo(sum, weight, v.nth(deref(row), j))
				}
			})
			for j, sum := range sums {
				v.store(v.nth(at(dst, k), j), sum)
			}
		})
	})
}

func relativeLogs(v *isa) {
	logs, weights, counts, shift, n := v.base("logs"), v.base("weights"), v.base("counts"), v.base("shift"), v.length("shift")
	prior, top := v.scalar("prior"), v.load(v.c(-3e38))
	v.vectors(n, func(k gp) {
		e := v.sub(v.digamma(v.add(prior, at(counts, k))), at(shift, k))
		v.store(at(logs, k), e)
		v.maxTo(top, e)
	})
	top = v.across(v.max, top)
	v.vectors(n, func(k gp) {
		e := v.sub(at(logs, k), top)
		v.store(at(logs, k), e)
		v.store(at(weights, k), v.expInRange(v.max(e, v.c(leastLogWeight))))
	})
	v.result("top", top)
}
