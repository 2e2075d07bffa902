package report

import (
	"cmp"
	"math"
	"slices"

	"github.com/stickbreak/stickbreak/engine/model"
)

const (
	// shownWords of a topic are ranked at each of the slider's relevanceSteps + 1 positions.
	shownWords     = 30
	relevanceSteps = 10
	// The search knows the topics' shown words, and the searchWords commonest.
	searchWords = 30000
	// A word is found in the searchTopics topics that hold most of it, if they hold leastPart.
	searchTopics = 8
	leastPart    = 0.02
)

type word struct {
	Text string `json:"text"`
	// Frequency is the word's probability in the corpus.
	Frequency float64 `json:"f"`
	// Topics pairs a topic with the part of the word's tokens that it holds.
	Topics []pair `json:"in"`
}

// describeWords lists the words that the page needs, and sets the Words of each topic.
func describeWords(m *model.Model, topics []topic) []word {
	frequency := make([]float32, m.Words)
	for k, share := range m.Weights {
		for w, p := range m.Topic(k) {
			frequency[w] += share * p
		}
	}
	holders := make([][]ranked, m.Words)
	for k, share := range m.Weights {
		for w, p := range m.Topic(k) {
			if share*p > leastPart*frequency[w] && seen(m, k, w) {
				holders[w] = insert(holders[w], ranked{k, share * p / frequency[w]}, searchTopics)
			}
		}
	}
	var words []word
	places := map[int]int{}
	place := func(w int) int {
		if _, known := places[w]; !known {
			places[w] = len(words)
			entry := word{m.Word(w), short(float64(frequency[w])), []pair{}}
			for _, h := range holders[w] {
				entry.Topics = append(entry.Topics, pair{float64(h.index), math.Round(100*float64(h.value)) / 100})
			}
			words = append(words, entry)
		}
		return places[w]
	}
	order := make([]int, m.Words)
	for w := range order {
		order[w] = w
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(frequency[b], frequency[a]) })
	for _, w := range order[:min(searchWords, m.Words)] {
		place(w)
	}
	for k := range topics {
		for _, w := range relevantWords(m, k, frequency) {
			topics[k].Words = append(topics[k].Words, pairOf(place(w), m.Topic(k)[w]))
		}
	}
	return words
}

// seen reports whether topic k has word w from the corpus, more than from the prior.
func seen(m *model.Model, k, w int) bool {
	return float32(m.Mass[k])*m.Topic(k)[w] > 2*m.WordPrior[w]
}

// relevantWords returns, likeliest first, the words that lead topic k at any position of the
// slider. Relevance is log p(w|k) - (1-lambda) log p(w) (Sievert and Shirley, 2014).
func relevantWords(m *model.Model, k int, frequency []float32) []int {
	row := m.Topic(k)
	var leaders [relevanceSteps + 1][]ranked
	for w, p := range row {
		if !seen(m, k, w) || frequency[w] == 0 {
			continue
		}
		logP, logF := math.Log(float64(p)), math.Log(float64(frequency[w]))
		for step := range leaders {
			leaders[step] = insert(leaders[step], ranked{w, float32(logP - logF*float64(step)/relevanceSteps)}, shownWords)
		}
	}
	var words []int
	for _, item := range slices.Concat(leaders[:]...) {
		words = append(words, item.index)
	}
	if words == nil {
		words = m.TopWords(k, shownWords)
	}
	slices.SortFunc(words, func(a, b int) int { return cmp.Or(cmp.Compare(row[b], row[a]), cmp.Compare(a, b)) })
	return slices.Compact(words)
}
