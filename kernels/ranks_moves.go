package kernels

import (
	"slices"

	"github.com/stickbreak/stickbreak/internal/ranks"
	"github.com/stickbreak/stickbreak/sparse"
)

// Every rank has the whole census, which is small beside the non-zeros. A proposal is worked out
// on one rank, which is sent the documents that it needs. Its outcome is the same as in one process.

// NewMemo implements Moves.
func (s *shared) NewMemo(b Batch) Memo {
	m := s.Backend.NewMemo(b).(*memo)
	for _, theirs := range ranks.Gather(s.g, nil, []float32{m.unit, m.largest}) {
		m.unit, m.largest = min(m.unit, theirs[0]), max(m.largest, theirs[1])
	}
	return m
}

// NewCensus implements Moves.
func (s *shared) NewCensus(memos []Memo) Census {
	for _, handle := range memos {
		m := handle.(*memo)
		var mine []holding
		for d, row := range m.rows {
			if m.batch.Offsets[d+1] > m.batch.Offsets[d] {
				mine = append(mine, row...)
			} else if len(row) > 0 {
				m.rows[d] = nil // another rank's, from the last census
			}
		}
		for r, held := range ranks.Gather(s.g, nil, mine) {
			for len(held) > 0 && r != s.g.Rank {
				d, n := held[0].document, 1
				for n < len(held) && held[n].document == d {
					n++
				}
				m.rows[d], held = held[:n:n], held[n:]
			}
		}
	}
	census := s.Backend.NewCensus(memos).(*census)
	for r, work := range ranks.Gather(s.g, nil, slices.Clone(census.work)) {
		for k := 0; k < len(work) && r != s.g.Rank; k++ {
			census.work[k] += work[k]
		}
	}
	return census
}

// Partners implements Moves.
func (s *shared) Partners(state *MoveState, topics []int) []Partners {
	return byOwner(s.g, topics, s.inTurn(len(topics)), func(mine []int) []Partners { return s.Backend.Partners(state, mine) })
}

// tried is an outcome, and the slots that the proposal's Rest was last called with, if it was.
type tried struct {
	Outcome Outcome
	Asked   []Slot
}

// Try implements Moves.
func (s *shared) Try(state *MoveState, proposals []Proposal) []Outcome {
	census, efforts := state.Census.(*census), make([]int64, len(proposals))
	for i, p := range proposals {
		efforts[i] = s.Effort(state, p) + int64(len(state.WordPrior)/8)
	}
	owners, own := s.g.Assign(efforts), census.memos
	census.memos = s.fetch(census, proposals, owners)
	results := byOwner(s.g, proposals, owners, func(mine []Proposal) []tried {
		results := make([]tried, len(mine))
		for i, p := range mine {
			mine[i].Rest = func(o *Outcome) float64 {
				results[i].Asked = slices.Clone(o.Slots)
				return p.Rest(o)
			}
		}
		for i, o := range s.Backend.Try(state, mine) {
			results[i].Outcome = o
		}
		return results
	})
	census.memos = own

	// A driver may note what Rest is asked, so it is asked on every rank.
	outcomes := make([]Outcome, len(proposals))
	s.cpu().pool.Run(len(results), func(_, i int) {
		if outcomes[i] = results[i].Outcome; results[i].Asked != nil && owners[i] != s.g.Rank {
			proposals[i].Rest(&Outcome{Slots: results[i].Asked})
		}
	})
	return outcomes
}

// wanted marks, for each memo, the documents whose non-zeros a rank's proposals read.
func (s *census) wanted(marks [][]bool, proposals []Proposal, owners []int, rank int) {
	for _, row := range marks {
		clear(row)
	}
	for i, p := range proposals {
		switch {
		case owners[i] != rank:
		case p.Kind == Merge:
			together(s.of(p.Source), s.of(p.Targets[0]), func(_ int, u user) { marks[u.memo][u.document] = true })
		default:
			for _, u := range s.of(p.Source) {
				marks[u.memo][u.document] = true
			}
		}
	}
}

