package sparsegibbs

import (
	"cmp"
	"math"
	"slices"

	"github.com/viterin/vek/vek32"

	"github.com/stickbreak/stickbreak/internal/kernels/collapsed"
	"github.com/stickbreak/stickbreak/internal/kernels/matrix"
	"github.com/stickbreak/stickbreak/internal/simd"
	"github.com/stickbreak/stickbreak/sparse"
)

// Losses implements Kernels.
func (c *CPU) Losses(chain *Chain, sample []collapsed.Subdocument, prior *Priors, pairs []collapsed.Pair) []float64 {
	return fromSteps(c.losses(chain, sample, prior, pairs))
}

func (c *CPU) losses(chain *Chain, sample []collapsed.Subdocument, prior *Priors, pairs []collapsed.Pair) []int64 {
	var starts []int
	for i, p := range sample {
		if i == 0 || p.Document != sample[i-1].Document {
			starts = append(starts, i)
		}
	}
	starts = append(starts, len(sample))
	pairsOf := make([][]int, chain.Topics)
	for i, pair := range pairs {
		if pairsOf[pair.A] = append(pairsOf[pair.A], i); pair.B != pair.A {
			pairsOf[pair.B] = append(pairsOf[pair.B], i)
		}
	}
	plan, judges := c.planFor(chain, prior), matrix.PerWorker(c.Pool, new([]*judge))
	c.Pool.Ranges(len(starts)-1, 4, func(worker, lo, hi int) {
		j := judges[worker]
		if j.loss == nil {
			*j = judge{plan: plan, do: c.Do, pairs: pairs, pairsOf: pairsOf, loss: make([]int64, len(pairs)), columns: make([]uint16, allLabels)}
		}
		for d := lo; d < hi; d++ {
			j.document(sample[starts[d]:starts[d+1]])
		}
	})
	loss := make([]int64, len(pairs))
	for _, j := range judges {
		for i, n := range j.loss {
			loss[i] += n
		}
	}
	return loss
}

// judge works out what merges and deletions would do to a document's tokens.
type judge struct {
	*plan
	do      *simd.Table
	pairs   []collapsed.Pair
	pairsOf [][]int
	loss    []int64
	// topics are those of the document, and then their partners. columns has the place of each among them, plus 1.
	topics  []int
	columns []uint16
	changes []change
	tokens  []token
	// For each of topics: the document's tokens, 1 over the other documents' mass, the topic's share of the prior in
	// a plan's rests, and its weight for a word at hand, whose count in the other documents plus its prior is in counts.
	sizes, inverse, shares, weights, counts []float32
	// touching has the places of the changes of each of the document's own topics.
	touching     [][]int
	ratios, logs []float32
	divisor      float32
}

// change is one of the pairs. a and b are places among a judge's topics, and inverse is 1 over their merged mass.
type change struct {
	pair    int
	a, b    int32
	inverse float32
	ratio
}

// ratio gives a token's probability after a change over that before it, as a function of its word.
type ratio struct{ constant, perA, perB, perPrior float32 }

// of takes the word's counts and prior, and 1 over the total of its weights.
func (r *ratio) of(a, b, wordPrior, inverse float32) float32 {
	return r.constant + (r.perA*a+r.perB*b-r.perPrior*wordPrior)*inverse
}

// token is the tokens that a word has in one topic of a document.
type token struct {
	sparse.Entry
	column int
}

func (j *judge) column(k int) int {
	if j.columns[k] == 0 {
		j.topics, j.sizes = append(j.topics, k), append(j.sizes, 0)
		j.columns[k] = uint16(len(j.topics))
	}
	return int(j.columns[k] - 1)
}

// load lists a document's tokens, its topics and the changes that touch them.
func (j *judge) load(parts []collapsed.Subdocument) {
	for _, k := range j.topics {
		j.columns[k] = 0
	}
	j.topics, j.sizes, j.changes, j.tokens = j.topics[:0], j.sizes[:0], j.changes[:0], j.tokens[:0]
	j.divisor = float32(j.alpha) - 1
	for _, p := range parts {
		a := j.column(p.Topic)
		for _, entry := range p.Words {
			j.tokens, j.sizes[a], j.divisor = append(j.tokens, token{entry, a}), j.sizes[a]+entry.Count, j.divisor+entry.Count
		}
	}
	slices.SortFunc(j.tokens, func(a, b token) int { return cmp.Or(cmp.Compare(a.Word, b.Word), a.column-b.column) })
	others := func(a int) float64 { return max(j.chain.sizes[j.topics[a]]-float64(j.sizes[a]), 0) }
	j.touching = slices.Grow(j.touching[:0], len(parts))[:len(parts)]
	for own := range parts {
		j.touching[own] = j.touching[own][:0]
	}
	for own, p := range parts {
		for _, i := range j.pairsOf[p.Topic] {
			a, b := j.column(j.pairs[i].A), j.column(j.pairs[i].B)
			if min(a, b) != own {
				continue
			}
			j.touching[own] = append(j.touching[own], len(j.changes))
			if other := max(a, b); other != own && other < len(parts) {
				j.touching[other] = append(j.touching[other], len(j.changes))
			}
			j.changes = append(j.changes, change{pair: i, a: int32(a), b: int32(b), inverse: float32(1 / (others(a) + others(b) + j.Mass))})
		}
	}
	j.inverse, j.shares, j.weights = j.inverse[:0], j.shares[:0], j.weights[:0]
	for a, k := range j.topics {
		j.inverse, j.shares = append(j.inverse, float32(1/(others(a)+j.Mass))), append(j.shares, j.own[2*k+1])
		j.weights = append(j.weights, (j.sizes[a]+j.prior[k])*j.inverse[a])
	}
	for n := range j.changes {
		j.changes[n].ratio = j.ratioOf(&j.changes[n])
	}
}

