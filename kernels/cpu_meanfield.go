package kernels

import (
	"github.com/stickbreak/stickbreak/internal/simd"
	"github.com/stickbreak/stickbreak/internal/special"
)

// meanFieldState is what LocalStep leaves for Reduce. Word w's share of topic k in document d
// is weights[w][k] * p[d][k] * ratio[d,w] / count[d,w], so shares are never stored.
type meanFieldState struct {
	p, ratio  []float32
	documents []*document
	// ownRatio holds ratio where no memo does.
	ownRatio []float32
}

// localPlan is LocalOptions for one batch, in the form that the routines take.
type localPlan struct {
	LocalOptions
	batch        *batch
	weights      *table
	prior, start []float32
	memo         *memo
}

// The sums of a task lie in one array, in this order, with a value for each topic.
const (
	sumTokens = iota
	sumEntropy
	sumDigamma
	sumLogGamma
	sumUsers
	sumKinds
)

// ExpElog implements MeanField.
func (c *CPU) ExpElog(weights Table, b Batch, counts Table, prior []float32, mass []float64) {
	dst, src, words := weights.(*table), counts.(*table), b.Host().Vocabulary
	logMass := make([]float64, len(mass))
	for k, m := range mass {
		logMass[k] = special.Digamma(m)
	}
	shift := narrow(logMass, 1e38) // keeps the padding from being a row's maximum
	c.eachRows(dst, func(lo, hi int) { c.do.ExpElog(dst.span(lo, hi), src.data, words[lo:hi], prior, shift) })
}

// LocalStep implements MeanField.
func (c *CPU) LocalStep(handle Batch, weights Table, options LocalOptions) *LocalSums {
	plan := &localPlan{options, handle.(*batch), weights.(*table), narrow(options.Prior, 1), narrow(options.Start, 0), nil}
	b, topics, state := plan.batch, plan.weights.topics, &c.meanField
	for k := range topics {
		plan.start[k] = max(plan.start[k], simd.Floor)
	}
	simd.Grow(&state.p, b.Documents()*plan.weights.stride)
	if plan.memo, _ = options.Memo.(*memo); plan.memo != nil {
		state.ratio = plan.memo.begin(topics)
	} else {
		simd.Grow(&state.ownRatio, len(b.Index))
		state.ratio = state.ownRatio
	}
	documents := perWorker(c, &state.documents)

	// Huge documents have tasks of their own, at the head of the list. All threads share each.
	tasks, huge := b.documentTasks, make([]float64, sumKinds*topics)
	for ; len(tasks) > 0 && b.Offsets[tasks[0].Hi]-b.Offsets[tasks[0].Lo] > hugeDocument; tasks = tasks[1:] {
		documents[0].fitRange(c, plan, tasks[0], huge)
	}
	sums := c.sumInOrder(len(tasks), len(huge), func(worker, task int, sums []float64) {
		documents[worker].fitRange(c, plan, tasks[task], sums)
	})
	for i, x := range huge {
		sums[i] += x
	}

	kind := func(i int) []float64 { return sums[i*topics : (i+1)*topics : (i+1)*topics] }
	out := &LocalSums{Tokens: kind(sumTokens)}
	if options.Objective {
		out.Entropy, out.Digamma, out.LogGamma = kind(sumEntropy), kind(sumDigamma), kind(sumLogGamma)
		for k, users := range kind(sumUsers) {
			others := float64(b.Documents()) - users
			out.Digamma[k] += others * special.Digamma(options.Prior[k])
			out.LogGamma[k] += others * special.LogGamma(options.Prior[k])
		}
	}
	return out
}

// Reduce implements MeanField.
func (c *CPU) Reduce(counts Table, handle Batch, weights Table) {
	b, dst, src := handle.(*batch), counts.(*table), weights.(*table)
	c.pool.Run(len(b.wordTasks), func(_, task int) {
		lo, hi := b.wordTasks[task].Lo, b.wordTasks[task].Hi
		c.do.Reduce(dst.span(lo, hi), src.span(lo, hi), c.meanField.p, c.meanField.ratio, b.Uses, b.WordOffsets[lo:hi+1], dst.stride)
	})
}
