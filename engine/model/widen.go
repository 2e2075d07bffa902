package model

import "slices"

// Widen returns m over a vocabulary that has grown to the given size, which is at least
// m.Words. No topic has seen the new words, and the result names no words.
func (m *Model) Widen(words int) *Model {
	wide := *m
	wide.Words, wide.Vocabulary = words, nil
	if words == m.Words {
		return &wide
	}
	prior := slices.Min(m.WordPrior)
	wide.WordPrior = slices.Concat(m.WordPrior, slices.Repeat([]float32{prior}, words-m.Words))
	wide.Topics, wide.Mass = make([]float32, m.K()*words), make([]float64, m.K())
	for k, mass := range m.Mass {
		wide.Mass[k] = mass + float64(prior)*float64(words-m.Words)
		row := wide.Topic(k)
		for w, p := range m.Topic(k) {
			row[w] = float32(float64(p) * mass / wide.Mass[k])
		}
		for w := m.Words; w < words; w++ {
			row[w] = float32(float64(prior) / wide.Mass[k])
		}
	}
	return &wide
}
