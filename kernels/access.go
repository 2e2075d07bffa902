package kernels

import (
	"slices"

	"github.com/stickbreak/stickbreak/internal/simd"
	"github.com/stickbreak/stickbreak/sparse"
)

// Access is what a device's backend needs of the CPU backend that it embeds: the memory
// behind the handles, and the CPU's kernels on a part of the documents.
type Access struct{ c *CPU }

// NewAccess returns the access to c.
func NewAccess(c *CPU) Access { return Access{c} }

// Values returns a table's rows, each of which is padded to simd.Pad(topics).
func (Access) Values(t Table) []float32 { return t.(*table).data }

// tasksFrom returns the tasks that start at document first or later.
func tasksFrom(tasks []sparse.Range, first int) []sparse.Range {
	return slices.DeleteFunc(slices.Clone(tasks), func(task sparse.Range) bool { return task.Lo < first })
}

// BatchTasks returns the ranges of documents between which a batch may be divided, in no order.
func (Access) BatchTasks(b Batch) []sparse.Range { return b.(*batch).documentTasks }

// LocalFactors readies the factors that a local step leaves for Reduce, and returns them: p has a
// row for each document, and ratio a value for each non-zero.
func (a Access) LocalFactors(b Batch, weights Table, kept Memo) (p, ratio []float32) {
	state, documents := &a.c.meanField, b.Host()
	simd.Grow(&state.p, documents.Documents()*weights.(*table).stride)
	if m, given := kept.(*memo); given {
		return state.p, m.begin(weights.Topics())
	}
	simd.Grow(&state.ownRatio, len(documents.Index))
	return state.p, state.ownRatio
}

// LocalStepFrom is LocalStep on the documents from first on. The earlier ones enter the sums as if they were empty.
func (a Access) LocalStepFrom(first int, b Batch, weights Table, options LocalOptions) *LocalSums {
	part := *b.(*batch)
	part.documentTasks = tasksFrom(part.documentTasks, first)
	return a.c.LocalStep(&part, weights, options)
}

// KeepHoldings fills a memo's documents before end from the last LocalFactors, and from their
// counts n, which lie as p does.
func (a Access) KeepHoldings(kept Memo, end int, n []float32) {
	m, p := kept.(*memo), a.c.meanField.p
	stride, tasks, documents := simd.Pad(m.topics), m.batch.documentTasks, perWorker(a.c, &a.c.meanField.documents)
	a.c.pool.Run(len(tasks), func(worker, i int) {
		if tasks[i].Lo >= end {
			return
		}
		held := documents[worker].held[:0]
		for d := tasks[i].Lo; d < tasks[i].Hi; d++ {
			for k, weight := range p[d*stride:][:m.topics] {
				if weight > 0 {
					held = append(held, holding{uint32(d), uint32(k), n[d*stride+k], weight})
				}
			}
		}
		m.keep(tasks[i], held)
		documents[worker].held = held
	})
}

// PageRows is the number of a batch's words in a Page.
const PageRows = pageRows

// Threshold returns the count above which Remember keeps a cell.
func (Access) Threshold(kept Memo, least float32, topics int) float32 {
	return kept.(*memo).threshold(least, topics)
}

// SetPages ends a Remember. The cells of page i and topic k start at starts[i*topics+k]. weights may be nil.
func (a Access) SetPages(kept Memo, topics int, starts []uint32, rows []uint8, counts, weights []float32) {
	a.c.eachPage(kept.(*memo), func(_ *packer, page *Page, first, _ int) {
		own := starts[first/pageRows*topics:][:topics+1]
		lo, hi := own[0], own[topics]
		resize(&page.Starts, topics+1)
		for k, start := range own {
			page.Starts[k] = start - lo
		}
		refill(&page.Rows, rows[lo:hi])
		refill(&page.Counts, counts[lo:hi])
		if weights == nil {
			page.weights = nil
		} else {
			refill(&page.weights, weights[lo:hi])
		}
	})
}

func refill[T any](dst *[]T, src []T) {
	resize(dst, len(src))
	copy(*dst, src)
}

// PageWeights returns the weight that goes with each cell of a page, or nil.
func (Access) PageWeights(page Page) []float32 { return page.weights }

// BlockView is the memory of a Block.
type BlockView struct {
	*sparse.CSR
	// Aside has the tokens that are set aside.
	Aside *sparse.CSR
	// IDs are the documents' numbers in the corpus, and Tasks are as BatchTasks.
	IDs    []int
	Tasks  []sparse.Range
	Shares []uint16
	// Window is the most units of topics that a sweep takes in.
	Window int
}

