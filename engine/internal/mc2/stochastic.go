package mc2

import (
	"math"
	"slices"
)

// The state first remembers about firstMemory documents for each cluster, and then one more
// for every forgetting documents that it has met.
const firstMemory, forgetting = 20, 60

// stochasticSteps are a pass of natural-gradient steps, and then two on the whole corpus, which
// take their noise out of the model and of its objective. Before the first pass, batch
// inference finds the clusters and their merges on the sample.
func (d *Driver) stochasticSteps(pass int) []func() {
	var steps []func()
	if pass == 1 {
		steps = append(steps, func() { d.trial(d.state, math.Inf(-1)) })
		if d.Moves.Merge {
			for range d.clusterPrior.limit {
				steps = append(steps, d.mergingSteps()...)
			}
		}
		steps = append(steps, d.leaveSample)
	}
	for _, dealt := range d.Deal(d.Random(pass), d.BatchSize) {
		if documents := slices.DeleteFunc(dealt, d.isEmpty); len(documents) > 0 {
			steps = append(steps, func() { d.stochasticStep(d.state, documents, d.nextRate(len(documents))) })
		}
	}
	settle := func() { d.objective = d.ascend(d.state, d.sampleOf(d.documents)) }
	return append(steps, settle, settle)
}

// nextRate is the rate for a minibatch of that size. It falls as 1/t, but slowly: a state that
// has forgotten a document's own words is free to move it to a better cluster.
func (d *Driver) nextRate(size int) float64 {
	memory := float64(min(firstMemory*d.clusterPrior.limit, len(d.seeds)/2)) + float64(d.Met)/forgetting
	d.Met += size
	return float64(size) / (float64(size) + memory)
}

// stochasticStep moves s by the rate, towards a corpus that resembles the documents.
func (d *Driver) stochasticStep(s *state, documents []int, rate float64) {
	minibatch := d.sampleOf(documents)
	found, _ := d.local(minibatch, d.expect(s, minibatch, false))
	d.global(s, found, rate, float64(len(d.documents))/float64(len(documents)))
}
