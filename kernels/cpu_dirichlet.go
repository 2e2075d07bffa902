package kernels

import (
	"math"

	"github.com/viterin/vek/vek32"

	"github.com/stickbreak/stickbreak/internal/simd"
	"github.com/stickbreak/stickbreak/internal/special"
)

type stochasticState struct {
	workers []*stochasticWorker
	// identity is 0, 1, 2 and so on. It names consecutive rows to routines that take a list.
	identity []uint32
	// logNorms has the logarithm of the sum of each topic's variates in the last draw.
	logNorms []float64
	// shares has a row for each non-zero of a block of documents, and weights scales it to expected counts.
	shares, weights []float32
}

// stochasticWorker is one worker's space.
type stochasticWorker struct {
	gamma simd.GammaSampler
	// chunk holds some rows of a table, and columns holds a few values for each topic.
	chunk, columns []float32
	localSpace
}

// chunkRows is how many rows go through a chain of routines together, so that they stay in
// cache, and how many are summed in float32 before the sums move to float64.
const chunkRows = 64

func (c *CPU) stochasticWorkers() []*stochasticWorker { return perWorker(c, &c.stochastic.workers) }

// consecutive returns the row numbers below n.
func (c *CPU) consecutive(n int) []uint32 {
	s := &c.stochastic
	for len(s.identity) < n {
		s.identity = append(s.identity, uint32(len(s.identity)))
	}
	return s.identity[:n]
}

// zeroColumns returns three zeros for each column of t.
func (w *stochasticWorker) zeroColumns(t *table) (a, b, c []float32) {
	simd.Grow(&w.columns, 3*t.stride)
	clear(w.columns)
	return w.columns[:t.stride], w.columns[t.stride : 2*t.stride], w.columns[2*t.stride:]
}

// chunkTasks cuts t's rows into at most 256 tasks of whole chunks.
func chunkTasks(t *table) (tasks, size int) {
	size = chunkRows * max((t.taskRows()+chunkRows-1)/chunkRows, (t.rows/chunkRows+256)/256)
	return (t.rows + size - 1) / size, size
}

// sumChunks is sumInOrder over the chunks of t's rows.
func (c *CPU) sumChunks(t *table, width int, run func(w *stochasticWorker, lo, hi int, sums []float64)) []float64 {
	workers := c.stochasticWorkers()
	tasks, size := chunkTasks(t)
	return c.sumInOrder(tasks, width, func(worker, task int, sums []float64) {
		for lo := task * size; lo < min((task+1)*size, t.rows); lo += chunkRows {
			run(workers[worker], lo, min(lo+chunkRows, t.rows), sums)
		}
	})
}

// shapes fills dst with q's parameters for those words, and returns the sum of each column.
func (c *CPU) shapes(w *stochasticWorker, dst []float32, q Dirichlets, words []uint32) []float32 {
	counts := q.Counts.(*table)
	sums, _, _ := w.zeroColumns(counts)
	c.do.Shapes(dst, sums, counts.data, words, float32(q.Scale), float32(q.Eta))
	return sums[:counts.topics]
}

func mapped(x []float64, f func(float64) float64) []float64 {
	y := make([]float64, len(x))
	for k, value := range x {
		y[k] = f(value)
	}
	return y
}

// noTopic is the shift that keeps the padding from being a row's maximum.
const noTopic = 1e38

// ExpectTopics implements Stochastic.
func (c *CPU) ExpectTopics(weights Table, b Batch, q Dirichlets) {
	dst, words := weights.(*table), b.Host().Vocabulary
	shift, rows, noPrior := narrow(mapped(q.Mass, special.Digamma), noTopic), c.consecutive(chunkRows), make([]float32, chunkRows)
	c.sumChunks(dst, 0, func(w *stochasticWorker, lo, hi int, _ []float64) {
		chunk := dst.span(lo, hi)
		c.shapes(w, chunk, q, words[lo:hi])
		c.do.ExpElog(chunk, chunk, rows[:hi-lo], noPrior, shift)
	})
}

// MeanTopics implements Stochastic.
func (c *CPU) MeanTopics(weights Table, b Batch, q Dirichlets) {
	dst, words := weights.(*table), b.Host().Vocabulary
	inverse := narrow(mapped(q.Mass, func(mass float64) float64 { return 1 / mass }), 0)
	c.sumChunks(dst, 0, func(w *stochasticWorker, lo, hi int, _ []float64) {
		c.shapes(w, dst.span(lo, hi), q, words[lo:hi])
		for row := lo; row < hi; row++ {
			vek32.Mul_Inplace(dst.row(row), inverse)
		}
		vek32.MaximumNumber_Inplace(dst.span(lo, hi), simd.Floor)
	})
}

