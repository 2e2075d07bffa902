package sparsegibbs

import (
	"slices"
	"testing"

	"github.com/stickbreak/stickbreak/engine/internal/problem"
	"github.com/stickbreak/stickbreak/internal/kernels/matrix"
	"github.com/stickbreak/stickbreak/internal/synth"
	"github.com/stickbreak/stickbreak/internal/workers"
	"github.com/stickbreak/stickbreak/kernels"
	"github.com/stickbreak/stickbreak/sparse"
)

func problemOf(documents int) *problem.Problem {
	corpus := &sparse.CSR{Words: 100, Offsets: make([]int64, documents+1)}
	return &problem.Problem{Corpus: corpus, Tokens: 100 * float64(documents), Backend: new(kernels.Backend), Topics: 100, BatchSize: documents, Seed: 1}
}

func TestTheOrderVisitsEveryDocumentOnce(t *testing.T) {
	for n := 1; n < 200; n++ {
		if got := newOrder(problemOf(n)).documents(0, n); !slices.Equal(slices.Sorted(slices.Values(got)), matrix.Indices[int](n)) {
			t.Fatalf("%d documents are visited as %v", n, got)
		}
	}
}

// An earlier release began a fixed number of 100 topics with all of them.
func TestAChainThatIsAheadOfTheScheduleKeepsItsTopics(t *testing.T) {
	d := New(plantedProblem(t, synth.HDP{Topics: 10, Words: 200, Documents: 200, Length: 40}.Draw(1).Counts, 100), Config{Detail: 1}).(*driver)
	d.chain.Topics, d.Priors.Topic = 100, slices.Repeat([]float64{0.1}, 100)
	for step := range 2 * stageSteps {
		d.Step(1, step)
	}
	if d.chain.Topics != 100 {
		t.Errorf("it has %d topics", d.chain.Topics)
	}
}

func plantedProblem(t *testing.T, corpus *sparse.CSR, topics int) *problem.Problem {
	t.Helper()
	pool := workers.New(2)
	t.Cleanup(pool.Close)
	backend, err := kernels.NewCPU(pool, "auto")
	if err != nil {
		t.Fatal(err)
	}
	return &problem.Problem{Corpus: corpus, Tokens: corpus.Tokens(), Backend: backend, Topics: topics, MaxTopics: 200, BatchSize: corpus.Documents(), Seed: 1}
}
