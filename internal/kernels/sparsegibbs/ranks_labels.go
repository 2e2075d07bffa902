package sparsegibbs

import (
	"math/bits"
	"slices"

	"github.com/stickbreak/stickbreak/internal/kernels/matrix"
	"github.com/stickbreak/stickbreak/internal/ranks"
	"github.com/stickbreak/stickbreak/internal/simd"
	"github.com/stickbreak/stickbreak/sparse"
)

// division says which rank counts which words of a chain, and holds what the other ranks' shards have of this one's.
type division struct {
	// spans has the words of each rank, in folds spans that lie far apart. So the ranks have equal
	// work, even though that of frequent words and of rare ones is only guessed.
	spans [][]span
	// They were cut for so many topics and documents, of which before is roughly the tokensBefore.
	topics, documents int
	before            []int64
	// copies[r][folds*i+f] is span f of rank r's shard i. It has no documents but the place of the first.
	copies [][]Shard
	// partial are the tables of which each rank has only its own rows.
	partial []**sparse.CSR
}

const folds = tasksEach

// divide cuts the words anew if the chain has changed much.
func (d *distributed) divide(chain *Chain) {
	v, size := &chain.division, d.group.Size
	if v.spans != nil && v.topics == chain.Topics && len(chain.Documents) <= 2*v.documents {
		return
	}
	d.makeWhole(chain)
	v.spans, v.topics, v.documents = make([][]span, size), chain.Topics, len(chain.Documents)
	v.before = d.roughSum(d.allTokens(chain).before)
	of := rowsOf{tokens: tokens{before: v.before}, terms: []term{{chain.tables.Fixed, 1}}}
	for i, s := range of.cut(chain.tables.Counts, span{0, chain.Corpus.Words}, folds*size) {
		r := min(i%(2*size), 2*size-1-i%(2*size)) // there and back
		v.spans[r] = append(v.spans[r], s)
	}
	if v.copies == nil {
		v.copies = make([][]Shard, size)
	}
	for _, s := range chain.Shards {
		s.copied = false
	}
}

// roughSum adds up the ranks' tokensBefore at some of the words, and joins those by straight lines.
func (d *distributed) roughSum(before []int64) []int64 {
	const step = 16
	knots := make([]int64, len(before)/step+2)
	for i := range knots {
		knots[i] = before[min(i*step, len(before)-1)]
	}
	d.sum(knots)
	all := make([]int64, len(before))
	for w := range all {
		all[w] = knots[w/step] + (knots[w/step+1]-knots[w/step])*int64(w%step)/step
	}
	return all
}

// eachCopy calls visit for each copy that another rank has of the chain's i-th shard. It has the shard's words from lo up to hi.
func (d *distributed) eachCopy(chain *Chain, i int, visit func(rank, place, lo, hi int)) {
	for r, spans := range chain.division.spans {
		for f := 0; f < folds && r != d.group.Rank; f++ {
			lo, _ := slices.BinarySearch(chain.Shards[i].Words, uint32(spans[f].lo))
			hi, _ := slices.BinarySearch(chain.Shards[i].Words, uint32(spans[f].hi))
			visit(r, folds*i+f, lo, hi)
		}
	}
}

// copyShards sends the shards that the other ranks lack, and returns this rank's copies of theirs.
func (d *distributed) copyShards(chain *Chain) (theirs []*Shard) {
	d.divide(chain)
	stream := d.group.Open()
	stream.SendAll(ranks.ListOf([]int{folds * len(chain.Shards)}))
	for i, s := range chain.Shards {
		if s.copied {
			continue
		}
		s.copied = true
		d.eachCopy(chain, i, func(rank, place, lo, hi int) {
			stream.Send(rank, ranks.ListOf([]uint32{uint32(place), s.Places[0]}), ranks.ListOf(s.Words[lo:hi]),
				ranks.ListOf(s.Ends[lo:hi+1]), ranks.ListOf(s.Labels[s.Ends[lo]:s.Ends[hi]]))
			stream.Advance()
		})
	}
	var tasks []func()
	for r, in := range stream.Close() {
		if r == d.group.Rank {
			continue
		}
		copies, n := chain.division.copies[r], ranks.Take[int](&in)[0]
		copies = slices.Grow(copies, max(n-len(copies), 0))[:n]
		for chain.division.copies[r] = copies; len(in) > 0; {
			head, words, ends, labels := ranks.Take[uint32](&in), ranks.Take[uint32](&in), ranks.Take[uint32](&in), ranks.Take[uint16](&in)
			tasks = append(tasks, func() { copies[head[0]].fill(head[1], words, ends, labels) })
		}
		for i := range copies {
			theirs = append(theirs, &copies[i])
		}
	}
	d.run(tasks)
	return theirs
}

