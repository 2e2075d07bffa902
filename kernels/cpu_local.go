package kernels

import (
	"math"
	"slices"

	"github.com/viterin/vek/vek32"

	"github.com/stickbreak/stickbreak/internal/simd"
	"github.com/stickbreak/stickbreak/sparse"
)

// localSpace is one worker's space for a document.
type localSpace struct {
	n, scratch, uniforms []float32
	z                    []uint32
}

// localDocument is a document with its place in a block: word i's expected topic counts are
// weights[i] times row i of shares.
type localDocument struct {
	id              int
	words           []uint32
	counts          []float32
	shares, weights []float32
}

// A block of documents has about blockNonZeros for each thread, which keeps its shares in
// cache until they are added up. No sum depends on where a block ends.
const (
	blockNonZeros = 4096
	shareNonZeros = 256
)

// eachShares has fit fill in each document's shares, a block at a time, and adds them to
// counts, unless that is nil. A word's row is added up in the order of the documents.
func (c *CPU) eachShares(counts *table, b *batch, stride int, fit func(*stochasticWorker, localDocument)) {
	workers, state := c.stochasticWorkers(), &c.stochastic
	wordRanges := sparse.Partition(b.WordOffsets, b.NonZeros()/int64(2*c.pool.Threads()-1)+1)
	for _, block := range sparse.Partition(b.Offsets, int64(blockNonZeros*c.pool.Threads())) {
		base, tasks := b.Offsets[block.Lo], sparse.Schedule(b.Offsets[block.Lo:block.Hi+1], shareNonZeros)
		simd.Grow(&state.weights, int(b.Offsets[block.Hi]-base))
		simd.Grow(&state.shares, len(state.weights)*stride)
		document := func(d int) localDocument {
			words, values := b.Row(d)
			lo, hi := int(b.Offsets[d]-base), int(b.Offsets[d+1]-base)
			return localDocument{d, words, values, state.shares[lo*stride : hi*stride], state.weights[lo:hi]}
		}
		c.pool.Run(len(tasks), func(worker, task int) {
			for d := tasks[task].Lo; d < tasks[task].Hi; d++ {
				if doc := document(block.Lo + d); len(doc.words) > 0 {
					fit(workers[worker], doc)
				}
			}
		})
		if counts == nil {
			continue
		}
		c.pool.Run(len(wordRanges), func(_, task int) {
			for d := block.Lo; d < block.Hi; d++ {
				doc := document(d)
				lo, hi := wordsWithin(doc.words, wordRanges[task].Lo, wordRanges[task].Hi)
				c.do.ScatterRows(counts.data, doc.shares[lo*stride:], doc.weights[lo:], doc.words[lo:hi], stride)
			}
		})
	}
}

// expectCounts fills counts from the shares that fit gives, and returns the sum of each column.
func (c *CPU) expectCounts(handle Table, b Batch, fit func(*stochasticWorker, localDocument)) []float64 {
	counts := handle.(*table)
	c.Clear(counts)
	c.eachShares(counts, b.(*batch), counts.stride, fit)
	first, ones := make([]uint32, chunkRows), vek32.Ones(chunkRows)
	return c.sumChunks(counts, counts.topics, func(w *stochasticWorker, lo, hi int, sums []float64) {
		part, _, _ := w.zeroColumns(counts)
		c.do.ScatterRows(part, counts.span(lo, hi), ones, first[:hi-lo], counts.stride)
		for k := range sums {
			sums[k] += float64(part[k])
		}
	})
}

func evenPrior(t *table, alpha float64) []float32 {
	return narrow(slices.Repeat([]float64{max(alpha, simd.Floor)}, t.topics), 0)
}

// collapse runs the zero-order updates. It leaves in weights the inverse of the sum of each row of shares.
func (c *CPU) collapse(w *localSpace, doc localDocument, topics *table, prior []float32, options SweepOptions) {
	simd.Grow(&w.n, topics.stride)
	simd.Grow(&w.scratch, topics.stride)
	copy(w.n, prior)
	clear(doc.weights) // which cancels the finite values that shares still holds
	for range options.Sweeps {
		moved := w.scratch[:copy(w.scratch, w.n)]
		c.do.FoldSweep(w.n, doc.shares, prior, doc.weights, topics.data, doc.words, doc.counts)
		vek32.Sub_Inplace(moved, w.n)
		if vek32.Abs_Inplace(moved); vek32.Max(moved) < options.Tolerance {
			return
		}
	}
}

// CollapsedLocal implements Stochastic.
func (c *CPU) CollapsedLocal(counts Table, b Batch, weights Table, options SweepOptions) []float64 {
	topics := weights.(*table)
	prior := evenPrior(topics, options.Alpha)
	return c.expectCounts(counts, b, func(w *stochasticWorker, doc localDocument) {
		c.collapse(&w.localSpace, doc, topics, prior, options)
		vek32.Mul_Inplace(doc.weights, doc.counts)
	})
}

// LeaveOneOut implements Stochastic. The sum that a zero-order update divides by is that
// probability, times the prior and the other tokens of the document.
func (c *CPU) LeaveOneOut(handle Batch, means Table, options SweepOptions) float64 {
	b, topics := handle.(*batch), means.(*table)
	prior, scores := evenPrior(topics, options.Alpha), make([]float64, b.Documents())
	c.eachShares(nil, b, topics.stride, func(w *stochasticWorker, doc localDocument) {
		c.collapse(&w.localSpace, doc, topics, prior, options)
		others := options.Alpha*float64(topics.topics) + max(b.Length(doc.id)-1, 0)
		for i, count := range doc.counts {
			scores[doc.id] -= float64(count) * math.Log(float64(doc.weights[i])*others)
		}
	})
	var total float64
	for _, score := range scores {
		total += score
	}
	return total
}

// GibbsLocal implements Stochastic. Its first sweep draws each token given those before it.
func (c *CPU) GibbsLocal(counts Table, b Batch, weights Table, options SweepOptions, key uint64) []float64 {
	topics := weights.(*table)
	prior, order := evenPrior(topics, options.Alpha), simd.GibbsOrder(topics.topics)
	return c.expectCounts(counts, b, func(w *stochasticWorker, doc localDocument) {
		simd.Grow(&w.z, int(b.Host().Length(doc.id)))
		simd.Grow(&w.uniforms, simd.Pad(len(w.z)))
		simd.Grow(&w.n, topics.stride+1)
		simd.Grow(&w.scratch, topics.stride+simd.Unit)
		clear(w.n)
		clear(doc.shares)
		for t := range w.z {
			w.z[t] = uint32(topics.stride)
		}
		for sweep := range options.Sweeps {
			var kept []float32
			if sweep >= options.Sweeps-options.Kept {
				kept = doc.shares
			}
			c.do.Uniforms(w.uniforms, simd.Key(key, doc.id, sweep), 0)
			c.do.GibbsSweep(w.n, kept, prior, w.scratch, topics.data, doc.words, doc.counts, w.uniforms, w.z, order)
		}
		for i := range doc.weights {
			doc.weights[i] = 1 / float32(options.Kept)
		}
	})
}
