package collapsed

import (
	"math"
	"slices"

	"github.com/viterin/vek/vek32"

	"github.com/stickbreak/stickbreak/internal/kernels/matrix"
	"github.com/stickbreak/stickbreak/internal/simd"
	"github.com/stickbreak/stickbreak/internal/special"
	"github.com/stickbreak/stickbreak/sparse"
)

// WindowUnits bounds the units of topics that a sweep takes in, so that its cost stops growing with K.
const WindowUnits = 16

// CPU is the threaded form of the kernels.
type CPU struct {
	matrix.CPU
	// before holds the responsibilities that the last visit replaced.
	before []uint16
	// unused stands in for before in Subdocuments.
	unused   []uint16
	visitors []*visitor
}

// visitPlan is Options for one block, in the form that the routines take.
type visitPlan struct {
	Options
	block                *Block
	counts               *matrix.Dense
	prior, base, inverse []float32
	alpha                float64
	// units lists the first topic of every unit.
	units []uint32
}

// The sums of a task lie in one array: these, then Change, Tables and Loss.
const (
	visitLikelihood = iota
	visitExposure
	visitHeldOut
	visitHeldOutLikelihood
	visitScalars
)

// visitor is one worker's space for visits.
type visitor struct {
	do   *simd.Table
	plan *visitPlan
	// The document's non-zeros.
	words  []uint32
	counts []float32
	resp   []uint16
	// n is the prior plus the document's topic counts.
	n, scratch, norms, weights []float32
	// In a divided sweep, joined is n as the teams last saw it together, and piece is one team's copy.
	joined, piece []float32
	// change and tables sum over the task's documents.
	change, tables      []float32
	order, window, keys []uint32
	scorer              heldOutScorer
	subdocumentOf       []uint32
}

// Visit implements Kernels.
func (c *CPU) Visit(b *Block, counts *matrix.Dense, options Options) *Sums {
	plan := c.planVisit(b, counts, options)
	topics := counts.Topics
	c.Allocate(b)
	if !options.Cold {
		c.Before(len(b.Resp))
	}
	visitors, subdocuments := matrix.PerWorker(c.Pool, &c.visitors), make([][]Subdocument, len(b.DocumentTasks))
	sums := c.SumInOrder(len(b.DocumentTasks), visitScalars+2*topics+len(options.Pairs), func(worker, task int, sums []float64) {
		v := visitors[worker]
		v.begin(c.Do, plan)
		for d := b.DocumentTasks[task].Lo; d < b.DocumentTasks[task].Hi; d++ {
			v.visit(d, c.before, sums)
			if options.Pairs != nil {
				v.scorer.document(v, d, sums[:visitScalars], sums[visitScalars+2*topics:])
			}
			if options.Sample {
				subdocuments[task] = v.appendSubdocuments(subdocuments[task], b.IDs[d])
			}
		}
		for k := range topics {
			sums[visitScalars+k], sums[visitScalars+topics+k] = float64(v.change[k]), float64(v.tables[k])
		}
	})
	return &Sums{
		Likelihood: sums[visitLikelihood], Exposure: sums[visitExposure], HeldOut: sums[visitHeldOut], HeldOutLikelihood: sums[visitHeldOutLikelihood],
		Change: sums[visitScalars:][:topics], Tables: sums[visitScalars+topics:][:topics], Loss: sums[visitScalars+2*topics:],
		Subdocuments: slices.Concat(subdocuments...),
	}
}

func (c *CPU) planVisit(b *Block, counts *matrix.Dense, options Options) *visitPlan {
	plan := &visitPlan{Options: options, block: b, counts: counts, prior: matrix.Narrow(options.Prior, 0), inverse: simd.Make[float32](counts.Stride)}
	for k, mass := range options.Mass {
		plan.inverse[k] = float32(float64(options.Scale) / mass)
		plan.alpha += options.Prior[k]
	}
	plan.base = vek32.AddNumber(plan.prior, 1)
	c.Do.Digamma(plan.base, plan.base)
	for k := 0; k < counts.Stride; k += simd.Unit {
		plan.units = append(plan.units, uint32(k))
	}
	return plan
}

func (v *visitor) begin(do *simd.Table, plan *visitPlan) {
	v.do, v.plan = do, plan
	for _, x := range [...]*[]float32{&v.n, &v.scratch, &v.change, &v.tables} {
		simd.Grow(x, plan.counts.Stride)
	}
	clear(v.change)
	clear(v.tables)
}

