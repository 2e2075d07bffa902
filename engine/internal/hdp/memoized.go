package hdp

import (
	"encoding/gob"
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stickbreak/stickbreak/engine/internal/loop"
	"github.com/stickbreak/stickbreak/engine/internal/problem"
	"github.com/stickbreak/stickbreak/kernels"
)

// Memoized is the driver that keeps each batch's counts, and so has no learning rate.
type Memoized struct {
	*fit
	// These have an entry for each batch.
	caches, weights []kernels.Table
	memos           []kernels.Memo
	// entropy sums each topic's entropy term over the lap so far.
	entropy []float64
}

// NewMemoized returns a driver at the start of a fit.
func NewMemoized(p *problem.Problem, settings Settings) *Memoized {
	m := &Memoized{fit: newFit(p, settings)}
	m.Plateau = loop.Plateau{Gain: float64(1e-3) * p.Tokens, Patience: 3}
	m.weights = make([]kernels.Table, len(m.batches))
	for _, batch := range m.batches {
		m.caches = append(m.caches, p.Backend.NewTable(batch.Host().Words, p.Topics))
		m.memos = append(m.memos, p.Backend.NewMemo(batch))
	}
	return m
}

// warming reports whether a pass belongs to the warm-up.
func (m *Memoized) warming(pass int) bool { return m.Init == nil && pass <= int(10) }

// BeginPass implements loop.Driver.
func (m *Memoized) BeginPass(int) int {
	m.entropy = make([]float64, len(m.Prior))
	return len(m.batches)
}

// Step implements loop.Driver. It replaces one batch's counts.
func (m *Memoized) Step(pass, b int) {
	batch, options, wordPrior := m.batches[b], m.localOptions(), m.WordPrior
	leaveOut := m.warming(pass) && len(m.batches) > 2 && float64(1) > 0
	if m.warming(pass) {
		options.Prior, wordPrior = slices.Clone(m.Prior), slices.Clone(wordPrior)
		floats.AddConst(float64(0.3), options.Prior)
		options.Start = options.Prior
		off := float32(0.3)
		for w := range wordPrior {
			wordPrior[w] += off
		}
		options.Repeats, options.Restarts = int(8), 0
	}
	if leaveOut {
		m.Backend.AddBatch(m.totals, batch, m.caches[b], -1)
	}
	m.weights[b], options.Memo = m.weigh(m.weights[b], batch, wordPrior), m.memos[b]
	floats.Add(m.entropy, m.Backend.LocalStep(batch, m.weights[b], options).Entropy)
	if !leaveOut {
		m.Backend.AddBatch(m.totals, batch, m.caches[b], -1)
	}
	m.Backend.Reduce(m.caches[b], batch, m.weights[b])
	m.Backend.AddBatch(m.totals, batch, m.caches[b], 1)
}

// rebuild sums the caches afresh. That stops rounding from adding up, and drops the initial counts.
func (m *Memoized) rebuild() {
	m.totals = m.Backend.Reshape(m.totals, m.Corpus.Words, len(m.Prior))
	m.Backend.Clear(m.totals)
	for b, batch := range m.batches {
		m.Backend.AddBatch(m.totals, batch, m.caches[b], 1)
	}
	m.Reducer.SumTable(m.totals)
}

// EndPass implements loop.Driver.
func (m *Memoized) EndPass(pass int) loop.Report {
	m.rebuild()
	m.Reducer.Sum(m.entropy)
	census := m.Backend.NewCensus(m.memos)
	words, users := m.learnWordPrior(!m.warming(pass) || float64(1) > 0), m.learnDocumentPrior(census)
	objective := floats.Sum(words) + floats.Sum(users) + floats.Sum(m.entropy) + m.sharedTerms(m.Sticks, m.Prior)
	return loop.Report{Topics: len(m.Prior), Objective: objective, Converged: !m.warming(pass) && m.Plateau.Reached(objective)}
}

// Save implements loop.Driver.
func (m *Memoized) Save(out *gob.Encoder) error {
	err := out.Encode(m.parameters)
	for _, cache := range m.caches {
		err = errors.Join(err, out.Encode(m.Backend.Download(cache)))
	}
	return err
}

// Restore implements loop.Driver.
func (m *Memoized) Restore(in *gob.Decoder) (err error) {
	if err := m.restoreParameters(in); err != nil {
		return err
	}
	for b, batch := range m.batches {
		if m.caches[b], err = m.restoreTable(in, batch.Host().Words); err != nil {
			return err
		}
	}
	m.rebuild()
	return nil
}
