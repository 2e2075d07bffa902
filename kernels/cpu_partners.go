package kernels

import (
	"math"

	"github.com/viterin/vek/vek32"

	"github.com/stickbreak/stickbreak/internal/simd"
)

const (
	// leastCorrelation is the paper's, and leastCover the least part in a mixture that counts.
	leastCorrelation = 0.05
	leastCover       = 0.01
	// twinCorrelation is that of twins.
	twinCorrelation = 0.5
	// A topic's words are sampleTokens of its tokens, which get coverSweeps steps of EM.
	sampleTokens = 128
	coverSweeps  = 6
	mostPartners = 4
)

// scout is one worker's space for finding partners.
type scout struct {
	words, rows                          []uint32
	counts, prior, ratio, tile, p, parts []float32
	scores                               []float64
}

// column returns a topic's counts. c.columns has been called.
func (s *MoveState) column(topic int) []float32 {
	return s.columns[topic*(simd.Pad(len(s.WordPrior))|simd.Unit):][:len(s.WordPrior)]
}

func (c *CPU) columns(s *MoveState) {
	if s.columns == nil {
		t := s.Counts.(*table)
		pitch := simd.Pad(t.rows) | simd.Unit
		simd.Grow(&c.moves.columns, t.stride*pitch)
		s.columns = c.moves.columns
		c.pool.Ranges(t.rows, pageRows, func(_, lo, hi int) { c.transposeRows(s.columns[lo:], pitch, t, lo, hi) })
	}
}

// Partners implements Moves.
func (c *CPU) Partners(state *MoveState, topics []int) []Partners {
	if len(topics) == 0 {
		return nil
	}
	c.columns(state)
	census, documents := state.Census.(*census), 0
	for _, m := range census.memos {
		documents += len(m.rows)
	}
	deviation := make([]float64, len(state.Sizes))
	c.pool.Run(len(deviation), func(_, k int) {
		var squares float64
		for _, u := range census.of(k) {
			squares += float64(u.n) * float64(u.n)
		}
		deviation[k] = math.Sqrt(max(squares-state.Sizes[k]*state.Sizes[k]/float64(documents), 0))
	})
	partners, scouts, mass := make([]Partners, len(topics)), perWorker(c, &c.moves.scouts), sum64(state.WordPrior)
	c.pool.Run(len(topics), func(worker, i int) {
		s := scouts[worker]
		partners[i] = s.correlated(state, topics[i], deviation, float64(documents))
		partners[i].Covering = s.covering(c, state, topics[i], mass)
	})
	return partners
}

func (s *scout) correlated(state *MoveState, topic int, deviation []float64, documents float64) (p Partners) {
	census := state.Census.(*census)
	s.scores = append(s.scores[:0], make([]float64, len(deviation))...)
	for _, u := range census.of(topic) {
		for _, h := range census.memos[u.memo].rows[u.document] {
			s.scores[h.topic] += float64(u.n) * float64(h.n)
		}
	}
	for k, product := range s.scores {
		if s.scores[k] = 0; k != topic && deviation[k]*deviation[topic] > 0 {
			s.scores[k] = (product - state.Sizes[k]*state.Sizes[topic]/documents) / (deviation[k] * deviation[topic])
		}
		if s.scores[k] > twinCorrelation {
			p.Twins = append(p.Twins, k)
		}
	}
	p.Correlated = largest(s.scores, leastCorrelation)
	return p
}

func (s *scout) covering(c *CPU, state *MoveState, topic int, priorMass float64) []int {
	t := state.Counts.(*table)
	s.sample(state, topic)
	const pitch = sampleTokens | simd.Unit
	simd.Grow(&s.tile, t.stride*pitch)
	simd.Grow(&s.rows, t.stride)
	simd.Grow(&s.parts, t.stride)
	simd.Grow(&s.p, t.topics)
	c.do.GatherTile(s.tile, pitch, t.data, t.stride, s.words)
	for k := range s.rows {
		s.rows[k] = uint32(k * pitch)
		vek32.Add_Inplace(s.tile[k*pitch:][:sampleTokens], s.prior)
	}
	s.scores = append(s.scores[:0], state.Prior...)
	for range coverSweeps {
		for k, part := range s.scores {
			s.p[k] = max(float32(part/(state.Sizes[k]+priorMass)), 1e-25)
		}
		s.p[topic] = 0
		c.do.Sweep(s.parts, s.ratio, s.counts, s.tile, s.rows, s.p)
		for k, weight := range s.p {
			s.scores[k] = float64(weight * s.parts[k])
		}
	}
	return largest(s.scores, min(leastCover, 0.5/float64(t.topics)))
}

// sample takes evenly spaced tokens of a topic, each with an equal part of 1.
func (s *scout) sample(state *MoveState, topic int) {
	simd.Grow(&s.words, sampleTokens)
	for _, x := range [...]*[]float32{&s.counts, &s.prior, &s.ratio} {
		simd.Grow(x, sampleTokens)
	}
	clear(s.words)
	step, taken := state.Sizes[topic]/sampleTokens, 0
	ahead := step / 2
	for w, count := range state.column(topic) {
		for ahead -= float64(count); ahead < 0 && taken < sampleTokens; ahead += step {
			s.words[taken] = uint32(w)
			taken++
		}
	}
	for i, w := range s.words {
		s.counts[i], s.prior[i] = 1./sampleTokens, state.WordPrior[w]
	}
}

// largest returns the places of up to mostPartners scores above least, highest first.
func largest(scores []float64, least float64) []int {
	top := make([]int, 0, mostPartners+1)
	for k, score := range scores {
		if score > least {
			top = append(top, k)
			for i := len(top) - 1; i > 0 && scores[top[i-1]] < score; i-- {
				top[i], top[i-1] = top[i-1], top[i]
			}
			top = top[:min(len(top), mostPartners)]
		}
	}
	return top
}
