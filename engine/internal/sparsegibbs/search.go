package sparsegibbs

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stickbreak/stickbreak/engine/internal/moves"
	"github.com/stickbreak/stickbreak/engine/internal/problem"
	"github.com/stickbreak/stickbreak/internal/kernels/collapsed"
	"github.com/stickbreak/stickbreak/internal/simd"
)

// rearranges reports whether the number of topics is fixed, and the fit is free to choose its way there.
func (d *driver) rearranges() bool { return d.Moves == problem.Moves{} && d.Init == nil }

// sample is the subdocuments of the documents that were added last, which earlier moves did not see.
type sample struct {
	all, judged []collapsed.Subdocument
	// tokens are about those of all, and judgedFor just those that are judged.
	tokens, judgedFor float64
	// sizes has each topic's tokens among those that are judged.
	sizes []float64
}

// sampleSizes returns the tokens to judge for so many topics, and those of the whole sample.
func (d *driver) sampleSizes(topics int, forSplits bool) (judged, all float64) {
	judged = max(judgedTokens, judgedDocuments*d.length) * float64(topics)
	if d.rearranges() {
		judged *= swapSample
	}
	judged = max(judged, leastSample)
	if !forSplits {
		return judged, judged
	}
	all = min(max(splitMasses*d.Priors.Mass, leastSplit), mostSplit) * float64(topics)
	if d.hurried() {
		all /= 2
	}
	return judged, max(all, judged)
}

func (d *driver) newSample(forSplits bool) (s sample) {
	n := len(d.chain.Documents)
	judged, tokens := d.sampleSizes(d.chain.Topics, forSplits)
	first := max(n-int(tokens/d.length)-1, 0)
	s.all, s.sizes = d.kernels.Subdocuments(d.chain, first, n), make([]float64, d.chain.Topics)
	for i, p := range s.all {
		if s.judgedFor >= judged && p.Document != s.all[i-1].Document {
			s.tokens = float64(n-p.Document) * d.length
			break
		}
		size := float64(p.Tokens())
		s.judged, s.judgedFor, s.sizes[p.Topic] = s.all[:i+1], s.judgedFor+size, s.sizes[p.Topic]+size
	}
	if s.tokens += s.judgedFor; forSplits {
		d.pace.fresh += splitWork * s.tokens
	}
	return s
}

// evidence judges the merges of like topics, at a price for each token.
func (d *driver) evidence(s sample, price float64) moves.Evidence {
	d.pace.fresh += judgeWork * s.judgedFor
	pairs := d.kernels.NearestTopics(d.chain, s.judged, moves.Neighbours)
	if d.Moves.Delete {
		pairs = moves.WithDeletions(pairs, d.chain.Topics)
	}
	sizes := d.chain.Sizes()
	chance := make([]float64, len(sizes))
	for k, size := range sizes {
		size *= float64(d.Reach) / float64(len(d.chain.Documents))
		chance[k] = min(chanceEach*d.Priors.Mass*math.Log1p(size/d.Priors.Mass)/max(size, 1), mostChance)
	}
	// A topic's tokens come in few documents, so a sample may hold far more or fewer than its share.
	loss, share := d.kernels.Losses(d.chain, s.judged, &d.Priors, pairs), s.judgedFor/max(floats.Sum(sizes), 1)
	mayPay := func(k int) bool { return mostEach*share*sizes[k] > price*s.judgedFor }
	for i, p := range pairs {
		small, large := p.A, p.B
		if sizes[large] < sizes[small] {
			small, large = large, small
		}
		expected := share * sizes[small]
		loss[i] *= (expected + 1) / (s.sizes[small] + 1)
		// Two topics that cannot pay would only make a third.
		if unseen := s.sizes[small] < leastSeen*expected; (unseen && mayPay(small)) || (small != large && !mayPay(large) && d.Moves.Delete) {
			loss[i] = math.Inf(1)
		}
	}
	return moves.Evidence{
		Pairs: pairs, Loss: loss, Sizes: sizes, Chance: chance, Tokens: s.judgedFor,
		Limit: max(price*s.judgedFor, moves.LeastLoss), WholeLimit: price * d.length * float64(len(d.chain.Documents)),
	}
}

func (d *driver) proposals(s []collapsed.Subdocument) []collapsed.Split {
	if d.hurried() {
		least := min(leastWords, int(d.length/leastWordsEach))
		s = slices.DeleteFunc(slices.Clone(s), func(p collapsed.Subdocument) bool { return len(p.Words) < least })
	}
	return moves.BestFirst(d.Backend.Collapsed.FitSubtopics(s, d.chain.Topics, simd.Key(d.Seed, d.Sweeps, 1)))
}

