package engine

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/stickbreak/stickbreak/engine/model"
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

// topicCounts returns the expected counts of topic k, rounded at random to whole numbers.
func topicCounts(m *model.Model, k int, rng *rand.Rand) []sparse.Entry {
	var entries []sparse.Entry
	owed := rng.Float64()
	for w, p := range m.Topic(k) {
		owed += min(max(m.Mass[k]*float64(p)-float64(m.WordPrior[w]), 0), sparse.MaxCount/2)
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
