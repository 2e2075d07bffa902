package hdp

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stickbreak/stickbreak/kernels"
)

// Mean field fixes a word to the first topics that it meets, because exp(digamma(x)) is next
// to 0 for a small x. So the first laps are a warm-up that does not. They raise the priors,
// which makes weights about proportional to counts, and fit each batch to the counts of the
// others, so that no document confirms itself.

// soften changes the options of a local step to those of the warm-up, and returns the word prior for it.
func (f *fit) soften(o *kernels.LocalOptions) []float32 {
	o.Prior = slices.Clone(o.Prior)
	floats.AddConst(float64(0.05), o.Prior)
	o.Start, o.Repeats, o.Restarts = o.Prior, int(8), 0
	wordPrior, slack := slices.Clone(f.WordPrior), float32(0.5)
	for w := range wordPrior {
		wordPrior[w] += slack
	}
	return wordPrior
}

func (m *Memoized) planWarmUp() {
	if m.Init != nil {
		return
	}
	if m.Warm = int(10); m.Moves.Birth {
		m.Grow = int(4)
	}
}

// warming reports whether a pass belongs to the warm-up.
func (m *Memoized) warming(pass int) bool { return pass <= m.Warm }

// planGrowth proposes to halve every topic. On real text the objective favours far fewer topics
// than predict best, so these births are judged by prediction.
func (r *round) planGrowth(pass int) (moves []move) {
	rng, price := r.Random(pass, 1), float64(4e-4)*r.Tokens+float64(40)
	for _, k := range r.Sticks.Order {
		if r.state.Sizes[k] > price {
			moves = append(moves, move{Proposal: kernels.Proposal{Kind: kernels.Birth, Forced: true, Source: k, Children: 2, Seed: rng.Uint64(), Price: price + float64(0.04)*r.state.Sizes[k]}})
		}
	}
	return moves
}

// noteGrowth prolongs the warm-up for as long as it grows.
func (m *Memoized) noteGrowth(pass, births int) {
	if float64(births) > float64(0.1)*float64(len(m.Prior)) && pass < 40 {
		m.Grow = pass + int(2)
	}
	if births > 0 {
		m.Warm = max(m.Warm, pass+int(5))
	}
}
