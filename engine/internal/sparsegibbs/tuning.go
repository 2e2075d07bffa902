package sparsegibbs

import (
	"math"

	"github.com/stickbreak/stickbreak/engine/internal/moves"
	"github.com/stickbreak/stickbreak/engine/internal/problem"
)

// The schedule.
const (
	// The chain holds heldTokens, or heldPerTopic for each topic if that is more. Further documents
	// teach little that one visit does not, and pass through in windows of windowTokens.
	heldTokens, heldPerTopic, windowTokens = 1 << 24, 1 << 12, 1 << 24
	// The chain grows by the same factor in each of its stages, from firstTokens, or from firstPerTopic for
	// each topic that was asked for, or firstPerWord for each word. Topics move far in a sweep of few documents.
	stages, firstTokens, firstPerTopic, firstPerWord = 14, 6e5, 500, 12
	// Topics form from documents, so long ones must come to firstDocuments, as far as mostFirstTokens allows.
	firstDocuments, mostFirstTokens = 1000, 3e6
	// A stage of fullTokens has fullSweeps, and a smaller one more, by the power sweepPower, up to mostSweeps.
	fullTokens, fullSweeps, sweepPower, mostSweeps = 1.4e7, 3, 0.6, 24
	// New documents are drawn foldIns times before they are counted. Those that pass through are never drawn
	// again, and need windowFoldIns, or their stray tokens would blur the topics.
	foldIns, windowFoldIns = 2, 3
	// Their first draws take looseAlpha, so that a document's first words do not choose the topics of the rest. So do
	// those of the chain under a fixed number of topics. In a search, they would make duplicates seem to pay.
	looseAlpha = 125
	// Every pass ends with samplesEach samples, and the model is the mean of the last passes'.
	// They cost little in a chain below smallTokens, whose rare words gain the most by moreSamples.
	samplesEach, enoughSamples, moreSamples, smallTokens = 4, 12, 20, 2.5e6
	// The sweeps of the stages are multiplied by an effort. It is 1, unless fewer than usualPasses were asked for, or a time.
	usualPasses = 4
	// A fixed number of topics takes fixedEffort, since it has no topics to spare and no verdicts to pay for.
	// A chain below fullTokens is swept nearly whole from the start, and needs less by the power effortPower, down to leastShare of it.
	fixedEffort, effortPower, leastShare = 1.5, 0.6, 0.25
)

// The priors.
const (
	firstEta = 0.02
	// The priors keep their first values for holdSweeps, while topics form.
	holdSweeps = 10
	// A sampler that takes the alpha that it has learned leaves each document a few topics, and they never
	// change. One that takes more keeps topics that only collect stray words. So the least alpha falls
	// over the stages from firstAlpha to lastAlpha. Below mixingLength tokens a document, all alphas are lower in proportion.
	// Above longLength they are higher in proportion, up to mostMixing times.
	firstAlpha, lastAlpha, mixingLength, longLength, mostMixing = 16.0, 2.5, 80, 300, 8
	// A topic's prior weighs at most mostMass of an average topic, or the topics would melt into one. All words share evenShare of it alike.
	mostMass, evenShare = 0.5, 0.2
)

// The search.
const (
	// FirstTopics is where it starts by default.
	FirstTopics = 100
	// A fixed number of topics is reached in growingStages, from FirstTopics. It grows by a factor from leastGrowth to
	// growthFactor, since topics that come from splits are better than those that form at once, but starts from leastFirst or more.
	// In every stage the cheapest swapShare of them may be merged, for better splits.
	growingStages, leastGrowth, growthFactor, leastFirst, swapShare = 5, 4, 16, 25, 0.2
	// A subject that is scattered over many topics shows in no split, but gathers in a topic that is to spare. So the first
	// spareStages grow to one for each spareTokens of their last chain, times the detail to the detailPower, whether or not they pay.
	spareStages, spareTokens, detailPower = 8, 5500, 0.6
	// A small corpus can have as many subjects as a large one, so that is at least usualSpare, if the whole chain has leastSpareTokens for each.
	usualSpare, leastSpareTokens = 500, 3000
	// No topic is split after the last lastSplit stages have begun, nor merged after the last lastMerge.
	// A merge has little time left to heal by then, and what paid before need only pay latePrice of the price.
	lastSplit, lastMerge, latePrice = 3, 1, 0.5
	// A verdict does little more than halve the topics. One that removes manyShare of them is followed by another within its stage.
	manyShare = 0.25
	// A split shows only where words meet again, which takes longer in broad topics. So its sample has splitMasses
	// times the mass of a topic's prior for each topic, from leastSplit to mostSplit tokens, or half of that in a hurried fit.
	splitMasses, leastSplit, mostSplit = 4, 1500, 24000
	// Half of its subdocuments have fewer than leastWords, and say so little that a hurried fit leaves
	// them out. That bound is lower where a document has less than leastWordsEach tokens for each.
	leastWords, leastWordsEach = 3, 16
	// Merges are judged on judgedTokens and judgedDocuments for each topic, and on at least leastSample tokens.
	judgedTokens, judgedDocuments, leastSample = 400, 8, 2e5
	// Under a fixed number of topics merges are only ranked, for which swapSample of that is enough.
	swapSample = 0.25
	// A topic with less than leastSeen of its share of that sample is left alone, unless it could not pay even at mostEach nats a token.
	leastSeen, mostEach = 0.4, 10
	// The judged documents helped to shape the topics, so even a duplicate seems to bring chanceEach nats for each of its distinct words.
	// They are counted as in the whole chain, and come to at most mostChance a token, which topics that share no word exceed.
	chanceEach, mostChance = 1.5, 0.3
	// Once there are topics to spare, a split must promise splitHope of the price. More tries unsettle more than they find.
	splitHope = 0.8
	// Above priceTokens, the price of a topic falls with the root of the chain's size, since more documents can tell more topics apart.
	priceTokens = 2e6
)

// HeldDocuments returns how many documents a chain of so many topics holds by default.
func HeldDocuments(documents int, s problem.Shape, topics float64) int {
	tokens := max(heldTokens, heldPerTopic*topics)
	return max(int(float64(documents)*min(tokens/s.Tokens, 1)), 1)
}

func price(tokens float64) float64 { return moves.Price * min(math.Sqrt(priceTokens/tokens), 1) }
