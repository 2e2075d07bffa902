package kernels

import (
	"cmp"
	"slices"

	"github.com/viterin/vek/vek32"

	"github.com/stickbreak/stickbreak/internal/simd"
	"github.com/stickbreak/stickbreak/internal/special"
)

// negligible is a number of tokens at a non-zero that is lost in the rounding of the counts.
const negligible = 1e-6

// part is the tokens that a slot receives of the word that is that row of a batch.
type part struct {
	row, slot uint32
	tokens    float32
}

// trial is one worker's space for a proposal.
type trial struct {
	c      *CPU
	state  *MoveState
	census *census
	Proposal
	// users are those of the sources.
	users []user
	// priorMass sums the word prior.
	priorMass float64

	// A piece is the source's tokens at one non-zero, which has that place in its batch. User d
	// of those that were extracted has pieces offsets[d] to offsets[d+1].
	offsets []int64
	places  []uint32
	tokens  []float32

	source, target spread

	nursery
	estate
	x, y, z, w, terms []float32
}

// Effort implements Moves.
func (c *CPU) Effort(state *MoveState, p Proposal) int64 {
	census := state.Census.(*census)
	switch p.Kind {
	case Delete:
		var work int64
		for _, k := range p.Sources() {
			work += 4 * census.work[k] // a piece has several claims
		}
		return work
	case Birth:
		return census.work[p.Source] / int64(birthStride(state.Sizes[p.Source], len(census.of(p.Source))))
	}
	return 0
}

// Try implements Moves.
func (c *CPU) Try(state *MoveState, proposals []Proposal) []Outcome {
	census, order := state.Census.(*census), make([]int, len(proposals))
	for i, p := range proposals {
		if order[i] = i; p.Kind == Merge {
			c.columns(state)
		}
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(c.Effort(state, proposals[j]), c.Effort(state, proposals[i])) })
	outcomes, trials, mass := make([]Outcome, len(proposals)), perWorker(c, &c.moves.trials), sum64(state.WordPrior)
	run := [...]func(*trial) Outcome{Merge: (*trial).merge, Delete: (*trial).remove, Birth: (*trial).birth}
	c.pool.Run(len(order), func(worker, task int) {
		t, i := trials[worker], order[task]
		t.c, t.state, t.census, t.Proposal, t.priorMass = c, state, census, proposals[i], mass
		t.users, t.source.memo, t.target.memo = census.of(t.Source), nil, nil
		outcomes[i] = run[t.Kind](t)
	})
	return outcomes
}

// extract recovers the pieces of some of a source's users that have more than least tokens.
func (t *trial) extract(source int, users []user, least float32) {
	t.offsets, t.places, t.tokens = append(t.offsets[:0], 0), t.places[:0], t.tokens[:0]
	for _, u := range users {
		m := t.census.memos[u.memo]
		lo, hi := m.batch.Offsets[u.document], m.batch.Offsets[u.document+1]
		column, words, ratio := t.source.of(m, source), m.batch.Index[lo:hi], m.ratio[lo:hi]
		kept := len(t.tokens)
		tokens, places := slices.Grow(t.tokens, len(words))[:kept+len(words)], slices.Grow(t.places, len(words))[:kept+len(words)]
		for i, w := range words {
			// Which are kept cannot be predicted, so this loop has no branch.
			x, step := column[w]*u.p*ratio[i], 0
			if tokens[kept], places[kept] = x, uint32(lo)+uint32(i); x > least {
				step = 1
			}
			kept += step
		}
		t.offsets, t.places, t.tokens = append(t.offsets, int64(kept)), places[:kept], tokens[:kept]
	}
}

// padded appends pad to x up to whole units.
func padded(x []float32, pad float32) []float32 {
	for len(x)%simd.Unit != 0 {
		x = append(x, pad)
	}
	return x
}

// sumXLogX gives the change in entropy of a move. No token is lost, so the counts by which the
// entropy divides tokens cancel. It may write past the end of x.
func (t *trial) sumXLogX(x []float32) (sum float64) {
	for run := range slices.Chunk(padded(x, 0), 1024) {
		sum += float64(t.c.do.DotLog(run, run))
	}
	return sum
}