// fill makes a shard the copy of a part of another.
func (s *Shard) fill(first uint32, words, ends []uint32, labels []uint16) {
	s.Places, s.Words = append(s.Places[:0], first), append(s.Words[:0], words...)
	s.Ends, s.Labels = append(s.Ends[:0], ends...), append(s.Labels[:0], labels...)
	for i := range s.Ends {
		s.Ends[i] -= ends[0]
	}
}

// changes is a thread's memory for the labels that a shard had, and for those that have changed.
type changes struct {
	before, labels []uint16
	masks          []uint64
}

// sweepAndSend sweeps this rank's shards. What has changed in one travels to its copies while the next is swept.
func (d *distributed) sweepAndSend(chain *Chain, prior *Priors, onlyNew bool, key uint64) *Tally {
	stream, spaces := d.group.Open(), matrix.PerWorker(d.Pool, &d.changes)
	tally := d.sweep(chain, prior, onlyNew, key, func(worker int, p *plan, s *Shard) {
		c := spaces[worker]
		if s.copied {
			grow(&c.before, len(s.Labels))
			copy(c.before, s.Labels)
		}
		if d.sweepers[worker].sweep(d.Do, p, s, stream.Advance); !s.copied {
			return
		}
		d.eachCopy(chain, slices.Index(chain.Shards, s), func(rank, place, lo, hi int) {
			c.find(c.before[s.Ends[lo]:s.Ends[hi]], s.Labels[s.Ends[lo]:s.Ends[hi]])
			stream.Send(rank, ranks.ListOf([]int{place}), ranks.ListOf(c.masks), ranks.ListOf(c.labels))
		})
	})
	var tasks []func()
	for r, in := range stream.Close() {
		for len(in) > 0 {
			place, c := ranks.Take[int](&in)[0], changes{masks: ranks.Take[uint64](&in), labels: ranks.Take[uint16](&in)}
			tasks = append(tasks, func() { c.apply(chain.division.copies[r][place].Labels) })
		}
	}
	d.run(tasks)
	return tally
}

// find sets a bit of masks for each label that differs from the one before, and lists those labels.
func (c *changes) find(before, now []uint16) {
	simd.Grow(&c.masks, (len(now)+63)/64)
	simd.Grow(&c.labels, len(now))
	labels, n := c.labels, 0
	for i := range c.masks {
		var mask uint64
		if len(now) >= 64 {
			mask = differences((*[64]uint16)(before), (*[64]uint16)(now))
		} else {
			mask = 1<<len(now) - 1
		}
		for c.masks[i] = mask; mask != 0; mask &= mask - 1 {
			labels[n], n = now[bits.TrailingZeros64(mask)], n+1
		}
		step := min(64, len(now))
		before, now = before[step:], now[step:]
	}
	c.labels = labels[:n]
}

// differences has a bit for each place at which a and b differ. It compares four labels at a time.
func differences(a, b *[64]uint16) (mask uint64) {
	const low, toTop = 0x7fff7fff7fff7fff, 1 | 1<<15 | 1<<30 | 1<<45
	four := func(x []uint16) uint64 { return uint64(x[0]) | uint64(x[1])<<16 | uint64(x[2])<<32 | uint64(x[3])<<48 }
	for i := 0; i <= 60; i += 4 {
		x := four(a[i:i+4]) ^ four(b[i:i+4])
		mask = mask>>4 | (x&low+low|x)&^low*toTop&(15<<60)
	}
	return mask
}

// apply turns the labels before into those now.
func (c *changes) apply(labels []uint16) {
	changed, n := c.labels, 0
	for i, mask := range c.masks {
		for part := labels[64*i:]; mask != 0; mask &= mask - 1 {
			part[bits.TrailingZeros64(mask)], n = changed[n], n+1
		}
	}
}
