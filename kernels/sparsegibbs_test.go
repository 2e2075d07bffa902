package kernels

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/stickbreak/stickbreak/internal/kernels/collapsed"
	"github.com/stickbreak/stickbreak/internal/kernels/matrix"
	"github.com/stickbreak/stickbreak/internal/kernels/sparsegibbs"
	"github.com/stickbreak/stickbreak/sparse"
)

// sparseCorpus has documents of 0 to 3 times length tokens over 50 words.
func sparseCorpus(documents, length int) *sparse.CSR {
	rng, corpus := seeded(documents), sparse.New(50)
	for range documents {
		var entries []sparse.Entry
		for range rng.IntN(3 * length) {
			entries = append(entries, sparse.Entry{Word: uint32(rng.IntN(1 + rng.IntN(50))), Count: 1})
		}
		corpus.Append(entries)
	}
	return corpus
}

func sparsePriors(topics, words int, alpha float64) *sparsegibbs.Priors {
	rng, p := seeded(topics), new(sparsegibbs.Priors)
	for range topics {
		p.Topic = append(p.Topic, alpha*(0.5+rng.Float64())/float64(topics))
	}
	for w := range words {
		p.Word = append(p.Word, 0.05+0.2*rng.Float32())
		p.Mass += float64(p.Word[w])
	}
	return p
}

// runChain adds a corpus in two parts, retires a third, splits and merges, and sweeps between.
func runChain(b *Backend, corpus *sparse.CSR, topics int) (*sparsegibbs.Chain, *sparsegibbs.Priors, []any) {
	s, prior := b.Sparse, sparsePriors(topics, corpus.Words, 30)
	chain, all := &sparsegibbs.Chain{Corpus: corpus, Topics: topics}, matrix.Indices[int](corpus.Documents())
	results := []any{s.Count(chain, prior)}
	for part := range 3 {
		s.Add(chain, all[part*len(all)/3:(part+1)*len(all)/3])
		results = append(results, s.Sweep(chain, prior, true, uint64(part)))
		if part == 1 {
			s.Retire(chain, 0.5)
		}
		results = append(results, s.Count(chain, prior), s.Sweep(chain, prior, false, uint64(10+part)))
	}
	if target := matrix.Indices[int](topics); topics > 2 {
		target[topics-1] = 0
		s.Relabel(chain, target, []collapsed.Split{{Topic: 1, Fraction: 0.5, Words: []sparse.Entry{{Word: 1, Count: 0.9}}}}, topics-1, 5)
	}
	results = append(results, s.Count(chain, prior))
	s.AddSample(chain)
	s.AddSample(chain)
	sample := s.Subdocuments(chain, 2, len(chain.Documents))
	pairs := s.NearestTopics(chain, sample, 1)
	return chain, prior, append(results, s.Labels(chain, 0, len(chain.Documents)), s.Tables(chain).Sum, sample, pairs)
}

func TestSparseSweepsHaveTheSameBitsEverywhere(t *testing.T) {
	corpus, long := sparseCorpus(90, 100), make([]sparse.Entry, 50)
	for w := range long { // which the shared cases compare only in part, for the sake of devices
		long[w] = sparse.Entry{Word: uint32(w), Count: sparsegibbs.LongDocument / 20}
	}
	corpus.Append(long)
	for _, topics := range []int{1, 2, 16, 17, 130, 1000} {
		_, _, want := runChain(testCPU(t, "none", 1).Backend, corpus, topics)
		for _, set := range InstructionSets() {
			if _, _, got := runChain(testCPU(t, set, 3).Backend, corpus, topics); !reflect.DeepEqual(got, want) {
				t.Errorf("%d topics: %s on three threads differs from plain Go on one", topics, set)
			}
		}
	}
}

