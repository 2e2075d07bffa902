package sparsegibbs

import (
	"cmp"
	"math"
	"slices"

	"github.com/stickbreak/stickbreak/internal/kernels/matrix"
	"github.com/stickbreak/stickbreak/internal/simd"
	"github.com/stickbreak/stickbreak/sparse"
)

// Shard is some documents of about the same length, with their tokens in the order of the words.
// One thread sweeps it, and spreads each word's counts out once for all of its tokens.
type Shard struct {
	// Places are those of its documents in the chain, and Starts their tokens' in the order of the documents.
	Places, Starts []uint32
	// The tokens of Words[i] lie from Ends[i] up to Ends[i+1].
	Words, Ends []uint32
	// Token i is in the shard's document Owners[i], and has topic Labels[i].
	Owners, Labels []uint16
	// longest is the tokens of its longest document.
	longest int
	lists   packedLists
	// copied is whether the ranks that count its words have its labels.
	copied bool
}

const (
	// Below leastShardTokens, spreading the words' counts out would take longer than the draws.
	leastShardTokens = 1 << 11
	// mostEntries bounds the room for a shard's lists, each of which has that of the longest.
	mostEntries = 1 << 23
)

// shardTokens returns how large a shard should be. A million tokens keep the lists of its documents in the
// second-level cache, but a table with many more counts than that takes longer to spread out than that saves.
func (chain *Chain) shardTokens() int {
	if chain.tables.Counts == nil {
		return 1 << 20
	}
	return min(max(len(chain.tables.Counts.Index)/2, 1<<20), 1<<22)
}

// Length returns the number of tokens that stand for a document in a chain.
func Length(corpus *sparse.CSR, d int) int { return int(math.Ceil(min(corpus.Length(d), MostLength))) }

// EachWord calls visit with the tokens that stand for each word of a document. Fractions are
// rounded along the document, so that their errors do not add up.
func EachWord(corpus *sparse.CSR, d int, visit func(word uint32, tokens int)) {
	words, counts := corpus.Row(d)
	scale, before, given := min(MostLength/corpus.Length(d), 1), 0.0, 0
	for i, w := range words {
		before += float64(counts[i])
		if upTo := min(int(math.Ceil(before*scale)), MostLength); upTo > given {
			visit(w, upTo-given)
			given = upTo
		}
	}
}

// lengths returns the Length of each document.
func (c *CPU) lengths(corpus *sparse.CSR, documents []int) []int {
	lengths := make([]int, len(documents))
	c.Pool.Ranges(len(documents), 512, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			lengths[i] = Length(corpus, documents[i])
		}
	})
	return lengths
}

// Add implements Kernels.
func (c *CPU) Add(chain *Chain, documents []int) { c.add(chain, documents, 0, 1) }

// add makes shards of one in every so many of the documents.
func (c *CPU) add(chain *Chain, documents []int, mine, every int) {
	c.mergeShards(chain)
	own := documents
	if every > 1 {
		own = make([]int, 0, len(documents)/every+1)
		for i := mine; i < len(documents); i += every {
			own = append(own, documents[i])
		}
	}
	first, lengths := len(chain.Documents)+mine, c.lengths(chain.Corpus, own)
	chain.Documents, chain.frequency = append(chain.Documents, documents...), nil
	order, counters := byLength(lengths), matrix.PerWorker(c.Pool, &c.counters)
	bounds := c.cutShards(order, lengths, chain.shardTokens())
	shards := make([]*Shard, len(bounds)-1)
	c.Pool.Run(len(shards), func(worker, n int) {
		s := &Shard{Starts: []uint32{0}, longest: lengths[order[bounds[n]]]}
		for d, i := range order[bounds[n]:bounds[n+1]] {
			s.Places, s.Starts = append(s.Places, uint32(first+i*every)), append(s.Starts, s.Starts[d]+uint32(lengths[i]))
		}
		s.spell(chain, counters[worker])
		shards[n] = s
	})
	chain.Shards = append(chain.Shards, shards...)
}

// cutShards returns the bounds of shards among documents in that order, longest first. Each thread gets as many as another.
func (c *CPU) cutShards(order, lengths []int, most int) []int {
	tokens, threads := 0, c.Pool.Threads()
	for _, n := range lengths {
		tokens += n
	}
	size := max(tokens/(threads*(tokens/(threads*most)+1))+1, leastShardTokens)
	var bounds []int
	for n, before, first, end := 0, 0, 0, 0; n < len(order); n++ {
		if before >= end || !roomFor(n-first+1, lengths[order[first]]) {
			bounds, first, end = append(bounds, n), n, (before/size+1)*size
		}
		before += lengths[order[n]]
	}
	return append(bounds, len(order))
}

// roomFor reports whether a shard can hold so many documents.
func roomFor(documents, longest int) bool {
	return documents <= 1<<16 && (documents-1)*longest <= mostEntries
}

