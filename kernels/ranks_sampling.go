package kernels

import (
	"errors"
	"slices"

	"github.com/stickbreak/stickbreak/internal/ranks"
	"github.com/stickbreak/stickbreak/internal/simd"
	"github.com/stickbreak/stickbreak/sparse"
)

// A rank has the tokens and labels of one run of the corpus, and the counts of all. The ranks
// swap their logs of changes before they bring the counts up to date.

// changeSpace is the memory that swapping logs reuses.
type changeSpace struct {
	mine []change
	all  [][]change
	logs []changeLog
}

// NewTokens implements Sampling.
func (s *shared) NewTokens(corpus *sparse.CSR, blocks [][]int) Tokens {
	run := s.run(corpus, corpus.Documents(), func(d int) int { return d })
	own := &sparse.CSR{Words: corpus.Words, Offsets: make([]int64, len(corpus.Offsets)), Index: corpus.Index, Counts: corpus.Counts}
	for d := range own.Offsets {
		own.Offsets[d] = corpus.Offsets[min(max(d, run.Lo), run.Hi)]
	}
	if own.NonZeros() == 0 {
		s.g.Fail(errors.New("a sampler needs a document for each rank: use fewer ranks"))
	}
	mine := make([][]int, len(blocks))
	for i, documents := range blocks {
		mine[i] = slices.DeleteFunc(slices.Clone(documents), func(d int) bool { return d < run.Lo || d >= run.Hi })
	}
	t := s.cpu().NewTokens(own, slices.Clip(mine)).(*tokens)
	totals := make([]float64, len(t.totals))
	for w, n := range t.totals {
		totals[w] = float64(n)
	}
	s.g.Sum(totals)
	for w, n := range totals {
		t.totals[w] = int(n)
	}
	t.everyones = s.swapLogs
	return t
}

// swapLogs returns a log for each rank. A word's changes keep their order, whatever the shards.
func (s *shared) swapLogs(logs []changeLog, shards int) []changeLog {
	space := &s.changes
	space.mine = space.mine[:0]
	logQ := []float64{0}
	for i := range logs {
		for _, shard := range logs[i].shards {
			space.mine = append(space.mine, shard...)
		}
		logQ[0] += logs[i].logQ
	}
	s.g.Sum(logQ)
	space.all = ranks.Gather(s.g, space.all, space.mine)
	for len(space.logs) < s.g.Size {
		space.logs = append(space.logs, changeLog{shards: make([][]change, shards, shards+8)})
	}
	s.cpu().pool.Run(s.g.Size, func(_, r int) {
		log := &space.logs[r]
		if shards == 1 {
			log.shards[0] = space.all[r]
			return
		}
		for i := range log.shards {
			log.shards[i] = log.shards[i][:0]
		}
		for _, x := range space.all[r] {
			log.add(x.word, x.from, x.to)
		}
	})
	space.logs[0].logQ = logQ[0]
	return space.logs
}

// NewChain implements Sampling.
func (s *shared) NewChain(t Tokens, topics, limit int, key uint64) Chain {
	return s.cpu().NewChain(t, topics, limit, simd.Key(key, s.g.Rank))
}

// Snapshot implements Sampling. It has every token on rank 0, which writes the checkpoints,
// and elsewhere the rank's own.
func (s *shared) Snapshot(z Chain) ChainState {
	state := s.cpu().Snapshot(z)
	state.Labels = slices.Concat(ranks.Collect(s.g, nil, state.Labels)...)
	state.Halves = slices.Concat(ranks.Collect(s.g, nil, state.Halves)...)
	return state
}

// Restore implements Sampling. It takes either.
func (s *shared) Restore(handle Chain, state ChainState) error {
	own, first, all := len(handle.(*chain).labels), 0, 0
	for r, n := range ranks.Gather(s.g, nil, []int{own}) {
		if all += n[0]; r < s.g.Rank {
			first = all
		}
	}
	for _, labels := range [...]*[]uint16{&state.Labels, &state.Halves} {
		if len(*labels) == all {
			*labels = (*labels)[first:][:own]
		}
	}
	return s.cpu().Restore(handle, state)
}

// Tally implements Sampling.
func (s *shared) Tally(z Chain, prior *Priors, key uint64) ChainTally {
	tally := s.cpu().Tally(z, prior, key)
	documents := []float64{tally.Documents}
	s.g.Sum(tally.Tables, documents)
	tally.Documents, tally.Cells = documents[0], ranks.Broadcast(s.g, tally.Cells) // a rank groups them by its own size
	return tally
}

// Neighbours implements Sampling. It takes the word of the rank with most tokens of each topic.
func (s *shared) Neighbours(z Chain, slots int, key uint64) [][2]int {
	type opinion struct {
		tokens  int
		nearest [2]int
	}
	c, mine := s.cpu(), make([]opinion, slots)
	nearest, members := c.Neighbours(z, slots, key), c.membersOf(z.(*chain), slots)
	for k := range mine {
		mine[k] = opinion{len(members.of(k)), nearest[k]}
	}
	all := ranks.Gather(s.g, nil, mine)
	for k := range nearest {
		nearest[k] = slices.MaxFunc(all, func(a, b []opinion) int { return a[k].tokens - b[k].tokens })[k].nearest
	}
	return nearest
}

