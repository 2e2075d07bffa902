package kernels

import (
	"math"
	"math/bits"
	"slices"

	"github.com/stickbreak/stickbreak/internal/simd"
)

// A word of a batch belongs to few topics, so a memo keeps only the cells of the batch table
// that have tokens. Its size follows the batch's non-zeros, and hardly the number of topics.

// pageRows is the number of a batch's words in a Page.
const pageRows = 256

// pagePitch is an odd number of cache lines, which spreads a page's columns over the cache's sets.
const pagePitch = pageRows | simd.Unit

// packer is one worker's space for a page.
type packer struct {
	// tile has a column of pagePitch values for each topic, and marks a bit for each that is kept.
	tile  []float32
	marks []uint64
}

// resize sets the length of *x. The contents are lost, and so is memory that is mostly unused.
func resize[T any](x *[]T, n int) {
	if cap(*x) < n || cap(*x) > 2*n {
		*x = make([]T, n, n+n/8)
	}
	*x = (*x)[:n]
}

// pack fills a page with the values above least in the first rows of the tile.
func (s *packer) pack(c *CPU, page *Page, rows, topics int, least float32) {
	const words = pageRows / 64
	resize(&s.marks, words*topics)
	resize(&page.Starts, topics+1)
	cells := 0
	for k := range topics {
		column, marks := s.tile[k*pagePitch:][:pageRows], s.marks[k*words:][:words]
		clear(column[rows:])
		c.do.MarkAbove(marks, column, least)
		for _, mark := range marks {
			cells += bits.OnesCount64(mark)
		}
		page.Starts[k+1] = uint32(cells)
	}
	resize(&page.Rows, cells)
	resize(&page.Counts, cells)
	kept, counts, at := page.Rows, page.Counts[:cells], 0
	for i, mark := range s.marks {
		column := (*[pageRows]float32)(s.tile[i/words*pagePitch:])
		for ; mark != 0; mark &= mark - 1 {
			row := uint8(i%words*64 + bits.TrailingZeros64(mark))
			kept[at], counts[at] = row, column[row]
			at++
		}
	}
}

// cells returns the range of a topic's cells.
func (p *Page) cells(topic int) (lo, hi uint32) { return p.Starts[topic], p.Starts[topic+1] }

// eachPage calls run, in parallel, on each page of a memo with its range of rows.
func (c *CPU) eachPage(m *memo, run func(s *packer, page *Page, lo, hi int)) {
	packers := perWorker(c, &c.moves.packers)
	c.pool.Run(len(m.pages), func(worker, i int) {
		run(packers[worker], &m.pages[i], i*pageRows, min((i+1)*pageRows, m.batch.Words))
	})
}

// threshold is the count that a cell must exceed. Some cell always does.
func (m *memo) threshold(least float32, topics int) float32 {
	return min(max(least, negligible)*m.unit, m.largest/float32(2*topics))
}

// Remember implements Moves.
func (c *CPU) Remember(handle Memo, counts, weights Table, least float32) {
	m, t := handle.(*memo), counts.(*table)
	source, _ := weights.(*table)
	least = m.threshold(least, t.topics)
	c.eachPage(m, func(s *packer, page *Page, lo, hi int) {
		simd.Grow(&s.tile, t.stride*pagePitch)
		c.transposeRows(s.tile, pagePitch, t, lo, hi)
		s.pack(c, page, hi-lo, t.topics, least)
		if source == nil {
			page.weights = nil
			return
		}
		resize(&page.weights, len(page.Rows))
		for k := range t.topics {
			first, last := page.cells(k)
			column, kept := source.data[lo*t.stride+k:], page.weights[first:last]
			for i, row := range page.Rows[first:last] {
				kept[i] = column[int(row)*t.stride]
			}
		}
	})
}

// rising lists the rows of a page.
var rising = func() (rows [pageRows]uint32) {
	for i := range rows {
		rows[i] = uint32(i)
	}
	return rows
}()

