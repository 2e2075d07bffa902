package engine

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stickbreak/stickbreak/engine/model"
	"github.com/stickbreak/stickbreak/internal/synth"
	"github.com/stickbreak/stickbreak/sparse"
)

func TestAutoTakesTheSamplerForManyTokensOrTopics(t *testing.T) {
	of := func(count float32) *sparse.CSR {
		return corpusOf(2, slices.Repeat([][]sparse.Entry{{{Word: 0, Count: count}, {Word: 1, Count: 50}}}, 1000)...)
	}
	small, medium, large, longer := of(1), of(500), of(5000), of(1500)
	many := corpusOf(2, slices.Repeat([][]sparse.Entry{{{Word: 0, Count: 50}, {Word: 1, Count: 50}}}, 15000)...)
	fixed := Options{Topics: 100, Moves: "none"}
	for name, c := range map[string]struct {
		corpus *sparse.CSR
		Options
		want string
	}{
		"large":                  {large, Options{}, "sparse-gibbs"},
		"large, with auto given": {large, Options{Algorithm: "auto", CollapsedOptions: CollapsedOptions{Form: "auto", Detail: 2}}, "sparse-gibbs"},
		"medium":                 {medium, Options{Topics: 100}, "cvhdp0"},
		"medium, many topics":    {medium, Options{Topics: 1000}, "sparse-gibbs"},
		"many documents":         {many, Options{}, "cvhdp0"},
		"those, a fixed number":  {many, fixed, "sparse-gibbs"},
		"those, a few topics":    {many, Options{Topics: 20, Moves: "none"}, "cvhdp0"},
		"those, little time":     {many, Options{Time: 2 * time.Second}, "sparse-gibbs"},
		"those, much time":       {many, Options{Time: time.Minute}, "cvhdp0"},
		"as much in long ones":   {longer, fixed, "cvhdp0"},
		"medium, 300 topics":     {medium, Options{Topics: 300}, "cvhdp0"},
		"many documents, 300":    {many, Options{Topics: 300}, "sparse-gibbs"},
		"small, many topics":     {small, Options{Topics: 1000}, "cvhdp0"},
		"beyond cvhdp0's limit":  {small, Options{Topics: 5000}, "sparse-gibbs"},
		"weights":                {of(5000.5), Options{}, "cvhdp0"},
		"a form":                 {large, Options{CollapsedOptions: CollapsedOptions{Form: "stream"}}, "cvhdp0"},
		"a local step":           {large, Options{StochasticOptions: cvb0}, "cvhdp0"},
		"a batch size":           {large, Options{BatchSize: 100}, "cvhdp0"},
		"a model to start from":  {large, Options{Init: &model.Model{Weights: []float32{1}}}, "cvhdp0"},
		"one GPU":                {large, Options{DeviceOptions: DeviceOptions{Device: "cuda"}}, "sparse-gibbs"},
		"two GPUs":               {large, Options{DeviceOptions: DeviceOptions{Device: "cuda:0,1"}}, "sparse-gibbs"},
		"a GPU for each rank":    {large, Options{DeviceOptions: DeviceOptions{Device: "cuda"}, ranks: 2}, "sparse-gibbs"},
		"named":                  {large, Options{Algorithm: "cvhdp0"}, "cvhdp0"},
	} {
		if got := c.choose(c.corpus); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

func TestTheSparseSamplerFindsPlantedTopics(t *testing.T) {
	planted := synth.HDP{Topics: 30, Documents: 2000, Length: 50}.Draw(1)
	for name, o := range map[string]Options{
		"from few":          {Topics: 4},
		"from many":         {Topics: 120},
		"a fixed number":    {Topics: 30, Moves: "none"},
		"a part in a chain": {Topics: 30, Moves: "none", BatchSize: 1200},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			o.Algorithm, o.Threads = "sparse-gibbs", 1
			m := mustFit(t, planted.Counts, o)
			if found := planted.Recovered(m, 0.3); found != 30 || m.K() != 30 {
				t.Errorf("%d of 30 topics are among the %d", found, m.K())
			}
		})
	}
}

func TestTheSparseSamplerLeavesNoCopiesOrCrumbsOfManyTopics(t *testing.T) {
	planted := synth.HDP{Topics: 5, Words: 2000, Documents: 25000, Length: 80}.Draw(1)
	if m := mustFit(t, planted.Counts, Options{Algorithm: "sparse-gibbs", Topics: 600, Passes: 2}); m.K() != 5 || planted.Recovered(m, 0.1) != 5 {
		t.Errorf("%d of 5 topics are among the %d", planted.Recovered(m, 0.1), m.K())
	}
}

func TestTheSparseSamplerGrowsToTheNumberAskedFor(t *testing.T) {
	planted := synth.HDP{Topics: 10, Words: 300, Documents: 1000, Length: 100}.Draw(1)
	most := 0
	mustFit(t, planted.Counts, Options{Topics: 4200, Moves: "none", Passes: 1, Progress: func(at Progress) {
		if at.Ended != nil {
			most = at.Ended.Topics
		}
	}})
	if most != 4200 {
		t.Errorf("the fit ended with %d topics", most)
	}
}

func TestAFitThatTimeCutShortSaysSoAndResumes(t *testing.T) {
	planted := synth.HDP{Topics: 10, Documents: 7000, Length: 100}.Draw(1)
	o := resumable(t, Options{Algorithm: "sparse-gibbs", Passes: 1, Topics: 10, Moves: "none", Time: time.Nanosecond})
	m := mustFit(t, planted.Counts, o)
	if m.Info.Stop != model.TimeLimit || !strings.Contains(strings.Join(m.Info.Notes, " "), "of the 7000 documents") {
		t.Errorf("it stopped for %q, with the notes %q", m.Info.Stop, m.Info.Notes)
	}
	o.Time = 0
	if m = mustFit(t, planted.Counts, o); m.Info.Stop != model.PassLimit || planted.Recovered(m, 0.2) != 10 {
		t.Errorf("it then stopped for %q, with %d of 10 topics", m.Info.Stop, planted.Recovered(m, 0.2))
	}
}

func TestAResumedFitNoLongerKeepsToTheOldTime(t *testing.T) {
	planted := synth.HDP{Topics: 10, Words: 300, Documents: 500, Length: 50}.Draw(1)
	o := resumable(t, Options{Algorithm: "sparse-gibbs", Topics: 30, Time: time.Nanosecond})
	mustFit(t, planted.Counts, o)
	o.Time = 0
	if m := mustFit(t, planted.Counts, o); m.Info.Stop != model.Converged || strings.Contains(strings.Join(m.Info.Notes, " "), "shortened") || m.K() > 12 {
		t.Errorf("it stopped for %q with %d topics, and the notes %q", m.Info.Stop, m.K(), m.Info.Notes)
	}
}

func TestAFitThatEndsBeforeItHasItsTopicsWarns(t *testing.T) {
	planted := synth.HDP{Topics: 10, Words: 300, Documents: 200, Length: 50}.Draw(1)
	m := mustFit(t, planted.Counts, Options{Algorithm: "sparse-gibbs", Topics: 300, Moves: "none", Time: time.Nanosecond})
	if !strings.Contains(strings.Join(m.Info.Warnings, " "), "75 of the 300 topics") {
		t.Errorf("it has %d topics, and the warnings %q", m.K(), m.Info.Warnings)
	}
}
