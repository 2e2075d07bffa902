package engine

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/stickbreak/stickbreak/engine/eval"
	"github.com/stickbreak/stickbreak/engine/internal/fold"
	"github.com/stickbreak/stickbreak/engine/internal/problem"
	"github.com/stickbreak/stickbreak/engine/model"
	"github.com/stickbreak/stickbreak/kernels"
	"github.com/stickbreak/stickbreak/sparse"
)

// A topic's memory is cut into documents of about memoryTokens, but no more than
// memoryPieces. Several reach a stochastic algorithm's batches evenly, and few are cheap.
const memoryTokens, memoryPieces = 1000, 8

// withMemory returns the corpus to train on under Options.Keep: the documents, and after
// them made-up ones that hold the counts of each of Init's topics. Every algorithm takes
// those as evidence, with no code of its own.
func withMemory(corpus *sparse.CSR, o *Options) *sparse.CSR {
	old := o.Init
	if o.Alpha == 0 && old.Info.Alpha > 0 {
		// Documents of one topic each would teach a concentration near 0.
		o.Alpha = min(max(old.Info.Alpha, leastPrior), mostPrior)
	}
	extended := copyOf(corpus)
	rng := rand.New(rand.NewPCG(cmp.Or(o.Seed, 1), 0))
	for k := range old.K() {
		appendMemory(extended, topicCounts(old, k, rng))
	}
	return extended
}

// restoreMemory rebuilds m, which was fitted to withMemory(corpus), from the counts of the
// corpus and those that p.Init really had. The made-up documents hold the topics in place
// during the fit, but lose their rare words to other topics, which would wear the model down.
func restoreMemory(p *problem.Problem, m *model.Model, corpus *sparse.CSR) *model.Model {
	counts, old := assignedCounts(p.Backend, m, corpus), *p.Init
	old.Vocabulary = nil
	similarity, _ := eval.Similarity(&old, m) // neither names its words
	for k, row := range similarity {
		heir := counts[slices.Index(row, slices.Max(row))*m.Words:]
		for w := range old.Words {
			heir[w] += float32(expectedCount(&old, k, w))
		}
	}
	restored, _ := p.Model(problem.Result{Counts: p.Backend.Upload(m.Words, m.K(), counts), WordPrior: m.WordPrior, Prior: m.Prior})
	restored.Info = m.Info
	return restored
}

// assignedCounts shares the corpus's tokens out among m's topics, and returns a row of counts for each.
func assignedCounts(backend kernels.Backend, m *model.Model, corpus *sparse.CSR) []float32 {
	const block, leastShare = 512, 1e-3
	counts, table := make([]float32, len(m.Topics)), backend.Upload(m.Words, m.K(), m.Topics)
	proportions := make([]float32, block*m.K())
	var live []int
	for lo := 0; lo < corpus.Documents(); lo += block {
		part := corpus.Slice(lo, min(lo+block, corpus.Documents()))
		backend.FoldIn(proportions, part, table, fold.Defaults(m))
		for d := range part.Documents() {
			theta := proportions[d*m.K():][:m.K()]
			least := leastShare * slices.Max(theta)
			live = live[:0]
			for k, share := range theta {
				if share >= least {
					live = append(live, k)
				}
			}
			words, values := part.Row(d)
			for i, w := range words {
				total := 1e-300
				for _, k := range live {
					total += float64(theta[k] * m.Topics[k*m.Words+int(w)])
				}
				for _, k := range live {
					counts[k*m.Words+int(w)] += values[i] * float32(float64(theta[k]*m.Topics[k*m.Words+int(w)])/total)
				}
			}
		}
	}
	return counts
}

func expectedCount(m *model.Model, k, w int) float64 {
	return min(max(m.Mass[k]*float64(m.Topics[k*m.Words+w])-float64(m.WordPrior[w]), 0), sparse.MaxCount/2)
}

// topicCounts returns the expected counts of topic k, rounded at random to whole numbers.
func topicCounts(m *model.Model, k int, rng *rand.Rand) []sparse.Entry {
	var entries []sparse.Entry
	owed := rng.Float64()
	for w := range m.Words {
		owed += expectedCount(m, k, w)
		if count := math.Floor(owed); count > 0 {
			entries = append(entries, sparse.Entry{Word: uint32(w), Count: float32(count)})
			owed -= count
		}
	}
	return entries
}

// appendMemory deals whole counts, like cards, into a few new documents of corpus.
func appendMemory(corpus *sparse.CSR, entries []sparse.Entry) {
	var tokens int64
	for _, e := range entries {
		tokens += int64(e.Count)
	}
	pieces := min((tokens+memoryTokens-1)/memoryTokens, memoryPieces)
	hand := make([]sparse.Entry, len(entries))
	for piece := range pieces {
		dealt := piece
		for i, e := range entries {
			after := dealt + int64(e.Count)
			hand[i], dealt = sparse.Entry{Word: e.Word, Count: float32(after/pieces - dealt/pieces)}, after
		}
		corpus.Append(hand)
	}
}

// copyOf returns a corpus to which documents can be appended.
func copyOf(corpus *sparse.CSR) *sparse.CSR {
	end := corpus.Offsets[corpus.Documents()]
	return &sparse.CSR{
		Words: corpus.Words, Offsets: slices.Clip(corpus.Offsets),
		Index: corpus.Index[:end:end], Counts: corpus.Counts[:end:end], // the first append copies each
	}
}
