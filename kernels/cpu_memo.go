package kernels

import (
	"slices"

	"github.com/stickbreak/stickbreak/internal/simd"
	"github.com/stickbreak/stickbreak/internal/special"
	"github.com/stickbreak/stickbreak/sparse"
)

// holding is a topic that lives in a document, with its count and its weight there.
type holding struct {
	document, topic uint32
	n, p            float32
}

// memo gives a topic weight(topic, w) * p * ratio[i] of the tokens of non-zero i, whose word is w.
type memo struct {
	batch  *batch
	topics int
	pages  []Page
	// unit is the batch's least count, or 1 if that is less, and largest is its greatest.
	unit, largest float32
	ratio         []float32
	// rows has each document's holdings. The first row of a task owns the memory of them all.
	rows [][]holding
}

func (m *memo) Batch() Batch { return m.batch }

// NewMemo implements Moves.
func (c *CPU) NewMemo(handle Batch) Memo {
	b := handle.(*batch)
	m := &memo{
		batch: b, pages: make([]Page, (b.Words+pageRows-1)/pageRows), unit: 1,
		ratio: make([]float32, len(b.Index)), rows: make([][]holding, b.Documents()),
	}
	for _, count := range b.Counts {
		if count < m.unit {
			m.unit = count
		}
		if count > m.largest {
			m.largest = count
		}
	}
	return m
}

// begin returns the place for a local step's ratios.
func (m *memo) begin(topics int) []float32 {
	m.topics = topics
	return m.ratio
}

// keep stores the holdings of a task's documents, which are in order.
func (m *memo) keep(task sparse.Range, held []holding) {
	held = append(m.rows[task.Lo][:0], held...)
	for d := task.Lo; d < task.Hi; d++ {
		n := 0
		for n < len(held) && held[n].document == uint32(d) {
			n++
		}
		m.rows[d], held = held[:n], held[n:]
	}
}

// user is a holding seen from its topic.
type user struct {
	memo, document uint32
	n, p           float32
}

// place orders users as a census does.
func (u user) place() uint64 { return uint64(u.memo)<<32 | uint64(u.document) }

type census struct {
	memos []*memo
	// Topic k has users[starts[k]:starts[k+1]], by memo and then by document.
	starts []int
	users  []user
	work   []int64
}

func (s *census) Work(topic int) int64 { return s.work[topic] }
func (s *census) of(topic int) []user  { return s.users[s.starts[topic]:s.starts[topic+1]] }

// NewCensus implements Moves.
func (c *CPU) NewCensus(memos []Memo) Census {
	s, topics := &c.moves.census, memos[0].(*memo).topics
	s.memos = s.memos[:0]
	for _, m := range memos {
		s.memos = append(s.memos, m.(*memo))
	}
	next, work := make([][]int, len(memos)), make([][]int64, len(memos))
	c.pool.Run(len(memos), func(_, i int) {
		m, users, size := s.memos[i], make([]int, topics), make([]int64, topics)
		for d, row := range m.rows {
			for _, h := range row {
				users[h.topic]++
				size[h.topic] += m.batch.Offsets[d+1] - m.batch.Offsets[d]
			}
		}
		next[i], work[i] = users, size
	})
	s.starts, s.work = make([]int, topics+1), make([]int64, topics)
	for k := range topics {
		at := s.starts[k]
		for i := range memos {
			next[i][k], at = at, at+next[i][k]
			s.work[k] += work[i][k]
		}
		s.starts[k+1] = at
	}
	s.users = slices.Grow(s.users[:0], s.starts[topics])[:s.starts[topics]]
	c.pool.Run(len(memos), func(_, i int) {
		for _, row := range s.memos[i].rows {
			for _, h := range row {
				s.users[next[i][h.topic]] = user{uint32(i), h.document, h.n, h.p}
				next[i][h.topic]++
			}
		}
	})
	return s
}

// UserSums implements Moves.
func (c *CPU) UserSums(handle Census, prior []float64) (logGamma, tables []float64) {
	s, scratch := handle.(*census), perWorker(c, &c.moves.scratch)
	logGamma, tables = make([]float64, len(prior)), make([]float64, len(prior))
	c.pool.Run(len(prior), func(worker, k int) {
		users, a, x, terms := s.of(k), prior[k], &scratch[worker][0], &scratch[worker][1]
		fill(x, len(users), 1)
		for i, u := range users {
			(*x)[i] = float32(a) + u.n
		}
		logGamma[k] = c.sumLogGamma(*x, terms) - float64(len(users))*special.LogGamma(a)
		c.do.Digamma(*terms, *x)
		tables[k] = max(a*(sum64((*terms)[:len(users)])-float64(len(users))*special.Digamma(a)), 0)
	})
	return logGamma, tables
}

// fill sets the length of *x to n in whole units, and its padding to pad.
func fill(x *[]float32, n int, pad float32) {
	simd.Grow(x, simd.Pad(n))
	for i := n; i < len(*x); i++ {
		(*x)[i] = pad
	}
}

func sum64(x []float32) (sum float64) {
	for _, value := range x {
		sum += float64(value)
	}
	return sum
}

// sumLogGamma sums lgamma over x, whose padding is 1. The few large terms are in float64.
func (c *CPU) sumLogGamma(x []float32, terms *[]float32) (sum float64) {
	simd.Grow(terms, len(x))
	c.do.LogGamma(*terms, x)
	for i, term := range *terms {
		if x[i] < simd.LargeCount {
			sum += float64(term)
		} else {
			sum += special.LogGamma(float64(x[i]))
		}
	}
	return sum
}

// WordTables implements Moves.
func (c *CPU) WordTables(counts Table, prior []float32) []float64 {
	t, tables := counts.(*table), make([]float64, len(prior))
	c.eachRows(t, func(lo, hi int) {
		sums := make([]float32, hi-lo)
		c.do.RowTables(sums, t.span(lo, hi), prior[lo:hi], t.stride)
		for i, sum := range sums {
			tables[lo+i] = float64(sum)
		}
	})
	return tables
}
