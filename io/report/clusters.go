package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/stickbreak/stickbreak/engine/model"
)

// A cluster shows so many words, topics and values of a field.
const clusterWords, clusterTopics, clusterValues = 12, 8, 8

type cluster struct {
	Size  float64  `json:"size"`
	Words []string `json:"words"`
	// Topics pairs a topic with its share of the cluster.
	Topics  []pair    `json:"topics"`
	Context []profile `json:"context"`
	// Documents come with their likeness to the cluster's mix of topics.
	Documents []likeDocument `json:"documents"`
}

type likeDocument struct {
	document
	Likeness float64 `json:"likeness"`
}

// profile is one field in one cluster, beside the same in all clusters.
type profile struct {
	Name   string       `json:"name"`
	Text   string       `json:"text,omitempty"`
	Values []valueShare `json:"values,omitempty"`
}

type valueShare struct {
	Value   string  `json:"value"`
	Share   float64 `json:"share"`
	Overall float64 `json:"overall"`
}

// AddMember follows Add with the document's cluster. It does nothing for a model without clusters.
func (r *Report) AddMember(d, k int, proportions []float32) {
	clusters := r.model.Clusters
	if words, _ := r.options.Corpus.Counts.Row(d); clusters == nil || len(words) == 0 {
		return
	}
	if r.members == nil {
		r.members = make([][]ranked, clusters.K())
	}
	var likeness float64
	for topic, share := range clusters.Mix(k) {
		likeness += math.Sqrt(float64(share * proportions[topic]))
	}
	r.members[k] = insert(r.members[k], ranked{d, float32(likeness)}, typicalCandidates)
}

func (r *Report) describeClusters() []cluster {
	m := r.model
	if m.Clusters == nil {
		return nil
	}
	clusters := make([]cluster, m.Clusters.K())
	for k, words := range m.TellingWords(clusterWords) {
		c := &clusters[k]
		c.Size = m.Clusters.Sizes[k]
		for _, w := range words {
			c.Words = append(c.Words, m.Word(w))
		}
		for _, item := range largestOf(m.Clusters.Mix(k), clusterTopics, 0.005) {
			c.Topics = append(c.Topics, pairOf(item.index, item.value))
		}
	}
	for _, p := range m.Clusters.Profiles {
		profiles := describeTags(p, len(clusters))
		if p.Kind.Numeric() {
			profiles = describeNumbers(p)
		}
		for k, described := range profiles {
			clusters[k].Context = append(clusters[k].Context, described)
		}
	}
	for k, candidates := range r.members {
		var shown []int
		for _, item := range candidates {
			if len(shown) < typicalShown && !slices.ContainsFunc(shown, func(other int) bool { return r.sameWords(item.index, other) }) {
				shown = append(shown, item.index)
				clusters[k].Documents = append(clusters[k].Documents, likeDocument{r.describe(item.index), short(float64(item.value))})
			}
		}
	}
	return clusters
}

// largestOf returns the n largest values above least.
func largestOf(values []float32, n int, least float32) (top []ranked) {
	for i, x := range values {
		if x > least {
			top = insert(top, ranked{i, x}, n)
		}
	}
	return top
}

func describeNumbers(p model.Profile) []profile {
	spell, unit := func(x float64) string { return strconv.FormatFloat(x, 'g', 5, 64) }, ""
	if p.Kind == model.Date {
		spell, unit = func(days float64) string { return time.Unix(int64(days*24*3600), 0).UTC().Format(time.DateOnly) }, " days"
	}
	var total, documents float64
	for k, mean := range p.Mean {
		total, documents = total+p.Documents(k)*mean, documents+p.Documents(k)
	}
	profiles := make([]profile, len(p.Mean))
	for k, mean := range p.Mean {
		if profiles[k].Name = p.Name; p.Documents(k) >= 0.5 {
			profiles[k].Text = fmt.Sprintf("Around %s, give or take %.3g%s. The mean of all clusters is %s.", spell(mean), p.Scale[k], unit, spell(total/documents))
		}
	}
	return profiles
}

func describeTags(p model.Profile, clusters int) []profile {
	overall, totals := make([]float64, len(p.Values)), make([]float64, clusters)
	var total float64
	for i, n := range p.Counts {
		overall[i%len(overall)] += float64(n)
		totals[i/len(overall)] += float64(n)
		total += float64(n)
	}
	profiles := make([]profile, clusters)
	for k := range profiles {
		profiles[k].Name = p.Name
		for _, item := range largestOf(p.Counts[k*len(overall):][:len(overall)], clusterValues, 0.5) {
			profiles[k].Values = append(profiles[k].Values,
				valueShare{clip(p.Values[item.index], fieldLength), short(float64(item.value) / totals[k]), short(overall[item.index] / total)})
		}
	}
	return profiles
}
