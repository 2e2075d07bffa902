package eval

import (
	"errors"
	"math"

	"github.com/stickbreak/stickbreak/engine/model"
)

// Alike is the similarity from which two topics count as the same one.
const Alike = 0.5

// Similarity returns a row for each topic of a, with its similarity to each topic of b:
// from 0, where they share no word, to 1, where they are equal. It is the Bhattacharyya
// coefficient of the words that each topic has really seen, so that smoothing does not
// make small topics alike. Words are matched by name, or by id where neither model names them.
func Similarity(a, b *model.Model) ([][]float64, error) {
	if (a.Vocabulary == nil) != (b.Vocabulary == nil) {
		return nil, errors.New("one model names its words and the other only numbers them")
	}
	left := seenWords(a)
	right := left
	if b != a {
		right = seenWords(b)
	}
	rows := make([][]float64, a.K())
	for k := range rows {
		rows[k] = make([]float64, b.K())
	}
	for w, other := range alignWords(a, b) {
		if other < 0 {
			continue
		}
		for _, x := range left[w] {
			row := rows[x.topic]
			for _, y := range right[other] {
				row[y.topic] += float64(x.root * y.root)
			}
		}
	}
	for _, row := range rows {
		for j := range row {
			row[j] = min(row[j], 1)
		}
	}
	return rows, nil
}

// alignWords returns b's id of each word of a, or -1. Repeated names are paired in order.
func alignWords(a, b *model.Model) []int {
	ids := make(map[string][]int, b.Words)
	for w := range b.Words {
		ids[b.Word(w)] = append(ids[b.Word(w)], w)
	}
	aligned := make([]int, a.Words)
	for w := range aligned {
		aligned[w] = -1
		if same := ids[a.Word(w)]; len(same) > 0 {
			aligned[w], ids[a.Word(w)] = same[0], same[1:]
		}
	}
	return aligned
}

// use is the square root of a word's share of a topic.
type use struct {
	topic int32
	root  float32
}

// seenWords lists, by word, the topics in which its count outweighs its prior. A topic
// with no such word is taken as it stands.
func seenWords(m *model.Model) [][]use {
	uses := make([][]use, m.Words)
	for k := range m.K() {
		row, mass := m.Topic(k), float32(m.Mass[k])
		var total float64
		for w, p := range row {
			if count := mass*p - m.WordPrior[w]; count > m.WordPrior[w] {
				total += float64(count)
			}
		}
		for w, p := range row {
			if total == 0 {
				uses[w] = append(uses[w], use{int32(k), float32(math.Sqrt(float64(p)))})
			} else if count := mass*p - m.WordPrior[w]; count > m.WordPrior[w] {
				uses[w] = append(uses[w], use{int32(k), float32(math.Sqrt(float64(count) / total))})
			}
		}
	}
	return uses
}
