package kernels

import (
	"math"
	"slices"

	"github.com/stickbreak/stickbreak/internal/ranks"
	"github.com/stickbreak/stickbreak/internal/simd"
	"github.com/stickbreak/stickbreak/sparse"
)

// slotBytes is the size of one non-zero of an update.
const slotBytes = 4 + 4 + 2*simd.Unit

// spread adds scale times every rank's shares to a table, less those in before unless that is
// nil. A rare word's shares travel as they are. Those of a frequent word are summed first.
func (s *shared) spread(counts Table, b *block, before []uint16, scale float32) {
	do, stride := s.cpu().do, simd.Pad(counts.Topics())
	frequent := max(stride/(3*simd.Unit), 2)
	if before != nil {
		frequent = max(frequent/2, 2)
	}
	if s.onDevice() {
		frequent = math.MaxInt // a device adds shares, and has no kernel for cells
	}
	mine := s.pack(counts, len(b.wordTasks), func(p *updateMaker, task int) {
		for order := b.byWord[b.wordTasks[task].Lo:b.wordTasks[task].Hi]; len(order) > 0; {
			w, n := b.Index[order[0]], 1
			for n < len(order) && b.Index[order[n]] == w {
				n++
			}
			uses := order[:n]
			if order = order[n:]; n < frequent {
				for _, i := range uses {
					p.addNonZero(w, scale*b.Counts[i], b.shares, before, int(i))
				}
				continue
			}
			if before != nil {
				do.Spread(p.row, 0, b.Index, b.Counts, before, uses, -scale)
			}
			do.Spread(p.row, 0, b.Index, b.Counts, b.shares, uses, scale)
			p.addValues(int(w)*stride, p.row)
			clear(p.row)
		}
	})
	switch {
	case !s.sparser(counts, 8*len(mine.cells)+slotBytes*len(mine.words)):
		s.addDense(s.host(counts), mine)
	case s.onDevice():
		for _, theirs := range s.gather(mine) {
			s.addOnDevice(counts, theirs)
		}
	default:
		s.add(s.host(counts), s.gather(mine))
	}
}

// addNonZero appends non-zero i, and takes back what it had before, unless nothing has changed.
func (u *update) addNonZero(word uint32, count float32, shares, before []uint16, i int) {
	now := (*[simd.Unit]uint16)(shares[i*simd.Unit:])
	if count == 0 {
		return
	}
	if before != nil {
		old := (*[simd.Unit]uint16)(before[i*simd.Unit:])
		if *old == *now {
			return
		}
		u.words, u.counts, u.slots = append(u.words, word), append(u.counts, -count), append(u.slots, *old)
	}
	u.words, u.counts, u.slots = append(u.words, word), append(u.counts, count), append(u.slots, *now)
}

// addOnDevice adds an update's non-zeros as a block of their own, so that the table stays where it is.
func (s *shared) addOnDevice(counts Table, u update) {
	if len(u.words) == 0 {
		return
	}
	b := &block{
		CSR:       &sparse.CSR{Words: counts.Rows(), Offsets: []int64{0, int64(len(u.words))}, Index: slices.Clone(u.words), Counts: slices.Clone(u.counts)},
		documents: []int{0}, shares: slices.Clone(u.shares()),
	}
	b.sortByWord()
	s.Backend.AddShares(counts, b, 1)
}

// gather returns every rank's update.
func (s *shared) gather(mine update) []update {
	in, all := &s.received, make([]update, s.g.Size)
	in.cells = ranks.Gather(s.g, in.cells, mine.cells)
	in.words, in.counts, in.slots = ranks.Gather(s.g, in.words, mine.words), ranks.Gather(s.g, in.counts, mine.counts), ranks.Gather(s.g, in.slots, mine.slots)
	for r := range all {
		all[r] = update{in.cells[r], in.words[r], in.counts[r], in.slots[r]}
	}
	return all
}
