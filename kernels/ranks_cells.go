package kernels

import (
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/viterin/vek/vek32"

	"github.com/stickbreak/stickbreak/internal/ranks"
	"github.com/stickbreak/stickbreak/internal/simd"
)

// cell is an amount to add at a place in a table's data. A list of cells goes row by row.
type cell struct {
	at     uint32
	amount float32
}

// cellSpace is the memory that sums of tables reuse.
type cellSpace struct {
	makers []*cellMaker
	mine   []cell
	all    [][]cell
	slab   []float32
}

// cellMaker is one worker's space for making cells.
type cellMaker struct {
	cells []cell
	// row is zeros between uses.
	row []float32
}

// room returns space for n more cells, and keep takes the first n of it.
func (p *cellMaker) room(n int) []cell {
	p.cells = slices.Grow(p.cells, n)
	return p.cells[len(p.cells):][:n]
}

func (p *cellMaker) keep(n int) { p.cells = p.cells[:len(p.cells)+n] }

// isSet is 1 unless x is 0. Which values are cannot be predicted, so loops over them have no branch.
func isSet(x uint32) int { return int((uint64(x) + math.MaxUint32) >> 32) }

// addValues appends the values that are not 0, the first of which is at a place.
func (p *cellMaker) addValues(at int, values []float32) {
	out, n := p.room(len(values)), 0
	for k, x := range values {
		out[n] = cell{uint32(at + k), x}
		n += isSet(math.Float32bits(x) << 1)
	}
	p.keep(n)
}

// pack returns the cells that some tasks make for t, in the order of the tasks.
func (s *shared) pack(t *table, tasks int, run func(p *cellMaker, task int)) []cell {
	if uint64(len(t.data)) > math.MaxUint32 {
		s.g.Fail(fmt.Errorf("ranks can share a table of up to 2^32 values, but this has %d words and %d topics", t.rows, t.topics))
	}
	c := s.cpu()
	makers := perWorker(c, &s.makers)
	for _, p := range makers {
		simd.Grow(&p.row, t.stride)
		p.cells = p.cells[:0]
	}
	spans := make([]struct{ worker, lo, hi, to int }, tasks)
	c.pool.Run(tasks, func(worker, task int) {
		p, span := makers[worker], &spans[task]
		span.worker, span.lo = worker, len(p.cells)
		run(p, task)
		span.hi = len(p.cells)
	})
	if len(makers) == 1 {
		return makers[0].cells
	}
	total := 0
	for i, span := range spans {
		spans[i].to, total = total, total+span.hi-span.lo
	}
	s.mine = slices.Grow(s.mine[:0], total)[:total]
	c.pool.Run(tasks, func(_, task int) {
		span := spans[task]
		copy(s.mine[span.to:], makers[span.worker].cells[span.lo:span.hi])
	})
	return s.mine
}

// sparser reports whether the ranks' cells, so many in all, are less to send than t. A gather
// passes each cell's 8 bytes on once, and an all-reduce each value's 4 bytes twice.
func (s *shared) sparser(t *table, mine int) bool { return s.g.Total(mine) < len(t.data) }

// cellsIn returns those that lie in some rows of t.
func cellsIn(cells []cell, t *table, lo, hi int) []cell {
	from := func(row int) int {
		return sort.Search(len(cells), func(i int) bool { return int(cells[i].at) >= row*t.stride })
	}
	return cells[from(lo):from(hi)]
}

// addCells adds every rank's cells to t, in the order of the ranks.
func (s *shared) addCells(t *table, mine []cell) {
	s.all = ranks.Gather(s.g, s.all, mine)
	c := s.cpu()
	c.pool.Ranges(t.rows, t.rows/(32*c.pool.Threads()-31)+1, func(_, lo, hi int) {
		data := t.data
		for _, cells := range s.all {
			for _, x := range cellsIn(cells, t, lo, hi) {
				data[x.at] += x.amount
			}
		}
	})
}

// slabValues is about how much of a table is summed at a time.
const slabValues = 1 << 20

// addDense is addCells by all-reduce, for cells that outnumber the table's values.
func (s *shared) addDense(t *table, mine []cell) {
	for lo, rows := 0, slabValues/t.stride+1; lo < t.rows; lo += rows {
		hi := min(lo+rows, t.rows)
		simd.Grow(&s.slab, (hi-lo)*t.stride)
		clear(s.slab)
		for _, x := range cellsIn(mine, t, lo, hi) {
			s.slab[int(x.at)-lo*t.stride] += x.amount
		}
		s.g.Sum32(s.slab)
		vek32.Add_Inplace(t.span(lo, hi), s.slab)
	}
}

// sumTable adds up every rank's t in place, as cells where a sample of its rows shows that to be less.
func (s *shared) sumTable(handle Table) {
	t, set := s.host(handle), 0
	step := t.rows/256 + 1
	for w := 0; w < t.rows; w += step {
		for _, x := range t.row(w) {
			set += step * isSet(math.Float32bits(x))
		}
	}
	if !s.sparser(t, set) {
		s.g.Sum32(t.data)
		return
	}
	s.addCells(t, s.takeCells(t))
}

// takeCells returns the values of t that are not 0, and clears it.
func (s *shared) takeCells(t *table) []cell {
	size := t.taskRows()
	return s.pack(t, (t.rows+size-1)/size, func(p *cellMaker, task int) {
		span := t.span(task*size, min((task+1)*size, t.rows))
		p.addValues(task*size*t.stride, span)
		clear(span)
	})
}
