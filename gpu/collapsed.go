package gpu

import (
	"gonum.org/v1/gonum/floats"

	"github.com/stickbreak/stickbreak/gpu/internal/cuda"
	"github.com/stickbreak/stickbreak/internal/simd"
	"github.com/stickbreak/stickbreak/kernels"
	"github.com/stickbreak/stickbreak/sparse"
)

type visitState struct {
	// before is the home of the shares that the last visit replaced.
	before []uint16
	// onHost is the block that the CPU has just visited. It also adds those shares, so that
	// the table does not travel between such visits.
	onHost kernels.Block
}

// block is a kernels.Block during one call.
type block struct {
	kernels.BlockView
	*transpose
	handle kernels.Block
	shares *array
}

// transpose lists a block's non-zeros word by word: those of words[i] are places[starts[i]:starts[i+1]].
type transpose struct{ ids, words, starts, places []uint32 }

func newTranspose(v kernels.BlockView) *transpose {
	t := &transpose{ids: narrowIDs(v.IDs), starts: []uint32{0}, places: make([]uint32, len(v.Index))}
	next := make([]uint32, v.Words)
	for _, w := range v.Index {
		next[w]++
	}
	for w, uses := range next {
		if uses > 0 {
			next[w] = t.starts[len(t.words)]
			t.words, t.starts = append(t.words, uint32(w)), append(t.starts, next[w]+uses)
		}
	}
	for i, w := range v.Index {
		t.places[next[w]] = uint32(i)
		next[w]++
	}
	return t
}

func narrowIDs(documents []int) []uint32 {
	ids := make([]uint32, len(documents))
	for i, d := range documents {
		ids[i] = uint32(d)
	}
	return ids
}

func (b *Backend) block(handle kernels.Block) block {
	view, o := b.access.Block(handle, func() { b.memory.reclaim(&handle) }), b.memory.ownerOf(handle)
	if o.note == nil {
		o.note = newTranspose(view)
	}
	return block{view, o.note.(*transpose), handle, mirror(b.memory, handle, blockShares, view.Shares)}
}

// Visit implements kernels.Collapsed. The CPU reads the passages off the new shares.
func (b *Backend) Visit(handle kernels.Block, counts kernels.Table, options kernels.VisitOptions) *kernels.VisitSums {
	b.visits.onHost = nil
	if !setsOnly(options, "Prior", "Mass", "WordPrior", "PriorMass", "Scale", "Cold", "Own", "Repeats", "Key", "Tables", "Sample", "Pairs") {
		b.visits.onHost = handle
		return b.host.Visit(handle, counts, options)
	}
	defer b.memory.end()
	v, t, devices := b.block(handle), b.table(counts), b.memory.devices
	ranges := divide(b.plan.Split, len(devices), v.Offsets, v.Tasks)
	end := ranges[len(ranges)-1].Hi
	if end < len(v.IDs) {
		b.memory.fetch(t.array)
		b.memory.fetch(v.shares)
	}
	if !options.Cold {
		b.visits.before = b.access.Before(len(v.Shares))
		before := mirror(b.memory, b, "before", b.visits.before)
		b.memory.unseen = []*array{before}
		for _, d := range devices {
			d.Copy(d.room(before), d.read(v.shares), before.size)
		}
		before.wrote(devices...)
	}

	parts, losses := make([][]float64, len(devices)), make([][]float64, len(devices))
	for i, d := range devices {
		parts[i], losses[i] = d.visit(v, ranges[i], t, options)
	}
	plain := options
	plain.Sample = false
	sums := b.access.VisitFrom(end, handle, counts, plain)
	for i := 0; i < len(ranges) && !b.alone(); i++ {
		const bytesEach = 2 * simd.Unit
		devices[i].gather(v.shares, bytesEach*int(v.Offsets[ranges[i].Lo]), bytesEach*int(v.Offsets[ranges[i].Hi]))
	}
	b.memory.wait()
	b.settle(false, v.shares)
	for i := range devices {
		addVisit(sums, parts[i], losses[i], options.Tables)
	}
	if options.Sample {
		b.memory.fetch(v.shares)
		sums.Passages = b.access.Passages(handle, counts, options)
	}
	return sums
}

