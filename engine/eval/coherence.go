// Package eval judges fitted models: how well they predict held-out words, how coherent
// and diverse their topics are, and how alike the topics of two models are.
package eval

import (
	"fmt"
	"math"

	"github.com/stickbreak/stickbreak/engine/model"
)

// MaxTopWords is the most words of a topic that coherence can be measured on.
const MaxTopWords = 64

// The windows and the smoothing are gensim's, so that scores can be compared with it.
const (
	npmiWindow = 10
	cvWindow   = 110
	epsilon    = 1e-12
)

// Coherence says how often a topic's top words occur together. Higher is better.
type Coherence struct {
	NPMI  float64 `json:"npmi"`
	CV    float64 `json:"c_v"`
	UMass float64 `json:"umass"`
}

// TopicCoherence is the coherence of one topic.
type TopicCoherence struct {
	Coherence
	// Missing lists the top words that the reference lacks. The scores leave them out.
	Missing []int
	// Scored is false, and the scores are 0, where fewer than two words remain.
	Scored bool
}

// Reference counts, document by document, how the top words of a model's topics occur
// together in a text. Its memory does not grow with the text.
type Reference struct {
	top             [][]int
	npmi, cv, umass *cooccurrence
}

// NewReference prepares to score the given number of top words of each of m's topics.
func NewReference(m *model.Model, words int) (*Reference, error) {
	if words < 2 || words > MaxTopWords {
		return nil, fmt.Errorf("coherence needs from 2 to %d words of a topic, not %d", MaxTopWords, words)
	}
	top := make([][]int, m.K())
	places := make([][]place, m.Words)
	for k := range top {
		top[k] = m.TopWords(k, words)
		for rank, w := range top[k] {
			places[w] = append(places[w], place{int32(k), int32(rank)})
		}
	}
	counter := func() *cooccurrence { return newCooccurrence(places, m.K(), words) }
	return &Reference{top, counter(), counter(), counter()}, nil
}

// AddText counts one document, given as word ids in the order of the text. An id past
// the vocabulary takes up a place in the windows and is otherwise ignored.
func (r *Reference) AddText(words []uint32) {
	r.npmi.add(words, npmiWindow)
	r.cv.add(words, cvWindow)
	r.umass.add(words, len(words))
}

// AddBag counts one document whose order is lost, as a single window for every measure.
func (r *Reference) AddBag(words []uint32) {
	r.npmi.add(words, len(words))
	r.cv.add(words, len(words))
	r.umass.add(words, len(words))
}

// Coherence scores each topic, and returns also the mean of those that could be scored.
func (r *Reference) Coherence() (topics []TopicCoherence, mean Coherence) {
	topics = make([]TopicCoherence, len(r.top))
	var scored float64
	for k, top := range r.top {
		topic := &topics[k]
		var ranks []int
		for rank, w := range top {
			if r.umass.count(k, rank, rank) > 0 {
				ranks = append(ranks, rank)
			} else {
				topic.Missing = append(topic.Missing, w)
			}
		}
		if topic.Scored = len(ranks) >= 2; !topic.Scored {
			continue
		}
		topic.Coherence = Coherence{meanNPMI(r.npmi, k, ranks), contextCosine(r.cv, k, ranks), meanLogConditional(r.umass, k, ranks)}
		scored++
		mean.NPMI += (topic.NPMI - mean.NPMI) / scored
		mean.CV += (topic.CV - mean.CV) / scored
		mean.UMass += (topic.UMass - mean.UMass) / scored
	}
	return topics, mean
}

// npmi is the normalised pointwise mutual information of two ranks of topic k.
func npmi(c *cooccurrence, k, i, j int) float64 {
	if c.count(k, i, j) == c.windows {
		return 1 // the limit of 0/0 for words that are in every window
	}
	joint := c.share(k, i, j) + epsilon
	return math.Log(joint/(c.share(k, i, i)*c.share(k, j, j))) / -math.Log(joint)
}

func meanNPMI(c *cooccurrence, k int, ranks []int) float64 {
	return meanOfPairs(ranks, func(later, earlier int) float64 { return npmi(c, k, later, earlier) })
}

// meanLogConditional is the UMass measure of Mimno et al. (2011), as a mean over pairs.
func meanLogConditional(c *cooccurrence, k int, ranks []int) float64 {
	return meanOfPairs(ranks, func(later, earlier int) float64 {
		return math.Log((c.share(k, later, earlier) + epsilon) / c.share(k, earlier, earlier))
	})
}

func meanOfPairs(ranks []int, score func(later, earlier int) float64) float64 {
	var total float64
	for i, later := range ranks {
		for _, earlier := range ranks[:i] {
			total += score(later, earlier)
		}
	}
	return total / float64(len(ranks)*(len(ranks)-1)/2)
}

// contextCosine is C_v of Röder et al. (2015): the mean cosine between each word's vector
// of NPMI with the top words, and the sum of those vectors.
func contextCosine(c *cooccurrence, k int, ranks []int) float64 {
	n := len(ranks)
	vectors, sum := make([]float64, n*n), make([]float64, n)
	for i := range n {
		for j := range n {
			vectors[i*n+j] = npmi(c, k, ranks[i], ranks[j])
			sum[j] += vectors[i*n+j]
		}
	}
	var total float64
	for i := range n {
		var dot, own, all float64
		for j, x := range vectors[i*n : (i+1)*n] {
			dot += x * sum[j]
			own += x * x
			all += sum[j] * sum[j]
		}
		if own*all > 0 {
			total += dot / math.Sqrt(own*all)
		}
	}
	return total / float64(n)
}

// Diversity returns, for each topic, the share of its top words that are top words of no
// other, and overall the share of all top words that are distinct (Dieng et al., 2020).
func Diversity(m *model.Model, words int) (topics []float64, overall float64) {
	top, lists, listed := make([][]int, m.K()), map[int]int{}, 0
	for k := range top {
		top[k] = m.TopWords(k, max(words, 1))
		listed += len(top[k])
		for _, w := range top[k] {
			lists[w]++
		}
	}
	topics = make([]float64, m.K())
	for k := range top {
		for _, w := range top[k] {
			if lists[w] == 1 {
				topics[k]++
			}
		}
		topics[k] /= float64(len(top[k]))
	}
	return topics, float64(len(lists)) / float64(listed)
}