// guest is a token on the rank that cuts its topic.
type guest struct {
	word, document uint32
	label, half    uint16
}

// Cuts implements Sampling. Each proposal is worked out on one rank, which is sent the tokens
// of its topics and returns their halves. A cut is the same as in one process.
func (s *shared) Cuts(handle Chain, proposals []CutProposal, prior *Priors) []Cut {
	z, work := handle.(*chain), make([]int64, len(proposals))
	for i, p := range proposals {
		if work[i] = (z.sizes[p.Left] + z.sizes[max(p.Left, p.Right)]) * int64(1+p.Sweeps); p.Keep && len(z.halves) == 0 {
			z.halves = make([]uint16, len(z.labels))
		}
	}
	owners := s.g.Assign(work)
	guests, sent := s.sendTokens(z, proposals, owners)
	visiting := chainOf(z, guests)
	cuts := byOwner(s.g, proposals, owners, func(mine []CutProposal) []Cut {
		if len(visiting.labels) == 0 {
			return make([]Cut, len(mine))
		}
		return s.cpu().Cuts(visiting, mine, prior)
	})
	s.returnRights(cuts, owners, guests, sent)
	if slices.ContainsFunc(proposals, func(p CutProposal) bool { return p.Keep }) {
		s.returnHalves(z, visiting.halves, proposals, owners, guests, sent)
	}
	return cuts
}

// sendTokens returns the guests from each rank, and the tokens that went to each.
func (s *shared) sendTokens(z *chain, proposals []CutProposal, owners []int) (guests [][]guest, sent [][]uint32) {
	to := make([][]int, len(z.sizes))
	for i, p := range proposals {
		for _, k := range [...]int{p.Left, p.Right} {
			if k >= 0 && !slices.Contains(to[k], owners[i]) {
				to[k] = append(to[k], owners[i])
			}
		}
	}
	guests, sent = make([][]guest, s.g.Size), make([][]uint32, s.g.Size)
	for d := range len(z.starts) - 1 {
		for i := z.starts[d]; i < z.starts[d+1]; i++ {
			for _, r := range to[z.labels[i]] {
				x := guest{word: z.words[i], document: uint32(d), label: z.labels[i]}
				if len(z.halves) > 0 {
					x.half = z.halves[i]
				}
				guests[r], sent[r] = append(guests[r], x), append(sent[r], uint32(i))
			}
		}
	}
	return ranks.Deal(s.g, guests), sent
}

// chainOf returns a chain with z's counts, whose tokens are the guests. They are in the corpus's order.
func chainOf(z *chain, guests [][]guest) *chain {
	t := &tokens{totals: z.totals}
	visiting := &chain{tokens: t, sizes: z.sizes, lists: z.lists}
	for _, part := range guests {
		for i, x := range part {
			if i == 0 || x.document != part[i-1].document {
				t.starts = append(t.starts, int64(len(t.words)))
			}
			t.words, visiting.labels, visiting.halves = append(t.words, x.word), append(visiting.labels, x.label), append(visiting.halves, x.half)
		}
	}
	t.starts = append(t.starts, int64(len(t.words)))
	t.ranges = sparse.Partition(t.starts, int64(max(4*taskTokens, len(t.words)/1024)))
	return visiting
}

// returnRights leaves in each cut this rank's own tokens of its right half.
func (s *shared) returnRights(cuts []Cut, owners []int, guests [][]guest, sent [][]uint32) {
	// For each of its cuts a rank sends a number of guests, and then their places.
	out := make([][]uint32, s.g.Size)
	for i := range cuts {
		right, first := cuts[i].right, 0
		for r := 0; r < s.g.Size && owners[i] == s.g.Rank; r++ {
			n, _ := slices.BinarySearch(right, uint32(first+len(guests[r])))
			out[r] = append(out[r], uint32(n))
			for _, token := range right[:n] {
				out[r] = append(out[r], token-uint32(first))
			}
			right, first = right[n:], first+len(guests[r])
		}
	}
	in := ranks.Deal(s.g, out)
	for i, r := range owners {
		n := in[r][0]
		cuts[i].right, in[r] = in[r][1:1+n], in[r][1+n:]
		for j, place := range cuts[i].right {
			cuts[i].right[j] = sent[r][place]
		}
	}
}

// returnHalves stores the sub-topics that the proposals keep.
func (s *shared) returnHalves(z *chain, halves []uint16, proposals []CutProposal, owners []int, guests [][]guest, sent [][]uint32) {
	keepers, out := slices.Repeat([]int{-1}, len(z.sizes)), make([][]uint16, s.g.Size)
	for i, p := range proposals {
		if p.Keep {
			keepers[p.Left] = owners[i]
		}
	}
	for r, part := range guests {
		out[r], halves = halves[:len(part)], halves[len(part):]
	}
	for r, halves := range ranks.Deal(s.g, out) {
		for j, token := range sent[r] {
			if keepers[z.labels[token]] == r {
				z.halves[token] = halves[j]
			}
		}
	}
}
