// Package collapsed has the kernels of zero-order collapsed variational inference (CVB0).
package collapsed

import (
	"github.com/stickbreak/stickbreak/internal/kernels/matrix"
	"github.com/stickbreak/stickbreak/internal/simd"
	"github.com/stickbreak/stickbreak/sparse"
)

// Kernels has the zero-order collapsed updates. A block's documents are visited against
// counts that are held still, and its responsibilities are then added to the counts word by word.
type Kernels interface {
	// NewBlocks returns a block, with no responsibilities yet, for each list of documents.
	NewBlocks(corpus *sparse.CSR, documents [][]int, holdout Holdout) []*Block
	// StreamBlocks is NewBlocks for blocks that are each visited once, cold, and then added. They are taken in
	// order, and one is of no use once the next has been visited or made.
	StreamBlocks(corpus *sparse.CSR, documents [][]int, holdout Holdout) []*Block
	// Visit updates the responsibilities of a block's documents.
	Visit(block *Block, counts *matrix.Dense, options Options) *Sums
	// AddBlock adds scale times a block's responsibilities to counts.
	AddBlock(counts *matrix.Dense, block *Block, scale float32)
	// ReplaceBlock follows a Visit that was not cold, and swaps the old responsibilities in counts for the new.
	ReplaceBlock(counts *matrix.Dense, block *Block)
	// SaveBlock returns a block's responsibilities, for a checkpoint, and LoadBlock sets them.
	SaveBlock(block *Block) []uint16
	LoadBlock(block *Block, resp []uint16)
	// WordTables returns, for each word, the expected number of draws from the topic-word
	// prior that lie behind scale times its counts.
	WordTables(counts *matrix.Dense, prior []float32, scale float32) []float64
	// NearestTopics returns pairs of topics that are alike: for each topic, the nearest few by
	// their words, and by their documents in the sample.
	NearestTopics(counts *matrix.Dense, sample []Subdocument, each int) []Pair
	// FitSubtopics returns the best way that it finds to split each topic of the sample in two.
	FitSubtopics(sample []Subdocument, topics int, seed uint64) []Split
	// ApplySplits moves the second half of splits[i] to the empty column first+i.
	ApplySplits(counts *matrix.Dense, splits []Split, first int)
}

// Holdout names the tokens that are kept out of training, to judge topics by. They depend on
// the seed, the document and the word alone. The first 1/Fraction folds share no token.
type Holdout struct {
	Fraction float32
	Seed     uint64
	Fold     int
}

// Options steer a visit.
type Options struct {
	// Prior is a document's, and WordPrior a topic's, whose sum is PriorMass. Mass is each topic's
	// tokens plus PriorMass.
	Prior, Mass []float64
	WordPrior   []float32
	PriorMass   float64
	// Scale times a value of the matrix is a count.
	Scale float32
	// Cold forgets the block's responsibilities first.
	Cold bool
	// LeaveOut has an entry for each sweep: how much of a token's present responsibilities to take out of the
	// counts. That is done for up to Repeats copies of the word in the document, and at least one.
	LeaveOut []float32
	Repeats  float32
	// Gibbs draws each token's topic, where the plain update keeps its expectation.
	Gibbs bool
	// Divided has the CPU sweep a LongDocument as a GPU always does, so that their draws can be compared.
	Divided bool
	Key     uint64
	// Tables asks for Sums.Tables, and Sample for its Subdocuments.
	Tables, Sample bool
	// Pairs asks for the loss of each change on the tokens that are held out.
	Pairs []Pair
}

// Draws returns the argument of that name of simd.Collapsed.CollapsedSweep.
func (o Options) Draws() float32 {
	if o.Gibbs {
		return 1
	}
	return simd.ShareSteps
}

// Pair stands for merging topic B into topic A or, where they are the same, for deleting it.
type Pair struct {
	A int `cbor:"a"`
	B int `cbor:"b"`
}

// Sums has sums over a block's documents.
type Sums struct {
	// Likelihood is the log probability of each training token given all others.
	Likelihood float64
	// Change is the change in each topic's tokens; after a cold visit, their number.
	Change []float64
	// Tables is, for each topic, the expected number of draws from the document's prior.
	// Exposure is the sum of digamma(alpha+length) - digamma(alpha).
	Tables   []float64
	Exposure float64
	// HeldOut is the number of tokens held out, and HeldOutLikelihood their log probability.
	// Loss is how much that falls for each of the Pairs.
	HeldOut, HeldOutLikelihood float64
	Loss                       []float64
	Subdocuments               []Subdocument
}

// Subdocument is the part of one document that one topic explains. A document's subdocuments are adjacent.
type Subdocument struct {
	Document, Topic int
	Words           []sparse.Entry
}

// Split is a way to cut a topic in two.
type Split struct {
	Topic int
	// Gain estimates the rise in the sample's log probability.
	Gain float64
	// The second half takes Fraction of the topic's tokens. Words has its fraction of each word that the sample holds.
	Fraction float32
	Words    []sparse.Entry
}
