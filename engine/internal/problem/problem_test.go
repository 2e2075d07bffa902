package problem

import (
	"slices"
	"testing"

	"github.com/stickbreak/stickbreak/engine/model"
	"github.com/stickbreak/stickbreak/internal/check"
	"github.com/stickbreak/stickbreak/internal/workers"
	"github.com/stickbreak/stickbreak/kernels"
	"github.com/stickbreak/stickbreak/sparse"
)

// tiny has ten documents, of which only the last has words.
func tiny(t *testing.T) *Problem {
	corpus := sparse.New(2)
	for range 9 {
		corpus.Append(nil)
	}
	corpus.Append([]sparse.Entry{{Word: 0, Count: 3}, {Word: 1, Count: 9}})
	backend, err := kernels.NewCPU(workers.New(1), "auto")
	if err != nil {
		t.Fatal(err)
	}
	return &Problem{Corpus: corpus, Tokens: 12, Backend: backend, Seed: 1, Topics: 3}
}

func TestRandomStreamsFollowSeedAndKeys(t *testing.T) {
	seen := map[uint64]bool{}
	for seed := range uint64(3) {
		p := &Problem{Seed: seed}
		for _, keys := range [][]int{{}, {0}, {1}, {-1}, {0, 0}, {0, 1}, {1, 0}, {1, 1}, {0, 0, 0}} {
			x := p.Random(keys...).Uint64()
			if seen[x] || x != p.Random(keys...).Uint64() {
				t.Errorf("seed %d and keys %v do not name a stream of their own", seed, keys)
			}
			seen[x] = true
		}
	}
}

func TestDealGivesEachDocumentOnce(t *testing.T) {
	p := tiny(t)
	for size, count := range map[int]int{1: 10, 3: 4, 9: 2, 10: 1, 99: 1} {
		batches := p.Deal(p.Random(1), size)
		for _, b := range batches {
			if len(b) > size || len(b) < 10/count || !slices.IsSorted(b) {
				t.Errorf("size %d gives batch %v", size, b)
			}
		}
		all := slices.Concat(batches...)
		shuffled := !slices.IsSorted(all)
		slices.Sort(all)
		if len(batches) != count || shuffled != (count > 1) || !slices.Equal(all, []int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9}) {
			t.Errorf("size %d gives %v", size, batches)
		}
	}
}

func TestInitCounts(t *testing.T) {
	p := tiny(t)
	check.AllClose(t, "from documents", p.InitCounts(), []float32{1, 3, 1, 3, 1, 3}, 1e-6, 0)
	p.Init = &model.Model{Words: 2, Topics: []float32{1, 0, 0.5, 0.5}, Weights: []float32{0.75, 0.25}}
	check.AllClose(t, "from a smaller model", p.InitCounts(), []float32{6, 0, 1, 1, 1, 3}, 1e-6, 0)
}

func TestModelHasTopicsInUseLargestFirst(t *testing.T) {
	p := tiny(t)
	counts := p.Backend.Upload(2, 3, []float32{3, 1, 0, 0.001, 0, 8})
	m, columns := p.Model(Result{Counts: counts, WordPrior: p.EvenPrior(0.5), Prior: []float64{1, 2, 3}, Gamma: 7})
	if err := m.Validate(); err != nil || !slices.Equal(columns, []int{2, 0}) {
		t.Fatalf("columns %v, error %v", columns, err)
	}
	check.AllClose(t, "topics", m.Topics, []float64{0.5 / 9, 8.5 / 9, 0.7, 0.3}, 1e-6, 0)
	check.AllClose(t, "weights", m.Weights, []float64{2. / 3, 1. / 3}, 1e-6, 0)
	check.AllClose(t, "priors and masses", slices.Concat(m.Prior, m.Mass), []float64{3, 1, 9, 5}, 1e-6, 0)
	check.AllClose(t, "info", []float64{m.Info.Alpha, m.Info.Gamma, m.Info.Eta}, []float64{4, 7, 0.5}, 1e-6, 0)
}
