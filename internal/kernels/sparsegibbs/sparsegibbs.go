// Package sparsegibbs has the kernels of a collapsed Gibbs sampler whose work follows the topics
// that a document and a word really have, and not the number of topics.
//
// In a sweep the word-topic counts are held still, so documents do not see each other. A
// document's tokens are drawn in the order of their words, from its own stream of random numbers.
// All sums are of integers. So no result depends on how documents are dealt to threads or ranks.
package sparsegibbs

import (
	"unsafe"

	"github.com/stickbreak/stickbreak/internal/kernels/collapsed"
	"github.com/stickbreak/stickbreak/internal/kernels/matrix"
	"github.com/stickbreak/stickbreak/internal/machine"
	"github.com/stickbreak/stickbreak/internal/simd"
	"github.com/stickbreak/stickbreak/sparse"
)

// Kernels has the work of the sparse sampler. A table is a matrix with a row for each word and a
// column for each topic. A key names the random stream of a call.
type Kernels interface {
	// Add spells out some documents. They are new until they are counted,
	// and their tokens have no topic.
	Add(chain *Chain, documents []int)
	// Sweep draws the topic of each token, given all others, or only those of the new documents.
	Sweep(chain *Chain, prior *Priors, onlyNew bool, key uint64) Sums
	// Count sets the chain's counts to Fixed plus those of all its documents.
	Count(chain *Chain, prior *Priors) Totals
	// Retire sets Fixed to keep times itself plus the counts of the new documents, and drops them.
	Retire(chain *Chain, keep float32)
	// AddSample adds the chain's counts to Sum.
	AddSample(chain *Chain)
	// Relabel gives the tokens of topic k to target[k], or to none where that is negative. It then moves
	// the second half of splits[i], whose Topic is a target, to topic first+i. The chain ends with
	// first+len(splits) topics. Its counts must be made again.
	Relabel(chain *Chain, target []int, splits []collapsed.Split, first int, key uint64)

	// Labels returns the topics of the documents from place lo up to hi, in the order in which
	// they were added, and word by word within one. SetLabels sets those of all documents.
	Labels(chain *Chain, lo, hi int) []uint16
	SetLabels(chain *Chain, labels []uint16)
	// Tables returns the chain's tables in main memory, to read or to replace. Like all calls, every rank makes it.
	Tables(chain *Chain) *Tables
	// Release frees main memory. Only the chain's Sum is of use afterwards.
	Release(chain *Chain)

	// Subdocuments cuts the documents from place lo up to hi by their topics.
	Subdocuments(chain *Chain, lo, hi int) []collapsed.Subdocument
	// NearestTopics is that of the collapsed family.
	NearestTopics(chain *Chain, sample []collapsed.Subdocument, each int) []collapsed.Pair
	// Losses returns how much each change would lower the log probability of the sample's tokens,
	// each given the rest of its document and the counts of all other documents.
	Losses(chain *Chain, sample []collapsed.Subdocument, prior *Priors, pairs []collapsed.Pair) []float64
	// Sizes returns the sum of each column of a table.
	Sizes(table *sparse.CSR) []float64
	// Topics writes a row of word probabilities for each topic k to row rows[k] of dst, which
	// holds zeros, unless that is negative. They are (scale*count + wordPrior) / mass[k].
	Topics(dst []float32, table *sparse.CSR, scale float64, wordPrior []float32, mass []float64, rows []int)
}

// Limits of a chain. A longer document is thinned evenly to MostLength tokens.
const MostTopics, MostLength = 1 << 15, 1<<16 - 1

// Chain is the topic of each token of some documents. A driver sets Corpus and Topics, and then
// reaches the rest through kernels.
type Chain struct {
	Corpus *sparse.CSR
	Topics int
	// Documents are in the order in which they were added. The first Counted are in the counts.
	Documents []int
	Counted   int

	tables Tables
	// Shards hold this process's documents.
	Shards []*Shard
	// sizes are the sums of the counts' columns, and frequency is each word's tokens in the shards.
	sizes     []float64
	frequency []int64
	// The shards from settled on were added last. They may be merged into those from growing on.
	growing, settled int
	// version rises whenever the counts may have changed.
	version int
	// division is for a chain that several ranks share.
	division division
}

// Sizes returns each topic's tokens in the counts.
func (chain *Chain) Sizes() []float64 { return chain.sizes }

// Tables are a chain's counts. Each may be nil, and is overwritten in place.
type Tables struct {
	// Counts are those that a sweep sees. Fixed is their part that belongs to no document of the chain.
	Counts, Fixed *sparse.CSR
	// Sum adds up samples of Counts.
	Sum *sparse.CSR
}

// Priors are those of a sweep.
type Priors struct {
	// Topic is a document's prior.
	Topic []float64 `cbor:"topic"`
	// Word is a topic's prior, and Mass its sum.
	Word []float32 `cbor:"word"`
	Mass float64   `cbor:"mass"`
}

// Sums has sums over the documents of a sweep.
type Sums struct {
	// Likelihood estimates the log probability of each token given all others, with an error of about 0.01 nats a token.
	Likelihood, Tokens float64
	// Tables is, for each topic, the expected number of draws from the document's prior.
	// Exposure is the sum of digamma(alpha+length) - digamma(alpha).
	Tables   []float64
	Exposure float64
}

// Totals describes a chain's counts.
type Totals struct {
	// Sizes has each topic's tokens, and Tables each word's expected number of draws from the topics' prior.
	Sizes, Tables []float64
}

// CPU is Kernels on threads.
type CPU struct {
	matrix.CPU
	sweepers []*sweeper
	counters []*counter
	plan     plan
	pieces   []sparse.CSR
}

// Tables implements Kernels.
func (*CPU) Tables(chain *Chain) *Tables {
	chain.version++
	return &chain.tables
}

// Release implements Kernels.
func (c *CPU) Release(chain *Chain) {
	*c = CPU{CPU: c.CPU}
	chain.Shards, chain.tables.Counts, chain.tables.Fixed, chain.division = nil, nil, nil, division{}
}

// grow is simd.Grow on huge pages, for the arrays that a sweep uses in no order.
func grow[T uint16 | uint32 | float32 | cell](x *[]T, n int) {
	if cap(*x) < n && n*int(unsafe.Sizeof(T(0))) >= machine.HugePage/2 {
		*x = machine.MakeOnHugePages[T](n + n/4)
	}
	simd.Grow(x, n)
}
