package kernels

import (
	"math"
	"slices"

	"github.com/viterin/vek/vek32"

	"github.com/stickbreak/stickbreak/internal/simd"
	"github.com/stickbreak/stickbreak/internal/special"
	"github.com/stickbreak/stickbreak/sparse"
)

// windowUnits bounds the units of topics that a sweep takes in, so that its cost stops growing with K.
const windowUnits = 16

type collapsedState struct {
	// before holds the shares that the last visit replaced.
	before []uint16
	// unused stands in for before in Access.Passages.
	unused   []uint16
	visitors []*visitor
}

// visitPlan is VisitOptions for one block, in the form that the routines take.
type visitPlan struct {
	VisitOptions
	block                *block
	counts               *table
	prior, base, inverse []float32
	alpha                float64
	// units lists the first topic of every unit.
	units []uint32
}

// The sums of a task lie in one array: these, then Change, Tables and Loss.
const (
	visitLikelihood = iota
	visitExposure
	visitAside
	visitAsideLikelihood
	visitScalars
)

// visitor is one worker's space for visits.
type visitor struct {
	do   *simd.Table
	plan *visitPlan
	// The document's non-zeros.
	words  []uint32
	counts []float32
	shares []uint16
	// n is the prior plus the document's topic counts.
	n, scratch, norms, weights []float32
	// change and tables sum over the task's documents.
	change, tables      []float32
	order, window, keys []uint32
	judge               judge
	passageOf           []uint32
}

// Visit implements Collapsed.
func (c *CPU) Visit(handle Block, counts Table, options VisitOptions) *VisitSums {
	plan := c.planVisit(handle.(*block), counts.(*table), options)
	b, topics, state := plan.block, plan.counts.topics, &c.collapsed
	if b.shares == nil {
		c.makeShares(b)
	}
	if !options.Cold {
		simd.Grow(&state.before, len(b.shares))
	}
	visitors, passages := perWorker(c, &state.visitors), make([][]Passage, len(b.documentTasks))
	sums := c.sumInOrder(len(b.documentTasks), visitScalars+2*topics+len(options.Pairs), func(worker, task int, sums []float64) {
		v := visitors[worker]
		v.begin(c.do, plan)
		for d := b.documentTasks[task].Lo; d < b.documentTasks[task].Hi; d++ {
			v.visit(d, state.before, sums)
			if options.Pairs != nil {
				v.judge.document(v, d, sums[:visitScalars], sums[visitScalars+2*topics:])
			}
			if options.Sample {
				passages[task] = v.appendPassages(passages[task], b.documents[d])
			}
		}
		for k := range topics {
			sums[visitScalars+k], sums[visitScalars+topics+k] = float64(v.change[k]), float64(v.tables[k])
		}
	})
	return &VisitSums{
		Likelihood: sums[visitLikelihood], Exposure: sums[visitExposure], Aside: sums[visitAside], AsideLikelihood: sums[visitAsideLikelihood],
		Change: sums[visitScalars:][:topics], Tables: sums[visitScalars+topics:][:topics], Loss: sums[visitScalars+2*topics:],
		Passages: slices.Concat(passages...),
	}
}

func (c *CPU) planVisit(b *block, counts *table, options VisitOptions) *visitPlan {
	plan := &visitPlan{VisitOptions: options, block: b, counts: counts, prior: narrow(options.Prior, 0), inverse: simd.Make[float32](counts.stride)}
	for k, mass := range options.Mass {
		plan.inverse[k] = float32(float64(options.Scale) / mass)
		plan.alpha += options.Prior[k]
	}
	plan.base = vek32.AddNumber(plan.prior, 1)
	c.do.Digamma(plan.base, plan.base)
	for k := 0; k < counts.stride; k += simd.Unit {
		plan.units = append(plan.units, uint32(k))
	}
	return plan
}

func (v *visitor) begin(do *simd.Table, plan *visitPlan) {
	v.do, v.plan = do, plan
	for _, x := range [...]*[]float32{&v.n, &v.scratch, &v.change, &v.tables} {
		simd.Grow(x, plan.counts.stride)
	}
	clear(v.change)
	clear(v.tables)
}

