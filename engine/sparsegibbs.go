package engine

import (
	"cmp"
	"time"

	"github.com/stickbreak/stickbreak/engine/internal/cvhdp0"
	"github.com/stickbreak/stickbreak/engine/internal/loop"
	"github.com/stickbreak/stickbreak/engine/internal/problem"
	"github.com/stickbreak/stickbreak/engine/internal/sparsegibbs"
	"github.com/stickbreak/stickbreak/internal/simd"
	"github.com/stickbreak/stickbreak/sparse"
)

var sparseSampler = method{
	resolve: resolveSparse,
	memory: func(o *Options, corpus *sparse.CSR) float64 {
		return sparseMemory(o, corpus, problem.ShapeOf(corpus), o.MaxTopics)
	},
	start: func(o *Options, p *problem.Problem) (loop.Driver, error) {
		return sparsegibbs.New(p, sparsegibbs.Config{Detail: o.Detail, Left: o.timeLeft}), nil
	},
}

func resolveSparse(o *Options, corpus *sparse.CSR) error {
	if err := o.resolveDetail(); err != nil {
		return err
	}
	if o.Topics == 0 {
		o.Topics = min(sparsegibbs.FirstTopics, cmp.Or(o.MaxTopics, topicLimit))
	}
	shape := problem.ShapeOf(corpus)
	memory := func(topics int) float64 { return sparseMemory(o, corpus, shape, topics) }
	if o.BatchSize == 0 {
		// A search finds about 1,000 topics for each unit of detail, at most.
		o.BatchSize = sparsegibbs.HeldDocuments(corpus.Documents(), shape, max(float64(o.Topics), min(1000*o.Detail, topicLimit)))
		for o.BatchSize > 1 && memory(o.Topics) > float64(o.Memory)/2+modelBytes(corpus, o.Topics)/2 {
			o.BatchSize = o.BatchSize * 3 / 4
		}
	}
	if o.MaxTopics == 0 {
		if o.MaxTopics = o.Topics; o.moves() {
			room := (float64(o.Memory) - memory(0)) / (memory(1) - memory(0))
			o.MaxTopics = max(int(min(room, topicLimit)), o.Topics)
		}
	}
	return nil
}

func modelBytes(corpus *sparse.CSR, topics int) float64 {
	return 4 * float64(corpus.Words) * float64(topics)
}

// sparseMemory counts the model, the chain with its tables, and the search's sample.
func sparseMemory(o *Options, corpus *sparse.CSR, shape problem.Shape, topics int) float64 {
	tokens := min(shape.Tokens/float64(corpus.Documents()), 1<<16) * float64(min(o.BatchSize, corpus.Documents()))
	copies := 1.0
	if o.Init != nil {
		copies++
	}
	return copies*modelBytes(corpus, topics) + 100*float64(corpus.Words) + (8/float64(max(o.ranks, 1))+12)*tokens + 4e4*float64(topics)
}

// Where auto takes the sparse sampler: from sparseTokens, or from manyTopics in a corpus that is not small, and twice
// as many in long documents, whose repeated words cost cvhdp0 nothing. From mediumTokens in other documents, it also takes it
// for a fixed number of fixedTopics or more, and where the time is less than timeEach for a token, which cvhdp0 would need.
const (
	sparseTokens, manyTopics                = 3e6, 256
	mediumTokens, longDocument, fixedTopics = 1e6, 400, 100
	timeEach                                = 5 * time.Microsecond
)

// suitsSampler reports whether the sampler is the sooner to a good model, below sparseTokens.
func (o *Options) suitsSampler(shape problem.Shape, documents int) bool {
	many := manyTopics
	if shape.Tokens >= longDocument*float64(documents) {
		many *= 2
	} else if shape.Tokens >= mediumTokens {
		if hurried := o.Time > 0 && o.Time.Seconds() < timeEach.Seconds()*shape.Tokens; hurried || (o.Topics >= fixedTopics && !o.moves()) {
			return true
		}
	}
	return o.Topics >= many && !cvhdp0.Small(shape)
}

// choose resolves "auto" for a corpus. Options that only cvhdp0 takes speak for it, and so do
// weights and a model to start from, whose topics it keeps more faithfully.
func (o *Options) choose(corpus *sparse.CSR) string {
	name := o.algorithmName()
	if name != "cvhdp0" || o.Algorithm == name {
		return name
	}
	asSparse, topics := *o, max(o.Topics, o.MaxTopics)
	if o.Init != nil {
		topics = cmp.Or(topics, o.Init.K())
	}
	asSparse.Algorithm = "sparse-gibbs"
	if o.Form == "auto" {
		asSparse.Form = ""
	}
	switch shape := problem.ShapeOf(corpus); {
	case o.BatchSize != 0 || asSparse.Validate() != nil:
		return name
	case topics > simd.MostCollapsedTopics:
	case o.Init != nil || shape.Fractional > 0:
		return name
	case shape.Tokens < sparseTokens && !o.suitsSampler(shape, corpus.Documents()):
		return name
	}
	o.Form = ""
	return asSparse.Algorithm
}