// merge can only lose entropy, so it works that out only if the other terms gain.
func (t *trial) merge() Outcome {
	source, target, state := t.Source, t.Targets[0], t.state
	o := Outcome{Slots: []Slot{{Topic: target, Prior: state.Prior[source] + state.Prior[target]}}}

	words := len(state.WordPrior)
	fill(&t.x, words, 1)
	vek32.Add_Into(t.x[:words], state.WordPrior, state.column(target))
	o.Gain = t.sizeGain(state.Sizes[target], state.Sizes[source]) - t.c.sumLogGamma(t.x, &t.terms)
	vek32.Add_Inplace(t.x[:words], state.column(source))
	o.Gain += t.c.sumLogGamma(t.x, &t.terms)
	o.Gain += t.userGain(o.Slots[0], func(i int) float32 { return t.users[i].n })

	rest := t.Rest(&o)
	if o.Gain+rest > 0 {
		o.Gain += t.mergeEntropy(source, target)
	}
	if o.Gain+rest > 0 {
		return o
	}
	return Outcome{}
}

// sizeGain is the change in a topic's normaliser when it grows.
func (t *trial) sizeGain(size, added float64) float64 {
	return special.LogGamma(t.priorMass+size) - special.LogGamma(t.priorMass+size+added)
}

// userGain is the change in a slot's sum over users when it gets its new prior, and added(i)
// tokens in the source's user i.
func (t *trial) userGain(slot Slot, added func(i int) float32) float64 {
	var own []user
	var gain float64
	sum := func(prior float64) float64 {
		n := len(t.x)
		t.x = padded(t.x, 1)
		return t.c.sumLogGamma(t.x, &t.terms) - float64(n)*special.LogGamma(prior)
	}
	if slot.Topic >= 0 {
		own, t.x = t.census.of(slot.Topic), t.x[:0]
		for _, u := range own {
			t.x = append(t.x, float32(t.state.Prior[slot.Topic])+u.n)
		}
		gain = -sum(t.state.Prior[slot.Topic])
	}
	a := float32(slot.Prior)
	t.x = t.x[:0]
	for i, u := range t.users {
		n := added(i)
		for ; len(own) > 0 && own[0].place() <= u.place(); own = own[1:] {
			if own[0].place() == u.place() {
				n += own[0].n
			} else {
				t.x = append(t.x, a+own[0].n)
			}
		}
		if a+n != a {
			t.x = append(t.x, a+n)
		}
	}
	for _, u := range own {
		t.x = append(t.x, a+u.n)
	}
	return gain + sum(slot.Prior)
}

// together calls visit for each of users, by its place i, that is also among others.
func together(users, others []user, visit func(i int, other user)) {
	for i, u := range users {
		for len(others) > 0 && others[0].place() < u.place() {
			others = others[1:]
		}
		if len(others) > 0 && others[0].place() == u.place() {
			visit(i, others[0])
		}
	}
}

// mergeEntropy is the change in entropy when two topics become one.
func (t *trial) mergeEntropy(source, target int) (gain float64) {
	users := t.census.of(source)
	together(users, t.census.of(target), func(i int, other user) {
		m := t.census.memos[other.memo]
		lo, hi := m.batch.Offsets[other.document], m.batch.Offsets[other.document+1]
		for _, x := range [...]*[]float32{&t.x, &t.y, &t.z, &t.w} {
			fill(x, int(hi-lo), 0)
		}
		copy(t.z, m.ratio[lo:hi])
		a, b := t.source.of(m, source), t.target.of(m, target)
		for j, w := range m.batch.Index[lo:hi] {
			t.x[j], t.y[j], t.w[j] = a[w], b[w], 1/max(m.batch.Counts[lo+int64(j)], simd.Smallest)
		}
		entropy := func(a, b float32) float64 { return float64(t.c.do.Entropy(t.x, t.y, a, b, t.z, t.w)) }
		gain += entropy(users[i].p, other.p) - entropy(users[i].p, 0) - entropy(0, other.p)
	})
	return gain
}