// fetch returns memos that hold the documents which this rank's proposals read.
func (s *shared) fetch(census *census, proposals []Proposal, owners []int) []*memo {
	type head struct{ document, size uint32 }
	type nonZero struct {
		row          uint32
		count, ratio float32
	}
	marks, heads := make([][]bool, len(census.memos)), make([][][]head, len(census.memos))
	for i, m := range census.memos {
		marks[i], heads[i] = make([]bool, len(m.rows)), make([][]head, s.g.Size)
	}
	for r := range s.g.Size {
		census.wanted(marks, proposals, owners, r)
		for i, m := range census.memos {
			for d, wanted := range marks[i] {
				if size := m.batch.Offsets[d+1] - m.batch.Offsets[d]; wanted && size > 0 {
					heads[i][r] = append(heads[i][r], head{uint32(d), uint32(size)})
				}
			}
		}
	}

	views, out := make([]*memo, len(census.memos)), make([][]nonZero, s.g.Size)
	for i, m := range census.memos {
		for r := range out {
			out[r] = out[r][:0]
			for _, h := range heads[i][r] {
				for j := m.batch.Offsets[h.document]; j < m.batch.Offsets[h.document+1]; j++ {
					out[r] = append(out[r], nonZero{m.batch.Index[j], m.batch.Counts[j], m.ratio[j]})
				}
			}
		}
		b := &sparse.Batch{CSR: sparse.CSR{Words: m.batch.Words, Offsets: make([]int64, len(m.rows)+1)}, Vocabulary: m.batch.Vocabulary}
		for _, h := range slices.Concat(ranks.Deal(s.g, heads[i])...) {
			b.Offsets[h.document+1] = int64(h.size)
		}
		for d := range m.rows {
			b.Offsets[d+1] += b.Offsets[d]
		}
		view, n := *m, b.NonZeros()
		view.batch, view.ratio, b.Index, b.Counts = &batch{Batch: b}, make([]float32, 0, n), make([]uint32, 0, n), make([]float32, 0, n)
		for _, part := range ranks.Deal(s.g, out) {
			for _, x := range part {
				b.Index, b.Counts, view.ratio = append(b.Index, x.row), append(b.Counts, x.count), append(view.ratio, x.ratio)
			}
		}
		views[i] = &view
	}
	return views
}

// Apply implements Moves. The tokens of a move are known only to the rank that worked it out,
// which sums them by word and topic before it sends them.
func (s *shared) Apply(memos []Memo, target []int, topics int, outcomes []Outcome) {
	all := Outcome{Slots: make([]Slot, topics), parts: make([][]part, 1)}
	for k := range all.Slots {
		all.Slots[k].Topic = k
	}
	for b, handle := range memos {
		if all.parts[0] = all.parts[0][:0]; len(outcomes) > 0 {
			t := s.sumParts(b, handle.(*memo).batch.Words, topics, outcomes)
			for _, cells := range s.gatherCells(t) {
				for _, x := range cells {
					all.parts[0] = append(all.parts[0], part{row: x.at / uint32(t.stride), slot: x.at % uint32(t.stride), tokens: x.amount})
				}
			}
		}
		s.Backend.Apply(memos[b:b+1], target, topics, []Outcome{all})
	}
}

// sumParts returns a batch table of the tokens that this rank's outcomes give out in memo b.
func (s *shared) sumParts(b, words, topics int, outcomes []Outcome) *table {
	t := s.cpu().Reshape(&s.applied, words, topics).(*table)
	s.cpu().Clear(t)
	for _, o := range outcomes {
		for i := 0; o.parts != nil && i < len(o.parts[b]); i++ {
			p := o.parts[b][i]
			t.row(int(p.row))[o.Slots[p.slot].Topic] += p.tokens
		}
	}
	return t
}
