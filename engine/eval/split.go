package eval

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/stickbreak/stickbreak/sparse"
)

// hiddenShare is the chance that a token is held out.
const hiddenShare = 0.2

// Split holds out a fifth of each document's tokens, at random. A document's split depends
// only on the seed and on its position in the input, which for row 0 is first.
func Split(documents *sparse.CSR, first int, seed uint64) (observed, heldOut *sparse.CSR) {
	observed, heldOut = sparse.New(documents.Words), sparse.New(documents.Words)
	source := rand.NewPCG(0, 0)
	rng := rand.New(source)
	var seen, hidden []sparse.Entry
	for d := range documents.Documents() {
		source.Seed(seed, uint64(first+d))
		source.Seed(source.Uint64(), source.Uint64()) // neighbouring seeds start alike
		seen, hidden = seen[:0], hidden[:0]
		words, counts := documents.Row(d)
		for i, w := range words {
			held := hide(rng, counts[i])
			seen, hidden = append(seen, sparse.Entry{Word: w, Count: counts[i] - held}), append(hidden, sparse.Entry{Word: w, Count: held})
		}
		observed.Append(seen)
		heldOut.Append(hidden)
	}
	return observed, heldOut
}

// hide draws the held-out part of a count. A fraction goes as one small token.
func hide(rng *rand.Rand, count float32) (held float32) {
	if n := float64(count); n > 1000 {
		return float32(max(math.Round(n*hiddenShare+rng.NormFloat64()*math.Sqrt(n*hiddenShare*(1-hiddenShare))), 0))
	}
	for rest := count; rest > 0; rest-- {
		if rng.Float64() < hiddenShare {
			held += min(rest, 1)
		}
	}
	return min(held, count)
}

// SetAside chooses the given share of the documents that have words, at random. It returns
// them as test, and as training the corpus with their rows emptied.
func SetAside(corpus *sparse.CSR, share float64, seed uint64) (training, test *sparse.CSR) {
	chosen := rand.New(rand.NewPCG(seed, 1<<63)).Perm(corpus.Documents())
	chosen = slices.DeleteFunc(chosen, func(d int) bool { return corpus.Offsets[d] == corpus.Offsets[d+1] })
	chosen = chosen[:int(math.Round(min(max(share, 0), 1)*float64(len(chosen))))]
	slices.Sort(chosen)
	test, training = corpus.Select(chosen), sparse.New(corpus.Words)
	size := corpus.NonZeros() - test.NonZeros()
	training.Index, training.Counts = make([]uint32, 0, size), make([]float32, 0, size)
	for d := range corpus.Documents() {
		if len(chosen) > 0 && chosen[0] == d {
			chosen = chosen[1:]
		} else {
			words, counts := corpus.Row(d)
			training.Index, training.Counts = append(training.Index, words...), append(training.Counts, counts...)
		}
		training.Offsets = append(training.Offsets, int64(len(training.Index)))
	}
	return training, test
}
