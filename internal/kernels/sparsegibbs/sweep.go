package sparsegibbs

import (
	"math"
	"math/bits"

	"github.com/stickbreak/stickbreak/internal/kernels/matrix"
	"github.com/stickbreak/stickbreak/internal/simd"
	"github.com/stickbreak/stickbreak/internal/special"
)

// sweeper is one thread's state.
type sweeper struct {
	labels                             []uint16
	next, lists, packed, heads, counts []uint32
	weights                            []float32
	// started is whether weights and tally belong to the sweep at hand.
	started bool
	tally   Tally
}

// Tally is Sums as integers, in units of 1/Precision.
type Tally struct {
	// Bits is the sum of the bit patterns of the races' winners, and Lengths that of the logarithms of their divisors.
	Bits, Lengths, Tokens, Exposure int64
	Tables                          []int64
}

// Precision is the number of steps to 1 in a sum of integers.
const Precision = 1 << 16

// Sums converts the tally of a sweep that had those races.
func (t *Tally) Sums(races []float32) Sums {
	// A winner is the sum of the weights over an exponential variate, and the bits of a float32 rise as its logarithm does.
	var variates float64
	for _, x := range races[:1<<simd.StartBits] {
		variates += float64(math.Float32bits(x)) / (1 << simd.StartBits)
	}
	s := Sums{Tokens: float64(t.Tokens), Exposure: float64(t.Exposure) / Precision, Tables: fromSteps(t.Tables)}
	s.Likelihood = math.Ln2*(float64(t.Bits)-variates*s.Tokens)/(1<<23) - float64(t.Lengths)/Precision
	return s
}

// Races returns the argument of that name of simd.SparseGibbs.DrawTokens, in the memory of old.
// All tokens of a sweep share it. Each draw is exact, and a token's start is its own.
func Races(old []float32, topics int, key uint64) []float32 {
	simd.Grow(&old, raceCount(topics))
	fillRaces(old, key, 0, len(old))
	return old
}

// races is Races on all threads.
func (c *CPU) races(old []float32, topics int, key uint64) []float32 {
	simd.Grow(&old, raceCount(topics))
	c.Pool.Ranges(len(old), 512, func(_, lo, hi int) { fillRaces(old, key, lo, hi) })
	return old
}

func raceCount(topics int) int { return 1<<simd.StartBits + simd.Pad(topics) + 1 }

func fillRaces(races []float32, key uint64, lo, hi int) {
	key = simd.Key(key, 1)
	for i := lo; i < hi; i++ {
		races[i] = float32(-1 / math.Log(float64(simd.Uniform(key, uint32(i)))))
	}
}

// Places returns the argument of that name of simd.SparseGibbs.DrawTokens. Weights that differ
// only in those bits, by 0.8% at the very most, count as equal.
func Places(topics int) uint32 { return 1<<bits.Len(uint(simd.Pad(topics))) - 1 }

func fromSteps(steps []int64) []float64 {
	x := make([]float64, len(steps))
	for i, n := range steps {
		x[i] = float64(n) / Precision
	}
	return x
}

func (t *Tally) add(other *Tally) {
	t.Bits, t.Lengths, t.Tokens, t.Exposure = t.Bits+other.Bits, t.Lengths+other.Lengths, t.Tokens+other.Tokens, t.Exposure+other.Exposure
	for k, n := range other.Tables {
		t.Tables[k] += n
	}
}

// ExpectedTables is the number of tables at which so many customers sit, to within 3%. There is at least one.
func ExpectedTables(prior float32, count uint32) float32 {
	x := math.Float32bits(1 + float32(int32(count)-1)/(prior+tableShift))
	m := math.Float32frombits(x&(1<<23-1)|127<<23) - 1
	// This is the logarithm of x, to within 0.2%.
	return 1 + prior*(float32(int32(x>>23)-127)*math.Ln2+m*(0.99907+m*(-0.48019+m*(0.23936-0.06509*m))))
}

// tableShift makes the logarithm of a ratio stand for a difference of digammas.
const tableShift = 0.56

// Sweep implements Kernels.
func (c *CPU) Sweep(chain *Chain, prior *Priors, onlyNew bool, key uint64) Sums {
	tally := c.sweep(chain, prior, onlyNew, key, func(worker int, p *plan, s *Shard) { c.sweepers[worker].sweep(c.Do, p, s, nil) })
	return tally.Sums(c.plan.races)
}

