package sparsegibbs

import (
	"slices"

	"github.com/stickbreak/stickbreak/internal/kernels/collapsed"
	"github.com/stickbreak/stickbreak/internal/kernels/matrix"
	"github.com/stickbreak/stickbreak/internal/simd"
	"github.com/stickbreak/stickbreak/sparse"
)

// Subdocuments implements Kernels.
func (c *CPU) Subdocuments(chain *Chain, lo, hi int) []collapsed.Subdocument {
	return c.SubdocumentsOf(chain, lo, hi, c.Labels(chain, lo, hi))
}

// SubdocumentsOf is Subdocuments, given what Labels returns.
func (c *CPU) SubdocumentsOf(chain *Chain, lo, hi int, labels []uint16) []collapsed.Subdocument {
	const documentsEach = 32
	starts, firsts, sweepers := c.starts(chain, lo, hi), make([]int, hi-lo+1), matrix.PerWorker(c.Pool, &c.sweepers)
	c.Pool.Ranges(hi-lo, documentsEach, func(worker, from, to int) {
		sweepers[worker].allocate()
		for i := from; i < to; i++ {
			firsts[i+1] = distinct(labels[starts[i]:starts[i+1]], sweepers[worker].counts)
		}
	})
	for i := range hi - lo {
		firsts[i+1] += firsts[i]
	}
	all := make([]collapsed.Subdocument, firsts[hi-lo])
	c.Pool.Ranges(hi-lo, documentsEach, func(worker, from, to int) {
		sweepers[worker].allocate()
		room := make([]sparse.Entry, starts[to]-starts[from])
		for i := from; i < to; i++ {
			sweepers[worker].cutDocument(all[firsts[i]:firsts[i+1]], room[starts[i]-starts[from]:], chain, lo+i, labels[starts[i]:starts[i+1]])
		}
	})
	return all
}

// distinct returns the number of different labels. It leaves seen as zeros.
func distinct(labels []uint16, seen []uint32) (n int) {
	for _, k := range labels {
		n, seen[k] = n+1-int(seen[k]), 1
	}
	for _, k := range labels {
		seen[k] = 0
	}
	return n
}

// cutDocument fills in a document's subdocuments, whose words lie in room.
func (w *sweeper) cutDocument(parts []collapsed.Subdocument, room []sparse.Entry, chain *Chain, place int, labels []uint16) {
	n := 0
	for _, k := range labels {
		if w.counts[k]++; w.counts[k] == 1 {
			parts[n].Document, parts[n].Topic, n = place, int(k), n+1
		}
	}
	for n := range parts {
		tokens := &w.counts[parts[n].Topic]
		parts[n].Words, room, *tokens = room[:0:*tokens], room[*tokens:], uint32(n)
	}
	EachWord(chain.Corpus, chain.Documents[place], func(word uint32, tokens int) {
		for _, k := range labels[:tokens] {
			p := &parts[w.counts[k]]
			if last := len(p.Words) - 1; last >= 0 && p.Words[last].Word == word {
				p.Words[last].Count++
			} else {
				p.Words = append(p.Words, sparse.Entry{Word: word, Count: 1})
			}
		}
		labels = labels[tokens:]
	})
	for _, p := range parts {
		w.counts[p.Topic] = 0
	}
}

// NearestTopics implements Kernels.
func (c *CPU) NearestTopics(chain *Chain, sample []collapsed.Subdocument, each int) []collapsed.Pair {
	return c.nearestTopics(chain, sample, each, 0, 1)
}

func (c *CPU) nearestTopics(chain *Chain, sample []collapsed.Subdocument, each, mine, every int) []collapsed.Pair {
	counts := chain.tables.Counts
	pieces := make([]sparse.CSR, c.tasks())
	c.eachRun(counts, func(_, task, lo, hi int) {
		piece := sparse.New(chain.Topics)
		for w := lo; w < hi; w++ {
			topics, row := counts.Row(w)
			for i, k := range topics {
				if float64(row[i]) > collapsed.PartOfTopic*chain.sizes[k] {
					piece.Index, piece.Counts = append(piece.Index, k), append(piece.Counts, row[i])
				}
			}
			piece.Offsets = append(piece.Offsets, int64(len(piece.Index)))
		}
		pieces[task] = *piece
	})
	return (&collapsed.CPU{CPU: c.CPU}).NearestOf(matrix.Stack(c.Pool, chain.Topics, pieces), sample, each, mine, every)
}

// Relabel implements Kernels.
func (c *CPU) Relabel(chain *Chain, target []int, splits []collapsed.Split, first int, key uint64) {
	chain.Topics = first + len(splits)
	label, second, fraction := make([]uint16, allLabels), make([]uint16, allLabels), make([]float32, allLabels)
	label[simd.NoTopic] = simd.NoTopic
	for k, to := range target {
		if label[k] = uint16(to); to < 0 {
			label[k] = simd.NoTopic
		}
	}
	starts := make([]int32, chain.Corpus.Words+2)
	for i, split := range splits {
		second[split.Topic], fraction[split.Topic] = uint16(first+i), split.Fraction
		for _, e := range split.Words {
			starts[e.Word+2]++
		}
	}
	for w := range chain.Corpus.Words {
		starts[w+2] += starts[w+1]
	}
	byWord := make([]sparse.Entry, starts[len(starts)-1])
	for _, split := range splits {
		for _, e := range split.Words {
			byWord[starts[e.Word+1]] = sparse.Entry{Word: uint32(split.Topic), Count: e.Count}
			starts[e.Word+1]++
		}
	}
	shards := chain.largestFirst(func(*Shard) bool { return true })
	c.Pool.Run(len(shards), func(_, n int) {
		s, share := shards[n], slices.Clone(fraction)
		s.lists, s.copied = packedLists{}, false
		states := make([]uint32, len(s.Places))
		for d, place := range s.Places {
			states[d] = simd.Random(key, place)
		}
		for i, w := range s.Words {
			row := byWord[starts[w]:starts[w+1]]
			for _, e := range row {
				share[e.Word] = e.Count
			}
			for t := s.Ends[i]; t < s.Ends[i+1]; t++ {
				var u float32
				k := label[s.Labels[t]]
				if states[s.Owners[t]], u = simd.NextState(states[s.Owners[t]]); u < share[k] {
					k = second[k]
				}
				s.Labels[t] = k
			}
			for _, e := range row {
				share[e.Word] = fraction[e.Word]
			}
		}
	})
}
