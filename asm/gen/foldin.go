package main

func init() {
	families["foldin"] = []routine{
		{"FoldSweep", "func(n, g, prior, scratch, table []float32, words []uint32, counts []float32)", foldSweep},
	}
}

func foldSweep(v *isa) {
	n, stride, g, prior, scratch := v.base("n"), v.length("n"), v.base("g"), v.base("prior"), v.base("scratch")
	table, words, counts := v.base("table"), v.base("words"), v.base("counts")
	v.loop(v.length("words"), 1, func(w gp) {
		row, total := v.row(table, at(words, w), stride), v.zero()
		v.vectors(stride, func(k gp) {
			x := v.mul(v.max(v.sub(at(n, k), at(g, k)), at(prior, k)), at(row, k))
			v.store(at(scratch, k), x)
			v.addTo(total, x)
		})
		scale := v.div(v.c(1), v.max(v.across(v.add, total), v.c(smallest)))
		count := v.broadcast(at(counts, w))
		v.vectors(stride, func(k gp) {
			share := v.mul(scale, at(scratch, k))
			v.store(at(n, k), v.fma(count, v.sub(share, at(g, k)), at(n, k)))
			v.store(at(g, k), share)
		})
		v.skip(g, stride)
	})
}
