package report

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stickbreak/stickbreak/engine/model"
	"github.com/stickbreak/stickbreak/internal/check"
	"github.com/stickbreak/stickbreak/internal/check/sample"
	"github.com/stickbreak/stickbreak/io/corpus"
)

// awkwardReport saves a report with sample.Awkward wherever users' text goes, and returns its path.
func awkwardReport(t *testing.T, topics int, noExcerpts bool) string {
	t.Helper()
	m, documents := sample.Model(topics), max(topics, 24)
	copy(m.Vocabulary, sample.Awkward)
	m.Info.Warnings, m.Info.Notes = sample.Awkward[:1], sample.Awkward
	m.Info.Options = []byte(`{"corpus":["</script>.csv"],"seed":3}`)
	c := &corpus.Corpus{Counts: sample.Documents(topics, documents), Columns: []corpus.Column{{Name: "date"}, {Name: sample.Awkward[0]}, {Name: "title"}, {Name: "desk"}}}
	for d := range documents {
		text := sample.Awkward[d%len(sample.Awkward)]
		c.IDs, c.Excerpts = append(c.IDs, fmt.Sprint(text, d)), append(c.Excerpts, "licensed "+text)
		for i, value := range []string{fmt.Sprintf("2020-%02d-01", 1+d%12), text, fmt.Sprint("licensed title ", d), fmt.Sprint("desk ", d%20)} {
			c.Columns[i].Values = append(c.Columns[i].Values, value)
		}
	}
	trace := []model.Pass{{Pass: 1, Seconds: 0.1, Topics: 9, Objective: -20, HeldOut: new(-8.0)}, {Pass: 2, Seconds: 0.2, Topics: 9, Objective: -12.5, HeldOut: new(-7.0)}}
	r, err := New(m, Options{Trace: trace, Corpus: c, NoExcerpts: noExcerpts})
	if err != nil {
		t.Fatal(err)
	}
	for d := range documents {
		proportions := make([]float32, topics)
		proportions[d%topics] = 1
		r.Add(d, proportions)
	}
	return saved(t, r)
}

func saved(t *testing.T, r *Report) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "report.html")
	if err := r.Save(path); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestThePageWorksInChromium(t *testing.T) {
	if testing.Short() {
		t.Skip("it starts a browser")
	}
	browser, python := check.Tool(t, "chromium", "chromium-browser", "google-chrome"), check.Python(t, "playwright")
	bare, err := New(sample.Model(1), Options{})
	if err != nil {
		t.Fatal(err)
	}
	check.Run(t, python, "testdata/browse.py", browser, awkwardReport(t, 6, false), awkwardReport(t, 1000, false), saved(t, bare))
}

func TestNoExcerptsKeepsTextOut(t *testing.T) {
	for _, noExcerpts := range []bool{false, true} {
		page, err := os.ReadFile(awkwardReport(t, 3, noExcerpts))
		if err != nil || strings.Contains(string(page), "licensed") == noExcerpts || strings.Count(string(page), "</script>") != 2 {
			t.Errorf("with NoExcerpts %v the page has the wrong text, or %v", noExcerpts, err)
		}
	}
}

func TestColumnsAreGrouped(t *testing.T) {
	var years, titles []string
	for year := 1790; year < 2022; year++ {
		years, titles = append(years, fmt.Sprint(year)), append(titles, fmt.Sprint("In ", year))
	}
	for _, c := range []struct {
		values         []string
		first          string
		groups         int
		ordered, suits bool
	}{
		{years, "1790 to 1799", 24, true, true},
		{titles, "In 1790", maxCategories, false, false},
		{[]string{"10", "9", "", "9.0"}, "9", 2, true, true},
		{[]string{"2020-01-31T23:00:00Z", "2021-03-01 10:00"}, "2020-01", 2, true, true},
		{[]string{" 3-MAR-1987 09:18:21.26", "26-FEB-1987 15:01:01.79"}, "1987-02-26", 2, true, true},
		{[]string{"25/4/2020", "3/4/2020"}, "2020-04-03", 2, true, true},
		{[]string{"3/4/2020", "5/4/2020"}, "3/4/2020", 2, false, false},
		{[]string{"July 4, 1776", "May 1, 1999"}, "1770 to 1779", 2, true, true},
		{[]string{"b; a", "a", ";", "b"}, "a", 2, false, true},
	} {
		g, suits := newGrouping(corpus.Column{Values: c.values})
		if len(g.groups) != c.groups || g.groups[0].Label != c.first || g.ordered != c.ordered || suits != c.suits {
			t.Errorf("%q: %d groups from %q, ordered %v, suits %v", c.values[0], len(g.groups), g.groups[0].Label, g.ordered, suits)
		}
	}
	if _, err := chooseGroupings(&corpus.Corpus{Columns: []corpus.Column{{Name: "year"}}}, []string{"month"}); err == nil || !strings.Contains(err.Error(), `"year"`) {
		t.Errorf("an unknown column gave %v", err)
	}
}

// Each topic here is an experiment of its own, with uniform proportions whose mean is 1/2.
func TestIntervalsCoverTheTruth(t *testing.T) {
	const experiments = 1000
	rng := rand.New(rand.NewPCG(1, 1))
	for _, documents := range []int{60, 1500} {
		g, _ := newGrouping(corpus.Column{Values: slices.Repeat([]string{"all"}, documents)})
		for d := range documents {
			proportions := make([]float32, experiments)
			for k := range proportions {
				proportions[k] = rng.Float32()
			}
			g.add(d, proportions)
		}
		got := g.shares().Groups[0]
		var covered, width float64
		for k := range experiments {
			if width += got.High[k] - got.Low[k]; got.Low[k] <= 0.5 && 0.5 <= got.High[k] {
				covered++
			}
		}
		check.Close(t, "coverage", covered/experiments, 0.95, 0.025, 0)
		check.Close(t, "width", width/experiments, 2*1.96/math.Sqrt(12*float64(documents)), 0, 0.05)
	}
}

func TestTheMapKeepsFamiliesTogether(t *testing.T) {
	const families, topics = 5, 50
	m := sample.Model(topics)
	for k := families; k < topics; k++ {
		for w, p := range m.Topic(k % families) {
			m.Topic(k)[w] = (m.Topic(k)[w] + p) / 2
		}
	}
	placed := make([]topic, topics)
	if err := placeTopics(m, placed); err != nil {
		t.Fatal(err)
	}
	for k, own := range placed {
		nearest, least := -1, math.Inf(1)
		for j, other := range placed {
			if gap := math.Hypot(own.Place[0]-other.Place[0], own.Place[1]-other.Place[1]) - own.Place[2] - other.Place[2]; j != k && gap < least {
				nearest, least = j, gap
			}
		}
		if nearest%families != k%families || least < -0.005 {
			t.Errorf("topic %d lies nearest to %d, at %.3f", k, nearest, least)
		}
	}
}

func TestTheCommandQuotesItsWords(t *testing.T) {
	got := command(model.Info{Options: []byte(`{"corpus":["it's.csv"],"seed":18446744073709551615,"stem":true,"language":["en","de"]}`)})
	if want := `stickbreak fit 'it'\''s.csv' --language en --language de --seed 18446744073709551615 --stem -o again`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
