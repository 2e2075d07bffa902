package sparsegibbs

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stickbreak/stickbreak/internal/simd"
)

// allLabels is the length of an array that any label may index.
const allLabels = 1 << 16

// plan is what all threads of a sweep read.
type plan struct {
	// It was made for that version of the chain, and for the Priors of which these are a copy.
	Priors
	chain   *Chain
	version int
	key     uint64
	alpha   float64
	// For each topic: its prior, -1 over its mass, and the running sum of its prior over its mass.
	prior, absent []float32
	smoothing     []cell
	races         []float32
	// own is that of simd.SparseGibbs.DrawTokens, and none stands for it where tokens are not in the counts.
	own, none []float32
	cells     []cell
	// rests has for each word the sum over all topics of prior times weight.
	rests []float32
}

// cell has a count's weight, and the running sum along its row of count times prior over mass.
// They lie together, so that a row that was spread out is in the cache for a draw.
type cell uint64

func newCell(weight, sum float32) cell {
	return cell(math.Float32bits(weight)) | cell(math.Float32bits(sum))<<32
}

func (c cell) weight() float32 { return math.Float32frombits(uint32(c)) }
func (c cell) sum() float32    { return math.Float32frombits(uint32(c >> 32)) }

// planFor returns the plan for the chain's counts, which is the last one if neither they nor the priors have changed.
func (c *CPU) planFor(chain *Chain, prior *Priors) *plan {
	p := &c.plan
	if p.chain == chain && p.version == chain.version && p.Mass == prior.Mass && slices.Equal(p.Topic, prior.Topic) && slices.Equal(p.Word, prior.Word) {
		return p
	}
	p.Priors = Priors{append(p.Topic[:0], prior.Topic...), append(p.Word[:0], prior.Word...), prior.Mass}
	p.chain, p.version = chain, chain.version
	p.weighTopics()
	counts := chain.tables.Counts
	grow(&p.cells, len(counts.Index))
	simd.Grow(&p.rests, counts.Documents())
	c.eachRun(counts, func(_, _, lo, hi int) {
		for w := lo; w < hi; w++ {
			p.weighWord(w)
		}
	})
	return p
}

func (p *plan) weighTopics() {
	if p.own == nil {
		p.own, p.none = make([]float32, 2*allLabels), make([]float32, 2*allLabels)
	}
	p.alpha, p.prior, p.absent, p.smoothing = floats.Sum(p.Topic), p.prior[:0], p.absent[:0], p.smoothing[:0]
	var smoothing float64
	for k, alpha := range p.Topic {
		inverse := 1 / (p.chain.sizes[k] + p.Mass)
		smoothing += alpha * inverse
		p.prior, p.absent, p.smoothing = append(p.prior, float32(alpha)), append(p.absent, float32(-inverse)), append(p.smoothing, newCell(0, float32(smoothing)))
		p.own[2*k], p.own[2*k+1] = float32(inverse), float32(alpha*inverse)
	}
}

func (p *plan) weighWord(w int) {
	counts, own := p.chain.tables.Counts, (*[2 * allLabels]float32)(p.own)
	topics, row := counts.Row(w)
	row = row[:len(topics)]
	cells := p.cells[counts.Offsets[w]:][:len(topics)]
	sum, wordPrior := float32(0), p.Word[w]
	for i, id := range topics {
		k := int(uint16(id))
		sum += row[i] * own[2*k+1]
		cells[i] = newCell((row[i]+wordPrior)*own[2*k], sum)
	}
	p.rests[w] = sum + wordPrior*p.smoothing[len(p.smoothing)-1].sum()
}

// mostTries bounds the draws that fall on a token's own count, which is only ever most of the weight under a tiny word prior.
const mostTries = 64

// draw returns a topic for a word, by its prior times its weight, leaving out one token of topic own.
func (p *plan) draw(word uint32, own uint16, state *uint32) uint16 {
	counts := p.chain.tables.Counts
	lo := int(counts.Offsets[word])
	cells := p.cells[lo:counts.Offsets[word+1]]
	var u float32
	for range mostTries {
		*state, u = simd.NextState(*state)
		target := u * p.rests[word]
		if len(cells) == 0 || target >= cells[len(cells)-1].sum() {
			break
		}
		j := lo + locate(cells, target)
		if uint16(counts.Index[j]) != own {
			return uint16(counts.Index[j])
		}
		if *state, u = simd.NextState(*state); u*counts.Counts[j] >= 1 {
			return own
		}
	}
	*state, u = simd.NextState(*state)
	return uint16(locate(p.smoothing, u*p.smoothing[len(p.smoothing)-1].sum()))
}

// locate returns the place of the first sum above target, or the last. It has no branch to mispredict.
func locate(cells []cell, target float32) int {
	at, goal := 0, int(math.Float32bits(target))
	for n := len(cells); n > 1; n -= n / 2 {
		at += n / 2 & ((int(cells[at+n/2-1]>>32) - goal - 1) >> 63)
	}
	return at
}
