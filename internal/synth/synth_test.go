package synth

import (
	"slices"
	"testing"

	"github.com/stickbreak/stickbreak/internal/check"
)

func TestWordsFollowTheTruth(t *testing.T) {
	for name, c := range map[string]*Corpus{"bars": PaperBars.Draw(1), "small bars": SmallBars.Draw(1), "hdp": HDP{Topics: 5}.Draw(1)} {
		if err := c.Counts.Validate(); err != nil {
			t.Fatal(err)
		}
		if err := c.Truth.Validate(); err != nil {
			t.Fatal(err)
		}
		var chiSquare, cells float64
		for w, seen := range c.Counts.WordTotals() {
			var expected float64
			for k, weight := range c.Truth.Weights {
				expected += c.Truth.Info.Tokens * float64(weight*c.Truth.Topic(k)[w])
			}
			if expected > 5 {
				chiSquare, cells = chiSquare+(seen-expected)*(seen-expected)/expected, cells+1
			}
		}
		check.Close(t, name+": chi-square of a word", chiSquare/cells, 1, 0.6, 0)
	}
}

func TestBarsAreThePapers(t *testing.T) {
	c := PaperBars.Draw(3)
	if c.Truth.K() != 10 || c.Counts.Words != 900 || c.Counts.Tokens() != 200_000 {
		t.Fatalf("%d topics, %d words, %v tokens", c.Truth.K(), c.Counts.Words, c.Counts.Tokens())
	}
	for k := range 10 {
		var mass float64
		for _, w := range c.Truth.TopWords(k, 180) {
			mass += float64(c.Truth.Topic(k)[w])
		}
		check.Close(t, "mass on the bar", mass, 0.95, 0.005, 0)
	}
}

func TestTopicsAreOfUnequalSize(t *testing.T) {
	c := HDP{Topics: 8, Documents: 5000}.Draw(1)
	check.Close(t, "spread", float64(c.Truth.Weights[0]/c.Truth.Weights[7]), 10, 2, 0)
	check.Close(t, "length", c.Counts.Tokens()/5000, 100, 2, 0)
	if n := Count(c.Truth, c.Truth.Weights[2]); n != 3 {
		t.Errorf("%d topics are as large as the third", n)
	}
}

func TestTheSeedNamesTheCorpus(t *testing.T) {
	if a := SmallBars.Draw(1).Counts; !slices.Equal(a.Counts, SmallBars.Draw(1).Counts.Counts) || slices.Equal(a.Counts, SmallBars.Draw(2).Counts.Counts) {
		t.Error("the counts do not follow the seed")
	}
}

func TestMatchUsesAFoundTopicOnce(t *testing.T) {
	c := SmallBars.Draw(1)
	found := *c.Truth
	found.Topics, found.Weights = slices.Concat(c.Truth.Topic(4), c.Truth.Topic(1)), []float32{0.5, 0.5}
	pairings := c.Match(&found)
	if pairings[4] != (Pairing{0, 0}) || pairings[1] != (Pairing{1, 0}) || pairings[0] != (Pairing{-1, 1}) || c.Recovered(&found, 1) != 2 {
		t.Errorf("pairings %v", pairings)
	}
}
