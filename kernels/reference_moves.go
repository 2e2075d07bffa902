package kernels

import (
	"github.com/stickbreak/stickbreak/internal/simd"
	"github.com/stickbreak/stickbreak/internal/special"
)

var referenceMoves = simd.Moves{
	RowTables: func(sums, counts, prior []float32, stride int) {
		for w, offset := range prior {
			var sum float64
			empty := special.Digamma(float64(offset))
			for _, count := range counts[w*stride:][:stride] {
				if x := offset + count; x != offset {
					sum += special.Digamma(float64(x)) - empty
				}
			}
			sums[w] = offset * float32(sum)
		}
	},
	ShareOut: func(counts, n, shares, weights, p, scale []float32, words []uint32, tokens []float32, offsets []int64, leave float32) {
		const slots = simd.Slots
		for d := range len(offsets) - 1 {
			clear(n[d*slots:][:slots])
			for i := offsets[d]; i < offsets[d+1]; i++ {
				row, w, total := shares[i*slots:][:slots], int(words[i]), float32(0)
				for j, share := range row {
					own := share * (tokens[i] * leave)
					row[j] = max(weights[w*slots+j]-own, simd.Floor) * max(p[d*slots+j]-own, simd.Floor) * scale[j]
					total += row[j]
				}
				for j := range row {
					row[j] /= total
					counts[w*slots+j] += tokens[i] * row[j]
					n[d*slots+j] += tokens[i] * row[j]
				}
			}
		}
	},
	MarkAbove: func(marks []uint64, x []float32, least float32) {
		for j := range marks {
			var mark uint64
			for i, value := range x[64*j:][:64] {
				if value > least {
					mark |= 1 << i
				}
			}
			marks[j] = mark
		}
	},
	SumRows: func(sums []float64, rows []float32) {
		for ; len(rows) > 0; rows = rows[len(sums):] {
			for k, x := range rows[:len(sums)] {
				sums[k] += float64(x)
			}
		}
	},
}
