package main

func init() {
	families["limits"] = []routine{
		{"PeakFMA", "func(flops int) (sum float32)", peakFMA},
		{"PeakRead", "func(x []float32, repeats int) (sum float32)", peakRead},
	}
}

func (v *isa) total(parts []vec) vec {
	for _, part := range parts[1:] {
		v.addTo(parts[0], part)
	}
	return v.across(v.add, parts[0])
}

func peakFMA(v *isa) {
	sums, one := v.zeros(12), v.load(v.c(1))
	v.loop(v.integer("flops"), 2*v.lanes*len(sums), func(gp) {
		for _, sum := range sums {
			v.fmaTo(sum, one, one)
		}
	})
	v.result("sum", v.total(sums))
}

func peakRead(v *isa) {
	x, n, sums := v.base("x"), v.length("x"), v.zeros(8)
	v.loop(v.integer("repeats"), 1, func(gp) {
		v.loop(n, v.lanes*len(sums), func(i gp) {
			for j, sum := range sums {
				v.addTo(sum, v.nth(at(x, i), j))
			}
		})
	})
	v.result("sum", v.total(sums))
}
