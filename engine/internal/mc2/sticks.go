package mc2

import (
	"cmp"
	"math"
	"slices"

	"github.com/stickbreak/stickbreak/internal/special"
)

// stickPrior is a stick-breaking prior, truncated at limit pieces.
type stickPrior struct {
	concentration float64
	limit         int
}

// sticks is a posterior over the first pieces. The others have no counts, and keep their prior.
type sticks struct {
	// logs is E[log weight], means is E[weight], and rest is the mean of all other pieces together.
	logs, means []float64
	rest        float64
	// divergence is that from the prior.
	divergence float64
}

func (p stickPrior) given(counts []float64) sticks {
	s := sticks{logs: make([]float64, len(counts)), means: make([]float64, len(counts)), rest: 1}
	after := make([]float64, len(counts))
	for i := len(counts) - 1; i > 0; i-- {
		after[i-1] = after[i] + counts[i]
	}
	var logRest float64
	for i, n := range counts {
		if i == p.limit-1 {
			s.logs[i], s.means[i], s.rest = logRest, s.rest, 0
			break
		}
		a, b := 1+n, p.concentration+after[i]
		whole := special.Digamma(a + b)
		taken, left := special.Digamma(a)-whole, special.Digamma(b)-whole
		s.logs[i], s.means[i] = logRest+taken, s.rest*a/(a+b)
		logRest, s.rest = logRest+left, s.rest*b/(a+b)
		s.divergence += special.LogGamma(a+b) - special.LogGamma(a) - special.LogGamma(b) - math.Log(p.concentration) + n*taken + after[i]*left
	}
	return s
}

// evidence is the part of the objective that depends on the order of the pieces, just after
// their counts were updated.
func (p stickPrior) evidence(counts []float64) float64 {
	s := p.given(counts)
	total := -s.divergence
	for i, n := range counts {
		total += n * s.logs[i]
	}
	return total
}

func countsOf[T any](pieces []T, count func(T) float64) []float64 {
	counts := make([]float64, len(pieces))
	for i, piece := range pieces {
		counts[i] = count(piece)
	}
	return counts
}

func sortBySize[T any](pieces []T, count func(T) float64) {
	slices.SortStableFunc(pieces, func(a, b T) int { return cmp.Compare(count(b), count(a)) })
}

// reorder puts the largest pieces first, unless that would lower the objective.
func reorder[T any](p stickPrior, pieces []T, count func(T) float64) {
	now := countsOf(pieces, count)
	sorted := slices.Clone(now)
	sortBySize(sorted, func(n float64) float64 { return n })
	if !slices.Equal(now, sorted) && p.evidence(sorted) >= p.evidence(now) {
		sortBySize(pieces, count)
	}
}
