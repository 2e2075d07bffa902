package kernels

import (
	"math"

	"github.com/viterin/vek/vek32"

	"github.com/stickbreak/stickbreak/internal/simd"
	"github.com/stickbreak/stickbreak/sparse"
)

// block holds documents under the corpus's word ids. A non-zero whose tokens are all set
// aside stays, with a count of 0.
type block struct {
	*sparse.CSR
	documents []int
	aside     *sparse.CSR
	tokens    float64
	shares    []uint16
	// siblings were made with this block. It keeps them until it has shares.
	siblings []*block
	// byWord lists the non-zeros word after word, and wordTasks cuts it between words.
	byWord                   []uint32
	documentTasks, wordTasks []sparse.Range
	// fetch, if it is set, takes the shares back from a device.
	fetch func()
}

func (b *block) Tokens() float64 { return b.tokens }

func (b *block) Shares() []uint16 {
	if b.fetch != nil {
		b.fetch()
	}
	return b.shares
}

func (b *block) SetShares(shares []uint16) {
	b.Shares()
	b.shares = shares
}

// NewBlocks implements Collapsed.
func (c *CPU) NewBlocks(corpus *sparse.CSR, documents [][]int, aside Aside) []Block {
	blocks, siblings := make([]Block, len(documents)), make([]*block, len(documents))
	c.pool.Run(len(documents), func(_, i int) {
		b := &block{CSR: corpus.Select(documents[i]), documents: documents[i], siblings: siblings}
		b.setAside(aside)
		b.tokens, b.documentTasks = b.CSR.Tokens(), sparse.Schedule(b.Offsets, taskNonZeros/2)
		b.sortByWord()
		blocks[i], siblings[i] = b, b
	})
	return blocks
}

// makeShares gives empty shares to a block and, since clearing them takes time, to its siblings in parallel.
func (c *CPU) makeShares(first *block) {
	group := first.siblings
	if group == nil {
		group = []*block{first}
	}
	c.pool.Run(len(group), func(_, i int) {
		b := group[i]
		if b.siblings = nil; b.shares == nil {
			b.shares = make([]uint16, len(b.Index)*simd.Unit)
		}
	})
}

// setAside takes its share of each count, rounded at random to whole tokens.
func (b *block) setAside(aside Aside) {
	b.aside = &sparse.CSR{Offsets: make([]int64, len(b.Offsets))}
	for d := 0; aside.Share > 0 && d < len(b.documents); d++ {
		key := simd.Key(aside.Seed, b.documents[d])
		words, counts := b.Row(d)
		for i, w := range words {
			if held := float32(math.Floor(float64(max(counts[i], 1)*aside.Share + simd.Uniform(key, w)))); held > 0 {
				held = min(held, counts[i])
				counts[i] -= held
				b.aside.Index, b.aside.Counts = append(b.aside.Index, w), append(b.aside.Counts, held)
			}
		}
		b.aside.Offsets[d+1] = int64(len(b.aside.Index))
	}
}

func (b *block) sortByWord() {
	next := make([]uint32, b.Words)
	for _, w := range b.Index {
		next[w]++
	}
	lo, end := 0, 0
	for w, uses := range next {
		next[w], end = uint32(end), end+int(uses)
		if end-lo >= taskNonZeros || (end == len(b.Index) && end > lo) {
			b.wordTasks, lo = append(b.wordTasks, sparse.Range{Lo: lo, Hi: end}), end
		}
	}
	b.byWord = make([]uint32, len(b.Index))
	for i, w := range b.Index {
		b.byWord[next[w]] = uint32(i)
		next[w]++
	}
}

// AddShares implements Collapsed.
func (c *CPU) AddShares(counts Table, handle Block, scale float32) {
	b, t := handle.(*block), counts.(*table)
	c.eachWords(b, func(order []uint32) { c.do.Spread(t.data, t.stride, b.Index, b.Counts, b.shares, order, scale) })
}

// ReplaceShares implements Collapsed.
func (c *CPU) ReplaceShares(counts Table, handle Block) {
	b, t := handle.(*block), counts.(*table)
	c.eachWords(b, func(order []uint32) {
		c.do.Spread(t.data, t.stride, b.Index, b.Counts, c.collapsed.before, order, -1)
		c.do.Spread(t.data, t.stride, b.Index, b.Counts, b.shares, order, 1)
	})
}

// eachWords calls run in parallel on lists of non-zeros that have no word in common.
func (c *CPU) eachWords(b *block, run func(order []uint32)) {
	c.pool.Run(len(b.wordTasks), func(_, task int) { run(b.byWord[b.wordTasks[task].Lo:b.wordTasks[task].Hi]) })
}

// Rescale implements Collapsed.
func (c *CPU) Rescale(handle Table, scale float32) []float64 {
	t := handle.(*table)
	return c.sumRows(t, func(lo, hi int, sums []float64) {
		part, first := make([]float32, t.stride), [64]uint32{}
		for ; lo < hi; lo += len(first) {
			n := min(len(first), hi-lo)
			span := t.span(lo, lo+n)
			vek32.MaximumNumber_Inplace(span, 0)
			if scale != 1 {
				vek32.MulNumber_Inplace(span, scale)
			}
			clear(part)
			c.do.AddRows(part, span, first[:n], t.stride, 1)
			for k := range sums {
				sums[k] += float64(part[k])
			}
		}
	})
}

// SharedTables implements Collapsed.
func (c *CPU) SharedTables(counts Table, prior []float32, scale float32) []float64 {
	t := counts.(*table)
	narrowed, tables := make([]float32, t.rows), make([]float64, t.rows)
	c.eachRows(t, func(lo, hi int) {
		c.do.WordTableCounts(narrowed[lo:hi], t.span(lo, hi), prior[lo:hi], t.stride, scale)
		for w := lo; w < hi; w++ {
			tables[w] = float64(narrowed[w])
		}
	})
	return tables
}
