package backendtest

import (
	"math/rand/v2"

	"github.com/stickbreak/stickbreak/internal/kernels/matrix"
	"github.com/stickbreak/stickbreak/internal/kernels/stochastic"
	"github.com/stickbreak/stickbreak/kernels"
	"github.com/stickbreak/stickbreak/sparse"
)

// Input is a batch of documents with whole counts, and topics that each favour a few words.
type Input struct {
	Corpus    *sparse.CSR
	Documents [][]int
	Topics    int
	// Counts lies topic after topic.
	Counts, WordPrior []float32
	Prior             []float64
	// Streams has a variational step make its batch anew, so that its time includes that and the transfer.
	Streams bool
	// compared has the CPU take a GPU's order where that changes a result. It is not the order to time.
	compared bool
}

// NewInput makes up topics and priors for a corpus.
func NewInput(corpus *sparse.CSR, topics int) *Input {
	rng := rand.New(rand.NewPCG(uint64(topics), 1))
	in := &Input{Corpus: corpus, Documents: [][]int{rng.Perm(corpus.Documents())}, Topics: topics, Counts: make([]float32, corpus.Words*topics)}
	for i := range in.Counts {
		if x := rng.Float32(); x < 0.1 {
			in.Counts[i] = 1e5 * x * x * x
		}
	}
	for range corpus.Words {
		in.WordPrior = append(in.WordPrior, 0.3+rng.Float32()/2)
	}
	for range topics {
		in.Prior = append(in.Prior, (0.5+rng.Float64())/float64(topics))
	}
	return in
}

// MadeUp has a document of each of the sizes, in distinct words.
func MadeUp(words int, sizes ...int) *sparse.CSR {
	rng, corpus := rand.New(rand.NewPCG(1, 1)), sparse.New(words)
	for _, size := range sizes {
		entries := make([]sparse.Entry, size)
		for i, w := range rng.Perm(words)[:size] {
			entries[i] = sparse.Entry{Word: uint32(w), Count: float32(1 + rng.IntN(5)/2)}
		}
		corpus.Append(entries)
	}
	return corpus
}

// Matrix returns the counts.
func (in *Input) Matrix(b *kernels.Backend) *matrix.Dense {
	return b.Upload(in.Corpus.Words, in.Topics, in.Counts)
}

// Batch returns the documents, and two matrices for them.
func (in *Input) Batch(b *kernels.Backend) (batch *matrix.Batch, weights, found *matrix.Dense) {
	batch = b.NewBatches(in.Corpus, in.Documents)[0]
	return batch, b.NewMatrix(batch.Words, in.Topics), b.NewMatrix(batch.Words, in.Topics)
}

// Mass returns the size of each topic, plus a prior's.
func (in *Input) Mass(b *kernels.Backend, counts *matrix.Dense, prior float64) []float64 {
	mass := b.Totals(counts)
	for k := range mass {
		mass[k] += prior * float64(in.Corpus.Words)
	}
	return mass
}

// Dirichlets returns topics with the counts at half their scale.
func (in *Input) Dirichlets(b *kernels.Backend) stochastic.Dirichlets {
	q := stochastic.Dirichlets{Counts: in.Matrix(b), Scale: 0.5, Eta: 0.1}
	for _, mass := range in.Mass(b, q.Counts, q.Eta/q.Scale) {
		q.Mass = append(q.Mass, q.Scale*mass)
	}
	return q
}

// SelfTestInput is small, and has a document that does not fit a device's tile at first.
func SelfTestInput() *Input { return NewInput(MadeUp(120, 9, 0, 1, 90, 17, 33, 5), 70) }
