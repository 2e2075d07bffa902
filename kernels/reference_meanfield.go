package kernels

import (
	"github.com/stickbreak/stickbreak/internal/simd"
	"github.com/stickbreak/stickbreak/sparse"
)

var referenceMeanField = simd.MeanField{
	GatherTile: func(tile []float32, pitch int, table []float32, stride int, words []uint32) {
		for i, w := range words {
			for k, x := range table[int(w)*stride:][:stride] {
				tile[k*pitch+i] = x
			}
		}
	},
	Sweep: func(sums, ratio, counts, tile []float32, rows []uint32, p []float32) {
		ratio = ratio[:len(counts)]
		clear(ratio)
		for j, weight := range p {
			for i, x := range tile[rows[j]:][:len(ratio)] {
				ratio[i] += weight * x
			}
		}
		for i, count := range counts {
			ratio[i] = count / ratio[i]
		}
		for j := range p {
			var sum float32
			for i, x := range tile[rows[j]:][:len(ratio)] {
				sum += ratio[i] * x
			}
			sums[j] = sum
		}
	},
	Advance: func(next, n, p, sums, prior []float32, dead float32) (change float32, alive int) {
		for j, weight := range p {
			count := weight * sums[j]
			change = max(change, count-n[j], n[j]-count)
			n[j], next[j] = count, 0
			if count > dead {
				next[j] = max(exp32(digamma32(prior[j]+count)), simd.Floor)
				alive++
			}
		}
		return change, alive
	},
	Entropy: func(a, b []float32, pa, pb float32, ratio, inverse []float32) float32 {
		var h float32
		for i, r := range ratio {
			tokens := (pa*a[i] + pb*b[i]) * r
			h -= tokens * log32(tokens*inverse[i])
		}
		return h
	},
	Reduce: func(dst, weights, p, ratio []float32, uses []sparse.Use, offsets []int64, stride int) {
		for w := range len(offsets) - 1 {
			out := dst[w*stride:][:stride]
			clear(out)
			for _, use := range uses[offsets[w]:offsets[w+1]] {
				r := ratio[use.Position]
				for k, x := range p[int(use.Document)*stride:][:stride] {
					out[k] += r * x
				}
			}
			for k, weight := range weights[w*stride:][:stride] {
				out[k] *= weight
			}
		}
	},
}
