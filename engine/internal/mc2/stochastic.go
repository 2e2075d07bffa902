package mc2

import (
	"math"
	"slices"
)

// stochasticSteps are a pass of natural-gradient steps. Before the first, batch inference
// settles the clusters and their merges on the sample.
func (d *Driver) stochasticSteps(pass int) []func() {
	var steps []func()
	if pass == 1 {
		steps = append(steps, func() { d.trial(d.state) })
		if d.Moves.Merge {
			for range d.clusterPrior.limit {
				steps = append(steps, d.mergingSteps()...)
			}
		}
		steps = append(steps, d.leaveSample)
	}
	// The objective is an estimate: each document's part is taken under the state that it met.
	var evidence float64
	for _, dealt := range d.Deal(d.Random(pass), d.BatchSize) {
		documents := slices.DeleteFunc(dealt, d.isEmpty)
		if len(documents) > 0 {
			steps = append(steps, func() {
				d.Minibatches++
				evidence += d.stochasticStep(d.state, documents, math.Pow(float64(d.Minibatches)+knob("T0", 1), -knob("KAPPA", 0.6)))
			})
		}
	}
	return append(steps, func() { d.objective = evidence - d.expect(d.state, d.batch, true).penalty })
}

// stochasticStep moves s by the rate, and returns the documents' part of the objective.
func (d *Driver) stochasticStep(s *state, documents []int, rate float64) float64 {
	minibatch := d.sampleOf(documents)
	found, evidence := d.local(minibatch, d.expect(s, minibatch, false))
	d.global(s, found, rate, float64(len(d.documents))/float64(len(documents)))
	return evidence
}
