package kernels

import (
	"math"
	"slices"

	"github.com/viterin/vek/vek32"

	"github.com/stickbreak/stickbreak/internal/simd"
	"github.com/stickbreak/stickbreak/internal/special"
)

// The Fisher information of a Dirichlet is diag(trigamma(shapes)) less trigamma(mass) in
// every entry. By Sherman and Morrison its inverse takes y to (y + shift)/trigamma(shapes), with
//
//	shift = sum(y/trigamma(shapes)) / (1/trigamma(mass) - sum(1/trigamma(shapes))).
//
// The two sides of that denominator are each about the mass, and differ by at most half the
// number of words. So it is taken as sum(gap(shapes)) - gap(mass), for gap(x) = x - 1/trigamma(x).

// fisherShift returns each topic's shift. prepare fills each chunk of y just before it is read.
func (c *CPU) fisherShift(y *table, q Dirichlets, prepare func(w *stochasticWorker, lo, hi int)) []float32 {
	counts := q.Counts.(*table)
	sums := c.sumChunks(y, 3*y.stride, func(w *stochasticWorker, lo, hi int, sums []float64) {
		prepare(w, lo, hi)
		weighted, gaps, mass := w.zeroColumns(y)
		c.do.FisherSums(weighted, gaps, mass, y.span(lo, hi), counts.span(lo, hi), float32(q.Scale), float32(q.Eta))
		for i, x := range w.columns {
			sums[i] += float64(x)
		}
	})
	shift := make([]float32, y.stride)
	for k := range y.topics {
		weighted, gaps, mass := sums[k], sums[y.stride+k], sums[2*y.stride+k]
		// With one word, or all the mass on one, the matrix is singular to working precision.
		if denominator := gaps - trigammaGap(mass, 1/special.Trigamma(mass)); denominator > 1e-5*gaps {
			shift[k] = float32(weighted / denominator)
		}
	}
	return shift
}

// FisherSolve implements Stochastic.
func (c *CPU) FisherSolve(handle Table, q Dirichlets) {
	y, counts := handle.(*table), q.Counts.(*table)
	shift := c.fisherShift(y, q, func(*stochasticWorker, int, int) {})
	c.eachRows(y, func(lo, hi int) {
		c.do.FisherApply(y.span(lo, hi), shift, counts.span(lo, hi), float32(q.Scale), float32(q.Eta))
	})
}

// NaturalStep implements Stochastic. It turns logs into the gradient in place, and crosses memory twice.
func (c *CPU) NaturalStep(q Dirichlets, logs Table, step Step) int64 {
	y, counts := logs.(*table), q.Counts.(*table)
	shift := c.fisherShift(y, q, c.drawGradient(y, q, step))
	scale, eta := float32(q.Scale), float32(q.Eta)
	return int64(c.sumChunks(y, 1, func(_ *stochasticWorker, lo, hi int, held []float64) {
		target, old := y.span(lo, hi), counts.span(lo, hi)
		c.do.FisherApply(target, shift, old, scale, eta)
		held[0] += float64(c.do.Blend(old, target, scale, eta, float32(step.Rate), float32(step.Rate*step.Multiplier)))
	})[0])
}

// drawGradient returns the function that turns a chunk of logs into the gradient, in the
// shapes, of sum(n*log(beta)) at fixed quantiles. That is slope * (n - beta*sum(n)).
func (c *CPU) drawGradient(logs *table, q Dirichlets, step Step) func(w *stochasticWorker, lo, hi int) {
	norms, factor := narrow(c.stochastic.logNorms, noTopic), make([]float32, logs.stride)
	for k, norm := range c.stochastic.logNorms {
		// The gradient's terms cancel, so beta must sum to 1 in spite of the rounding of norms.
		factor[k] = float32(-step.Tokens[k] * math.Exp(min(float64(norms[k])-norm, 1)))
	}
	n, words := step.Counts.(*table), step.Batch.Host().Vocabulary
	rows, ones := c.consecutive(logs.rows), vek32.Ones(chunkRows)
	return func(w *stochasticWorker, lo, hi int) {
		chunk := logs.span(lo, hi)
		simd.Grow(&w.chunk, len(chunk))
		c.shapes(w, w.chunk, q, rows[lo:hi])
		w.gamma.Slopes(c.do, w.chunk, w.chunk, chunk)
		c.do.ScaleExp(chunk, norms, factor)
		first, end := wordsWithin(words, lo, hi)
		c.do.ScatterRows(logs.data, n.span(first, end), ones, words[first:end], logs.stride)
		vek32.Mul_Inplace(chunk, w.chunk)
	}
}

// wordsWithin returns the range of the rising words that lie from lo to hi-1.
func wordsWithin(words []uint32, lo, hi int) (first, end int) {
	first, _ = slices.BinarySearch(words, uint32(lo))
	end, _ = slices.BinarySearch(words[first:], uint32(hi))
	return first, first + end
}
