package eval

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stickbreak/stickbreak/internal/check"
	"github.com/stickbreak/stickbreak/internal/check/sample"
)

func TestMatchGoesByTheWordsNames(t *testing.T) {
	a, b := sample.Model(4), sample.Model(3)
	b.Vocabulary = slices.Concat(b.Vocabulary[20:], b.Vocabulary[:20])
	partners, err := Match(a, b)
	if err != nil {
		t.Fatal(err)
	}
	for k, want := range []Partner{{1, 1}, {2, 1}, {0, 1}, {-1, 0}} {
		if got := partners[k]; got.Topic != want.Topic || !check.Near(got.Similarity, want.Similarity, 1e-5, 0) {
			t.Errorf("topic %d has the partner %v, want %v", k, got, want)
		}
	}
	b.Vocabulary = nil
	if _, err := Match(a, b); err == nil {
		t.Error("named words were matched with numbered ones")
	}
}

// bestSum tries every pairing of the rows with the columns that are not taken.
func bestSum(rows [][]float64, taken int) float64 {
	if len(rows) == 0 {
		return 0
	}
	best := bestSum(rows[1:], taken)
	for j, x := range rows[0] {
		if taken&(1<<j) == 0 {
			best = max(best, x+bestSum(rows[1:], taken|1<<j))
		}
	}
	return best
}

func TestPairingHasTheLargestSum(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 200 {
		rows, columns := make([][]float64, 1+rng.IntN(5)), 1+rng.IntN(5)
		for i := range rows {
			for range columns {
				rows[i] = append(rows[i], float64(rng.IntN(6)))
			}
		}
		var sum float64
		for _, partner := range pair(rows) {
			sum += partner.Similarity
		}
		check.Close(t, "the sum", sum, bestSum(rows, 0), 0, 0)
	}
}
