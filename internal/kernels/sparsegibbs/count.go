package sparsegibbs

import (
	"math"
	"slices"

	"github.com/viterin/vek/vek32"

	"github.com/stickbreak/stickbreak/internal/kernels/matrix"
	"github.com/stickbreak/stickbreak/sparse"
)

// Count implements Kernels.
func (c *CPU) Count(chain *Chain, prior *Priors) Totals {
	tables := make([]float64, chain.Corpus.Words)
	c.build(&chain.tables.Counts, chain, counting(chain, prior, tables, c.allTokens(chain)))
	return chain.counted(c.takeSizes(chain.Topics), tables)
}

// counting describes the rows of a chain's counts. Making them writes the words' expected tables.
func counting(chain *Chain, prior *Priors, tables []float64, all tokens) rowsOf {
	return rowsOf{tokens: all, terms: []term{{chain.tables.Fixed, 1}}, done: totalling(prior, tables)}
}

// counted notes that the counts hold all documents.
func (chain *Chain) counted(sizes []int64, tables []float64) Totals {
	chain.Counted, chain.sizes = len(chain.Documents), fromSteps(sizes)
	chain.version++
	return Totals{slices.Clone(chain.sizes), tables}
}

// totalling returns a function that writes the expected tables of a piece's rows, and adds up its columns for takeSizes.
func totalling(prior *Priors, tables []float64) func(*counter, *sparse.CSR, int) {
	return func(r *counter, piece *sparse.CSR, first int) {
		r.addSizes(piece)
		for i := range piece.Documents() {
			_, row := piece.Row(i)
			tables[first+i] = wordTables(float64(prior.Word[first+i]), row)
		}
	}
}

// wordTables adds up ExpectedTables along a row, with one logarithm of a product. A count below 1 is its own number of tables.
func wordTables(prior float64, row []float32) float64 {
	const factorsEach = 8 // are within the range of a float64
	var firsts, logs float64
	product, inverse, one := 1.0, 1/(prior+tableShift), int32(math.Float32bits(1))
	for i, count := range row {
		above := int32(math.Float32bits(count)) - one
		first := math.Float32frombits(uint32(one + above&(above>>31))) // the lesser of count and 1
		firsts, product = firsts+float64(first), product*(1+float64(count-first)*inverse)
		if i%factorsEach == factorsEach-1 && product > 1e100 {
			logs, product = logs+math.Log(product), 1
		}
	}
	return firsts + prior*(logs+math.Log(product))
}

func (r *counter) addSizes(piece *sparse.CSR) {
	if r.sizes == nil {
		r.sizes = make([]int64, piece.Words)
	}
	lo, hi := piece.Offsets[0], piece.Offsets[piece.Documents()]
	counts := piece.Counts[lo:hi]
	for i, k := range piece.Index[lo:hi] {
		r.sizes[k] += int64(Precision * counts[i])
	}
}

// takeSizes returns the sums of the columns that the threads have added up, in units of 1/Precision.
func (c *CPU) takeSizes(topics int) []int64 {
	sizes := make([]int64, topics)
	for _, r := range c.counters {
		for k, n := range r.sizes {
			sizes[k] += n
		}
		r.sizes = nil
	}
	return sizes
}

// Sizes implements Kernels.
func (c *CPU) Sizes(table *sparse.CSR) []float64 {
	counters := matrix.PerWorker(c.Pool, &c.counters)
	c.eachRun(table, func(worker, _, lo, hi int) { counters[worker].addSizes(table.Slice(lo, hi)) })
	return fromSteps(c.takeSizes(table.Words))
}

// Retire implements Kernels.
func (c *CPU) Retire(chain *Chain, keep float32) {
	c.build(&chain.tables.Fixed, chain, c.retiring(chain, keep))
}

// retiring takes the new documents out of the chain, and describes the rows of the fixed counts with them.
func (c *CPU) retiring(chain *Chain, keep float32) rowsOf {
	shards := chain.largestFirst(func(s *Shard) bool { return s.isNew(chain) })
	chain.Shards = slices.DeleteFunc(chain.Shards, func(s *Shard) bool { return s.isNew(chain) })
	chain.Documents, chain.frequency = chain.Documents[:chain.Counted], nil
	return rowsOf{tokens: tokens{shards, c.tokensBefore(shards, chain.Corpus.Words)}, terms: []term{{chain.tables.Fixed, keep}}}
}

// AddSample implements Kernels.
func (c *CPU) AddSample(chain *Chain) { c.build(&chain.tables.Sum, chain, chain.tables.summing()) }

func (t *Tables) summing() rowsOf { return rowsOf{terms: []term{{t.Sum, 1}, {t.Counts, 1}}} }

// Topics implements Kernels.
func (c *CPU) Topics(dst []float32, table *sparse.CSR, scale float64, wordPrior []float32, mass []float64, rows []int) {
	words, inverse := len(wordPrior), make([]float32, len(mass))
	c.Pool.Ranges(len(mass), 4, func(_, lo, hi int) {
		for k := lo; k < hi; k++ {
			if inverse[k] = float32(1 / mass[k]); rows[k] >= 0 {
				vek32.MulNumber_Into(dst[rows[k]*words:][:words], wordPrior, inverse[k])
			}
		}
	})
	c.Pool.Ranges(words, 64, func(_, lo, hi int) {
		for w := lo; w < hi; w++ {
			topics, counts := table.Row(w)
			for i, k := range topics {
				if rows[k] >= 0 {
					dst[rows[k]*words+w] = (float32(scale)*counts[i] + wordPrior[w]) * inverse[k]
				}
			}
		}
	})
}
