package gibbs

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/stickbreak/stickbreak/engine/eval"
	"github.com/stickbreak/stickbreak/engine/model"
)

// A burn-in that is left to the driver lasts from leastBurnIn to mostBurnIn passes. It ends once
// the last quarter of the passes differs from the quarter before by less than levelFit nats a
// token, and by less than levelTopics of the topics.
const (
	leastBurnIn = 160
	mostBurnIn  = 500
	levelFit    = 0.02
	levelTopics = 0.05
)

func (d *Driver) burntIn(pass int) bool {
	if pass < leastBurnIn || pass%20 != 0 {
		return false
	}
	drift := func(x []float64) float64 {
		return math.Abs(stat.Mean(x[pass*3/4:], nil) - stat.Mean(x[pass/2:pass*3/4], nil))
	}
	return pass >= mostBurnIn || !slices.ContainsFunc(d.chains, func(c *chain) bool {
		return drift(c.LogJoints) > levelFit*c.Tokens || drift(c.TopicCounts) > max(levelTopics*c.TopicCounts[pass-1], 1)
	})
}

// samplingPasses is how long a run that stops by itself goes on after its burn-in.
func (d *Driver) samplingPasses() int { return max(d.BurnIn/2, 100, 20*d.Thin) }

// diagnostics is model.Info.Diagnostics.
type diagnostics struct {
	Exact   bool `json:"exact"`
	BurnIn  int  `json:"burn_in"`
	Samples int  `json:"samples"`
	Chains  int  `json:"chains"`
	// TopicCounts has, for each chain of an HDP, the number of topics in each sample.
	TopicCounts [][]float64 `json:"topic_counts,omitempty"`
	// RHat is keyed by "log_probability" and "topics".
	RHat map[string]float64 `json:"r_hat,omitempty"`
	// Recurrence is, for each topic, the mean similarity of its partners in the other chains.
	Recurrence []float64              `json:"recurrence,omitempty"`
	Moves      map[string]model.Tally `json:"moves,omitempty"`
}

// recurs is the similarity from which a topic counts as found again, and mixed the R-hat up to which chains agree.
const (
	recurs = 0.7
	mixed  = 1.1
)

// diagnose fills in what m says of the run.
func (d *Driver) diagnose(m *model.Model) {
	first, info := d.chains[0], &m.Info
	note := func(format string, args ...any) { info.Notes = append(info.Notes, fmt.Sprintf(format, args...)) }
	warn := func(format string, args ...any) { info.Warnings = append(info.Warnings, fmt.Sprintf(format, args...)) }
	out := diagnostics{Exact: d.Kind.exact(), BurnIn: d.BurnIn, Samples: len(first.Sampled), Chains: d.Chains, Moves: map[string]model.Tally{}}
	for kind, tally := range first.Tallies {
		if tally != (model.Tally{}) {
			out.Moves[moveNames[kind]] = tally
		}
	}
	if out.Samples == 0 {
		warn("The run ended within its burn-in, so the model is the chain's last state and not a mean of samples.")
	} else {
		note("The model is the mean of %d samples, after a burn-in of %d passes.", out.Samples, d.BurnIn)
	}
	if d.hurried {
		warn("The burn-in was cut short to leave half of the time for samples. More time may give a better model.")
	}
	if d.Kind != LDA && first.topics() == first.MaxTopics {
		warn("The chain stands at its limit of %d topics: raise --max-topics to let it find more.", first.MaxTopics)
	}
	if out.Samples >= 4 {
		out.RHat = map[string]float64{"log_probability": splitRHat(d.sampled(func(c *chain) []float64 { return c.LogJoints }))}
		summary := fmt.Sprintf("%.2f for the log probability", out.RHat["log_probability"])
		if d.Kind != LDA {
			out.TopicCounts = d.sampled(func(c *chain) []float64 { return c.TopicCounts })
			out.RHat["topics"] = splitRHat(out.TopicCounts)
			summary += fmt.Sprintf(" and %.2f for the number of topics", out.RHat["topics"])
			note("%s", describeCounts(slices.Concat(out.TopicCounts...), out.Exact))
		}
		if max(out.RHat["log_probability"], out.RHat["topics"]) > mixed && (out.Exact || d.Chains > 1) {
			warn("Split R-hat is %s. Above %v the chains have not mixed: the samples describe where they stand, not the whole posterior.", summary, mixed)
		} else if out.Exact || d.Chains > 1 {
			note("Split R-hat is %s.", summary)
		}
	}
	if out.Recurrence = d.recurrence(m); out.Recurrence != nil {
		var weak []string
		for k, similarity := range out.Recurrence {
			if similarity < recurs {
				weak = append(weak, fmt.Sprintf("%d (%.2f)", k, similarity))
			}
		}
		note("%d of the first chain's %d topics recur in the other chains, with a mean similarity of %v or more.", m.K()-len(weak), m.K(), recurs)
		if len(weak) > 0 {
			note("The largest topics that do not recur, with their similarities: %s.", strings.Join(weak[:min(len(weak), 10)], ", "))
		}
	}
	info.Diagnostics, _ = json.Marshal(out) // every number is finite
}

// sampled returns, for each chain, the values of a trace at the passes that were kept.
func (d *Driver) sampled(trace func(*chain) []float64) [][]float64 {
	values := make([][]float64, len(d.chains))
	for i, c := range d.chains {
		for _, pass := range c.Sampled {
			values[i] = append(values[i], trace(c)[pass-1])
		}
	}
	return values
}

func describeCounts(counts []float64, exact bool) string {
	slices.Sort(counts)
	at := func(p float64) float64 { return stat.Quantile(p, stat.Empirical, counts, nil) }
	if exact {
		return fmt.Sprintf("The posterior number of topics has median %v and 90%% interval %v to %v, if the chains have mixed.", at(0.5), at(0.05), at(0.95))
	}
	return fmt.Sprintf("The samples had %v to %v topics. This sampler is approximate, so that is not a posterior.", at(0), at(1))
}

// splitRHat is the statistic of Gelman et al. (2013) on chains of one length, at least 4. It is
// capped at 100, which chains reach that stand still in different places.
func splitRHat(chains [][]float64) float64 {
	n := len(chains[0]) / 2
	var means, variances []float64
	for _, x := range chains {
		for _, half := range [][]float64{x[:n], x[len(x)-n:]} {
			mean, variance := stat.MeanVariance(half, nil)
			means, variances = append(means, mean), append(variances, variance)
		}
	}
	between, within := stat.Variance(means, nil), stat.Mean(variances, nil)
	if between == 0 && within == 0 {
		return 1
	}
	return min(math.Sqrt(float64(n-1)/float64(n)+between/within), 100)
}

// recurrence pairs m's topics with those of each other chain. It is nil for one chain.
func (d *Driver) recurrence(m *model.Model) []float64 {
	if d.Chains == 1 {
		return nil
	}
	mean := make([]float64, m.K())
	for _, c := range d.chains[1:] {
		partners, _ := eval.Match(m, c.model()) // both are valid, and over the same words
		for k, partner := range partners {
			mean[k] += partner.Similarity / float64(d.Chains-1)
		}
	}
	return mean
}
