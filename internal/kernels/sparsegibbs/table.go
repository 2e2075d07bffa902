package sparsegibbs

import (
	"math/bits"
	"slices"
	"sort"

	"github.com/stickbreak/stickbreak/internal/kernels/matrix"
	"github.com/stickbreak/stickbreak/sparse"
)

// counter is one thread's row of a table in the making.
type counter struct {
	tokens []uint32
	values []float32
	// marks has a bit for each topic that the row holds.
	marks   []uint64
	next    []uint32
	repeats []repeat
	runs    []run
	// sizes are the sums of the columns so far, or nil.
	sizes  []int64
	packed packedRows
}

// run is one word's labels in one shard. before is the place of the word's run before it, plus 1.
type run struct {
	labels []uint16
	before int
}

// term is scale times a table, which may be nil.
type term struct {
	table *sparse.CSR
	scale float32
}

// leastCount is the count below which a table forgets an entry.
const leastCount = 1. / 64

// tasksEach is how many tasks each thread gets of a table's rows.
const tasksEach = 4

// cut divides the things from lo up to hi into runs of about equal weight. The function returns where a run begins.
func cut(lo, hi, runs int, before func(i int) int64) func(run int) int {
	first, all := before(lo), before(hi)-before(lo)
	return func(run int) int {
		if run == runs {
			return hi
		}
		return lo + sort.Search(hi-lo, func(i int) bool { return (before(lo+i)-first)*int64(runs) >= all*int64(run) })
	}
}

func (c *CPU) tasks() int { return tasksEach * c.Pool.Threads() }

// eachRun gives each task some of a table's rows.
func (c *CPU) eachRun(table *sparse.CSR, do func(worker, task, lo, hi int)) {
	start := cut(0, table.Documents(), c.tasks(), func(w int) int64 { return table.Offsets[w] + 4*int64(w) })
	c.Pool.Run(c.tasks(), func(worker, task int) { do(worker, task, start(task), start(task+1)) })
}

// tokensBefore returns, for each word, the shards' tokens of the words before it.
func (c *CPU) tokensBefore(shards []*Shard, words int) []int64 {
	before := make([]int64, words+1)
	c.Pool.Ranges(len(before), 512, func(_, lo, hi int) {
		for _, s := range shards {
			i, _ := slices.BinarySearch(s.Words, uint32(lo))
			before[lo] += int64(s.Ends[i])
			for ; i < len(s.Words) && int(s.Words[i]) < hi-1; i++ {
				before[s.Words[i]+1] += int64(s.Ends[i+1] - s.Ends[i])
			}
		}
		for w := lo + 1; w < hi; w++ {
			before[w] += before[w-1]
		}
	})
	return before
}

// tokens are some shards, with their tokensBefore.
type tokens struct {
	shards []*Shard
	before []int64
}

func (c *CPU) allTokens(chain *Chain) tokens {
	if chain.frequency == nil {
		chain.frequency = c.tokensBefore(chain.Shards, chain.Corpus.Words)
	}
	return tokens{chain.Shards, chain.frequency}
}

// span is the words from lo up to hi.
type span struct{ lo, hi int }

// rowsOf says what some rows of a table are the sum of. Each row's topics rise.
type rowsOf struct {
	spans []span
	tokens
	terms []term
	// done, unless it is nil, sees each piece as soon as a thread has made it, and the piece's first row.
	done func(r *counter, piece *sparse.CSR, first int)
	// idle, unless it is nil, is called every few rows.
	idle func()
}

// A row and one of its entries take about as long to make as so many tokens take to count.
const rowWork, entryWork = 40, 6

// cut divides some rows into spans of about equal work, which it guesses from the last counts.
func (of *rowsOf) cut(last *sparse.CSR, whole span, parts int) []span {
	start := cut(whole.lo, whole.hi, parts, func(w int) (work int64) {
		if work = rowWork * int64(w); of.before != nil {
			work += of.before[w]
		}
		for _, t := range of.terms {
			if t.table != nil {
				work += entryWork * t.table.Offsets[w]
			}
		}
		if last != nil {
			work += entryWork * last.Offsets[w]
		}
		return work
	})
	spans, lo := make([]span, parts), whole.lo
	for i := range spans {
		spans[i] = span{lo, start(i + 1)}
		lo = spans[i].hi
	}
	return spans
}

// build sets the rows of all words in a table, which may be one of the terms.
func (c *CPU) build(table **sparse.CSR, chain *Chain, of rowsOf) {
	of.spans = []span{{0, chain.Corpus.Words}}
	pieces, _ := c.piecesOf(chain, of)
	matrix.StackIn(c.Pool, pieces, func(rows, entries int) *sparse.CSR { return resize(table, chain.Topics, rows, entries) })
}