// Block returns a block's memory. From then on the block calls fetch before it shows or replaces its shares.
func (Access) Block(handle Block, fetch func()) BlockView {
	b := handle.(*block)
	if b.fetch = fetch; b.shares == nil {
		b.shares = make([]uint16, len(b.Index)*simd.Unit)
	}
	return BlockView{b.CSR, b.aside, b.documents, b.documentTasks, b.shares, windowUnits}
}

// Before returns the place of the n shares that a visit replaces.
func (a Access) Before(n int) []uint16 {
	simd.Grow(&a.c.collapsed.before, n)
	return a.c.collapsed.before
}

// VisitFrom is Visit on the documents from first on.
func (a Access) VisitFrom(first int, b Block, counts Table, options VisitOptions) *VisitSums {
	part := *b.(*block)
	part.documentTasks = tasksFrom(part.documentTasks, first)
	return a.c.Visit(&part, counts, options)
}

// Passages returns those of a block's shares as they stand. It does not read the values of counts.
func (a Access) Passages(b Block, counts Table, options VisitOptions) []Passage {
	state := &a.c.collapsed
	// A visit with no sweep changes nothing but the shares that it takes to have replaced.
	swap := func() { state.before, state.unused = state.unused, state.before }
	swap()
	defer swap()
	options.Cold, options.Own, options.Tables, options.Pairs = false, nil, false, nil
	return a.c.Visit(b, counts, options).Passages
}

// LogNorms is where DrawTopics leaves, for NaturalStep, the logarithm of each topic's sum.
func (a Access) LogNorms() *[]float64 { return &a.c.stochastic.logNorms }

// ChainView is the memory of a Chain. Document d has tokens Starts[d] to Starts[d+1]-1.
type ChainView struct {
	Starts []int64
	Words  []uint32
	Labels []uint16
	// Vocabulary is the number of words, and Version changes whenever Labels may have.
	Vocabulary, Version int
	// Shared is whether the chain also counts the tokens of other ranks.
	Shared bool
}

// Chain returns a chain's memory.
func (Access) Chain(handle Chain) ChainView {
	z := handle.(*chain)
	return ChainView{z.starts, z.words, z.labels, len(z.lists), z.version, z.everyones != nil}
}

// BlockDocuments lists the documents of one of a chain's blocks.
func (Access) BlockDocuments(z Chain, block int) []int {
	return slices.Concat(z.(*chain).blocks[block]...)
}

// WordTokens is so many tokens of a word in a topic, or so many fewer.
type WordTokens struct {
	Word, Topic uint32
	Count       int32
}

// Counts lists a chain's topic-word counts.
func (Access) Counts(z Chain) (counts []WordTokens) {
	for w, list := range z.(*chain).lists {
		for i, k := range list.topics() {
			counts = append(counts, WordTokens{uint32(w), k, int32(list.counts()[i])})
		}
	}
	return counts
}

// Relabel ends a sweep over a block, whose draws had the log probability logQ. labels has the new ones,
// in the order of BlockDocuments. For a shared chain it returns the sum of logQ, and the changes, of all ranks.
func (a Access) Relabel(handle Chain, block, slots int, labels []uint16, logQ float64) (total float64, changes []WordTokens) {
	z := handle.(*chain)
	tasks, firsts := z.blocks[block], []int{0}
	for i, documents := range tasks {
		firsts = append(firsts, firsts[i])
		for _, d := range documents {
			firsts[i+1] += z.length(d)
		}
	}
	if swap := z.everyones; swap != nil {
		defer func() { z.everyones = swap }()
		z.everyones = func(logs []changeLog, shards int) []changeLog {
			logs = swap(logs, shards)
			for i := range logs {
				for _, x := range slices.Concat(logs[i].shards...) {
					changes = append(changes, WordTokens{x.word, uint32(x.from), -1}, WordTokens{x.word, uint32(x.to), 1})
				}
			}
			return logs
		}
	}
	total = a.c.change(z, len(tasks), slots, func(_ *sweeper, task int, log *changeLog) {
		if task == 0 {
			log.logQ = logQ
		}
		drawn := labels[firsts[task]:]
		for _, d := range tasks[task] {
			words, old := z.document(d)
			for i, k := range drawn[:len(old)] {
				if k != old[i] {
					log.add(words[i], old[i], k)
					old[i] = k
				}
			}
			drawn = drawn[len(old):]
		}
	})
	return total, changes
}
