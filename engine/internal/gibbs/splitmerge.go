package gibbs

import (
	"cmp"
	"math"
	"slices"

	"github.com/stickbreak/stickbreak/kernels"
)

var (
	// warmUp is the number of passes before the first merge. Random topics all look alike, and would all merge.
	warmUp = int(knob("WARM", 20))
	// A round of local moves follows every roundPasses passes, and gives each topic's sub-topics
	// roundSweeps sweeps. They are launched again after oldAge rounds.
	roundPasses = int(knob("ROUND", 4))
	roundSweeps = int(knob("SWEEPS", 3))
	oldAge      = int(knob("OLD", 3))
	// globalPasses is the number of passes from one global move to the next.
	globalPasses = int(knob("GLOBAL", 10))
	// leastHalf is the fewest tokens that a split may leave in a half.
	leastHalf = int(knob("LEAST", 10))
)

// splitMergePass returns the steps of a pass of the sub-topic sampler.
func (c *chain) splitMergePass(burning bool) []func() {
	warm := c.pass > warmUp || c.Topics == 1 || c.Init != nil
	if warm && burning && c.pass%globalPasses == globalPasses-1 {
		return c.globalMove()
	}
	steps := c.sweep(nil)
	if warm && c.pass%roundPasses == 0 {
		steps = append(steps, c.localMerges, c.localSplits)
	}
	return steps
}

// logPaired is the log of the chance that a random pairing of so many topics has a given pair.
func logPaired(topics int) float64 {
	return math.Log(float64(topics/2*2) / float64(topics*(topics-1)))
}

// pairs returns the merges that are worth a try: each topic with its neighbours.
func (c *chain) pairs() (proposals []kernels.CutProposal) {
	if !c.Moves.Merge {
		return nil
	}
	seen := map[[2]int]bool{}
	for k, neighbours := range c.Backend.Neighbours(c.z, len(c.Slots), c.rng.Uint64()) {
		other := neighbours[c.rng.IntN(2)]
		if pair := [2]int{min(k, other), max(k, other)}; other >= 0 && !seen[pair] {
			seen[pair] = true
			proposals = append(proposals, kernels.CutProposal{Left: pair[0], Right: pair[1]})
		}
	}
	return proposals
}

// localMerges tries the pairs, best first. The two topics stand in for the sub-topics of the reverse split.
func (c *chain) localMerges() {
	proposals, topics := c.pairs(), c.topics()
	cuts := c.Backend.Cuts(c.z, proposals, &c.Prior)
	moves, ratios, order := make([]move, len(cuts)), make([]float64, len(cuts)), make([]int, len(cuts))
	for i, p := range proposals {
		moves[i] = c.propose(p, &cuts[i], topics)
		ratios[i], order[i] = c.logRatio(moves[i])-logPaired(topics), i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(ratios[b], ratios[a]) })
	var accepted []move
	taken := make([]bool, len(c.Slots))
	for _, i := range order {
		if m := moves[i]; !taken[m.Left] && !taken[m.Right] && c.decide(localMerge, ratios[i]) {
			accepted, taken[m.Left], taken[m.Right] = append(accepted, m), true, true
		}
	}
	c.apply(accepted...)
}

// mature gives the sub-topics of some topics a round, and returns the splits that are ready.
func (c *chain) mature(slots []int) (ready []move) {
	topics := c.topics()
	if !c.Moves.Birth || topics == c.MaxTopics {
		return nil
	}
	proposals := make([]kernels.CutProposal, len(slots))
	for i, k := range slots {
		proposals[i] = kernels.CutProposal{Left: k, Right: -1, Launch: c.Slots[k].Age == 0, Sweeps: roundSweeps, Keep: true, Key: c.rng.Uint64()}
	}
	cuts := c.Backend.Cuts(c.z, proposals, &c.Prior)
	for i, k := range slots {
		c.Slots[k].Age = (c.Slots[k].Age + 1) % oldAge
		if min(cuts[i].Sizes[0], cuts[i].Sizes[1]) < leastHalf {
			c.Slots[k].Age = 0
			continue
		}
		ready = append(ready, c.propose(proposals[i], &cuts[i], topics))
	}
	return ready
}

// localSplits tries to split every topic into its sub-topics.
func (c *chain) localSplits() {
	live := c.live()
	var accepted []move
	for _, m := range c.mature(live) {
		if topics := len(live) + len(accepted); topics < c.MaxTopics && c.decide(localSplit, c.logRatio(m)+logPaired(topics+1)) {
			accepted = append(accepted, m)
		}
	}
	c.apply(accepted...)
}

// globalMove returns the steps of a sweep, and of a split or merge after which every token
// is drawn again, so that a new topic can take tokens from all others.
func (c *chain) globalMove() []func() {
	var logQ, logBack, logRatio float64
	var before state
	var tokens kernels.ChainState
	var trying bool
	kind := globalSplit + c.pass/globalPasses%2
	logJoint := func() float64 {
		tally := c.tally()
		return c.logLabels(tally) + c.logWords(tally, c.Prior.Eta)
	}
	steps := append(c.sweep(&logBack), func() {
		var m move
		if m, trying = c.globalProposal(kind); !trying {
			return
		}
		topics := float64(c.topics())
		logRatio = math.Log(topics/2) - m.logShares(c.Concentration)
		if m.splits() {
			logRatio = math.Log(2/(topics+1)) + m.logShares(c.Concentration)
		}
		logRatio -= logJoint()
		before, tokens = c.state, c.Backend.Snapshot(c.z)
		c.Prior.Document, c.Slots = slices.Clone(c.Prior.Document), slices.Clone(c.Slots)
		c.apply(m)
	})
	for _, step := range c.sweep(&logQ) {
		steps = append(steps, func() {
			if trying {
				step()
			}
		})
	}
	return append(steps, func() {
		if trying && !c.decide(kind, logRatio+logJoint()+logBack-logQ) {
			c.Prior, c.Slots = before.Prior, before.Slots
			_ = c.Backend.Restore(c.z, tokens) // it is this chain's own
		}
	})
}

// globalProposal picks a topic at random, and returns its split or its merge with a neighbour.
func (c *chain) globalProposal(kind int) (m move, found bool) {
	live := c.live()
	if kind == globalSplit {
		ready := c.mature(live[c.rng.IntN(len(live)):][:1])
		if len(ready) == 0 {
			return m, false
		}
		return ready[0], true
	}
	pairs := c.pairs()
	if len(pairs) == 0 {
		return m, false
	}
	pairs = pairs[c.rng.IntN(len(pairs)):][:1]
	return c.propose(pairs[0], &c.Backend.Cuts(c.z, pairs, &c.Prior)[0], len(live)), true
}
