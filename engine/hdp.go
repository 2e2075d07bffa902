package engine

import (
	"cmp"

	"github.com/stickbreak/stickbreak/engine/internal/hdp"
	"github.com/stickbreak/stickbreak/engine/internal/loop"
	"github.com/stickbreak/stickbreak/engine/internal/problem"
	"github.com/stickbreak/stickbreak/sparse"
)

// HDPOptions are the options of the memoized and stochastic HDP, and of variational LDA.
type HDPOptions struct {
	// NoRestarts keeps documents from trying to do without its smallest topics.
	NoRestarts bool `json:"no-restarts,omitempty"`
}

func init() {
	memoized := func(o *Options, p *problem.Problem) (loop.Driver, error) {
		return hdp.NewMemoized(p, hdp.Settings{LDA: o.Algorithm == "vb-lda", NoRestarts: o.NoRestarts}), nil
	}
	algorithms["hdp"] = algorithm{
		takes:   []string{"max-topics", "gamma", "batch-size", "moves", "no-restarts"},
		resolve: resolveMemoized, memory: memoizedMemory, start: memoized,
	}
	algorithms["vb-lda"] = algorithm{
		takes:   []string{"batch-size", "no-restarts"},
		resolve: resolveMemoized, memory: memoizedMemory, start: memoized,
	}
}

func resolveMemoized(o *Options, corpus *sparse.CSR) error {
	o.Topics = cmp.Or(o.Topics, min(100, cmp.Or(o.MaxTopics, topicLimit)))
	if o.Algorithm == "hdp" {
		o.MaxTopics = cmp.Or(o.MaxTopics, max(o.Topics, 1000))
	}
	o.BatchSize = cmp.Or(o.BatchSize, (corpus.Documents()+7)/8)
	return nil
}

func memoizedMemory(o *Options, corpus *sparse.CSR) float64 {
	documents, nonZeros, words := float64(corpus.Documents()), float64(corpus.NonZeros()), float64(corpus.Words)
	batches := float64((corpus.Documents()-1)/o.BatchSize + 1)
	return 4*float64(o.Topics+16)*(4*words+2*min(batches*words, nonZeros)+documents/batches) + 24*nonZeros + 600*documents
}
