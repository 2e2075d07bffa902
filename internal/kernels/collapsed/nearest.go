package collapsed

import (
	"cmp"
	"math"
	"slices"

	"github.com/viterin/vek/vek32"

	"github.com/stickbreak/stickbreak/internal/kernels/matrix"
	"github.com/stickbreak/stickbreak/sparse"
)

// NearestTopics implements Kernels. Likeness is the cosine of the square roots of two topics' counts.
func (c *CPU) NearestTopics(counts *matrix.Dense, sample []Subdocument, each int) []Pair {
	return c.NearestOf(c.largeCounts(counts), sample, each, 0, 1)
}

// PartOfTopic is the least that a word must be of a topic to matter to its likeness. So a topic has at most 1,000 such words.
const PartOfTopic = 1e-3

// NearestOf is NearestTopics, given those counts, with a row for each word. It looks for the
// neighbours of only one in every so many topics, and Union joins such parts.
func (c *CPU) NearestOf(large *sparse.CSR, sample []Subdocument, each, mine, every int) []Pair {
	var byWords, byDocuments *sparse.Batch
	c.Pool.Run(2, func(_, task int) {
		if task == 0 {
			byWords = unitColumns(large)
		} else {
			byDocuments = unitColumns(subdocumentSizes(sample, large.Words))
		}
	})
	return Union(c.nearest(byWords, each, mine, every), c.nearest(byDocuments, each, mine, every))
}

// Union returns the pairs of some lists, in order and each once.
func Union(lists ...[]Pair) []Pair {
	pairs := slices.Concat(lists...)
	slices.SortFunc(pairs, func(p, q Pair) int { return cmp.Or(p.A-q.A, p.B-q.B) })
	return slices.Compact(pairs)
}

// largeCounts returns, with a row for each word, the counts that matter to a topic's likeness.
func (c *CPU) largeCounts(t *matrix.Dense) *sparse.CSR {
	least := matrix.Narrow(c.Rescale(t, 1), 0)
	size := t.TaskRows()
	parts := make([]sparse.CSR, (t.Rows+size-1)/size)
	c.Pool.Ranges(t.Rows, size, func(_, lo, hi int) {
		part := sparse.New(t.Topics)
		for w := lo; w < hi; w++ {
			for k, x := range t.Row(w)[:t.Topics] {
				if x > PartOfTopic*least[k] {
					part.Index, part.Counts = append(part.Index, uint32(k)), append(part.Counts, x)
				}
			}
			part.Offsets = append(part.Offsets, int64(len(part.Index)))
		}
		parts[lo/size] = *part
	})
	return matrix.Stack(c.Pool, t.Topics, parts)
}

// subdocumentSizes returns, with a row for each document, the tokens of its subdocuments.
func subdocumentSizes(sample []Subdocument, topics int) *sparse.CSR {
	sizes := sparse.New(topics)
	sizes.Index, sizes.Counts = make([]uint32, 0, len(sample)), make([]float32, 0, len(sample))
	for i, p := range sample {
		sizes.Index, sizes.Counts = append(sizes.Index, uint32(p.Topic)), append(sizes.Counts, p.Tokens())
		if i+1 == len(sample) || sample[i+1].Document != p.Document {
			sizes.Offsets = append(sizes.Offsets, int64(i+1))
		}
	}
	return sizes
}

// Tokens returns the sum of its counts.
func (p Subdocument) Tokens() (total float32) {
	for _, entry := range p.Words {
		total += entry.Count
	}
	return total
}

// unitColumns returns the square roots of m's counts, in columns of length 1.
func unitColumns(m *sparse.CSR) *sparse.Batch {
	b, totals := sparse.NewBatch(m, matrix.Indices[int](m.Documents())), m.WordTotals()
	for i, x := range b.Counts {
		b.Counts[i] = float32(math.Sqrt(float64(x) / totals[b.Vocabulary[b.Index[i]]]))
	}
	return b
}

// nearest pairs one in every so many columns of b with the few that are most like it.
func (c *CPU) nearest(b *sparse.Batch, each, mine, every int) []Pair {
	pairs := make([][]Pair, b.Words)
	c.Pool.Ranges(b.Words, 4*every, func(_, lo, hi int) {
		cosines := make([]float32, b.Words)
		for k := lo + mine; k < hi; k += every {
			clear(cosines)
			for _, use := range b.Uses[b.WordOffsets[k]:b.WordOffsets[k+1]] {
				others, values := b.Row(int(use.Document))
				for i, j := range others {
					cosines[j] += b.Counts[use.Position] * values[i]
				}
			}
			cosines[k] = 0
			for range each {
				if j := slices.Index(cosines, vek32.Max(cosines)); cosines[j] > 0 {
					cosines[j], pairs[k] = 0, append(pairs[k], Pair{int(b.Vocabulary[min(j, k)]), int(b.Vocabulary[max(j, k)])})
				}
			}
		}
	})
	return slices.Concat(pairs...)
}