// addVisit adds a device's sums to those of the CPU. cu/collapsed.cu gives their order.
func addVisit(sums *kernels.VisitSums, part, losses []float64, tables bool) {
	stride, pairs := simd.Pad(len(sums.Change)), len(sums.Loss)
	floats.Add(sums.Change, part[:len(sums.Change)])
	sums.Likelihood += part[2*stride]
	if tables {
		floats.Add(sums.Tables, part[stride:][:len(sums.Tables)])
		sums.Exposure += part[2*stride+1]
	}
	if losses != nil {
		floats.Add(sums.Loss, losses[:pairs])
		sums.Aside, sums.AsideLikelihood = sums.Aside+losses[pairs], sums.AsideLikelihood+losses[pairs+1]
	}
}

// judges bounds the warps that judge pairs. It follows no property of the device, and so neither do the losses.
const judges = 2048

// edit is Edit of cu/collapsed.cu.
type edit struct {
	a, b   int32
	merged float32
}

// visit starts on some of a block's documents. Their sums are there after the next Wait.
func (d *device) visit(v block, r sparse.Range, counts table, options kernels.VisitOptions) (sums, losses []float64) {
	documents, stride, owns := r.Hi-r.Lo, counts.stride, make([]float32, len(options.Own))
	for i, own := range options.Own {
		owns[i] = own / options.Scale
	}
	prior, wordPrior := send(d, narrow(options.Prior, 0, same)), send(d, options.WordPrior)
	inverse := send(d, narrow(options.Mass, 0, func(mass float64) float64 { return float64(options.Scale) / mass }))
	width, n := 2*stride+simd.Unit, none
	terms := d.temporary(4 * documents * width)
	if options.Pairs != nil {
		n = d.temporary(4 * documents * stride)
	}
	d.teams("collapsed_visit", documents, simd.Unit, 2*stride+2*stride/simd.Unit, r.Lo, documents,
		batchPart(d, v.handle, "offsets", v.Offsets), batchPart(d, v.handle, "index", v.Index), batchPart(d, v.handle, "counts", v.Counts),
		batchPart(d, v.handle, "ids", v.ids), d.room(v.shares), d.read(counts.array), stride, prior, inverse, wordPrior, 1/options.Scale,
		send(d, owns), len(owns), max(options.Repeats, 1), options.Cold, v.Window, options.Key, float32(floats.Sum(options.Prior)), terms, n)
	if sums = d.sumColumns(terms, documents, width); options.Pairs == nil {
		return sums, nil
	}

	edits := make([]edit, len(options.Pairs))
	for i, p := range options.Pairs {
		edits[i] = edit{int32(p.A), int32(p.B), options.Scale / float32(options.Mass[p.A]+options.Mass[p.B]-options.PriorMass)}
	}
	warps, width := min(documents, judges), simd.Pad(len(edits)+2)
	rows := d.zeros(4 * warps * width)
	d.rows("judge_pairs", warps, width, rows, r.Lo, documents, send(d, v.Aside.Offsets), send(d, v.Aside.Index), send(d, v.Aside.Counts),
		d.temporary(4*len(v.Aside.Index)), n, d.temporary(4*warps*stride), d.read(counts.array), stride, prior, inverse, wordPrior, 1/options.Scale,
		send(d, edits), len(edits))
	return sums, d.sumColumns(rows, warps, width)
}

// visitedOnHost reports whether the CPU made the last visit, and to that block. It forgets the visit.
func (b *Backend) visitedOnHost(handle kernels.Block) bool {
	last := b.visits.onHost
	b.visits.onHost = nil
	return last == handle
}

// AddShares implements kernels.Collapsed.
func (b *Backend) AddShares(counts kernels.Table, handle kernels.Block, scale float32) {
	if b.visitedOnHost(handle) {
		b.host.AddShares(counts, handle, scale)
		return
	}
	defer b.memory.end()
	b.spread(b.table(counts), b.block(handle), nil, scale)
}

// ReplaceShares implements kernels.Collapsed.
func (b *Backend) ReplaceShares(counts kernels.Table, handle kernels.Block) {
	if b.visitedOnHost(handle) {
		b.host.ReplaceShares(counts, handle)
		return
	}
	defer b.memory.end()
	b.spread(b.table(counts), b.block(handle), mirror(b.memory, b, "before", b.visits.before), 1)
}

func (b *Backend) spread(t table, v block, before *array, scale float32) {
	b.everywhere(t, func(d *device) {
		var old cuda.Pointer
		if before != nil {
			old = d.read(before)
		}
		d.cells("spread_shares", len(v.words), t.stride, d.read(t.array),
			batchPart(d, v.handle, "words", v.words), batchPart(d, v.handle, "starts", v.starts), batchPart(d, v.handle, "places", v.places),
			batchPart(d, v.handle, "counts", v.Counts), old, d.read(v.shares), scale)
	})
}
