package kernels

import (
	"slices"

	"github.com/stickbreak/stickbreak/internal/ranks"
	"github.com/stickbreak/stickbreak/internal/simd"
	"github.com/stickbreak/stickbreak/sparse"
)

// sharedBlock is one rank's part of a block.
type sharedBlock struct {
	Block
	g      *ranks.Group
	tokens float64
	// slots is where its shares lie among the block's.
	slots sparse.Range
}

func (b *sharedBlock) Tokens() float64 { return b.tokens }

// Shares returns all of the block's on rank 0, which writes the checkpoints, and elsewhere the rank's own.
func (b *sharedBlock) Shares() []uint16 {
	return slices.Concat(ranks.Collect(b.g, nil, b.Block.Shares())...)
}

// SetShares takes either.
func (b *sharedBlock) SetShares(shares []uint16) {
	if len(shares) > b.slots.Hi-b.slots.Lo {
		shares = slices.Clone(shares[b.slots.Lo:b.slots.Hi])
	}
	b.Block.SetShares(shares)
}

// NewBlocks implements Collapsed.
func (s *shared) NewBlocks(corpus *sparse.CSR, documents [][]int, aside Aside) []Block {
	runs, mine := s.runs(corpus, documents)
	blocks, tokens := s.Backend.NewBlocks(corpus, mine, aside), make([]float64, len(documents))
	for i, b := range blocks {
		tokens[i] = b.Tokens()
	}
	s.g.Sum(tokens)
	slots := func(documents []int) (n int) {
		for _, d := range documents {
			n += int(corpus.Offsets[d+1]-corpus.Offsets[d]) * simd.Unit
		}
		return n
	}
	for i, b := range blocks {
		first := slots(documents[i][:runs[i].Lo])
		blocks[i] = &sharedBlock{b, s.g, tokens[i], sparse.Range{Lo: first, Hi: first + slots(mine[i])}}
	}
	return blocks
}

// Visit implements Collapsed.
func (s *shared) Visit(b Block, counts Table, options VisitOptions) *VisitSums {
	sums := s.Backend.Visit(b.(*sharedBlock).Block, counts, options)
	scalars := []float64{sums.Likelihood, sums.Exposure, sums.Aside, sums.AsideLikelihood}
	s.g.Sum(scalars, sums.Change, sums.Tables, sums.Loss)
	sums.Likelihood, sums.Exposure, sums.Aside, sums.AsideLikelihood = scalars[0], scalars[1], scalars[2], scalars[3]
	if options.Sample {
		sums.Passages = s.gatherPassages(sums.Passages)
	}
	return sums
}

func (s *shared) gatherPassages(mine []Passage) (all []Passage) {
	type head struct{ document, topic, words int32 }
	heads, words := make([]head, len(mine)), []sparse.Entry(nil)
	for i, p := range mine {
		heads[i], words = head{int32(p.Document), int32(p.Topic), int32(len(p.Words))}, append(words, p.Words...)
	}
	entries := ranks.Gather(s.g, nil, words)
	for r, heads := range ranks.Gather(s.g, nil, heads) {
		for _, h := range heads {
			all = append(all, Passage{Document: int(h.document), Topic: int(h.topic), Words: entries[r][:h.words:h.words]})
			entries[r] = entries[r][h.words:]
		}
	}
	return all
}

// ProposeSplits implements Collapsed. Each rank takes some of the topics.
func (s *shared) ProposeSplits(sample []Passage, topics int, seed uint64) []Split {
	owners := s.inTurn(topics)
	return byOwner(s.g, owners, owners, func([]int) []Split {
		sample := slices.DeleteFunc(slices.Clone(sample), func(p Passage) bool { return owners[p.Topic] != s.g.Rank })
		return slices.DeleteFunc(s.Backend.ProposeSplits(sample, topics, seed), func(split Split) bool { return owners[split.Topic] != s.g.Rank })
	})
}

// AddShares implements Collapsed.
func (s *shared) AddShares(counts Table, b Block, scale float32) {
	s.spread(counts, s.hostBlock(b), nil, scale)
}

// ReplaceShares implements Collapsed.
func (s *shared) ReplaceShares(counts Table, b Block) {
	s.spread(counts, s.hostBlock(b), s.cpu().collapsed.before, 1)
}

// hostBlock returns this rank's part of a block, with its shares in main memory.
func (s *shared) hostBlock(b Block) *block {
	own := b.(*sharedBlock).Block
	if s.onDevice() {
		s.Backend.(device).Reclaim(nil, own)
	}
	return own.(*block)
}
