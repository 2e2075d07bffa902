package kernels

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/viterin/vek/vek32"
	"gonum.org/v1/gonum/blas/blas32"
)

const (
	// An anchor occurs in at least leastAnchorDocuments documents and in anchorShare of them all,
	// as far as that leaves two candidates for each topic.
	leastAnchorDocuments = 10
	anchorShare          = 0.01
	// anchorSteps is the number of Frank-Wolfe steps that express a word by the anchors.
	anchorSteps = 30
)

// AnchorDimensions is the length of the rows in which Anchors looks for that many topics.
func AnchorDimensions(topics int) int { return max(256, 2*topics) }

// Anchors implements Moves.
func (c *CPU) Anchors(batches []Batch, words, topics int, seed uint64) Table {
	rows, tokens, documents := c.cooccurrence(batches, words, AnchorDimensions(topics), seed)
	var total int
	for _, b := range batches {
		total += b.Host().Documents()
	}
	var candidates []int
	for w, n := range documents {
		if n > 0 {
			candidates = append(candidates, w)
		}
	}
	slices.SortStableFunc(candidates, func(a, b int) int { return cmp.Compare(documents[b], documents[a]) })
	least := max(leastAnchorDocuments, int(anchorShare*float64(total)))
	for len(candidates) > 2*topics && documents[candidates[len(candidates)-1]] < least {
		candidates = candidates[:len(candidates)-1]
	}
	anchors := c.farthest(rows, candidates, topics)

	gram, counts := make([][]float32, len(anchors)), newTable(words, len(anchors))
	products := func(dst []float32, w int) []float32 {
		for k, anchor := range anchors {
			dst[k] = vek32.Dot(rows.row(anchor), rows.row(w))
		}
		return dst
	}
	c.pool.Run(len(anchors), func(_, k int) { gram[k] = products(make([]float32, len(anchors)), anchors[k]) })
	c.pool.Ranges(words, 64, func(_, lo, hi int) {
		target, fitted := make([]float32, len(anchors)), make([]float32, len(anchors))
		for w := lo; w < hi && len(anchors) > 0; w++ {
			if documents[w] > 0 {
				mix := counts.row(w)[:len(anchors)]
				nearestMixture(mix, fitted, products(target, w), gram)
				vek32.MulNumber_Inplace(mix, tokens[w])
			}
		}
	})
	return counts
}

func axpy(sum []float32, scale float32, x []float32) {
	blas32.Implementation().Saxpy(len(sum), scale, x, 1, sum, 1)
}

// cooccurrence returns, for each word, the distribution of the other tokens in its documents,
// projected on random signs. It also returns the word's tokens and documents. The table of all
// pairs of words is never formed.
func (c *CPU) cooccurrence(batches []Batch, words, dimensions int, seed uint64) (rows *table, tokens []float32, documents []int) {
	signs, rows := newTable(words, dimensions), newTable(words, dimensions)
	c.eachRows(signs, func(lo, hi int) {
		rng, row := rand.NewPCG(seed, uint64(lo)), signs.span(lo, hi)
		for i, bits := 0, uint64(0); i < len(row); i, bits = i+1, bits>>1 {
			if i%64 == 0 {
				bits = rng.Uint64()
			}
			row[i] = float32(bits&1)*2 - 1
		}
	})
	tokens, documents = make([]float32, words), make([]int, words)
	mass := make([]float32, words)
	var sums Table
	for _, handle := range batches {
		b := handle.(*batch)
		sums = c.Reshape(sums, b.Documents(), dimensions)
		sum, lengths := sums.(*table), make([]float32, b.Documents())
		c.pool.Run(len(b.documentTasks), func(_, task int) {
			for d := b.documentTasks[task].Lo; d < b.documentTasks[task].Hi; d++ {
				clear(sum.row(d))
				index, counts := b.Row(d)
				for i, w := range index {
					axpy(sum.row(d), counts[i], signs.row(int(b.Vocabulary[w])))
				}
				lengths[d] = float32(b.Length(d))
			}
		})
		c.pool.Run(len(b.wordTasks), func(_, task int) {
			for i := b.wordTasks[task].Lo; i < b.wordTasks[task].Hi; i++ {
				w, own := int(b.Vocabulary[i]), float32(0)
				for _, use := range b.Uses[b.WordOffsets[i]:b.WordOffsets[i+1]] {
					if n, count := lengths[use.Document], b.Counts[use.Position]; n >= 2 {
						share := count / n / (n - 1)
						axpy(rows.row(w), share, sum.row(int(use.Document)))
						own, mass[w], tokens[w], documents[w] = own+share, mass[w]+count/n, tokens[w]+count, documents[w]+1
					}
				}
				axpy(rows.row(w), -own, signs.row(w))
			}
		})
	}
	c.eachRows(rows, func(lo, hi int) {
		for w := lo; w < hi; w++ {
			vek32.MulNumber_Inplace(rows.row(w), 1/max(mass[w], 1e-30))
		}
	})
	return rows, tokens, documents
}

// farthest picks up to n candidates, each the farthest from the span of those before.
func (c *CPU) farthest(rows *table, candidates []int, n int) (picked []int) {
	left, norms := newTable(len(candidates), rows.topics), make([]float32, len(candidates))
	for i, w := range candidates {
		copy(left.row(i), rows.row(w))
	}
	direction, first := make([]float32, rows.stride), float32(0)
	for range min(n, len(candidates)) {
		c.eachRows(left, func(lo, hi int) {
			for i := lo; i < hi; i++ {
				axpy(left.row(i), -vek32.Dot(left.row(i), direction), direction)
				norms[i] = vek32.Norm(left.row(i))
			}
		})
		i := vek32.ArgMax(norms)
		if first = max(first, norms[i]); norms[i] <= 1e-4*first {
			break
		}
		picked, direction = append(picked, candidates[i]), vek32.DivNumber_Into(direction, left.row(i), norms[i])
	}
	return picked
}

// nearestMixture sets mix to the weights of the anchors whose mixture is nearest to a row.
// target has the row's products with the anchors, gram theirs with each other, and fitted
// gets the mixture's.
func nearestMixture(mix, fitted, target []float32, gram [][]float32) {
	clear(fitted)
	for step := range anchorSteps {
		best := 0
		for k := range target {
			if target[k]-fitted[k] > target[best]-fitted[best] {
				best = k
			}
		}
		square, rate := vek32.Dot(mix, fitted), float32(1)
		if step > 0 {
			slope, bend := target[best]-fitted[best]-vek32.Dot(mix, target)+square, gram[best][best]-2*fitted[best]+square
			if slope <= 0 || bend <= 0 {
				return
			}
			rate = min(slope/bend, 1)
		}
		vek32.MulNumber_Inplace(mix, 1-rate)
		vek32.MulNumber_Inplace(fitted, 1-rate)
		mix[best] += rate
		axpy(fitted, rate, gram[best])
	}
}
