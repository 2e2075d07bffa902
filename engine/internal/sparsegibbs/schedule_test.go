package sparsegibbs

import (
	"slices"
	"testing"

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