// piecesOf returns the rows in pieces, which last until the next call, and the words of each.
func (c *CPU) piecesOf(chain *Chain, of rowsOf) (pieces []sparse.CSR, spans []span) {
	of.terms = slices.DeleteFunc(of.terms, func(t term) bool { return t.table == nil })
	if c.pieces == nil {
		c.pieces = make([]sparse.CSR, c.tasks())
	}
	for _, s := range of.spans {
		spans = append(spans, of.cut(chain.tables.Counts, s, c.tasks()/len(of.spans))...)
	}
	pieces, counters := c.pieces, matrix.PerWorker(c.Pool, &c.counters)
	c.Pool.Run(len(pieces), func(worker, task int) {
		piece, r, lo := pieces[task], counters[worker], spans[task].lo
		piece = sparse.CSR{Words: chain.Topics, Offsets: append(piece.Offsets[:0], 0), Index: piece.Index[:0], Counts: piece.Counts[:0]}
		r.rows(&piece, lo, spans[task].hi, &of)
		if pieces[task] = piece; of.done != nil {
			of.done(r, &piece, lo)
		}
	})
	return pieces, spans
}

// wordsAtOnce is how many words' runs are looked up in one visit to each shard.
const wordsAtOnce = 128

// rows appends some rows to piece.
func (r *counter) rows(piece *sparse.CSR, lo, hi int, of *rowsOf) {
	if r.tokens == nil {
		r.tokens, r.values, r.marks = make([]uint32, allLabels), make([]float32, allLabels), make([]uint64, allLabels/64)
	}
	r.next = r.next[:0]
	for _, s := range of.shards {
		i, _ := slices.BinarySearch(s.Words, uint32(lo))
		r.next = append(r.next, uint32(i))
	}
	for ; lo < hi; lo += wordsAtOnce {
		var last, total [wordsAtOnce]int
		end := min(lo+wordsAtOnce, hi)
		r.runs = r.runs[:0]
		for n, s := range of.shards {
			i := int(r.next[n])
			for ; i < len(s.Words) && int(s.Words[i]) < end; i++ {
				w, labels := int(s.Words[i])-lo, s.Labels[s.Ends[i]:s.Ends[i+1]]
				r.runs = append(r.runs, run{labels, last[w]})
				last[w], total[w] = len(r.runs), total[w]+len(labels)
			}
			r.next[n] = uint32(i)
		}
		for w := lo; w < end; w++ {
			r.tally(piece.Words, last[w-lo], total[w-lo])
			for _, t := range of.terms {
				r.add(t, w)
			}
			r.flush(piece)
		}
		if of.idle != nil {
			of.idle()
		}
	}
	clear(r.runs[:cap(r.runs)]) // or they would keep shards that are dropped
}

// add adds a word's row of a term.
func (r *counter) add(t term, w int) {
	values, marks := (*[allLabels]float32)(r.values), (*[allLabels / 64]uint64)(r.marks)
	ids, row := t.table.Row(w)
	for i, id := range ids {
		k := uint16(id)
		marks[k>>6] |= 1 << (k & 63)
		values[k] += float32(t.scale * row[i])
	}
}

// flush appends the row to piece, and clears it.
func (r *counter) flush(piece *sparse.CSR) {
	tokens, values, marks := (*[allLabels]uint32)(r.tokens), (*[allLabels]float32)(r.values), r.marks[:(piece.Words+63)/64]
	n := len(piece.Index)
	index, counts := slices.Grow(piece.Index, piece.Words)[:n+piece.Words], slices.Grow(piece.Counts, piece.Words)[:n+piece.Words]
	for i, set := range marks {
		for marks[i] = 0; set != 0; set &= set - 1 {
			k := uint16(64*i + bits.TrailingZeros64(set))
			if x := values[k] + float32(tokens[k]); x >= leastCount {
				index[n], counts[n], n = uint32(k), x, n+1
			}
			values[k], tokens[k] = 0, 0
		}
	}
	piece.Offsets, piece.Index, piece.Counts = append(piece.Offsets, int64(n)), index[:n], counts[:n]
}

// tally counts and marks the labels of a run and of those before it, which are so many in all.
func (r *counter) tally(topics, last, total int) {
	tokens, marks := (*[allLabels]uint32)(r.tokens), (*[allLabels / 64]uint64)(r.marks)
	if 2*total < topics {
		for ; last > 0; last = r.runs[last-1].before {
			for _, k := range r.runs[last-1].labels {
				tokens[k]++
				marks[k>>6] |= 1 << (k & 63)
			}
		}
		return
	}
	for ; last > 0; last = r.runs[last-1].before {
		for _, k := range r.runs[last-1].labels {
			tokens[k]++
		}
	}
	for i := range (topics + 63) / 64 {
		var set uint64
		for _, n := range tokens[64*i:][:64] {
			set = set>>1 | -uint64(n)&(1<<63)
		}
		marks[i] = set
	}
}

// resize gives a table, which may be nil, that size, and returns it. Only its first offset is set.
func resize(table **sparse.CSR, topics, rows, entries int) *sparse.CSR {
	if *table == nil {
		*table = new(sparse.CSR)
	}
	t := *table
	t.Words, t.Offsets = topics, slices.Grow(t.Offsets[:0], rows+1)[:rows+1]
	grow(&t.Index, entries)
	grow(&t.Counts, entries)
	t.Offsets[0] = 0
	return t
}
