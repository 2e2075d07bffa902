// Package hdp fits the HDP topic model by mean-field variational inference, after Hughes, Kim
// and Sudderth (2015), and LDA by the same steps.
package hdp

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stickbreak/stickbreak/engine/internal/loop"
	"github.com/stickbreak/stickbreak/engine/internal/problem"
	"github.com/stickbreak/stickbreak/engine/model"
	"github.com/stickbreak/stickbreak/kernels"
)

// Settings are the options that a Problem lacks.
type Settings struct {
	// LDA gives documents a plain Dirichlet prior in place of the sticks.
	LDA bool
	// Anchors starts from anchor words in place of random documents.
	Anchors bool
	// NoRestarts turns sparse restarts off.
	NoRestarts bool
}

// Where the priors start, unless they are fixed.
const (
	firstGamma = 10
)

// fit is what the memoized and the stochastic schedule share.
type fit struct {
	*problem.Problem
	Settings
	parameters
	batches   []kernels.Batch
	lengths   lengths
	documents float64
	// totals holds the topic-word counts of the whole corpus.
	totals kernels.Table
	// weights is those of the batch in hand.
	weights kernels.Table
}

// parameters is the part of a fit's state that is not in tables.
type parameters struct {
	// Sticks is nil for LDA.
	Sticks *sticks
	// Prior is a document's, with a value for each topic.
	Prior     []float64
	WordPrior []float32
	Plateau   loop.Plateau
}

func newFit(p *problem.Problem, settings Settings) *fit {
	f := &fit{Problem: p, Settings: settings, lengths: newLengths(p.Corpus)}
	f.documents = f.overDocuments(func(float64) float64 { return 1 }, 0)
	f.batches = p.Backend.NewBatches(p.Corpus, p.Deal(p.Random(0), p.BatchSize))
	f.WordPrior = p.EvenPrior(cmp.Or(p.Eta, float64(0.02)))
	f.totals = p.Backend.Upload(p.Corpus.Words, p.Topics, p.InitCounts())

	alpha := cmp.Or(p.Alpha, float64(1))
	weights := p.Backend.Totals(f.totals)
	floats.AddConst(p.Tokens/float64(100*p.Topics), weights)
	if f.LDA {
		if p.Alpha != 0 {
			weights = slices.Repeat([]float64{1}, p.Topics)
		}
		f.Prior = floats.ScaleTo(weights, alpha/floats.Sum(weights), weights)
	} else {
		f.setSticks(newSticks(append(weights, slices.Min(weights)), alpha, cmp.Or(p.Gamma, firstGamma), f.documents))
	}
	return f
}

func (f *fit) setSticks(s *sticks) { f.Sticks, f.Prior = s, s.prior()[:len(s.Rho)] }

// localOptions are those of a mean-field local step.
func (f *fit) localOptions() kernels.LocalOptions {
	o := kernels.LocalOptions{Prior: f.Prior, Start: f.Prior, Repeats: int(30), Tolerance: float32(0.05), Dead: float32(0.01), Objective: true}
	if !f.NoRestarts {
		o.Restarts = 5
	}
	return o
}

// weigh sets the weights to those of a batch's words under the totals.
func (f *fit) weigh(batch kernels.Batch, wordPrior []float32) {
	mass := f.Backend.Totals(f.totals)
	floats.AddConst(sum32(f.WordPrior), mass)
	f.weights = f.Backend.Reshape(f.weights, batch.Host().Words, len(mass))
	f.Backend.ExpElog(f.weights, batch, f.totals, wordPrior, mass)
}

// Model implements loop.Driver.
func (f *fit) Model() *model.Model {
	result := problem.Result{Counts: f.totals, WordPrior: f.WordPrior, Prior: f.Prior}
	if f.Sticks != nil {
		result.Gamma = f.Sticks.Gamma
	}
	m, _ := f.Problem.Model(result)
	return m
}