// transposeRows sets dst[k*pitch+i] to the value of row lo+i for each k below the stride, for
// up to pageRows rows. It also writes each column's padding to whole units.
func (c *CPU) transposeRows(dst []float32, pitch int, t *table, lo, hi int) {
	rows := rising[:]
	if n := hi - lo; n < pageRows {
		rows = append(rows[:n:n], make([]uint32, simd.Pad(n)-n)...)
	}
	c.do.GatherTile(dst, pitch, t.span(lo, hi), t.stride, rows)
}

// AddMemo implements Moves.
func (c *CPU) AddMemo(dst Table, handle Memo, scale float32) {
	t, m := dst.(*table), handle.(*memo)
	c.eachPage(m, func(_ *packer, page *Page, lo, hi int) {
		var starts [pageRows]int
		for i, w := range m.batch.Vocabulary[lo:hi] {
			starts[i] = int(w) * t.stride
		}
		for k := range len(page.Starts) - 1 {
			first, last := page.cells(k)
			column, counts := t.data[k:], page.Counts[first:last]
			for i, row := range page.Rows[first:last] {
				// A negative sum becomes 0 without a branch, which could not be predicted.
				cell := &column[starts[row]]
				sum := math.Float32bits(*cell + float32(scale*counts[i]))
				*cell = math.Float32frombits(sum &^ uint32(int32(sum)>>31))
			}
		}
	})
}

// Apply implements Moves.
func (c *CPU) Apply(memos []Memo, target []int, topics int, outcomes []Outcome) {
	for b, handle := range memos {
		m := handle.(*memo)
		// Each page gets its parts, with a topic in place of the slot.
		parts := make([][]part, len(m.pages))
		for _, o := range outcomes {
			for _, p := range o.parts[b] {
				p.slot = uint32(o.Slots[p.slot].Topic)
				parts[p.row/pageRows] = append(parts[p.row/pageRows], p)
			}
		}
		c.eachPage(m, func(s *packer, page *Page, lo, hi int) {
			zeros(&s.tile, topics*pagePitch)
			for k, j := range target {
				for i, last := page.cells(k); i < last && j >= 0; i++ {
					s.tile[j*pagePitch+int(page.Rows[i])] += page.Counts[i]
				}
			}
			for _, p := range parts[lo/pageRows] {
				s.tile[int(p.slot)*pagePitch+int(p.row)-lo] += p.tokens
			}
			s.pack(c, page, hi-lo, topics, 0)
			page.weights = page.weights[:0]
		})
	}
}

// SaveMemo implements Moves.
func (c *CPU) SaveMemo(handle Memo) []Page { return handle.(*memo).pages }

// LoadMemo implements Moves.
func (c *CPU) LoadMemo(handle Memo, topics int, pages []Page) bool {
	m := handle.(*memo)
	if len(pages) != len(m.pages) {
		return false
	}
	for i, page := range pages {
		cells, rows := len(page.Rows), m.batch.Words-i*pageRows
		if len(page.Starts) != topics+1 || page.Starts[0] != 0 || int(page.Starts[topics]) != cells || !slices.IsSorted(page.Starts) ||
			len(page.Counts) != cells || (cells > 0 && int(slices.Max(page.Rows)) >= rows) {
			return false
		}
	}
	m.pages = pages
	return true
}

// weight returns a topic's weight for a word of the batch, or 0 if it took no tokens of the word.
func (m *memo) weight(topic int, row uint32) float32 {
	page := &m.pages[row/pageRows]
	first, last := page.cells(topic)
	if i, found := slices.BinarySearch(page.Rows[first:last], uint8(row)); found {
		return page.weights[int(first)+i]
	}
	return 0
}

// spread holds memo.weight of one topic for every word of one batch.
type spread struct {
	memo   *memo
	topic  int
	values []float32
}

// of returns the weights, which serve until the next call. A trial sets memo to nil as it starts.
func (s *spread) of(m *memo, topic int) []float32 {
	if s.memo == m && s.topic == topic {
		return s.values
	}
	s.memo, s.topic = m, topic
	zeros(&s.values, len(m.pages)*pageRows)
	for i := range m.pages {
		page, values := &m.pages[i], (*[pageRows]float32)(s.values[i*pageRows:])
		for at, last := page.cells(topic); at < last; at++ {
			values[page.Rows[at]] = page.weights[at]
		}
	}
	return s.values
}