// ratioOf returns a change's ratio under the present sizes.
func (j *judge) ratioOf(c *change) ratio {
	a := j.sizes[c.a] + j.prior[j.topics[c.a]]
	if c.a == c.b {
		stretch := j.divisor / max(j.divisor-a, 1e-6)
		return ratio{constant: stretch, perA: -stretch * a * j.inverse[c.a]}
	}
	b := j.sizes[c.b] + j.prior[j.topics[c.b]]
	merged := (a + b) * c.inverse
	return ratio{1, merged - a*j.inverse[c.a], merged - b*j.inverse[c.b], merged}
}

func (j *judge) document(parts []collapsed.Subdocument) {
	j.load(parts)
	simd.Grow(&j.counts, len(j.topics)+1)
	for _, x := range []*[]float32{&j.ratios, &j.logs} {
		simd.Grow(x, simd.Pad(len(j.changes)))
		clear(*x)
	}
	for rest := j.tokens; len(rest) > 0; {
		n := 1
		for n < len(rest) && rest[n].Word == rest[0].Word {
			n++
		}
		j.word(rest[:n])
		rest = rest[n:]
	}
	for n, c := range j.changes {
		j.loss[c.pair] -= int64(math.Round(Precision * float64(j.logs[n])))
	}
}

// word adds the log ratios of one word's tokens.
func (j *judge) word(tokens []token) {
	w := int(tokens[0].Word)
	topics, row := j.chain.tables.Counts.Row(w)
	clear(j.counts)
	pick(j.counts, (*[allLabels]uint16)(j.columns), topics, row)
	counts, wordPrior := j.counts[1:], j.Word[w]
	vek32.AddNumber_Inplace(counts, wordPrior)
	rest := max(j.rests[w]-dot(counts, j.shares), 0) // of the topics that have no column
	for _, t := range tokens {
		counts[t.column] = max(counts[t.column]-t.Count, wordPrior)
	}
	for _, t := range tokens {
		own, weight := t.column, j.weights[t.column]
		j.sizes[own]--
		j.weights[own] = (j.sizes[own] + j.prior[j.topics[own]]) * j.inverse[own]
		inverse := 1 / (rest + dot(counts, j.weights))
		ratios(j.ratios, j.changes, counts, wordPrior, inverse)
		for _, n := range j.touching[own] {
			c := &j.changes[n]
			r := j.ratioOf(c)
			j.ratios[n] = r.of(counts[c.a], counts[c.b], wordPrior, inverse)
		}
		j.sizes[own], j.weights[own] = j.sizes[own]+1, weight
		vek32.MaximumNumber_Inplace(j.ratios, 1e-6) // below this, rounding decides
		j.do.Log(j.ratios, j.ratios)
		vek32.MulNumber_Inplace(j.ratios, t.Count)
		vek32.Add_Inplace(j.logs, j.ratios)
	}
}

// pick sets counts[columns[topics[i]]] to row[i]. It and ratios keep their own frames, or their loops would lack registers.
//
//go:noinline
func pick(counts []float32, columns *[allLabels]uint16, topics []uint32, row []float32) {
	for i, k := range topics[:len(row)] {
		counts[columns[uint16(k)]] = row[i]
	}
}

//go:noinline
func ratios(dst []float32, changes []change, counts []float32, wordPrior, inverse float32) {
	for n := range dst[:len(changes)] {
		c := &changes[n]
		dst[n] = c.of(counts[c.a], counts[c.b], wordPrior, inverse)
	}
}

// dot adds in the same order on every processor.
func dot(a, b []float32) float32 {
	var even, odd float32
	b = b[:len(a)]
	for i := 1; i < len(a); i += 2 {
		even, odd = even+a[i-1]*b[i-1], odd+a[i]*b[i]
	}
	if last := len(a) - 1; last%2 == 0 {
		even += a[last] * b[last]
	}
	return even + odd
}
