package kernels

import (
	"fmt"
	"math"
	"slices"
	"sort"
	"unsafe"

	"github.com/viterin/vek/vek32"

	"github.com/stickbreak/stickbreak/internal/ranks"
	"github.com/stickbreak/stickbreak/internal/simd"
)

// cell is an amount to add at a place in a table's data.
type cell struct {
	at     uint32
	amount float32
}

// update is what one rank adds to a table: cells, and non-zeros with their shares. Both go row by row.
type update struct {
	cells  []cell
	words  []uint32
	counts []float32
	slots  [][simd.Unit]uint16
}

func (u update) shares() []uint16 {
	return unsafe.Slice((*uint16)(unsafe.Pointer(unsafe.SliceData(u.slots))), len(u.slots)*simd.Unit)
}

// mark is a place in an update.
type mark struct{ cells, words int }

func (u update) end() mark { return mark{len(u.cells), len(u.words)} }

func (u update) between(lo, hi mark) update {
	return update{u.cells[lo.cells:hi.cells], u.words[lo.words:hi.words], u.counts[lo.words:hi.words], u.slots[lo.words:hi.words]}
}

// inRows returns the part that lies in some rows of t.
func (u update) inRows(t *table, lo, hi int) update {
	find := func(row int) mark {
		words, _ := slices.BinarySearch(u.words, uint32(row))
		return mark{sort.Search(len(u.cells), func(i int) bool { return int(u.cells[i].at) >= row*t.stride }), words}
	}
	return u.between(find(lo), find(hi))
}

// updateSpace is the memory that sums of tables reuse.
type updateSpace struct {
	makers   []*updateMaker
	joined   update
	received struct {
		cells  [][]cell
		words  [][]uint32
		counts [][]float32
		slots  [][][simd.Unit]uint16
	}
	// rising counts up from 0.
	rising []uint32
	slab   []float32
}

// updateMaker is one worker's part of an update.
type updateMaker struct {
	update
	// row is zeros between uses.
	row []float32
}

// isSet is 1 unless x is 0. Which values are cannot be predicted, so loops over them have no branch.
func isSet(x float32) int { return int((uint64(math.Float32bits(x)<<1) + math.MaxUint32) >> 32) }

// addValues appends the values that are not 0, the first of which is at a place.
func (u *update) addValues(at int, values []float32) {
	cells, n := slices.Grow(u.cells, len(values))[:len(u.cells)+len(values)], len(u.cells)
	for k, x := range values {
		cells[n] = cell{uint32(at + k), x}
		n += isSet(x)
	}
	u.cells = cells[:n]
}

func valuesOf(t Table) int { return t.Rows() * simd.Pad(t.Topics()) }

// pack returns the update that some tasks make for t, in the order of the tasks.
func (s *shared) pack(t Table, tasks int, run func(p *updateMaker, task int)) update {
	if uint64(valuesOf(t)) > math.MaxUint32 {
		s.g.Fail(fmt.Errorf("ranks can share a table of up to 2^32 values, but this has %d words and %d topics", t.Rows(), t.Topics()))
	}
	c := s.cpu()
	makers := perWorker(c, &s.makers)
	for _, p := range makers {
		simd.Grow(&p.row, simd.Pad(t.Topics()))
		p.update = p.between(mark{}, mark{})
	}
	spans := make([]struct {
		worker     int
		lo, hi, to mark
	}, tasks)
	c.pool.Run(tasks, func(worker, task int) {
		p, span := makers[worker], &spans[task]
		span.worker, span.lo = worker, p.end()
		run(p, task)
		span.hi = p.end()
	})
	if len(makers) == 1 {
		return makers[0].update
	}
	var end mark
	for i, span := range spans {
		spans[i].to, end = end, mark{end.cells + span.hi.cells - span.lo.cells, end.words + span.hi.words - span.lo.words}
	}
	all := &s.joined
	resize(&all.cells, end.cells)
	resize(&all.words, end.words)
	resize(&all.counts, end.words)
	resize(&all.slots, end.words)
	c.pool.Run(tasks, func(_, task int) {
		span := spans[task]
		from, to := makers[span.worker].between(span.lo, span.hi), all.between(span.to, end)
		copy(to.cells, from.cells)
		copy(to.words, from.words)
		copy(to.counts, from.counts)
		copy(to.slots, from.slots)
	})
	return *all
}

// sparser reports whether the ranks' updates, of which this one has so many bytes, are less to
// send than t. A gather passes each byte on once, and an all-reduce each value's 4 bytes twice.
func (s *shared) sparser(t Table, bytes int) bool { return s.g.Total(bytes) < 8*valuesOf(t) }

// cachedValues is about how much of a table takes all ranks' updates at a time, and so is read only once.
const cachedValues = 1 << 16

// add adds updates to t, in their order.
func (s *shared) add(t *table, updates []update) {
	for _, u := range updates {
		for len(s.rising) < len(u.words) {
			s.rising = append(s.rising, uint32(len(s.rising)))
		}
	}
	c := s.cpu()
	c.pool.Ranges(t.rows, cachedValues/t.stride+1, func(_, lo, hi int) {
		for _, u := range updates {
			part, data := u.inRows(t, lo, hi), t.data
			for _, x := range part.cells {
				data[x.at] += x.amount
			}
			if len(part.words) > 0 {
				c.do.Spread(data, t.stride, part.words, part.counts, part.shares(), s.rising[:len(part.words)], 1)
			}
		}
	})
}

// slabValues is about how much of a table is summed at a time.
const slabValues = 1 << 18

// addDense adds every rank's update to t by all-reduce. It uses up mine.
func (s *shared) addDense(t *table, mine update) {
	for lo, rows := 0, slabValues/t.stride+1; lo < t.rows; lo += rows {
		slab := table{rows: min(rows, t.rows-lo), topics: t.topics, stride: t.stride}
		part := mine.inRows(t, lo, lo+slab.rows)
		mine = mine.between(part.end(), mine.end())
		for i := range part.cells {
			part.cells[i].at -= uint32(lo * t.stride)
		}
		for i := range part.words {
			part.words[i] -= uint32(lo)
		}
		simd.Grow(&s.slab, slab.rows*t.stride)
		slab.data = s.slab
		s.cpu().Clear(&slab)
		s.add(&slab, []update{part})
		s.g.Sum32(slab.data)
		vek32.Add_Inplace(t.span(lo, lo+slab.rows), slab.data)
	}
}

// sumTable adds up every rank's table in place, as cells where a sample of its rows shows that to be less.
func (s *shared) sumTable(handle Table) {
	t, set := s.host(handle), 0
	step := t.rows/256 + 1
	for w := 0; w < t.rows; w += step {
		for _, x := range t.row(w) {
			set += step * isSet(x)
		}
	}
	if !s.sparser(t, 8*set) {
		s.g.Sum32(t.data)
		return
	}
	var all []update
	for _, cells := range s.gatherCells(t) {
		all = append(all, update{cells: cells})
	}
	s.add(t, all)
}

// gatherCells clears t, and returns the values that were not 0 on each rank.
func (s *shared) gatherCells(t *table) [][]cell {
	size := t.taskRows()
	mine := s.pack(t, (t.rows+size-1)/size, func(p *updateMaker, task int) {
		span := t.span(task*size, min((task+1)*size, t.rows))
		p.addValues(task*size*t.stride, span)
		clear(span)
	})
	s.received.cells = ranks.Gather(s.g, s.received.cells, mine.cells)
	return s.received.cells
}