// Threads decide how a growing chain is cut into shards, and which of those are merged.
func TestAGrowingChainHasTheSameBitsOnAnyThreads(t *testing.T) {
	corpus, prior := sparseCorpus(3000, 20), sparsePriors(20, 50, 3)
	grow := func(threads int, parts ...int) (labels []uint16, shards int) {
		s, chain := testCPU(t, "none", threads).Sparse, &sparsegibbs.Chain{Corpus: corpus, Topics: 20}
		s.Count(chain, prior)
		for i, end := range parts {
			s.Add(chain, matrix.Indices[int](end)[len(chain.Documents):])
			s.Sweep(chain, prior, true, uint64(i))
			s.Count(chain, prior)
			s.Sweep(chain, prior, false, uint64(10+i))
			s.Count(chain, prior)
		}
		// A chain that is read from a checkpoint has never been merged.
		fresh := &sparsegibbs.Chain{Corpus: corpus, Topics: 20}
		s.Add(fresh, chain.Documents)
		s.SetLabels(fresh, s.Labels(chain, 0, len(chain.Documents)))
		s.Count(fresh, prior)
		if !reflect.DeepEqual(s.Sweep(chain, prior, false, 99), s.Sweep(fresh, prior, false, 99)) {
			t.Errorf("on %d threads, a chain that has grown is swept unlike its copy", threads)
		}
		return s.Labels(chain, 0, len(chain.Documents)), len(chain.Shards)
	}
	parts := []int{1000, 1300, 1301, 2000, 2900, 3000}
	want, _ := grow(1, parts...)
	for _, threads := range []int{2, 5, 64} {
		if got, shards := grow(threads, parts...); !slices.Equal(got, want) || shards > 2*threads {
			t.Errorf("%d threads have other labels than one, or %d shards", threads, shards)
		}
	}
}

// A document's first token is drawn before any other has moved, so its distribution is known.
func TestSparseDrawFollowsTheConditional(t *testing.T) {
	const topics, copies, sweeps = 20, 500, 200
	corpus, labels := sparse.New(copies+1), []uint16(nil)
	own := []uint16{3, 3, 0, 1, 2, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 17, 17}
	for d := range copies { // each has a first word of its own, so that the token's own count matters
		corpus.Append([]sparse.Entry{{Word: uint32(d), Count: 1}, {Word: copies, Count: float32(len(own) - 1)}})
		labels = append(labels, own...)
	}
	fixed := sparse.New(topics)
	for range copies {
		fixed.Append([]sparse.Entry{{Word: 3, Count: 1}, {Word: 17, Count: 2}, {Word: 19, Count: 4}})
	}
	fixed.Append(nil)
	forEachSet(t, func(t *testing.T, c *tested) {
		prior, chain := sparsePriors(topics, corpus.Words, 8), &sparsegibbs.Chain{Corpus: corpus, Topics: topics}
		prior.Word = slices.Repeat([]float32{0.25}, corpus.Words)
		c.Sparse.Add(chain, matrix.Indices[int](copies))
		c.Sparse.SetLabels(chain, labels)
		c.Sparse.Tables(chain).Fixed = fixed
		sizes, got := c.Sparse.Count(chain, prior).Sizes, make([]float64, topics)
		for sweep := range sweeps {
			c.Sparse.SetLabels(chain, labels)
			c.Sparse.Sweep(chain, prior, false, uint64(sweep)*0x9e3779b97f4a7c15)
			for drawn := range slices.Chunk(c.Sparse.Labels(chain, 0, copies), len(own)) {
				got[drawn[0]]++
			}
		}
		want, total := slices.Clone(prior.Topic), 0.0
		for _, k := range own[1:] {
			want[k]++
		}
		for k := range want {
			want[k] *= (map[int]float64{3: 1, 17: 2, 19: 4}[k] + 0.25) / (sizes[k] + prior.Mass)
			total += want[k]
		}
		for k := range want {
			// Tokens share their races, which adds an eighth to the variance.
			expected := want[k] / total * copies * sweeps
			if !(math.Abs(got[k]-expected) < 4.5*math.Sqrt(expected)) {
				t.Errorf("topic %d was drawn %v times, want about %.0f", k, got[k], expected)
			}
		}
	})
}