// visit sweeps over document d of the block, and adds its terms to sums.
func (v *visitor) visit(d int, before []uint16, sums []float64) {
	plan, b := v.plan, v.plan.block
	lo, hi := b.Offsets[d]*simd.Unit, b.Offsets[d+1]*simd.Unit
	v.words, v.counts = b.Row(d)
	v.resp = b.Resp[lo:hi]
	for len(v.order) < len(v.words) {
		v.order = append(v.order, uint32(len(v.order)))
	}
	copy(v.n, plan.prior)
	if plan.Cold {
		clear(v.resp)
	} else {
		copy(before[lo:hi], v.resp)
		v.do.Spread(v.n, 0, v.words, v.counts, v.resp, v.order[:len(v.words)], 1)
	}
	vek32.Sub_Inplace(v.change, v.n)

	simd.Grow(&v.norms, simd.Pad(len(v.words)))
	for sweep, own := range plan.LeaveOut {
		key, window := simd.Key(plan.Key, b.IDs[d], sweep), plan.units
		if len(window) > WindowUnits && (sweep > 0 || !plan.Cold) {
			window = v.chooseWindow(^key)
		}
		if plan.Divided && len(v.words) >= LongDocument {
			v.sweepDivided(window, own, key)
		} else {
			v.sweep(v.n, 0, len(v.words), window, own, key)
		}
	}
	vek32.Add_Inplace(v.change, v.n)
	v.summarise(b.Length(d), sums)
}

// sweep updates the document's non-zeros from lo up to hi, and n with them.
func (v *visitor) sweep(n []float32, lo, hi int, window []uint32, own float32, key uint64) {
	plan := v.plan
	v.do.CollapsedSweep(n, plan.prior, plan.inverse, v.scratch, window, v.resp[lo*simd.Unit:], v.norms[lo:], plan.counts.Data,
		v.words[lo:hi], v.counts[lo:hi], plan.WordPrior, 1/plan.Scale, own/plan.Scale, max(plan.Repeats, 1), plan.Draws(), key)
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
	simd.Grow(&v.window, WindowUnits)
	for j, key := range v.keys[len(v.keys)-WindowUnits:] {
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

// A subdocument has at least subdocumentTokens tokens, and the words of which its topic has subdocumentSteps or more.
const (
	subdocumentTokens = 2
	subdocumentSteps  = simd.ShareSteps / 5
)

// appendSubdocuments appends the subdocuments of the document that was visited last.
func (v *visitor) appendSubdocuments(subdocuments []Subdocument, document int) []Subdocument {
	each := func(use func(k int, entry sparse.Entry)) {
		for i, slot := range v.resp {
			if slot&0xff >= subdocumentSteps {
				k, share := Unpack(slot, i%simd.Unit)
				if count := v.counts[i/simd.Unit]; count > 0 && v.n[k]-v.plan.prior[k] >= subdocumentTokens {
					use(k, sparse.Entry{Word: v.words[i/simd.Unit], Count: share * count})
				}
			}
		}
	}
	simd.Grow(&v.subdocumentOf, len(v.n))
	clear(v.subdocumentOf)
	total := 0
	each(func(k int, _ sparse.Entry) { v.subdocumentOf[k], total = v.subdocumentOf[k]+1, total+1 })
	entries := make([]sparse.Entry, total)
	for k, size := range v.subdocumentOf {
		if size > 0 {
			v.subdocumentOf[k], subdocuments = uint32(len(subdocuments)), append(subdocuments, Subdocument{document, k, entries[:0:size]})
			entries = entries[size:]
		}
	}
	each(func(k int, entry sparse.Entry) {
		p := &subdocuments[v.subdocumentOf[k]]
		p.Words = append(p.Words, entry)
	})
	return subdocuments
}

// Before returns the place of the n responsibilities that a visit replaces.
func (c *CPU) Before(n int) []uint16 {
	simd.Grow(&c.before, n)
	return c.before
}

// Subdocuments returns those of a block's responsibilities as they stand. It does not read the values of counts.
func (c *CPU) Subdocuments(b *Block, counts *matrix.Dense, options Options) []Subdocument {
	// A visit with no sweep changes nothing but the responsibilities that it takes to have replaced.
	swap := func() { c.before, c.unused = c.unused, c.before }
	swap()
	defer swap()
	options.Cold, options.LeaveOut, options.Tables, options.Pairs = false, nil, false, nil
	return c.Visit(b, counts, options).Subdocuments
}
