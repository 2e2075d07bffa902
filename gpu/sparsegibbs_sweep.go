package gpu

import (
	"gonum.org/v1/gonum/floats"

	"github.com/stickbreak/stickbreak/gpu/internal/cuda"
	"github.com/stickbreak/stickbreak/internal/kernels/sparsegibbs"
	"github.com/stickbreak/stickbreak/sparse"
)

// pieceBits matches cu/sparsegibbs.cu.
const pieceBits = 7

// Sweep implements sparsegibbs.Kernels. It makes the CPU's draws, but for rounding and the pieces of long documents.
func (b *sparseKernels) Sweep(chain *sparsegibbs.Chain, prior *sparsegibbs.Priors, onlyNew bool, key uint64) sparsegibbs.Sums {
	defer b.memory.end()
	c := b.resident(chain)
	if !b.stays(c, nil) {
		return b.host.Sweep(chain, prior, onlyNew, key)
	}
	b.races = sparsegibbs.Races(b.races, chain.Topics, key)
	stride, counts, plan, first := wholeWarps(chain.Topics), c.load(&c.counts, &c.home.Counts), sweepPlan(chain, prior), 0
	if onlyNew {
		first = chain.Counted
	}
	var tallies [][]int64
	for _, s := range c.shares {
		d, r := s.d, sparse.Range{Hi: s.documents()}
		if onlyNew {
			r.Lo = c.counted(s)
		}
		plan, rowSums := send(d, plan), d.temporary(c.tableBytes(chain.Topics)/warp)
		d.rows("row_sums", chain.Corpus.Words, stride, rowSums, counts(s), plan.Plus(2*4*stride))

		s.arrange(r)
		o, longRows := s.ordered, d.temporary(4*s.ordered.longs*stride)
		s.countLong(longRows, chain.Topics)
		blocks, spill, longList := d.strided((o.pieces+r.Hi-r.Lo-o.longs)*warp), none, wholeWarps(min(o.longest, chain.Topics))
		if longList > shortList && blocks > 0 {
			spill, blocks = d.spill(blocks, warps*4*longList)
		}
		tally := d.zeros(8 * copies * (stride + warp))
		d.Launch("sparse_sweep", blocks, warps*4*shortList, spill, longList, r.Lo, r.Hi-r.Lo, chain.Counted, s.at("order"), s.at("places"), s.at("starts"),
			o.longs, o.pieces, s.at("pieces"), longRows, s.at("words"), s.at("labels"),
			counts(s), rowSums, stride, chain.Topics, plan, send(d, prior.Word), send(d, b.races), int(sparsegibbs.Places(chain.Topics)),
			float32(floats.Sum(prior.Topic)), key, tally)
		s.countLong(longRows, chain.Topics)
		d.rows("sparse_long_tables", o.longs, stride, longRows, plan, tally)
		tallies = append(tallies, d.sumCopies(tally, stride+warp))
	}
	b.memory.wait()
	sums := total(tallies)
	sums = total(append(fromOthers(b.ranks, nil, sums), sums))
	return (&sparsegibbs.Tally{
		Tables: sums[:chain.Topics], Bits: sums[stride], Lengths: sums[stride+1], Exposure: sums[stride+2], Tokens: c.starts[len(chain.Documents)] - c.starts[first],
	}).Sums(b.races)
}

// sweepPlan is the plan of sparse_sweep.
func sweepPlan(chain *sparsegibbs.Chain, prior *sparsegibbs.Priors) []float32 {
	stride, sizes, smoothing := wholeWarps(chain.Topics), chain.Sizes(), 0.0
	plan := make([]float32, 4*stride)
	for k := range stride {
		if k < chain.Topics {
			alpha, inverse := prior.Topic[k], 1/(sizes[k]+prior.Mass)
			smoothing += alpha * inverse
			plan[k], plan[stride+k], plan[2*stride+k] = float32(alpha), float32(inverse), float32(alpha*inverse)
		}
		plan[3*stride+k] = float32(smoothing)
	}
	return plan
}

// schedule is the order in which a device takes some documents, which is longest first.
type schedule struct {
	sparse.Range
	// longest is the most tokens of one. The first longs are cut into so many pieces.
	longest, longs, pieces int
}

// arrange makes the arrays "order" and "pieces" for some documents, unless it has them.
func (s *share) arrange(r sparse.Range) {
	if r == s.ordered.Range {
		return
	}
	s.ordered = schedule{Range: r}
	order := longestFirst(s.starts[r.Lo : r.Hi+1])
	var pieces []uint32
	for rank, i := range order {
		length := int(s.starts[r.Lo+int(i)+1] - s.starts[r.Lo+int(i)])
		if s.ordered.longest = max(s.ordered.longest, length); length < sparsegibbs.LongDocument {
			continue
		}
		s.ordered.longs++
		for piece := 0; piece*sparsegibbs.PieceLength < length; piece++ {
			pieces = append(pieces, uint32(rank<<pieceBits|piece))
		}
	}
	s.ordered.pieces = len(pieces)
	s.d.Upload(s.extend("order", 0, 4*len(order)), cuda.Bytes(order))
	s.d.Upload(s.extend("pieces", 0, 4*len(pieces)), cuda.Bytes(pieces))
}

// countLong fills a row for each long document with the tokens of each topic.
func (s *share) countLong(rows cuda.Pointer, topics int) {
	if o, stride := s.ordered, wholeWarps(topics); o.longs > 0 {
		s.d.Zero(rows, 4*o.longs*stride)
		s.d.rows("sparse_long_count", o.pieces, stride, rows, topics, s.at("pieces"), o.Lo, s.at("order"), s.at("starts"), s.at("labels"))
	}
}
