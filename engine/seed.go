package engine

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/stickbreak/stickbreak/engine/model"
	"github.com/stickbreak/stickbreak/sparse"
)

const (
	// leastSeed is the least evidence for a seed word, as a share of an average topic's tokens.
	leastSeed = 0.02
	// A seeded topic starts with seedCompany words that occur near its seeds.
	seedCompany = 50
)

// Steer returns the corpus and options for a Fit in which a topic grows around each list of
// word ids. The topic starts from the documents that are richest in its words, and made-up
// documents, after the corpus's own, give it weight times as many more of them as the corpus has.
func Steer(corpus *sparse.CSR, o Options, seeds [][]uint32, weight float64) (*sparse.CSR, Options, error) {
	if err := errors.Join(o.Validate(), checkSeeds(corpus, o, seeds, weight)); err != nil {
		return nil, o, err
	}
	defaults := o
	defaults.Algorithm = o.algorithmName()
	a := algorithms[defaults.Algorithm]
	if err := checkInput(corpus, &defaults, a); err != nil {
		return nil, o, err
	}
	if err := defaults.resolve(corpus, a, 0); err != nil {
		return nil, o, err
	}
	o.Topics = max(defaults.Topics, len(seeds))

	totals, average := corpus.WordTotals(), corpus.Tokens()/float64(o.Topics)
	steered := copyOf(corpus)
	start := &model.Model{Words: corpus.Words, WordPrior: slices.Repeat([]float32{0.01}, corpus.Words)}
	for _, words := range seeds {
		var evidence []sparse.Entry
		for _, w := range words {
			count := math.Ceil(weight * max(totals[w], leastSeed*average))
			evidence = append(evidence, sparse.Entry{Word: w, Count: float32(min(count, sparse.MaxCount/2))})
		}
		appendMemory(steered, evidence)
		start.Topics = append(start.Topics, seedTopic(corpus, totals, evidence)...)
		start.Weights = append(start.Weights, 1/float32(len(seeds)))
		start.Prior, start.Mass = append(start.Prior, 0.1), append(start.Mass, average)
	}
	o.Init = start
	return steered, o, nil
}

func checkSeeds(corpus *sparse.CSR, o Options, seeds [][]uint32, weight float64) error {
	switch valid := weight > 0 && weight <= 1000; {
	case !valid:
		return optionErrorf("--seed-weight is %v, but must be more than 0 and at most 1000", weight)
	case o.Init != nil || o.Algorithm == "mc2":
		return optionErrorf("--seed-words goes with neither --init nor --algorithm mc2")
	case len(seeds) == 0:
		return errors.New("there are no seed words")
	case (o.Topics > 0 && o.Topics < len(seeds)) || (o.MaxTopics > 0 && o.MaxTopics < len(seeds)):
		return optionErrorf("%d topics have seed words, which is more than --topics or --max-topics allows", len(seeds))
	}
	for i, words := range seeds {
		if len(words) == 0 || corpus == nil || int(slices.Max(words)) >= corpus.Words {
			return fmt.Errorf("list %d of seed words is empty, or has an id past the vocabulary", i)
		}
	}
	return nil
}

// seedTopic returns word probabilities that are half the evidence, and half the words that
// keep it company more often than they would by chance.
func seedTopic(corpus *sparse.CSR, totals []float64, evidence []sparse.Entry) []float32 {
	isSeed, company := make([]bool, corpus.Words), make([]float64, corpus.Words)
	var seedTokens, companyTokens, tokens float64
	for _, e := range evidence {
		isSeed[e.Word] = true
		seedTokens += float64(e.Count)
	}
	for d := range corpus.Documents() {
		words, counts := corpus.Row(d)
		var hits float64
		for i, w := range words {
			if isSeed[w] {
				hits += float64(counts[i])
			}
		}
		length := corpus.Length(d)
		tokens, companyTokens = tokens+length, companyTokens+hits
		for i := 0; hits > 0 && i < len(words); i++ {
			company[words[i]] += float64(counts[i]) * hits / length
		}
	}
	// Only the few most telling: beside topics that start as one document each, a broad one
	// would take the corpus's everyday words.
	scores := model.Model{Words: corpus.Words, Topics: make([]float32, corpus.Words)}
	for w, count := range company {
		chance := totals[w] * companyTokens / tokens
		if company[w] = max(count-chance, 0) + 1e-12; count > chance {
			scores.Topics[w] = float32(company[w] * math.Log(count/chance))
		}
	}
	topic, companions, total := make([]float32, corpus.Words), scores.TopWords(0, seedCompany), 0.0
	for _, w := range companions {
		total += company[w]
	}
	for _, w := range companions {
		topic[w] = float32(company[w] / total / 2)
	}
	for _, e := range evidence {
		topic[e.Word] += float32(float64(e.Count) / seedTokens / 2)
	}
	return topic
}
