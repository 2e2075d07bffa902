package sparsegibbs

import (
	"slices"

	"github.com/stickbreak/stickbreak/internal/kernels/collapsed"
	"github.com/stickbreak/stickbreak/internal/ranks"
)

// distributed gives each rank its own documents to sweep, and its own words to count. Every rank
// then gets all the counts, so a fit has the same bits on any number of ranks.
type distributed struct {
	*CPU
	group   *ranks.Group
	changes []*changes
}

// Distribute divides the work of c among g's ranks.
func Distribute(c *CPU, g *ranks.Group) Kernels {
	return &distributed{CPU: c, group: g}
}

func (d *distributed) Add(chain *Chain, documents []int) {
	d.add(chain, documents, d.group.Rank, d.group.Size)
}

// sum adds up a list of integers across the ranks, in place.
func (d *distributed) sum(values []int64) {
	for r, theirs := range ranks.Gather(d.group, nil, slices.Clone(values)) {
		for i, n := range theirs {
			if r != d.group.Rank {
				values[i] += n
			}
		}
	}
}

func (d *distributed) run(tasks []func()) { d.Pool.Run(len(tasks), func(_, i int) { tasks[i]() }) }

func (d *distributed) Sweep(chain *Chain, prior *Priors, onlyNew bool, key uint64) Sums {
	t := d.sweepAndSend(chain, prior, onlyNew, key)
	all := append([]int64{t.Bits, t.Lengths, t.Tokens, t.Exposure}, t.Tables...)
	d.sum(all)
	return (&Tally{all[0], all[1], all[2], all[3], all[4:]}).Sums(d.plan.races)
}

func (d *distributed) Count(chain *Chain, prior *Priors) Totals {
	theirs, tables := d.copyShards(chain), make([]float64, chain.Corpus.Words)
	of := counting(chain, prior, tables, tokens{shards: append(theirs, chain.Shards...)})
	d.buildShared(&chain.tables.Counts, chain, of, tables)
	sizes := d.takeSizes(chain.Topics)
	d.sum(sizes)
	return chain.counted(sizes, tables)
}

func (d *distributed) Retire(chain *Chain, keep float32) {
	theirs := slices.DeleteFunc(d.copyShards(chain), func(s *Shard) bool { return !s.isNew(chain) })
	of := d.retiring(chain, keep)
	of.shards = append(theirs, of.shards...)
	d.buildOwn(&chain.tables.Fixed, chain, of)
}

func (d *distributed) AddSample(chain *Chain) {
	d.divide(chain)
	d.buildOwn(&chain.tables.Sum, chain, chain.tables.summing())
}

func (d *distributed) Tables(chain *Chain) *Tables {
	d.makeWhole(chain)
	return d.CPU.Tables(chain)
}

func (d *distributed) Release(chain *Chain) {
	chain.tables.Fixed, d.changes = nil, nil
	d.makeWhole(chain)
	d.CPU.Release(chain)
}

func (d *distributed) Labels(chain *Chain, lo, hi int) []uint16 {
	starts := d.starts(chain, lo, hi)
	labels := d.labels(chain, lo, starts)
	var places []uint32
	var mine []uint16
	for _, s := range chain.Shards {
		for _, place := range s.Places {
			if i := int(place) - lo; i >= 0 && i < hi-lo {
				places, mine = append(places, uint32(i)), append(mine, labels[starts[i]:starts[i+1]]...)
			}
		}
	}
	all := ranks.Gather(d.group, nil, mine)
	for r, theirs := range ranks.Gather(d.group, nil, places) {
		for _, i := range theirs {
			all[r] = all[r][copy(labels[starts[i]:starts[i+1]], all[r]):]
		}
	}
	return labels
}

func (d *distributed) Subdocuments(chain *Chain, lo, hi int) []collapsed.Subdocument {
	return d.SubdocumentsOf(chain, lo, hi, d.Labels(chain, lo, hi))
}

func (d *distributed) NearestTopics(chain *Chain, sample []collapsed.Subdocument, each int) []collapsed.Pair {
	return collapsed.Union(ranks.Gather(d.group, nil, d.nearestTopics(chain, sample, each, d.group.Rank, d.group.Size))...)
}

func (d *distributed) Losses(chain *Chain, sample []collapsed.Subdocument, prior *Priors, pairs []collapsed.Pair) []float64 {
	mine := slices.DeleteFunc(slices.Clone(sample), func(p collapsed.Subdocument) bool { return p.Document%d.group.Size != d.group.Rank })
	loss := d.losses(chain, mine, prior, pairs)
	d.sum(loss)
	return fromSteps(loss)
}
