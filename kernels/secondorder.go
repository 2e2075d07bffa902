package kernels

import "github.com/stickbreak/stickbreak/internal/special"

// SecondOrder has the second-order collapsed updates. They keep each topic's share of every
// non-zero, and the moments of the counts that those shares add up to.
type SecondOrder interface {
	// FoldShares sets the shares by zero-order updates against a batch table of topics.
	FoldShares(block DenseBlock, topics Table, options SweepOptions)
	// CountShares sets the block's own moments from its shares, and adds them to the moments of
	// the words. It returns those of the topics, and the entropy of the tokens.
	CountShares(block DenseBlock, words Moments) (topics []special.Count, entropy float64)
	// SecondOrderSweep updates each share of the block once, against the words and the topics
	// as they stand, and then brings their means and variances up to date. Presence goes stale.
	SecondOrderSweep(block DenseBlock, words Moments, topics []special.Count, priors Pseudocounts)
	// CountTerms sums the expectations of special.Count over a table's cells. A cell's
	// concentration is its row's value plus its topic's, and either list may be nil.
	CountTerms(counts Moments, byRow, byTopic []float64) Terms
}

// Moments is a table of special.Count.
type Moments struct{ Mean, Variance, Presence Table }

// DenseBlock is some documents that are updated side by side, with a share for every topic.
type DenseBlock struct {
	Batch Batch
	// Shares has a row for each non-zero, and Counts has one for each document.
	Shares Table
	Counts Moments
}

// Pseudocounts are added to the counts in an update.
type Pseudocounts struct {
	// Document has a value for each topic, and Word one for each word. Mass goes with a topic's size.
	Document, Word []float64
	Mass           float64
}

// Terms are sums over a table of counts.
type Terms struct {
	TablesByRow, TablesByTopic []float64
	LogRising                  float64
}
