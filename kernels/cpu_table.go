package kernels

import (
	"math/bits"

	"github.com/stickbreak/stickbreak/internal/simd"
	"github.com/stickbreak/stickbreak/internal/special"
	"github.com/stickbreak/stickbreak/sparse"
)

// table is word-major, so that a non-zero touches one contiguous row. Rows are padded to
// whole cache lines. The padding of counts is 0, and that of weights is finite.
type table struct {
	rows, topics, stride int
	data                 []float32
}

func (t *table) Rows() int   { return t.rows }
func (t *table) Topics() int { return t.topics }

func (t *table) row(w int) []float32       { return t.data[w*t.stride : (w+1)*t.stride] }
func (t *table) span(lo, hi int) []float32 { return t.data[lo*t.stride : hi*t.stride] }

// taskRows is the number of rows in a task: enough work to be worth handing out.
func (t *table) taskRows() int { return max(8, (1<<14)/max(t.stride, 1)) }

// batch has the tasks into which its documents and its words are cut.
type batch struct {
	*sparse.Batch
	documentTasks, wordTasks []sparse.Range
}

func (b *batch) Host() *sparse.Batch { return b.Batch }

// taskNonZeros is the size of a task. It follows no property of the machine, because sums
// are taken task by task.
const taskNonZeros = 1024

// NewBatches implements Tables.
func (c *CPU) NewBatches(corpus *sparse.CSR, documents [][]int) []Batch {
	batches := make([]Batch, len(documents))
	c.pool.Run(len(documents), func(_, i int) {
		b := sparse.NewBatch(corpus, documents[i])
		batches[i] = &batch{b, sparse.Schedule(b.Offsets, taskNonZeros), sparse.Schedule(b.WordOffsets, 2*taskNonZeros)}
	})
	return batches
}

// NewTable implements Tables.
func (c *CPU) NewTable(rows, topics int) Table { return newTable(rows, topics) }

func newTable(rows, topics int) *table {
	stride := simd.Pad(topics)
	return &table{rows, topics, stride, simd.Make[float32](rows * stride)}
}

// Reshape implements Tables.
func (c *CPU) Reshape(old Table, rows, topics int) Table {
	if old == nil {
		return newTable(rows, topics)
	}
	t := old.(*table)
	t.rows, t.topics, t.stride = rows, topics, simd.Pad(topics)
	simd.Grow(&t.data, rows*t.stride)
	return t
}

// eachRows calls run on ranges of t's rows, in parallel.
func (c *CPU) eachRows(t *table, run func(lo, hi int)) {
	c.pool.Ranges(t.rows, t.taskRows(), func(_, lo, hi int) { run(lo, hi) })
}

// Clear implements Tables.
func (c *CPU) Clear(handle Table) {
	t := handle.(*table)
	c.eachRows(t, func(lo, hi int) { clear(t.span(lo, hi)) })
}

// Upload implements Tables.
func (c *CPU) Upload(rows, topics int, values []float32) Table {
	t := newTable(rows, topics)
	c.eachRows(t, func(lo, hi int) {
		for k := range topics {
			for i, x := range values[k*rows:][lo:hi] {
				t.data[(lo+i)*t.stride+k] = x
			}
		}
	})
	return t
}

// Download implements Tables.
func (c *CPU) Download(handle Table) []float32 {
	t := handle.(*table)
	values := make([]float32, t.rows*t.topics)
	c.eachRows(t, func(lo, hi int) {
		for k := range t.topics {
			out := values[k*t.rows:][lo:hi]
			for i := range out {
				out[i] = t.data[(lo+i)*t.stride+k]
			}
		}
	})
	return values
}

// Regroup implements Tables.
func (c *CPU) Regroup(handle Table, target []int, topics int) Table {
	t := handle.(*table)
	out := newTable(t.rows, topics)
	c.eachRows(t, func(lo, hi int) {
		for w := lo; w < hi; w++ {
			from, to := t.row(w)[:len(target)], out.row(w)
			for k, j := range target {
				if j >= 0 {
					to[j] += from[k]
				}
			}
		}
	})
	return out
}

// AddBatch implements Tables.
func (c *CPU) AddBatch(dst Table, b Batch, src Table, scale float32) {
	to, from, words := dst.(*table), src.(*table), b.Host().Vocabulary
	c.eachRows(from, func(lo, hi int) { c.do.AddRows(to.data, from.span(lo, hi), words[lo:hi], to.stride, scale) })
}

// sumRows is sumInOrder over at most 256 ranges of t's rows, with a sum for each topic.
func (c *CPU) sumRows(t *table, run func(lo, hi int, sums []float64)) []float64 {
	size := max(t.taskRows(), (t.rows+255)/256)
	return c.sumInOrder((t.rows+size-1)/size, t.topics, func(_, task int, sums []float64) {
		run(task*size, min((task+1)*size, t.rows), sums)
	})
}

// Totals implements Tables.
func (c *CPU) Totals(handle Table) []float64 {
	t := handle.(*table)
	return c.sumRows(t, func(lo, hi int, sums []float64) {
		padded := make([]float64, t.stride)
		c.do.SumRows(padded, t.span(lo, hi))
		copy(sums, padded)
	})
}

// LogGammaSums implements Tables. Small terms are summed in float32, 64 rows at a time. The
// few large ones, which hold most of the sum and would hold all of its error, are in float64.
func (c *CPU) LogGammaSums(counts Table, prior []float32) []float64 {
	t := counts.(*table)
	return c.sumRows(t, func(lo, hi int, sums []float64) {
		part := make([]float32, t.stride)
		for ; lo < hi; lo += 64 {
			end := min(lo+64, hi)
			clear(part)
			for large := c.do.LogGammaSums(part, t.span(lo, end), prior[lo:end]); large != 0; large &= large - 1 {
				w := lo + bits.TrailingZeros64(large)
				for k, x := range t.row(w)[:len(sums)] {
					if prior[w]+x >= simd.LargeCount {
						sums[k] += special.LogGamma(float64(prior[w])+float64(x)) - special.LogGamma(float64(prior[w]))
					}
				}
			}
			for k := range sums {
				sums[k] += float64(part[k])
			}
		}
	})
}