// byLength returns the places of the lengths, longest first.
func byLength(lengths []int) []int {
	if len(lengths) == 0 {
		return nil
	}
	longest := slices.Max(lengths)
	next, order := make([]int, longest+2), make([]int, len(lengths))
	for _, n := range lengths {
		next[longest-n+1]++
	}
	for n := range longest + 1 {
		next[n+1] += next[n]
	}
	for i, n := range lengths {
		order[next[longest-n]] = i
		next[longest-n]++
	}
	return order
}

// repeat is some tokens of one word in one of a shard's documents.
type repeat struct {
	word          uint32
	owner, tokens uint16
}

// spell fills in the tokens of the shard's documents. A word has each document's first token, then each one's
// second, and so on, so that a draw seldom has to wait for the one before it.
func (s *Shard) spell(chain *Chain, r *counter) {
	tokens := s.Starts[len(s.Places)]
	simd.Grow(&r.next, chain.Corpus.Words)
	next, repeats, distinct := r.next, slices.Grow(r.repeats[:0], int(tokens)), 0
	clear(next)
	for d, place := range s.Places {
		EachWord(chain.Corpus, chain.Documents[place], func(w uint32, n int) {
			repeats = append(repeats, repeat{w, uint16(d), uint16(n)})
			distinct += int((next[w] - 1) >> 31) // 1 for a word's first token
			next[w] += uint32(n)
		})
	}
	s.Words, s.Ends = make([]uint32, 0, distinct), make([]uint32, 1, distinct+1)
	for w, n := range next {
		if n > 0 {
			next[w] = s.Ends[len(s.Words)]
			s.Words, s.Ends = append(s.Words, uint32(w)), append(s.Ends, next[w]+n)
		}
	}
	owners := make([]uint16, tokens, tokens+simd.Lookahead)
	for r.repeats = repeats; len(repeats) > 0; {
		left := 0
		for _, x := range repeats {
			owners[next[x.word]] = x.owner
			next[x.word]++
			repeats[left] = repeat{x.word, x.owner, x.tokens - 1}
			left += int((1 - uint32(x.tokens)) >> 31) // 1 if there are more
		}
		repeats = repeats[:left]
	}
	s.Owners, s.Labels = owners, slices.Repeat([]uint16{simd.NoTopic}, int(tokens))
	s.lists.ends = make([]uint32, len(s.Places)+1)
}

// isNew reports whether the shard's documents are not yet in the counts.
func (s *Shard) isNew(chain *Chain) bool { return int(s.Places[0]) >= chain.Counted }

// largestFirst returns the shards that keep allows, in the order in which threads should take them.
func (chain *Chain) largestFirst(keep func(*Shard) bool) []*Shard {
	shards := slices.DeleteFunc(slices.Clone(chain.Shards), func(s *Shard) bool { return !keep(s) })
	slices.SortStableFunc(shards, func(a, b *Shard) int { return cmp.Compare(len(b.Labels), len(a.Labels)) })
	return shards
}

// byDocument returns the shard's labels in the order of its documents.
func (w *sweeper) byDocument(s *Shard) []uint16 {
	w.next = append(w.next[:0], s.Starts...)
	grow(&w.labels, len(s.Labels))
	next, labels, owners := w.next, w.labels, s.Owners[:len(s.Labels)]
	for i, label := range s.Labels {
		at := next[owners[i]]
		labels[at], next[owners[i]] = label, at+1
	}
	return labels
}

// starts returns where the tokens of each document from place lo up to hi begin, and where the last end.
func (c *CPU) starts(chain *Chain, lo, hi int) []int {
	starts := append([]int{0}, c.lengths(chain.Corpus, chain.Documents[lo:hi])...)
	for i := range hi - lo {
		starts[i+1] += starts[i]
	}
	return starts
}

// Labels implements Kernels.
func (c *CPU) Labels(chain *Chain, lo, hi int) []uint16 {
	return c.labels(chain, lo, c.starts(chain, lo, hi))
}

// labels leaves 0 for the documents of other processes.
func (c *CPU) labels(chain *Chain, lo int, starts []int) []uint16 {
	hi := lo + len(starts) - 1
	wanted := func(place uint32) bool { return int(place) >= lo && int(place) < hi }
	shards := chain.largestFirst(func(s *Shard) bool { return slices.ContainsFunc(s.Places, wanted) })
	labels, sweepers := make([]uint16, starts[hi-lo]), matrix.PerWorker(c.Pool, &c.sweepers)
	c.Pool.Run(len(shards), func(worker, i int) {
		s := shards[i]
		all := sweepers[worker].byDocument(s)
		for d, place := range s.Places {
			if wanted(place) {
				copy(labels[starts[int(place)-lo]:], all[s.Starts[d]:s.Starts[d+1]])
			}
		}
	})
	return labels
}

// SetLabels implements Kernels.
func (c *CPU) SetLabels(chain *Chain, labels []uint16) {
	starts := c.starts(chain, 0, len(chain.Documents))
	c.Pool.Run(len(chain.Shards), func(_, i int) {
		s := chain.Shards[i]
		s.lists, s.copied = packedLists{}, false
		next := make([]int, len(s.Places))
		for d, place := range s.Places {
			next[d] = starts[place]
		}
		for t, d := range s.Owners {
			s.Labels[t] = labels[next[d]]
			next[d]++
		}
	})
}