// sweep calls each for the shards that are to be swept, which has that worker's sweeper do so.
func (c *CPU) sweep(chain *Chain, prior *Priors, onlyNew bool, key uint64, each func(worker int, p *plan, s *Shard)) *Tally {
	p := c.planFor(chain, prior)
	p.key, p.races = key, c.races(p.races, chain.Topics, key)
	shards, sweepers := chain.largestFirst(func(s *Shard) bool { return !onlyNew || s.isNew(chain) }), matrix.PerWorker(c.Pool, &c.sweepers)
	c.Pool.Run(len(shards), func(worker, i int) { each(worker, p, shards[i]) })
	all := &Tally{Tables: make([]int64, chain.Topics)}
	for _, w := range sweepers {
		if w.started {
			all.add(&w.tally)
		}
		w.started = false
	}
	return all
}

// sweep calls idle every few words, unless it is nil.
func (w *sweeper) sweep(do *simd.Table, p *plan, s *Shard, idle func()) {
	if !w.started {
		w.start(p)
	}
	stride, own, counts := w.unpack(p, s), p.own, p.chain.tables.Counts
	places := Places(p.chain.Topics)
	if s.isNew(p.chain) {
		own = p.none
	}
	weights := (*[allLabels]float32)(w.weights)
	for i, word := range s.Words {
		lo, hi := counts.Offsets[word], counts.Offsets[word+1]
		topics, wordPrior, rest := counts.Index[lo:hi], p.Word[word], p.rests[word]
		spread(weights, topics, p.cells[lo:hi])
		for t, end := int(s.Ends[i]), int(s.Ends[i+1]); t < end; t++ {
			done, winners := do.DrawTokens(s.Labels[t:end], s.Owners[t:end], w.lists, w.heads, stride, w.weights, own, p.races, wordPrior, rest, places)
			w.tally.Bits += int64(winners)
			if t += done; t < end {
				d, old := int(s.Owners[t]), s.Labels[t]
				if own[2*int(old)] == 0 {
					old = simd.NoTopic
				}
				s.Labels[t] = p.draw(word, old, &w.heads[2*d+1])
				join(w.lists[d*stride:][:stride], &w.heads[2*d], s.Labels[t])
			}
		}
		restore(weights, topics, p.absent)
		if i%wordsAtOnce == 0 && idle != nil {
			idle()
		}
	}
	w.pack(s, func(d int) []uint32 { return w.lists[d*stride:][:w.heads[2*d]] })
	w.measure(p, s)
}

// spread sets row[topics[j]] to the weight of cells[j]. It and restore keep their own frames, or their loops would lack registers.
//
//go:noinline
func spread(row *[allLabels]float32, topics []uint32, cells []cell) {
	for j, k := range topics[:len(cells)] {
		row[uint16(k)] = cells[j].weight()
	}
}

// restore undoes spread.
//
//go:noinline
func restore(row *[allLabels]float32, topics []uint32, absent []float32) {
	if 16*len(topics) > len(absent) {
		copy(row[:], absent)
		return
	}
	for _, k := range topics {
		row[uint16(k)] = absent[k]
	}
}

// allocate makes the arrays that have a place for every label.
func (w *sweeper) allocate() {
	if w.weights == nil {
		w.weights, w.counts = simd.Make[float32](allLabels), make([]uint32, allLabels)
	}
}

func (w *sweeper) start(p *plan) {
	w.allocate()
	copy(w.weights, p.absent)
	w.started, w.tally = true, Tally{Tables: make([]int64, len(p.absent))}
}

// measure adds the shard's documents to the tally.
func (w *sweeper) measure(p *plan, s *Shard) {
	t := &w.tally
	for _, entry := range s.lists.entries {
		k := uint16(entry)
		t.Tables[k] += int64(Precision * ExpectedTables(p.prior[k], entry>>16))
	}
	var length uint32
	var divisors, exposure int64
	for d := range s.Places {
		if n := s.Starts[d+1] - s.Starts[d]; n != length {
			length = n
			divisors, exposure = DocumentTerms(p.alpha, int(n))
		}
		t.Lengths, t.Exposure = t.Lengths+divisors, t.Exposure+exposure
	}
	t.Tokens += int64(len(s.Labels))
}

// DocumentTerms returns what a document of n tokens adds to a Tally's Lengths and Exposure.
func DocumentTerms(alpha float64, n int) (lengths, exposure int64) {
	if n == 0 {
		return 0, 0
	}
	return int64(Precision * float64(n) * math.Log(alpha+float64(n-1))), int64(Precision * (special.Digamma(alpha+float64(n)) - special.Digamma(alpha)))
}