// DrawTopics implements Stochastic.
func (c *CPU) DrawTopics(weights, logs Table, b Batch, q Dirichlets, key uint64) {
	dst, words := weights.(*table), b.Host().Vocabulary
	if logs != nil {
		src := logs.(*table)
		c.stochastic.logNorms, _ = c.drawLogs(src, q, c.consecutive(src.rows), key)
		c.drawnWeights(dst, src, words)
		return
	}
	// The words that the batch lacks matter only through their sum, which is one gamma variate.
	norms, drawn := c.drawLogs(dst, q, words, key)
	if absent := q.Counts.Rows() - len(words); absent > 0 {
		for k := range drawn {
			drawn[k] = max(q.Mass[k]-drawn[k], q.Eta*float64(absent))
		}
		rest := narrow(drawn, 1)
		c.stochasticWorkers()[0].gamma.LogDraws(c.do, rest, rest, simd.Key(key, -1))
		for k, norm := range norms {
			top := max(norm, float64(rest[k]))
			norms[k] = top + math.Log(math.Exp(norm-top)+math.Exp(float64(rest[k])-top))
		}
	}
	c.stochastic.logNorms = norms
	c.drawnWeights(dst, dst, c.consecutive(dst.rows))
}

// drawLogs fills dst with the logarithms of gamma variates for those words. For each topic it
// returns the logarithm of their sum, which may be far below what exp can hold, and the sum of their shapes.
func (c *CPU) drawLogs(dst *table, q Dirichlets, words []uint32, key uint64) (logNorms, mass []float64) {
	workers := c.stochasticWorkers()
	tasks, size := chunkTasks(dst)
	parts := newTable(2*tasks, dst.topics) // each task's largest logarithm, and its sum relative to that
	mass = c.sumInOrder(tasks, dst.topics, func(worker, task int, mass []float64) {
		w, top, sum := workers[worker], parts.row(2*task), parts.row(2*task+1)
		vek32.Repeat_Into(top, -noTopic, len(top))
		for lo := task * size; lo < min((task+1)*size, dst.rows); lo += chunkRows {
			hi := min(lo+chunkRows, dst.rows)
			chunk := dst.span(lo, hi)
			for k, x := range c.shapes(w, chunk, q, words[lo:hi]) {
				mass[k] += float64(x)
			}
			w.gamma.LogDraws(c.do, chunk, chunk, simd.Key(key, lo))
			c.do.LogSumColumns(top, sum, chunk)
		}
	})
	logNorms = make([]float64, dst.topics)
	c.pool.Ranges(dst.topics, simd.Unit, func(_, lo, hi int) {
		for k := lo; k < hi; k++ {
			top, sum := -noTopic, 0.
			for task := range tasks {
				top = max(top, float64(parts.row(2 * task)[k]))
			}
			for task := range tasks {
				sum += float64(parts.row(2*task + 1)[k]) * math.Exp(float64(parts.row(2 * task)[k])-top)
			}
			logNorms[k] = top + math.Log(sum)
		}
	})
	return logNorms, mass
}

func (c *CPU) drawnWeights(dst, logs *table, rows []uint32) {
	shift := narrow(c.stochastic.logNorms, noTopic)
	c.eachRows(dst, func(lo, hi int) { c.do.DrawnWeights(dst.span(lo, hi), logs.data, rows[lo:hi], shift) })
}

// Stretch implements Stochastic.
func (c *CPU) Stretch(dst, src Table, factor, offset []float64, least float64) {
	to, from := dst.(*table), src.(*table)
	c.eachRows(from, func(lo, hi int) {
		for w := lo; w < hi; w++ {
			out := to.row(w)
			for k, x := range from.row(w)[:from.topics] {
				// Counts that only decay would end among the subnormal numbers, which are slow.
				if out[k] = float32(max(factor[k]*float64(x)+offset[k], least)); out[k]*out[k] == 0 {
					out[k] = 0
				}
			}
			clear(out[from.topics:])
		}
	})
}

// FillUniform implements Stochastic.
func (c *CPU) FillUniform(handle Table, lo, hi float64, key uint64) {
	t := handle.(*table)
	c.eachRows(t, func(first, end int) {
		span := t.span(first, end)
		c.do.Uniforms(span, simd.Key(key, first), 0)
		vek32.MulNumber_Inplace(span, float32(hi-lo))
		vek32.AddNumber_Inplace(span, float32(lo))
		for w := first; w < end; w++ {
			clear(t.row(w)[t.topics:])
		}
	})
}
