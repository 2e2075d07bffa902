package sparsegibbs

import (
	"slices"
	"testing"
	"time"

	"github.com/stickbreak/stickbreak/engine/internal/problem"
	"github.com/stickbreak/stickbreak/internal/kernels/matrix"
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

func TestThePlanFillsTheTimeThatIsLeft(t *testing.T) {
	const documents, workEachSecond = 150_000, 4e7
	for left, want := range map[time.Duration]struct{ whole, fits, hurried bool }{
		time.Millisecond: {false, false, true}, 3 * time.Second: {false, true, true},
		13 * time.Second: {true, true, true}, time.Minute: {true, true, false},
	} {
		d := New(problemOf(documents), Config{Detail: 1, Left: func() time.Duration { return left }}).(*driver)
		d.chain.Documents, d.pace = make([]int, 3000), pace{fresh: workEachSecond, left: left + time.Second, whole: left}
		d.plan(stageSteps)
		used := d.cost(stageSteps) / workEachSecond / left.Seconds()
		if fits := used > 0.7 && used < 1; fits != want.fits || (d.Reach == documents) != want.whole || d.hurried() != want.hurried {
			t.Errorf("the plan for %v takes %.2f of it, and reaches %d documents with an effort of %.2f", left, used, d.Reach, d.Effort)
		}
	}
}
