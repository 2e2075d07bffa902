package sparsegibbs

import "github.com/stickbreak/stickbreak/internal/simd"

// mergeShards merges the shards that were counted last into those before them, while these have room. A shard
// spreads each of its words out once in a sweep, so a few large ones take far less time than many small ones.
func (c *CPU) mergeShards(chain *Chain) {
	if chain.Counted < len(chain.Documents) || chain.settled == len(chain.Shards) {
		return
	}
	old, last := chain.Shards[chain.growing:chain.settled], chain.Shards[chain.settled:]
	// Both run from long documents to short ones, so a shard's partner is at the same part of the way.
	partner := func(i int) int { return i * len(old) / len(last) }
	fits := len(last) <= len(old)
	for i := 0; fits && i < len(last); i++ {
		a, b := old[partner(i)], last[i]
		fits = len(a.Labels)+len(b.Labels) <= chain.shardTokens() && roomFor(len(a.Places)+len(b.Places), max(a.longest, b.longest))
	}
	if !fits {
		chain.growing, chain.settled = chain.settled, len(chain.Shards)
		return
	}
	c.Pool.Run(len(last), func(_, i int) { old[partner(i)] = merge(old[partner(i)], last[i]) })
	clear(last)
	chain.Shards = chain.Shards[:chain.settled]
}

// merge returns a shard with the documents of a, and then those of b.
func merge(a, b *Shard) *Shard {
	tokens, words := len(a.Labels)+len(b.Labels), len(a.Words)+len(b.Words)
	s := &Shard{
		Places: append(a.Places, b.Places...), Starts: a.Starts, longest: max(a.longest, b.longest), lists: a.lists.with(b.lists),
		Words: make([]uint32, 0, words), Ends: make([]uint32, 1, words+1),
		Owners: make([]uint16, 0, tokens+simd.Lookahead), Labels: make([]uint16, 0, tokens),
	}
	for _, start := range b.Starts[1:] {
		s.Starts = append(s.Starts, uint32(len(a.Labels))+start)
	}
	for i, j := 0, 0; i < len(a.Words) || j < len(b.Words); {
		w := min(a.wordAt(i), b.wordAt(j))
		if a.wordAt(i) == w {
			s.take(a, i, 0)
			i++
		}
		if b.wordAt(j) == w {
			s.take(b, j, uint16(len(a.Places)))
			j++
		}
		s.Words, s.Ends = append(s.Words, w), append(s.Ends, uint32(len(s.Labels)))
	}
	return s
}

// wordAt returns the shard's i-th word, or more than any word after the last.
func (s *Shard) wordAt(i int) uint32 {
	if i == len(s.Words) {
		return 1<<32 - 1
	}
	return s.Words[i]
}

// take appends the tokens of the i-th word of another shard, whose documents begin at first.
func (s *Shard) take(from *Shard, i int, first uint16) {
	for t := from.Ends[i]; t < from.Ends[i+1]; t++ {
		s.Owners, s.Labels = append(s.Owners, first+from.Owners[t]), append(s.Labels, from.Labels[t])
	}
}