// visit sweeps over document d of the block, and adds its terms to sums.
func (v *visitor) visit(d int, before []uint16, sums []float64) {
	plan, b := v.plan, v.plan.block
	lo, hi := b.Offsets[d]*simd.Unit, b.Offsets[d+1]*simd.Unit
	v.words, v.counts = b.Row(d)
	v.shares = b.shares[lo:hi]
	for len(v.order) < len(v.words) {
		v.order = append(v.order, uint32(len(v.order)))
	}
	copy(v.n, plan.prior)
	if plan.Cold {
		clear(v.shares)
	} else {
		copy(before[lo:hi], v.shares)
		v.do.Spread(v.n, 0, v.words, v.counts, v.shares, v.order[:len(v.words)], 1)
	}
	vek32.Sub_Inplace(v.change, v.n)

	simd.Grow(&v.norms, simd.Pad(len(v.words)))
	for sweep, own := range plan.Own {
		key, window := simd.Key(plan.Key, b.documents[d], sweep), plan.units
		if len(window) > windowUnits && (sweep > 0 || !plan.Cold) {
			window = v.chooseWindow(^key)
		}
		v.do.CollapsedSweep(v.n, plan.prior, plan.inverse, v.scratch, window, v.shares, v.norms, plan.counts.data,
			v.words, v.counts, plan.WordPrior, 1/plan.Scale, own/plan.Scale, max(plan.Repeats, 1), key)
	}
	vek32.Add_Inplace(v.change, v.n)
	v.summarise(b.Length(d), sums)
}

// chooseWindow draws units by priority sampling on their part of n. Those that the document
// uses are nearly sure to be drawn, and the others take turns.
func (v *visitor) chooseWindow(key uint64) []uint32 {
	simd.Grow(&v.keys, len(v.plan.units))
	for j := range v.keys {
		n := (*[simd.Unit]float32)(v.n[j*simd.Unit:])
		mass := (n[0] + n[1]) + (n[2] + n[3]) + ((n[4] + n[5]) + (n[6] + n[7])) + ((n[8] + n[9]) + (n[10] + n[11]) + ((n[12] + n[13]) + (n[14] + n[15])))
		v.keys[j] = math.Float32bits(max(mass, simd.Floor)/simd.Uniform(key, uint32(j)))&^0xff | uint32(j)
	}
	slices.Sort(v.keys)
	simd.Grow(&v.window, windowUnits)
	for j, key := range v.keys[len(v.keys)-windowUnits:] {
		v.window[j] = key & 0xff * simd.Unit
	}
	return v.window
}

func (v *visitor) summarise(length float64, sums []float64) {
	plan := v.plan
	simd.Grow(&v.weights, len(v.norms))
	clear(v.weights[copy(v.weights, v.counts):])
	for i := len(v.words); i < len(v.norms); i++ {
		v.norms[i] = 1
	}
	sums[visitLikelihood] += float64(v.do.DotLog(v.weights, v.norms)) - length*math.Log(plan.alpha+max(length-1, 0))
	if plan.Tables {
		v.do.Tables(v.scratch, vek32.Sub_Into(v.scratch, v.n, plan.prior), plan.prior, plan.base, 1)
		vek32.Add_Inplace(v.tables, v.scratch)
		sums[visitExposure] += min(length, 1)/plan.alpha + special.Digamma(plan.alpha+max(length, 1)) - special.Digamma(plan.alpha+1)
	}
}

// A passage has at least passageTokens tokens, and the words of which its topic has passageSteps or more.
const (
	passageTokens = 2
	passageSteps  = simd.ShareSteps / 5
)

// appendPassages appends the passages of the document that was visited last.
func (v *visitor) appendPassages(passages []Passage, document int) []Passage {
	each := func(use func(k int, entry sparse.Entry)) {
		for i, slot := range v.shares {
			if slot&0xff >= passageSteps {
				k, share := unpack(slot, i%simd.Unit)
				if count := v.counts[i/simd.Unit]; count > 0 && v.n[k]-v.plan.prior[k] >= passageTokens {
					use(k, sparse.Entry{Word: v.words[i/simd.Unit], Count: share * count})
				}
			}
		}
	}
	simd.Grow(&v.passageOf, len(v.n))
	clear(v.passageOf)
	total := 0
	each(func(k int, _ sparse.Entry) { v.passageOf[k], total = v.passageOf[k]+1, total+1 })
	entries := make([]sparse.Entry, total)
	for k, size := range v.passageOf {
		if size > 0 {
			v.passageOf[k], passages = uint32(len(passages)), append(passages, Passage{document, k, entries[:0:size]})
			entries = entries[size:]
		}
	}
	each(func(k int, entry sparse.Entry) {
		p := &passages[v.passageOf[k]]
		p.Words = append(p.Words, entry)
	})
	return passages
}
