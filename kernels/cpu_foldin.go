package kernels

import (
	"github.com/viterin/vek/vek32"

	"github.com/stickbreak/stickbreak/internal/simd"
	"github.com/stickbreak/stickbreak/sparse"
)

// folder is one worker's space for FoldIn.
type folder struct{ n, before, g, scratch []float32 }

// FoldIn implements Folding.
func (c *CPU) FoldIn(proportions []float32, documents *sparse.CSR, topics Table, options FoldOptions) {
	t, prior := topics.(*table), narrow(options.Prior, 0)
	for k := range t.topics {
		prior[k] = max(prior[k], simd.Floor)
	}
	folders, tasks := perWorker(c, &c.folders), sparse.Schedule(documents.Offsets, taskNonZeros)
	c.pool.Run(len(tasks), func(worker, task int) {
		f := folders[worker]
		for d := tasks[task].Lo; d < tasks[task].Hi; d++ {
			words, counts := documents.Row(d)
			f.fold(c.do, words, counts, t, prior, options)
			row := proportions[d*t.topics : (d+1)*t.topics]
			var total float64
			for k := range row {
				row[k] = max(f.n[k], prior[k])
				total += float64(row[k])
			}
			vek32.MulNumber_Inplace(row, float32(1/total))
		}
	})
}

// fold leaves the prior plus the document's topic counts in n, and each word's topic shares in g.
func (f *folder) fold(do *simd.Table, words []uint32, counts []float32, t *table, prior []float32, options FoldOptions) {
	for _, x := range [...]*[]float32{&f.n, &f.before, &f.scratch} {
		simd.Grow(x, t.stride)
	}
	simd.Grow(&f.g, len(words)*t.stride)
	clear(f.g)
	copy(f.n, prior)
	var length float32
	for _, c := range counts {
		length += c
	}
	for range options.Sweeps {
		copy(f.before, f.n)
		do.FoldSweep(f.n, f.g, prior, f.scratch, t.data, words, counts)
		vek32.Sub_Inplace(f.before, f.n)
		vek32.Abs_Inplace(f.before)
		if vek32.Max(f.before) <= options.Tolerance*length {
			return
		}
	}
}
