package backendtest

import (
	"hash/crc32"
	"math"
	"slices"

	"github.com/stickbreak/stickbreak/internal/kernels/collapsed"
	"github.com/stickbreak/stickbreak/internal/kernels/sparsegibbs"
	"github.com/stickbreak/stickbreak/internal/simd"
	"github.com/stickbreak/stickbreak/kernels"
	"github.com/stickbreak/stickbreak/sparse"
)

func (in *Input) sparsePriors() *sparsegibbs.Priors {
	prior := &sparsegibbs.Priors{Topic: in.Prior, Word: in.WordPrior}
	for _, x := range in.WordPrior {
		prior.Mass += float64(x)
	}
	return prior
}

// sparseChain returns a chain of no documents, whose fixed counts are the input's.
func (in *Input) sparseChain(b *kernels.Backend) *sparsegibbs.Chain {
	chain, fixed := &sparsegibbs.Chain{Corpus: in.Corpus, Topics: in.Topics}, sparse.New(in.Topics)
	for w := range in.Corpus.Words {
		for k := range in.Topics {
			if count := in.Counts[k*in.Corpus.Words+w]; count >= 1 {
				fixed.Index, fixed.Counts = append(fixed.Index, uint32(k)), append(fixed.Counts, count)
			}
		}
		fixed.Offsets = append(fixed.Offsets, int64(len(fixed.Index)))
	}
	b.Sparse.Tables(chain).Fixed = fixed
	b.Sparse.Count(chain, in.sparsePriors())
	return chain
}

// sparseCase sweeps and counts at each step. As in collapsedCase, the draws of each document must be exactly the
// reference's under one of a few keys. All else is worked out from labels that are the same on every backend.
func sparseCase(b *kernels.Backend, in *Input) (func(), func() []Result) {
	chain, prior, key := in.sparseChain(b), in.sparsePriors(), uint64(0)
	b.Sparse.Add(chain, in.Documents[0])
	sums := b.Sparse.Sweep(chain, prior, true, 0)
	b.Sparse.Count(chain, prior)
	return func() {
			key++
			sums = b.Sparse.Sweep(chain, prior, false, simd.Key(key))
			b.Sparse.Count(chain, prior)
		}, func() []Result {
			recount := make([]float64, in.Topics)
			labels := b.Sparse.Labels(chain, 0, len(chain.Documents))
			for _, d := range chain.Documents {
				tokens, length := map[uint16]uint32{}, sparsegibbs.Length(in.Corpus, d)
				for _, k := range labels[:length] {
					tokens[k]++
				}
				for k, prior := range in.Prior {
					if n := tokens[uint16(k)]; n > 0 {
						recount[k] += float64(sparsegibbs.ExpectedTables(float32(prior), n))
					}
				}
				labels = labels[length:]
			}
			return slices.Concat([]Result{
				residual("tables", sums.Tables, recount, 1e-4*float64(len(chain.Documents))), near("tokens", []float64{sums.Tokens}, 0, 0),
				near("exposure", []float64{sums.Exposure}, 0, 1e-4),
			}, sparseDraws(b, in), sparseTables(b, in))
		}
}

// setSpreadLabels gives the tokens of a chain many topics, and a few none.
func setSpreadLabels(b *kernels.Backend, chain *sparsegibbs.Chain, none bool) {
	labels := b.Sparse.Labels(chain, 0, len(chain.Documents))
	for i := range labels {
		if labels[i] = uint16(i * 2 / 3 % chain.Topics); none && i%11 == 0 {
			labels[i] = simd.NoTopic
		}
	}
	b.Sparse.SetLabels(chain, labels)
}

// sparseDraws has a checksum of each document's labels under each key. Half of the documents are in the counts.
func sparseDraws(b *kernels.Backend, in *Input) []Result {
	const tries = 3
	chain, prior, documents := in.sparseChain(b), in.sparsePriors(), in.Documents[0]
	b.Sparse.Add(chain, documents[:len(documents)/2])
	setSpreadLabels(b, chain, false)
	b.Sparse.Count(chain, prior)
	b.Sparse.Add(chain, documents[len(documents)/2:])
	checksums, likelihoods := make([]float64, tries*len(documents)), make([]float64, tries)
	for try := range tries {
		setSpreadLabels(b, chain, true)
		likelihoods[try] = b.Sparse.Sweep(chain, prior, false, simd.Key(1, try)).Likelihood
		labels := b.Sparse.Labels(chain, 0, len(documents))
		for i, d := range documents {
			var bytes []byte
			length := sparsegibbs.Length(in.Corpus, d)
			for _, k := range labels[:sameDraws(length)] {
				bytes = append(bytes, byte(k), byte(k>>8))
			}
			checksums[i*tries+try], labels = float64(crc32.ChecksumIEEE(bytes)), labels[length:]
		}
	}
	var others float64
	for _, d := range documents {
		length := sparsegibbs.Length(in.Corpus, d)
		others += float64(length - sameDraws(length))
	}
	// Two races for one token differ by a logistic variate, whose deviation is 1.8.
	return []Result{{name: "draws", values: checksums, tries: tries}, {name: "likelihood", values: likelihoods, rel: 1e-3, abs: 5 * 1.8 * math.Sqrt(others), tries: tries}}
}

// sameDraws returns how many of a document's first tokens every backend draws alike.
func sameDraws(length int) int {
	if length >= sparsegibbs.LongDocument {
		return sparsegibbs.PieceLength
	}
	return length
}

// sparseTables takes a chain through every change of its labels and tables but a sweep.
func sparseTables(b *kernels.Backend, in *Input) []Result {
	chain, prior, documents := in.sparseChain(b), in.sparsePriors(), in.Documents[0]
	b.Sparse.Add(chain, documents)
	setSpreadLabels(b, chain, true)
	b.Sparse.Count(chain, prior)
	b.Sparse.AddSample(chain)
	b.Sparse.Add(chain, documents[len(documents)/2:])
	setSpreadLabels(b, chain, false)
	b.Sparse.Retire(chain, 0.5)

	// The last topic joins the first, which is split, and the second is deleted.
	target, split := make([]int, in.Topics), collapsed.Split{Fraction: 0.5}
	for k := range in.Topics - 1 {
		if target[k] = k; k == 1 {
			target[k] = -1
		}
	}
	for w := 0; w < in.Corpus.Words; w += 2 {
		split.Words = append(split.Words, sparse.Entry{Word: uint32(w), Count: float32(w / 2 % 2)})
	}
	b.Sparse.Relabel(chain, target, []collapsed.Split{split}, in.Topics, 1)
	totals := b.Sparse.Count(chain, prior)
	b.Sparse.AddSample(chain)
	results := []Result{
		near("labels after moves", Widen(b.Sparse.Labels(chain, 0, len(chain.Documents))), 0, 0),
		near("sizes", totals.Sizes, 1e-3, 1e-6), near("word tables", totals.Tables, 1e-5, 1e-4),
	}
	tables := b.Sparse.Tables(chain)
	for i, table := range []*sparse.CSR{tables.Counts, tables.Fixed, tables.Sum} {
		values := make([]float64, table.Documents()*chain.Topics)
		for w := range table.Documents() {
			topics, counts := table.Row(w)
			for j, k := range topics {
				values[w*chain.Topics+int(k)] = float64(counts[j])
			}
		}
		results = append(results, near([]string{"counts", "fixed counts", "sum of samples"}[i], values, 0, 1e-6))
	}
	return results
}
