package eval

import (
	"encoding/json"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stickbreak/stickbreak/engine/model"
	"github.com/stickbreak/stickbreak/internal/check"
	"github.com/stickbreak/stickbreak/internal/check/sample"
)

func coherenceOf(t *testing.T, m *model.Model, texts [][]uint32) ([]TopicCoherence, Coherence) {
	t.Helper()
	reference, err := NewReference(m, sample.Block)
	if err != nil {
		t.Fatal(err)
	}
	for _, text := range texts {
		reference.AddText(text)
	}
	return reference.Coherence()
}

// No text repeats a word, because gensim's window forgets a word when one of its copies leaves.
func TestCoherenceAgreesWithGensim(t *testing.T) {
	python, m, rng := check.Python(t, "gensim"), sample.Model(16), rand.New(rand.NewPCG(1, 1))
	texts := make([][]uint32, 60)
	for d := range texts {
		words := rng.Perm(m.Words)[:2+rng.IntN(m.Words-2)]
		slices.Sort(words[:len(words)/2]) // which brings a topic's words together
		for _, w := range words {
			texts[d] = append(texts[d], uint32(w))
		}
	}
	path := filepath.Join(t.TempDir(), "texts.json")
	if data, err := json.Marshal(texts); err != nil || os.WriteFile(path, data, 0o600) != nil {
		t.Fatal("cannot write the texts")
	}
	var want [3][]float64
	err := json.Unmarshal([]byte(check.Run(t, python, "-c", `
import json, sys
from gensim.corpora import Dictionary
from gensim.models import CoherenceModel
texts = [[str(w) for w in text] for text in json.load(open(sys.argv[1]))]
topics = [[str(10 * k + i) for i in range(10)] for k in range(3)]
models = (CoherenceModel(topics=topics, texts=texts, dictionary=Dictionary(texts), coherence=c, processes=1) for c in ("c_npmi", "c_v", "u_mass"))
print([[float(x) for x in m.get_coherence_per_topic()] for m in models])`, path)), &want)
	if err != nil {
		t.Fatal(err)
	}
	topics, _ := coherenceOf(t, m, texts)
	for k, got := range topics[:3] {
		check.AllClose(t, "NPMI, C_v and UMass", []float64{got.NPMI, got.CV, got.UMass}, []float64{want[0][k], want[1][k], want[2][k]}, 1e-6, 0)
	}
}

func TestWindowsAreCountedByDefinition(t *testing.T) {
	const words, width = 5, 4
	rng, places := rand.New(rand.NewPCG(1, 1)), make([][]place, words)
	for w := range places {
		places[w] = []place{{0, int32(w)}}
	}
	c := newCooccurrence(places, 1, words)
	var want [words][words]int64
	for range 50 {
		text := make([]uint32, rng.IntN(15))
		for i := range text {
			text[i] = rng.Uint32N(words + 1)
		}
		c.add(text, width)
		for start := range max(len(text)-width, 0) + 1 {
			window := text[start:min(start+width, len(text))]
			for pair := range uint32(words * words) {
				if slices.Contains(window, pair/words) && slices.Contains(window, pair%words) {
					want[pair/words][pair%words]++
				}
			}
		}
	}
	for i := range words {
		for j := range words {
			if got := c.count(0, i, j); got != want[i][j] {
				t.Errorf("words %d and %d share %d windows, want %d", i, j, got, want[i][j])
			}
		}
	}
}

func TestMissingWordsLeaveScoresFinite(t *testing.T) {
	topics, mean := coherenceOf(t, sample.Model(2), [][]uint32{{0, 1}, {0, 1, 10}, {}})
	if !topics[0].Scored || len(topics[0].Missing) != 8 || topics[1].Scored || len(topics[1].Missing) != 9 {
		t.Errorf("got %+v", topics)
	}
	check.AllClose(t, "the mean", []float64{mean.NPMI, mean.CV, mean.UMass}, []float64{1, 1, 0}, 1e-9, 0)
}

func TestDiversityCountsDistinctWords(t *testing.T) {
	m := sample.Model(4)
	copy(m.Topic(3), m.Topic(0))
	topics, overall := Diversity(m, 5)
	check.AllClose(t, "diversity", append(topics, overall), []float64{0, 1, 1, 0, 0.75}, 0, 0)
}
