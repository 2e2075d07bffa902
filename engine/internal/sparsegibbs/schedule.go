package sparsegibbs

import (
	"math"

	"github.com/stickbreak/stickbreak/engine/internal/problem"
)

// order visits the documents at a stride, so that every run of them is spread over the whole corpus.
type order struct{ first, stride, all int }

func newOrder(p *problem.Problem) order {
	o := order{all: p.Corpus.Documents()}
	o.first, o.stride = p.Random(0).IntN(o.all), int(float64(o.all)/math.Phi)
	for greatestDivisor(o.stride, o.all) != 1 {
		o.stride++
	}
	return o
}

func greatestDivisor(a, b int) int {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

func (o order) documents(lo, hi int) []int {
	documents, next := make([]int, hi-lo), int((int64(o.first)+int64(lo)*int64(o.stride))%int64(o.all))
	for i := range documents {
		if documents[i], next = next, next+o.stride; next >= o.all {
			next -= o.all
		}
	}
	return documents
}

// held returns the documents of the whole chain.
func (d *driver) held() int { return min(d.BatchSize, d.Corpus.Documents()) }

func (d *driver) doubled() int { return min(2*len(d.chain.Documents), d.held()) }

func (d *driver) windows() int {
	rest := d.Corpus.Documents() - d.held()
	return min(int(math.Ceil(float64(rest)*d.length/min(windowTokens, float64(d.held())*d.length))), rest)
}

// usualEffort returns the effort of a fit that has no time limit.
func (d *driver) usualEffort() float64 {
	share := 1.0
	if d.Passes > 0 {
		share = min(float64(d.Passes)/usualPasses, 1)
	}
	if !d.rearranges() {
		return share
	}
	return fixedEffort * min(max(math.Pow(float64(d.held())*d.length/fullTokens, effortPower), leastShare), share)
}

// small reports whether the whole chain is.
func (d *driver) small() bool { return float64(d.held())*d.length < smallTokens }

// samples returns how many make the model.
func (d *driver) samples() int {
	if d.small() && !d.plans() {
		return moreSamples
	}
	return enoughSamples
}

// firstTokens returns the usual size of the first stage. A fixed number of topics on a small chain, and a short time, take half of it.
func (d *driver) firstTokens() float64 {
	switch {
	case d.plans():
		return min(max(firstEachSecond*d.pace.whole.Seconds(), firstTokens/2), firstTokens)
	case d.rearranges() && d.small():
		return firstTokens / 2
	}
	return firstTokens
}

// documentsAt returns the size of a stage, where the last has reach documents.
func (d *driver) documentsAt(stage, reach int) int {
	if d.Init != nil {
		return reach
	}
	tokens := max(d.firstTokens(), firstPerTopic*float64(d.Topics), firstPerWord*float64(d.Corpus.Words), min(firstDocuments*d.length, mostFirstTokens))
	first := min(tokens/d.length, float64(reach))
	if grown := len(d.chain.Documents); stage > 0 {
		first = max(min(first, float64(grown)), 1)
	}
	return min(int(math.Ceil(first*math.Pow(float64(reach)/first, float64(stage)/(stages-1)))), reach)
}

// sweepsAt returns the sweeps of a stage of so many documents. The first has twice its share, since it starts from nothing.
func (d *driver) sweepsAt(stage, documents int, effort float64) int {
	sweeps := effort * min(fullSweeps*math.Pow(fullTokens/(float64(documents)*d.length), sweepPower), mostSweeps)
	if stage == 0 {
		sweeps *= 2
	}
	return max(int(math.Round(sweeps)), 1)
}

// sweepsBefore returns how many of a stage's sweeps come before one of its steps.
func sweepsBefore(part, sweeps int) int { return sweeps * (part - 1) / (stageSteps - 1) }

// topicsAt returns the number of topics of a stage, or where a search starts.
func (d *driver) topicsAt(stage int) int {
	if !d.rearranges() {
		return d.Topics
	}
	first := max(min(FirstTopics, d.Topics/leastGrowth), d.Topics/growthFactor, leastFirst)
	return onTheWay(float64(min(first, d.Topics)), float64(d.Topics), stage)
}

// onTheWay returns a stage's number of topics, which grows by the same factor from first to last.
func onTheWay(first, last float64, stage int) int {
	return int(math.Round(first * math.Pow(last/first, min(float64(stage)/growingStages, 1))))
}
