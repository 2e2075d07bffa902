package kernels

import (
	"errors"
	"fmt"
	"hash/crc32"
	"reflect"
	"slices"
	"testing"

	"github.com/stickbreak/stickbreak/internal/kernels/collapsed"
	"github.com/stickbreak/stickbreak/internal/kernels/matrix"
	"github.com/stickbreak/stickbreak/internal/kernels/sparsegibbs"
	"github.com/stickbreak/stickbreak/internal/ranks"
	"github.com/stickbreak/stickbreak/internal/ranks/rankstest"
	"github.com/stickbreak/stickbreak/internal/workers"
	"github.com/stickbreak/stickbreak/sparse"
)

func TestSparseKernelsHaveTheSameBitsOnRanks(t *testing.T) {
	want, got, sent := aloneAndDistributed(t, func(b *Backend) []any {
		chain, prior, results := runChain(b, sparseCorpus(90, 100), 17)
		return append(results, b.Sparse.Losses(chain, b.Sparse.Subdocuments(chain, 0, 50), prior, []collapsed.Pair{{A: 1, B: 2}}))
	})
	for r := range got {
		if !reflect.DeepEqual(got[r], want) || sent == 0 {
			t.Errorf("rank %d differs from one process, or nothing was sent", r)
		}
	}
}

// wander takes a chain through random steps, and returns a line for each. Most leave the tables as they lie on the ranks.
func wander(s sparsegibbs.Kernels, corpus *sparse.CSR, seed int) (lines []string) {
	rng, chain, prior := seeded(seed), &sparsegibbs.Chain{Corpus: corpus, Topics: 5}, sparsePriors(5, corpus.Words, 3)
	note := func(step string, results ...any) {
		lines = append(lines, fmt.Sprint(step, " ", crc32.ChecksumIEEE(fmt.Append(nil, results...))))
	}
	add := func() {
		s.Add(chain, rng.Perm(corpus.Documents())[:1+rng.IntN(corpus.Documents())])
		note("add", s.Sweep(chain, prior, true, rng.Uint64()))
	}
	s.Count(chain, prior)
	for range 30 {
		switch rng.IntN(9) {
		case 0:
			add()
		case 1:
			add()
			s.Retire(chain, []float32{1, 0.7}[rng.IntN(2)])
		case 2:
			s.Relabel(chain, rng.Perm(chain.Topics), []collapsed.Split{{Topic: 1, Fraction: 0.5}}, chain.Topics, rng.Uint64())
			prior = sparsePriors(chain.Topics, corpus.Words, 3)
		case 3:
			s.Relabel(chain, rng.Perm(chain.Topics), nil, chain.Topics, rng.Uint64())
		case 4:
			labels := s.Labels(chain, 0, len(chain.Documents))
			slices.Reverse(labels)
			s.SetLabels(chain, labels)
		case 5:
			s.AddSample(chain)
		case 6:
			if fixed := s.Tables(chain).Fixed; fixed != nil {
				note("fixed", fixed.Offsets, fixed.Index, fixed.Counts)
			}
		default:
			for range 1 + rng.IntN(2) {
				note("sweep", s.Sweep(chain, prior, false, rng.Uint64()))
			}
		}
		note("count", s.Count(chain, prior))
	}
	s.AddSample(chain)
	s.Release(chain)
	note("sum", *s.Tables(chain).Sum)
	return lines
}

// Ranks hold copies of each other's labels, and parts of tables, which every kind of step must keep up.
func TestRanksKeepUpWithAnyOrderOfSteps(t *testing.T) {
	corpus := sparseCorpus(500, 20)
	for seed := range 12 {
		want, got, _ := aloneAndDistributed(t, func(b *Backend) []string { return wander(b.Sparse, corpus, seed) })
		for r := range got {
			if !slices.Equal(got[r], want) {
				t.Fatalf("seed %d: rank %d has\n%q\nin place of\n%q", seed, r, got[r], want)
			}
		}
	}
}

func TestCountsBeyond16BitsReachEveryRank(t *testing.T) {
	corpus := sparse.New(30)
	for range 4 {
		corpus.Append([]sparse.Entry{{Word: 0, Count: 1 << 14}, {Word: 9, Count: 1}, {Word: 29, Count: 1<<14 + 1}})
	}
	_, got, _ := aloneAndDistributed(t, func(b *Backend) []float32 {
		chain := &sparsegibbs.Chain{Corpus: corpus, Topics: 1}
		b.Sparse.Add(chain, []int{0, 1, 2, 3})
		b.Sparse.SetLabels(chain, make([]uint16, int(corpus.Tokens())))
		b.Sparse.Count(chain, sparsePriors(1, 30, 1))
		return b.Sparse.Tables(chain).Counts.Counts
	})
	for r, counts := range got {
		if !slices.Equal(counts, []float32{1 << 16, 4, 1<<16 + 4}) {
			t.Errorf("rank %d has the counts %v", r, counts)
		}
	}
}

// With one topic no label changes, so a sweep sends little more than a bit for each token that another rank counts.
func TestRanksSendOnlyTheLabelsThatChange(t *testing.T) {
	corpus := sparseCorpus(1000, 100)
	err := errors.Join(rankstest.Run(2, func(g *ranks.Group) error {
		c, err := NewCPU(workers.New(1), "auto")
		s, chain, prior := Distribute(c, g).Sparse, &sparsegibbs.Chain{Corpus: corpus, Topics: 1}, sparsePriors(1, corpus.Words, 1)
		s.Count(chain, prior)
		s.Add(chain, matrix.Indices[int](corpus.Documents()))
		var bits [2]float64
		for i := range bits {
			before := g.Sent()
			s.Sweep(chain, prior, false, uint64(i))
			s.Count(chain, prior)
			bits[i] = 8 * float64(g.Total(int(g.Sent()-before))) / (corpus.Tokens() / 2)
		}
		if !(bits[0] > 15 && bits[1] < 2) {
			t.Errorf("a token took %.1f bits at first, and then %.1f", bits[0], bits[1])
		}
		return err
	})...)
	if err != nil {
		t.Fatal(err)
	}
}
