package eval

import (
	"math"

	"github.com/stickbreak/stickbreak/engine/model"
	"github.com/stickbreak/stickbreak/sparse"
)

// ClusterCompletion scores a model with clusters, under which all of a document's tokens come
// from one cluster's mix of topics.
type ClusterCompletion struct {
	// words has a row for each cluster, with its probability of each word.
	words        [][]float32
	tokens, logs float64
}

// NewClusterCompletion takes a valid model with clusters.
func NewClusterCompletion(m *model.Model) *ClusterCompletion {
	c := &ClusterCompletion{}
	for k := range m.Clusters.K() {
		c.words = append(c.words, m.ClusterWords(k))
	}
	return c
}

// Add predicts each row of heldOut, whose word ids are the model's, from the same row of
// shares, which is the document's probability of each cluster.
func (c *ClusterCompletion) Add(shares [][]float32, heldOut *sparse.CSR) {
	var p []float64
	for d, row := range shares {
		words, counts := heldOut.Row(d)
		p = append(p[:0], make([]float64, len(words))...)
		for k, share := range row {
			for i := 0; share > 0 && i < len(words); i++ {
				p[i] += float64(share) * float64(c.words[k][words[i]])
			}
		}
		for i, count := range counts {
			c.tokens += float64(count)
			c.logs += float64(count) * math.Log(p[i]+leastProbability)
		}
	}
}

// Likelihood returns the score so far. Where no token was held out, its figures are 0.
func (c *ClusterCompletion) Likelihood() Likelihood { return likelihood(c.tokens, c.logs) }
