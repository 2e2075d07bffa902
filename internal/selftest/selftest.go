// Package selftest compares an instruction set with the plain Go kernels, on the user's machine.
package selftest

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/stickbreak/stickbreak/engine"
	"github.com/stickbreak/stickbreak/engine/model"
	"github.com/stickbreak/stickbreak/internal/workers"
	"github.com/stickbreak/stickbreak/kernels"
	"github.com/stickbreak/stickbreak/sparse"
)

// Check is one comparison. Difference is the largest, as a share of the largest value.
type Check struct {
	Name       string  `json:"name"`
	Difference float64 `json:"difference"`
	Limit      float64 `json:"limit"`
	Passed     bool    `json:"passed"`
}

// result is what one piece of work gave.
type result struct {
	name   string
	values []float64
	limit  float64
}

// Run does the same work with the set on two threads, and in plain Go on one.
func Run(ctx context.Context, set string) ([]Check, error) {
	want, err := work(ctx, "none", 1)
	if err != nil {
		return nil, err
	}
	got, err := work(ctx, set, 2)
	if err != nil {
		return nil, err
	}
	checks := make([]Check, len(want))
	for i := range want {
		checks[i] = compare(got[i].values, want[i])
	}
	return checks, nil
}

func compare(got []float64, want result) Check {
	difference := 1.0 // also stands for NaN and for a wrong length
	if len(got) == len(want.values) {
		var worst, largest float64
		for i, x := range want.values {
			worst, largest = max(worst, math.Abs(got[i]-x)), max(largest, math.Abs(x))
		}
		if worst < largest {
			difference = worst / largest
		}
	}
	return Check{want.name, difference, want.limit, difference <= want.limit}
}

const (
	words       = 300
	blockCount  = 20
	kernelLimit = 1e-4
	// fitLimit is wide, because one rounding can send a sampler or a clustering down another path.
	fitLimit = 0.005
)

// work calls the shared kernels, and then fits each algorithm, which reaches its own.
func work(ctx context.Context, set string, threads int) ([]result, error) {
	corpus := blocks()
	results, err := sharedKernels(corpus, set, threads)
	if err != nil {
		return nil, err
	}
	for _, name := range engine.Algorithms()[1:] {
		m, err := engine.Fit(ctx, corpus, engine.Options{Algorithm: name, Init: blockTopics(), Passes: 2, SIMD: set, Threads: threads})
		if err != nil {
			return nil, err
		}
		results = append(results, result{"objective of " + name, []float64{m.Info.Objective}, fitLimit})
	}
	return results, nil
}

// blocks returns documents that each keep to one block of words.
func blocks() *sparse.CSR {
	rng, corpus := rand.New(rand.NewPCG(1, 1)), sparse.New(words)
	for d := range 200 {
		entries := make([]sparse.Entry, d)
		for i := range entries {
			entries[i] = sparse.Entry{Word: uint32(d%blockCount*words/blockCount + rng.IntN(words/blockCount)), Count: 1}
		}
		corpus.Append(entries)
	}
	return corpus
}

// blockTopics returns a blurred topic for each block. From a random start, one rounding could
// lead two sound instruction sets to different optima.
func blockTopics() *model.Model {
	m := &model.Model{
		Words: words, Topics: slices.Repeat([]float32{0.2 / words}, blockCount*words), WordPrior: slices.Repeat([]float32{0.01}, words),
		Weights: slices.Repeat([]float32{1. / blockCount}, blockCount), Prior: slices.Repeat([]float64{0.1}, blockCount), Mass: slices.Repeat([]float64{1000}, blockCount),
	}
	for w := range words {
		m.Topic(w * blockCount / words)[w] += 0.8 * blockCount / words
	}
	return m
}

func sharedKernels(corpus *sparse.CSR, set string, threads int) ([]result, error) {
	pool := workers.New(threads)
	defer pool.Close()
	backend, err := kernels.NewCPU(pool, set)
	if err != nil {
		return nil, err
	}
	const topics = 131
	rng, values := rand.New(rand.NewPCG(2, 2)), make([]float32, words*topics)
	for i := range values {
		values[i] = float32(math.Exp(10*rng.Float64() - 4))
	}
	wordPrior, prior := slices.Repeat([]float32{0.1}, words), slices.Repeat([]float64{0.5}, topics)
	counts, batch := backend.Upload(words, topics, values), backend.NewBatches(corpus, [][]int{rng.Perm(corpus.Documents())})[0]
	weights, found := backend.NewTable(batch.Host().Words, topics), backend.NewTable(batch.Host().Words, topics)

	proportions := make([]float32, corpus.Documents()*topics)
	backend.FoldIn(proportions, corpus, counts, kernels.FoldOptions{Prior: prior, Sweeps: 3})
	backend.ExpElog(weights, batch, counts, wordPrior, backend.Totals(counts))
	sums := backend.LocalStep(batch, weights, kernels.LocalOptions{Prior: prior, Start: prior, Repeats: 3, Objective: true})
	backend.Reduce(found, batch, weights)
	backend.AddBatch(counts, batch, found, 100)
	return []result{
		{"inference", widen(proportions), kernelLimit},
		{"word weights", widen(backend.Download(weights)), kernelLimit},
		{"local step", sums.Tokens, kernelLimit},
		{"entropy", sums.Entropy, kernelLimit},
		{"digamma", sums.Digamma, kernelLimit},
		{"reduction", widen(backend.Download(found)), kernelLimit},
		{"log-gamma", backend.LogGammaSums(counts, wordPrior), kernelLimit},
	}, nil
}

func widen(x []float32) []float64 {
	wide := make([]float64, len(x))
	for i, value := range x {
		wide[i] = float64(value)
	}
	return wide
}
