package kernels

import (
	"github.com/viterin/vek/vek32"

	"github.com/stickbreak/stickbreak/internal/simd"
	"github.com/stickbreak/stickbreak/internal/special"
)

type secondOrderState struct {
	// sums is a batch table whose rows hold several moments side by side.
	sums Table
}

// sharesOf returns the rows of a block's shares that belong to document d.
func (b DenseBlock) sharesOf(d int) []float32 {
	offsets := b.Batch.Host().Offsets
	return b.Shares.(*table).span(int(offsets[d]), int(offsets[d+1]))
}

func (m Moments) rows(i int) (mean, variance, presence []float32) {
	return m.Mean.(*table).row(i), m.Variance.(*table).row(i), m.Presence.(*table).row(i)
}

// FoldShares implements SecondOrder.
func (c *CPU) FoldShares(block DenseBlock, means Table, options SweepOptions) {
	topics := means.(*table)
	prior := evenPrior(topics, options.Alpha)
	c.eachShares(nil, block.Batch.(*batch), topics.stride, func(w *stochasticWorker, doc localDocument) {
		doc.shares = block.sharesOf(doc.id)
		c.collapse(&w.localSpace, doc, topics, prior, options)
		for i, scale := range doc.weights {
			row := doc.shares[i*topics.stride:][:topics.stride]
			vek32.MulNumber_Inplace(row, scale)
			vek32.MinimumNumber_Inplace(row, 1)
		}
	})
}

// addMoments has fit fill, for each word of each document, a row for each of the corpus tables
// side by side. It adds them to those tables, times their counts, and returns each table's sums by topic.
func (c *CPU) addMoments(block DenseBlock, tables []Table, fit func(*stochasticWorker, localDocument)) [][]float64 {
	words, stride := block.Batch.Host().Vocabulary, block.Shares.(*table).stride
	c.secondOrder.sums = c.Reshape(c.secondOrder.sums, len(words), len(tables)*stride)
	sums := c.secondOrder.sums.(*table)
	totals := c.expectCounts(sums, block.Batch, func(w *stochasticWorker, doc localDocument) {
		copy(doc.weights, doc.counts)
		fit(w, doc)
	})
	c.eachRows(sums, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			for j, t := range tables {
				c.do.AddRows(t.(*table).data, sums.row(i)[j*stride:], words[i:i+1], stride, 1)
			}
		}
	})
	byTable := make([][]float64, len(tables))
	for j := range tables {
		byTable[j] = totals[j*stride:][:block.Shares.Topics()]
	}
	return byTable
}

// CountShares implements SecondOrder.
func (c *CPU) CountShares(block DenseBlock, words Moments) (topics []special.Count, entropy float64) {
	entropies := make([]float32, block.Batch.Host().Documents())
	sums := c.addMoments(block, []Table{words.Mean, words.Variance, words.Presence}, func(_ *stochasticWorker, doc localDocument) {
		mean, variance, presence := block.Counts.rows(doc.id)
		clear(mean)
		clear(variance)
		clear(presence)
		entropies[doc.id] = c.do.ShareMoments(doc.shares, mean, variance, presence, block.sharesOf(doc.id), doc.counts)
	})
	topics = make([]special.Count, len(sums[0]))
	for k := range topics {
		topics[k] = special.Count{Mean: sums[0][k], Variance: sums[1][k], Presence: sums[2][k]}
	}
	for _, x := range entropies {
		entropy += float64(x)
	}
	return topics, entropy
}

// SecondOrderSweep implements SecondOrder.
func (c *CPU) SecondOrderSweep(block DenseBlock, words Moments, topics []special.Count, priors Pseudocounts) {
	prior, vocabulary := narrow(priors.Document, 0), block.Batch.Host().Vocabulary
	topicMean, topicVariance := make([]float32, len(prior)), make([]float32, len(prior))
	for k, n := range topics {
		prior[k], topicMean[k], topicVariance[k] = max(prior[k], simd.Floor), float32(n.Mean), float32(n.Variance)
	}
	change := c.addMoments(block, []Table{words.Mean, words.Variance}, func(w *stochasticWorker, doc localDocument) {
		simd.Grow(&w.z, len(doc.words))
		simd.Grow(&w.scratch, len(doc.words))
		ids, wordPrior := w.z, w.scratch
		for i, column := range doc.words {
			ids[i] = vocabulary[column]
			wordPrior[i] = max(float32(priors.Word[ids[i]]), simd.Floor)
		}
		mean, variance, _ := block.Counts.rows(doc.id)
		c.do.SecondOrderSweep(doc.shares, block.sharesOf(doc.id), mean, variance, prior, words.Mean.(*table).data, words.Variance.(*table).data,
			topicMean, topicVariance, ids, doc.counts, wordPrior, float32(priors.Mass))
	})
	for k := range topics {
		topics[k].Mean += change[0][k]
		topics[k].Variance += change[1][k]
	}
}

// CountTerms implements SecondOrder.
func (c *CPU) CountTerms(counts Moments, byRow, byTopic []float64) Terms {
	t := counts.Mean.(*table)
	prior, terms := make([]float32, t.stride), Terms{TablesByRow: make([]float64, t.rows)}
	copy(prior, narrow(byTopic, 0))
	sums := c.sumChunks(t, t.topics+1, func(w *stochasticWorker, lo, hi int, sums []float64) {
		tables, logRising, _ := w.zeroColumns(t)
		for i := lo; i < hi; i++ {
			offset := float32(simd.Floor)
			if byRow != nil {
				offset = max(offset, float32(byRow[i]))
			}
			mean, variance, presence := counts.rows(i)
			c.do.CountTerms(tables, logRising, mean, variance, presence, prior, offset)
			var rowTables, rowRising float64
			for k, x := range tables[:t.topics] {
				sums[k] += float64(x)
				rowTables += float64(x)
				rowRising += float64(logRising[k])
			}
			terms.TablesByRow[i] = rowTables
			sums[t.topics] += rowRising
		}
	})
	terms.TablesByTopic, terms.LogRising = sums[:t.topics], sums[t.topics]
	return terms
}
