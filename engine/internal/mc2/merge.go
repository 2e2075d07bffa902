package mc2

import (
	"cmp"
	"slices"

	"github.com/stickbreak/stickbreak/engine/model"
)

const (
	// mergeTrials pairs are tried in a pass, each for trialRounds rounds of ascent.
	mergeTrials = 5
	trialRounds = 6
)

// pair is two clusters, a before b, and a guess at what merging them would lose.
type pair struct {
	a, b int
	loss float64
}

// merging is a pass that looks for one merge.
type merging struct {
	before *state
	pairs  []pair
	tally  model.Tally
}

// beginMerging ranks the pairs, and gives the unmerged state the rounds that each trial will have.
func (d *Driver) beginMerging() {
	d.merging = merging{before: d.state.clone(d.Backend), pairs: d.closestPairs()}
	d.objective = d.trial(d.state)
}

// closestPairs ranks pairs by the harmonic mean of what each one's words would lose under the
// other. For two normal clusters that is twice what they lose under their common mean.
func (d *Driver) closestPairs() []pair {
	d.local(d.batch, d.expect(d.state, d.batch, true))
	cross := d.Backend.CrossScores(d.members, d.scores)
	var pairs []pair
	for b := range cross {
		for a := range b {
			lossA, lossB := max(cross[a][a]-cross[a][b], 1e-9), max(cross[b][b]-cross[b][a], 1e-9)
			pairs = append(pairs, pair{a, b, 2 / (1/lossA + 1/lossB)})
		}
	}
	slices.SortStableFunc(pairs, func(p, q pair) int { return cmp.Compare(p.loss, q.loss) })
	return pairs[:min(len(pairs), mergeTrials)]
}

func (d *Driver) trial(s *state) (objective float64) {
	for range trialRounds {
		objective = d.ascend(s, d.batch)
	}
	return objective
}

// tryMerge tries the i-th pair, unless one has been accepted.
func (d *Driver) tryMerge(i int) {
	m := &d.merging
	if i >= len(m.pairs) || m.tally.Accepted > 0 {
		return
	}
	s := m.before.clone(d.Backend)
	d.join(s, m.pairs[i].a, m.pairs[i].b)
	if objective := d.trial(s); objective > d.objective {
		d.state, d.objective = s, objective
		m.tally.Accepted++
	} else {
		m.tally.Rejected++
	}
}

// join adds cluster b to cluster a, with one seat for each topic that either favours.
func (d *Driver) join(s *state, a, b int) {
	to, from := &s.Clusters[a], s.Clusters[b]
	to.Documents += from.Documents
	for f := range to.Context {
		blend(to.Context[f], from.Context[f], 1, 1)
	}
	tokens := make([]float64, d.Topics)
	for _, seat := range slices.Concat(to.Seats, from.Seats) {
		tokens[seat.Choice.Topic] += seat.Tokens
	}
	to.Seats = d.seatsFor(tokens)
	s.Clusters = slices.Delete(s.Clusters, b, b+1)
	s.Served = s.served()
	d.tidy(s)
}
