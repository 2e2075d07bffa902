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
	s := &Shard{Places: append(a.Places, b.Places...), Starts: a.Starts, longest: max(a.longest, b.longest), lists: a.lists.with(b.lists)}
	for _, start := range b.Starts[1:] {
		s.Starts = append(s.Starts, uint32(len(a.Labels))+start)
	}
	all, ends := make([]uint32, 0, words), make([]uint32, 1, words+1)
	owners, labels := make([]uint16, tokens, tokens+simd.Lookahead), make([]uint16, tokens)
	// Of a's tokens, those before copied are in place.
	copied, first := uint32(0), uint16(len(a.Places))
	for i, j := 0, 0; i < len(a.Words) || j < len(b.Words); {
		w := min(a.wordAt(i), b.wordAt(j))
		if a.wordAt(i) == w {
			i++
		}
		if b.wordAt(j) == w {
			end, shift := a.Ends[i], b.Ends[j]
			copy(owners[copied+shift:], a.Owners[copied:end])
			copy(labels[copied+shift:], a.Labels[copied:end])
			for t := shift; t < b.Ends[j+1]; t++ {
				owners[end+t], labels[end+t] = first+b.Owners[t], b.Labels[t]
			}
			copied, j = end, j+1
		}
		all, ends = append(all, w), append(ends, a.Ends[i]+b.Ends[j])
	}
	copy(owners[int(copied)+len(b.Labels):], a.Owners[copied:])
	copy(labels[int(copied)+len(b.Labels):], a.Labels[copied:])
	s.Words, s.Ends, s.Owners, s.Labels = all, ends, owners, labels
	return s
}

// wordAt returns the shard's i-th word, or more than any word after the last.
func (s *Shard) wordAt(i int) uint32 {
	if i == len(s.Words) {
		return 1<<32 - 1
	}
	return s.Words[i]
}
