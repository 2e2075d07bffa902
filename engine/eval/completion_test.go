package eval

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/stickbreak/stickbreak/engine/model"
	"github.com/stickbreak/stickbreak/internal/check"
	"github.com/stickbreak/stickbreak/internal/check/sample"
	"github.com/stickbreak/stickbreak/sparse"
)

func predict(t *testing.T, m *model.Model, opts Options, observed, heldOut *sparse.CSR) Prediction {
	t.Helper()
	c, err := NewCompletion(m, opts)
	if err == nil {
		err = c.Add(t.Context(), observed, heldOut)
	}
	if err != nil {
		t.Fatal(err)
	}
	return c.Prediction()
}

func TestUniformTopicsHavePerplexityV(t *testing.T) {
	m := sample.Model(7)
	m.Topics = slices.Repeat([]float32{1.0 / 70}, len(m.Topics))
	observed, heldOut := Split(sample.Documents(7, 50), 0, 1)
	for _, tune := range []bool{false, true} {
		got := predict(t, m, Options{TunePrior: tune}, observed, heldOut)
		check.Close(t, "perplexity", got.Perplexity, 70, 0, 1e-6)
		check.Close(t, "that of a topic", got.Topics[6].Perplexity, 70, 0, 1e-6)
		check.Close(t, "tokens", got.HeldOut, heldOut.Tokens(), 1e-6, 0)
	}
}

// Where topics share no word, a document's counts are plain, and so is the prediction.
func TestSeparateTopicsGiveTheExactPredictive(t *testing.T) {
	m := sample.Model(5)
	for i := range m.Topics {
		if i/m.Words != i%m.Words/sample.Block {
			m.Topics[i] = 0
		}
	}
	observed, heldOut := Split(sample.Documents(5, 100), 0, 1)
	exact := func(prior func(k int) float64, concentration float64) (score float64) {
		for d := range observed.Documents() {
			counts := make([]float64, m.K())
			for w, n := range observed.Slice(d, d+1).WordTotals() {
				counts[w/sample.Block] += n
			}
			for w, n := range heldOut.Slice(d, d+1).WordTotals() {
				k := w / sample.Block
				score += n * math.Log((counts[k]+prior(k))/(observed.Length(d)+concentration)*float64(m.Topic(k)[w]))
			}
		}
		return score / heldOut.Tokens()
	}
	check.Close(t, "under the model's prior", predict(t, m, Options{}, observed, heldOut).PerToken, exact(func(k int) float64 { return m.Prior[k] }, 1), 1e-6, 0)
	best := math.Inf(-1)
	for _, c := range []float64{1, 3, 10, 30, 100} {
		best = max(best, exact(func(k int) float64 { return c * float64(m.Weights[k]) }, c))
	}
	check.Close(t, "under the best prior", predict(t, m, Options{TunePrior: true}, observed, heldOut).PerToken, best, 1e-6, 0)
}

func TestThreadsDoNotChangeTheScore(t *testing.T) {
	m := sample.Model(20)
	observed, heldOut := Split(sample.Documents(20, 300), 0, 1)
	if one, three := predict(t, m, Options{Threads: 1}, observed, heldOut), predict(t, m, Options{Threads: 3}, observed, heldOut); !reflect.DeepEqual(one, three) {
		t.Errorf("one thread gives %v, and three %v", one.Likelihood, three.Likelihood)
	}
}

func TestSplitHoldsOutAFifthWhateverTheParts(t *testing.T) {
	documents := sample.Documents(3, 500)
	observed, heldOut := Split(documents, 0, 1)
	check.Close(t, "share", heldOut.Tokens()/documents.Tokens(), 0.2, 0.01, 0)
	if _, late := Split(documents.Slice(499, 500), 499, 1); !slices.Equal(late.WordTotals(), heldOut.Slice(499, 500).WordTotals()) {
		t.Error("a document is split otherwise when alone")
	}
	sum := observed.WordTotals()
	for w, n := range heldOut.WordTotals() {
		sum[w] += n
	}
	check.AllClose(t, "the parts' sum", sum, documents.WordTotals(), 0, 0)

	odd := sparse.New(1)
	for _, count := range slices.Repeat([]float32{0.3, 1.7, 1e9}, 20) {
		odd.Append([]sparse.Entry{{Count: count}})
	}
	observed, heldOut = Split(odd, 0, 1)
	if observed.Validate() != nil || heldOut.Validate() != nil {
		t.Error("fractions and large counts split into invalid counts")
	}
	check.Close(t, "share of large counts", heldOut.Tokens()/odd.Tokens(), 0.2, 1e-4, 0)
}

func TestSetAsideKeepsRows(t *testing.T) {
	documents := sample.Documents(3, 200)
	training, test := SetAside(documents, 0.1, 1)
	empty := 0
	for d := range training.Documents() {
		if training.Length(d) == 0 {
			empty++
		} else if training.Length(d) != documents.Length(d) {
			t.Fatalf("row %d has moved", d)
		}
	}
	if empty != 20 || test.Documents() != 20 || training.Tokens()+test.Tokens() != documents.Tokens() {
		t.Errorf("%d rows were emptied for %d test documents", empty, test.Documents())
	}
}
