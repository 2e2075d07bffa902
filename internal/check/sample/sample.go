// Package sample makes small models for tests.
package sample

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/stickbreak/stickbreak/engine/model"
	"github.com/stickbreak/stickbreak/sparse"
)

// Block is the number of words that each topic owns.
const Block = 10

// Awkward holds text that a page, a spreadsheet or a terminal would like to obey.
var Awkward = []string{"</script><img src=x onerror=alert(1)>", "=cmd()", "\x1b[2Jred", `a,"b"`, "two\nlines", "новый york", "<!--", "{{script}}"}

// Model returns a model in which topic k owns the Block words from k*Block on, the
// earlier the likelier. Word w is named "w" and its id.
func Model(topics int) *model.Model {
	const eta = 0.01
	words := topics * Block
	m := &model.Model{Words: words, WordPrior: slices.Repeat([]float32{eta}, words), Topics: make([]float32, topics*words)}
	m.Info = model.Info{Algorithm: "sample", Documents: 100, Passes: 2, Stop: model.Converged, Objective: -12.5, Alpha: 1, Eta: eta}
	for k := range topics {
		tokens := 1100 * (2 - float64(k)/float64(topics))
		m.Mass, m.Prior = append(m.Mass, tokens+eta*float64(words)), append(m.Prior, 1/float64(topics))
		m.Weights, m.Info.Tokens = append(m.Weights, float32(tokens)), m.Info.Tokens+tokens
		row := m.Topic(k)
		for w := range row {
			row[w] = float32(eta / m.Mass[k])
		}
		for i := range Block {
			row[k*Block+i] += float32(tokens * float64(Block-i) / (Block * (Block + 1) / 2) / m.Mass[k])
			m.Vocabulary = append(m.Vocabulary, fmt.Sprint("w", k*Block+i))
		}
	}
	for k := range m.Weights {
		m.Weights[k] /= float32(m.Info.Tokens)
	}
	return m
}

// Documents returns n documents over the words of Model(topics). Document d takes three
// quarters of its tokens from topic d mod topics, and the rest from any.
func Documents(topics, n int) *sparse.CSR {
	rng, documents := rand.New(rand.NewPCG(1, 1)), sparse.New(topics*Block)
	for d := range n {
		var entries []sparse.Entry
		for range 40 + rng.IntN(80) {
			k := d % topics
			if rng.IntN(4) == 0 {
				k = rng.IntN(topics)
			}
			entries = append(entries, sparse.Entry{Word: uint32(k*Block + min(rng.IntN(Block), rng.IntN(Block))), Count: 1})
		}
		documents.Append(entries)
	}
	return documents
}