// denseCounts spells the sample's counts out, with a row for each word.
func denseCounts(sample []collapsed.Subdocument, words, topics int, keep func(document int) bool) (counts [][]float64, sizes []float64) {
	counts, sizes = make([][]float64, words), make([]float64, topics)
	for w := range counts {
		counts[w] = make([]float64, topics)
	}
	for _, p := range sample {
		for _, e := range p.Words {
			if keep(p.Document) {
				counts[e.Word][p.Topic] += float64(e.Count)
				sizes[p.Topic] += float64(e.Count)
			}
		}
	}
	return counts, sizes
}

func TestSparseCountsAndLossesMatchTheirDefinitions(t *testing.T) {
	const topics = 5
	c, corpus, prior := testCPU(t, "none", 2), sparseCorpus(400, 8), sparsePriors(topics, 50, 1)
	chain := &sparsegibbs.Chain{Corpus: corpus, Topics: topics}
	c.Sparse.Count(chain, prior)
	c.Sparse.Add(chain, matrix.Indices[int](400))
	for key := range uint64(5) {
		c.Sparse.Sweep(chain, prior, false, key)
		c.Sparse.Count(chain, prior)
	}
	sample := c.Sparse.Subdocuments(chain, 0, 400)
	counts, _ := denseCounts(sample, 50, topics, func(int) bool { return true })
	for w, total := range corpus.WordTotals() {
		ids, row := c.Sparse.Tables(chain).Counts.Row(w)
		for i, k := range ids {
			if total -= float64(row[i]); float64(row[i]) != counts[w][k] {
				t.Fatalf("word %d has %v tokens in topic %d, but its labels say %v", w, row[i], k, counts[w][k])
			}
		}
		if total != 0 {
			t.Fatalf("word %d has lost %v tokens", w, total)
		}
	}

	pairs, want := []collapsed.Pair{{A: 0, B: 3}, {A: 2, B: 2}}, make([]float64, 2)
	for d := range 400 {
		others, sizes := denseCounts(sample, 50, topics, func(e int) bool { return e != d })
		own, n := denseCounts(sample, 50, topics, func(e int) bool { return e == d })
		for w, row := range own {
			for old, tokens := range row {
				theta, p, all, length := make([]float64, topics), make([]float64, topics), 0.0, 0.0
				for k := range theta {
					if theta[k] = n[k] + prior.Topic[k]; k == old && tokens > 0 {
						theta[k]--
					}
					p[k] = theta[k] * (others[w][k] + float64(prior.Word[w])) / (sizes[k] + prior.Mass)
					all, length = all+p[k], length+theta[k]
				}
				if merged := (theta[0] + theta[3]) * (others[w][0] + others[w][3] + float64(prior.Word[w])) / (sizes[0] + sizes[3] + prior.Mass); n[0]+n[3] > 0 {
					want[0] -= tokens * math.Log((all-p[0]-p[3]+merged)/all)
				}
				if n[2] > 0 {
					want[1] -= tokens * math.Log((all-p[2])/all*length/(length-theta[2]))
				}
			}
		}
	}
	for i, got := range c.Sparse.Losses(chain, sample, prior, pairs) {
		if !(math.Abs(got-want[i]) < 0.002) {
			t.Errorf("%v loses %v, want %v", pairs[i], got, want[i])
		}
	}
}

func TestALongDocumentIsThinnedEvenly(t *testing.T) {
	corpus := sparse.New(3)
	corpus.Append([]sparse.Entry{{Word: 0, Count: 3e5}, {Word: 1, Count: 1}, {Word: 2, Count: 1e5}})
	forEachSet(t, func(t *testing.T, c *tested) {
		prior, chain := sparsePriors(1, 3, 1), &sparsegibbs.Chain{Corpus: corpus, Topics: 1}
		c.Sparse.Count(chain, prior)
		c.Sparse.Add(chain, []int{0})
		for key := range uint64(2) {
			c.Sparse.Sweep(chain, prior, false, key)
			c.Sparse.Count(chain, prior)
		}
		if got := c.Sparse.Tables(chain).Counts.Counts; !slices.Equal(got, []float32{49152, 16383}) {
			t.Errorf("got counts %v", got)
		}
	})
}
