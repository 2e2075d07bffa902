package cvhdp0

import "github.com/stickbreak/stickbreak/kernels"

// batch keeps every non-zero's shares, and the counts are their sum.
type batch struct {
	*driver
	all []kernels.Block
}

func newBatch(d *driver) *batch {
	b := &batch{driver: d}
	b.all = b.deal()
	return b
}

func (b *batch) deal() []kernels.Block {
	documents := make([][]int, b.blocks.count)
	for n := range documents {
		documents[n] = b.blocks.block(n, 0)
	}
	return b.Backend.NewBlocks(b.Corpus, documents, b.aside())
}

// step starts the documents afresh after any change of topics, so a move edits only the counts.
func (b *batch) step(_, n int, options kernels.VisitOptions) *kernels.VisitSums {
	options.Cold, options.Own = b.Age == 0, []float32{1}
	if b.Round < int(knob("hot", 30)) {
		options.Own[0] = float32(knob("over", 1))
	}
	if options.Cold {
		options.Own = make([]float32, int(knob("cold", 2)))
	}
	sums := b.Backend.Visit(b.all[n], b.counts, options)
	switch {
	case !options.Cold:
		b.Backend.ReplaceShares(b.counts, b.all[n])
	case b.Round == 0 && b.Init == nil && knob("online", 1) > 0:
		b.Backend.AddShares(b.counts, b.all[n], 1)
	default:
		return sums
	}
	addTo(b.Sizes, sums.Change)
	return sums
}

func (b *batch) endRound() {
	if b.Age == 0 || b.Age%recountRounds == 0 {
		b.recount()
	}
	b.Reducer.SumTable(b.counts)
}

// recountRounds bounds the drift of counts that are too large, or too fine, to be exact in float32.
const recountRounds = 64

func (b *batch) recount() {
	b.Backend.Clear(b.counts)
	for _, block := range b.all {
		b.Backend.AddShares(b.counts, block, 1)
	}
}

func (b *batch) release() {
	old := b.all
	b.all = b.deal()
	for n, block := range b.all {
		block.SetShares(old[n].Shares())
	}
	if b.Age > 0 {
		b.recount()
		b.Sizes = b.Backend.Rescale(b.counts, 1)
	}
}

func (b *batch) converged() bool { return b.Calm > 2 && b.Plateau.Reached(b.objective/b.Tokens) }
