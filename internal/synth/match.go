package synth

import (
	"cmp"
	"slices"

	"github.com/viterin/vek/vek32"

	"github.com/stickbreak/stickbreak/engine/model"
)

// Pairing is the found topic that stands for a true one.
type Pairing struct {
	// Topic is -1 where no found topic was left over.
	Topic int
	// Distance is the total variation between the two, from 0 to 1. It is 1 without a topic.
	Distance float64
}

// Match pairs each true topic with a found topic of its own, nearest pairs first.
func (c *Corpus) Match(found *model.Model) []Pairing {
	type candidate struct {
		truth int
		Pairing
	}
	var candidates []candidate
	for t := range c.Truth.K() {
		for k := range found.K() {
			candidates = append(candidates, candidate{t, Pairing{k, float64(vek32.ManhattanDistance(c.Truth.Topic(t), found.Topic(k))) / 2}})
		}
	}
	slices.SortStableFunc(candidates, func(a, b candidate) int { return cmp.Compare(a.Distance, b.Distance) })
	pairings, taken := slices.Repeat([]Pairing{{-1, 1}}, c.Truth.K()), make([]bool, found.K())
	for _, pair := range candidates {
		if pairings[pair.truth].Topic < 0 && !taken[pair.Topic] {
			pairings[pair.truth], taken[pair.Topic] = pair.Pairing, true
		}
	}
	return pairings
}

// Recovered counts the true topics whose pairing lies within the given total variation.
func (c *Corpus) Recovered(found *model.Model, distance float64) int {
	n := 0
	for _, pairing := range c.Match(found) {
		if pairing.Topic >= 0 && pairing.Distance <= distance {
			n++
		}
	}
	return n
}

// Count returns the number of m's topics that hold at least that share of the tokens.
func Count(m *model.Model, share float32) int {
	n := 0
	for _, weight := range m.Weights {
		if weight >= share {
			n++
		}
	}
	return n
}
