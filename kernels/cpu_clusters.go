package kernels

import (
	"math"

	"github.com/stickbreak/stickbreak/internal/simd"
	"github.com/stickbreak/stickbreak/sparse"
)

// multilevelState is what one call of a step leaves for the next.
type multilevelState struct {
	dishes dishes
	// shares has a row of clusterBlock documents for each cluster.
	shares  []float32
	workers []*mixer
}

const (
	// clusterBlock is the number of documents whose shares are held at once.
	clusterBlock = 8192
	// clusterTask documents make a task, which writes whole cache lines of shares.
	clusterTask = 32
	// mixRun is the number of rows that are summed in float32.
	mixRun = 256
	// negligibleGap is how far a cluster's score must lie below the best for its share to be 0.
	negligibleGap = 17
)

// mixer is one worker's space.
type mixer struct {
	rows                  []uint32
	values, scaled, mixed []float32
	wide                  []float64
}

// addMix adds a weighted sum of t's rows to sums.
func (m *mixer) addMix(do *simd.Table, sums []float64, t *table, rows []uint32, weights []float32) {
	simd.Grow(&m.mixed, t.stride)
	for lo := 0; lo < len(rows); lo += mixRun {
		hi := min(lo+mixRun, len(rows))
		do.MixRows(m.mixed, t.data, rows[lo:hi], weights[lo:hi])
		for k, x := range m.mixed[:len(sums)] {
			sums[k] += float64(x)
		}
	}
}

// eachRun puts the non-zeros of row in rows and values, up to mixRun at a time, and calls use.
func (m *mixer) eachRun(row []float32, use func()) {
	for w := 0; w < len(row); {
		simd.Grow(&m.rows, mixRun)
		simd.Grow(&m.values, mixRun)
		rows, values, n := m.rows, m.values, 0
		for ; w < len(row) && n < mixRun; w++ {
			rows[n], values[n] = uint32(w), row[w]
			n += oneIfNonZero(row[w])
		}
		m.rows, m.values = rows[:n], values[:n]
		use()
	}
}

// oneIfNonZero takes a value that is not negative. It has no branch to mispredict.
func oneIfNonZero(x float32) int { return int((math.Float32bits(x) + math.MaxInt32) >> 31) }

// CountWords implements Multilevel.
func (c *CPU) CountWords(corpus *sparse.CSR, documents []int) []float64 {
	const tasks = 4
	return c.sumInOrder(tasks, corpus.Words, func(_, task int, totals []float64) {
		for _, d := range documents[task*len(documents)/tasks : (task+1)*len(documents)/tasks] {
			words, counts := corpus.Row(d)
			for i, w := range words {
				totals[w] += float64(counts[i])
			}
		}
	})
}

// AssignClusters implements Multilevel.
func (c *CPU) AssignClusters(members, handle Table, a Assignment) (evidence float64) {
	scores, state := handle.(*table), &c.multilevel
	workers := perWorker(c, &state.workers)
	pitch := simd.Pad(min(len(a.Documents), clusterBlock)) | simd.Unit // an odd number of lines spreads rows over the cache's sets
	simd.Grow(&state.shares, scores.topics*pitch)
	for lo := 0; lo < len(a.Documents) || lo == 0; lo += clusterBlock {
		block := a.Documents[lo:min(lo+clusterBlock, len(a.Documents))]
		evidence += c.sumInOrder((len(block)+clusterTask-1)/clusterTask, 1, func(worker, task int, sum []float64) {
			for i := task * clusterTask; i < min((task+1)*clusterTask, len(block)); i++ {
				sum[0] += workers[worker].share(c.do, state.shares[i:], pitch, scores, &a, block[i])
			}
		})[0]
		c.pool.Run(scores.topics, func(_, k int) {
			var row []float32
			if members != nil {
				if row = members.(*table).row(k); lo == 0 {
					clear(row)
				}
			}
			a.gather(row, k, block, state.shares[k*pitch:])
		})
	}
	return evidence
}

// share sets shares[k*pitch] to cluster k's share of document d, and returns the log-sum-exp of its scores.
func (m *mixer) share(do *simd.Table, shares []float32, pitch int, scores *table, a *Assignment, d int) float64 {
	m.wide = append(m.wide[:0], make([]float64, scores.topics)...)
	s := m.wide
	words, counts := a.Corpus.Row(d)
	m.addMix(do, s, scores, words, counts)
	if a.Bias != nil {
		a.Bias(d, s)
	}
	best, top := 0, s[0]
	for k, x := range s {
		if x > top {
			best, top = k, x
		}
	}
	var total float64
	for k, x := range s {
		if s[k] = 0; k == best || (!a.Hard && top-x < negligibleGap) {
			s[k] = math.Exp(x - top)
			total += s[k]
		}
	}
	scale := 1 / total
	for k, x := range s {
		shares[k*pitch] = float32(x * scale)
	}
	return top + math.Log(total)
}

// gather adds cluster k's shares of the documents to its row of members, which may be nil.
func (a *Assignment) gather(row []float32, k int, documents []int, shares []float32) {
	for i, share := range shares[:len(documents)] {
		if share == 0 {
			continue
		}
		if a.Collect != nil {
			a.Collect(k, documents[i], float64(share))
		}
		if row != nil {
			words, counts := a.Corpus.Row(documents[i])
			for j, w := range words {
				row[w] += share * counts[j]
			}
		}
	}
}

// CrossScores implements Multilevel.
func (c *CPU) CrossScores(members, scores Table) [][]float64 {
	workers, cross := perWorker(c, &c.multilevel.workers), make([][]float64, members.Rows())
	c.pool.Run(len(cross), func(worker, k int) {
		m := workers[worker]
		cross[k] = make([]float64, scores.Topics())
		m.eachRun(members.(*table).row(k), func() { m.addMix(c.do, cross[k], scores.(*table), m.rows, m.values) })
	})
	return cross
}

// UnitCentres implements Multilevel.
func (c *CPU) UnitCentres(scores, members Table) {
	dst, src := scores.(*table), members.(*table)
	scales := make([]float32, src.rows)
	c.pool.Run(src.rows, func(_, k int) {
		var squares float64
		for _, x := range src.row(k) {
			squares += float64(x) * float64(x)
		}
		scales[k] = float32(1 / math.Sqrt(max(squares, simd.Floor)))
	})
	c.eachRows(dst, func(lo, hi int) {
		clear(dst.span(lo, hi))
		for k, scale := range scales {
			for i, x := range src.row(k)[lo:hi] {
				dst.data[(lo+i)*dst.stride+k] = scale * x
			}
		}
	})
}

// LogMixtures implements Multilevel.
func (c *CPU) LogMixtures(scores, topics Table, mixes [][]float64) {
	dst, src := scores.(*table), topics.(*table)
	byTopic, all := newTable(src.topics, len(mixes)), countUp(src.topics)
	for k, mix := range mixes {
		for m, x := range mix {
			byTopic.row(m)[k] = float32(max(x, simd.Floor))
		}
	}
	c.eachRows(dst, func(lo, hi int) {
		for w := lo; w < hi; w++ {
			c.do.MixRows(dst.row(w), byTopic.data, all, src.row(w)[:src.topics])
		}
		c.do.Log(dst.span(lo, hi), dst.span(lo, hi))
	})
}

// countUp returns 0 to n-1.
func countUp(n int) []uint32 {
	numbers := make([]uint32, n)
	for i := range numbers {
		numbers[i] = uint32(i)
	}
	return numbers
}
