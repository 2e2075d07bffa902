package model

import (
	"math"
	"slices"
	"strings"
	"testing"
)

func twoTopics() *Model {
	return &Model{
		Words: 4, Topics: []float32{0.1, 0.4, 0.1, 0.4, 0.7, 0, 0.2, 0.1}, Weights: []float32{0.6, 0.4},
		Prior: []float64{1, 0.5}, Mass: []float64{60, 40}, WordPrior: []float32{0.1, 0.1, 0.1, 0.1},
	}
}

func TestTopWords(t *testing.T) {
	for n, want := range map[int][]int{-1: {}, 0: {}, 1: {1}, 3: {1, 3, 0}, 9: {1, 3, 0, 2}} {
		if got := twoTopics().TopWords(0, n); !slices.Equal(got, want) {
			t.Errorf("the top %d are %v, want %v", n, got, want)
		}
	}
}

func TestWordsWithoutNamesAreTheirIDs(t *testing.T) {
	m := twoTopics()
	unnamed := m.Word(2)
	if m.Vocabulary = []string{"a", "b", "c", "d"}; unnamed != "2" || m.Word(2) != "c" {
		t.Errorf("word 2 is %q without names and %q with them", unnamed, m.Word(2))
	}
}

func TestValidateNamesTheFault(t *testing.T) {
	if err := twoTopics().Validate(); err != nil {
		t.Fatal(err)
	}
	for cause, damage := range map[string]func(*Model){
		"no topics":       func(m *Model) { m.Weights = nil },
		"9 topic entries": func(m *Model) { m.Topics = append(m.Topics, 0) },
		"1 priors":        func(m *Model) { m.Prior = m.Prior[:1] },
		"0 word priors":   func(m *Model) { m.WordPrior = nil },
		"1 names":         func(m *Model) { m.Vocabulary = []string{"a"} },
		"weights":         func(m *Model) { m.Weights = []float32{1.5, -0.5} },
		"topic 1 does":    func(m *Model) { m.Topics[5] = float32(math.NaN()) },
		"topic 0 does":    func(m *Model) { m.Topics[0] = 0.2 },
		"mass +Inf":       func(m *Model) { m.Mass[1] = math.Inf(1) },
		"prior NaN":       func(m *Model) { m.Prior[0] = math.NaN() },
		"word 3 has":      func(m *Model) { m.WordPrior[3] = 0 },
	} {
		m := twoTopics()
		damage(m)
		if err := m.Validate(); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want an error with %q", err, cause)
		}
	}
}