// search makes the moves before a stage.
func (d *driver) search(stage int) {
	splits, merges := stage < stages-lastSplit, stage < stages-lastMerge && !d.Settled
	if d.hurried() {
		splits, merges = false, d.judgesInHaste(stage)
	}
	switch {
	case d.rearranges() && (splits || d.chain.Topics < d.Topics):
		d.apply(d.rearrange(max(d.topicsAt(stage), d.chain.Topics))) // a checkpoint may be ahead of this schedule
	case d.explores(stage):
		topics := onTheWay(float64(d.Topics), d.spare(), stage)
		d.apply(d.rearrange(min(max(topics, d.chain.Topics), 2*d.chain.Topics, d.MaxTopics)))
	case d.Moves != problem.Moves{} && merges:
		d.apply(d.judge(splits && d.Moves.Birth))
	}
}

// judgesAgain reports whether a step among a stage's sweeps begins with a verdict.
func (d *driver) judgesAgain(part int) bool {
	if d.hurried() {
		return d.Shrinking && d.judgesInHaste(d.Stage)
	}
	return d.Shrinking && part == middleStep && d.Stage < stages-lastMerge
}

// spare returns the number of topics with which verdicts begin.
func (d *driver) spare() float64 {
	tokens := float64(d.documentsAt(spareStages-1, d.Reach)) * d.length
	return max(tokens/spareTokens, min(float64(d.Reach)*d.length/leastSpareTokens, usualSpare)) * math.Pow(d.Detail, detailPower)
}

// explores reports whether it is too early for a verdict, which would find too few topics or documents.
func (d *driver) explores(stage int) bool {
	early := len(d.chain.Documents) < d.Reach || float64(d.chain.Topics+1) < d.spare()
	return early && stage < spareStages && d.Moves.Birth && d.Moves.Merge && d.Init == nil
}

func (d *driver) price() float64 { return price(d.length * float64(d.held())) }

// judge removes the topics that do not pay, and splits those whose halves may.
func (d *driver) judge(split bool) (into map[int]int, splits []collapsed.Split) {
	s, price := d.newSample(split), d.price()/d.Detail
	if d.Stage >= stages-lastSplit && d.Moves.Birth {
		price *= latePrice
	}
	into, touched := d.evidence(s, price).Verdict(d.Moves, d.chain.Topics-1, &d.Tallies)
	d.Shrinking = float64(len(into)) >= manyShare*float64(d.chain.Topics)
	d.Settled = d.hurried() && !d.Shrinking
	if !split {
		return into, nil
	}
	proposals := d.proposals(slices.DeleteFunc(s.all, func(p collapsed.Subdocument) bool { return touched[p.Topic] }))
	splits, d.Bound = moves.Promising(proposals, splitHope*max(price*s.tokens, moves.LeastLoss), d.MaxTopics-d.chain.Topics+len(into), &d.Tallies)
	return into, splits
}

// rearrange splits towards so many topics. It merges those that bring less than the best split that is left over.
func (d *driver) rearrange(topics int) (into map[int]int, splits []collapsed.Split) {
	if d.hurried() && topics == d.chain.Topics {
		return nil, nil
	}
	s, now := d.newSample(true), d.chain.Topics
	proposals, wanted := d.proposals(s.all), topics-now
	touched := make([]bool, now)
	if most := min(int(swapShare*float64(now)), (now-wanted)/3); most > 0 && s.tokens > 0 && !d.hurried() {
		price := proposals[wanted+most].Gain / moves.SplitHope / s.tokens
		into, touched = d.evidence(s, price).Verdict(problem.Moves{Merge: true}, most, new(moves.Tallies))
	}
	splits = slices.DeleteFunc(proposals, func(p collapsed.Split) bool { return touched[p.Topic] })
	splits = splits[:min(wanted+len(into), len(splits))]
	for i := range splits {
		if splits[i].Words == nil { // the sample shows no way, so chance must
			splits[i].Fraction = 0.5
		}
	}
	return into, splits
}

// apply relabels the tokens. One sweep then lets each document choose between the halves, whose counts are held still.
func (d *driver) apply(into map[int]int, splits []collapsed.Split) {
	if len(into)+len(splits) == 0 {
		return
	}
	var target []int
	target, d.Priors.Topic = moves.Renumber(d.Priors.Topic, into, splits)
	d.kernels.Relabel(d.chain, target, splits, len(d.Priors.Topic)-len(splits), simd.Key(d.Seed, d.Sweeps, 2))
	d.pace.fresh += relabelWork * float64(len(d.chain.Documents)) * d.length
	d.count()
	d.draw(false)
}
